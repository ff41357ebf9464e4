"""A job, as the service last described it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Self


@dataclass(frozen=True)
class Job:
    """`error` has a `code` and a `message`. `document` is the whole of the service's answer."""

    id: str
    status: str
    progress: int
    stage: str | None
    error: Mapping[str, str] | None
    result_url: str | None
    report_url: str | None
    document: Mapping[str, Any] = field(repr=False)

    @classmethod
    def from_dict(cls, document: Mapping[str, Any]) -> Self:
        links = {link["rel"]: link["href"] for link in document["links"]}
        return cls(
            id=document["id"],
            status=document["status"],
            progress=document["progress"],
            stage=document["stage"],
            error=document["error"],
            result_url=links.get("result"),
            report_url=links.get("report"),
            document=document,
        )

    @property
    def finished(self) -> bool:
        return self.status not in ("accepted", "running")
