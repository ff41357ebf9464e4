"""A job as the API and its webhooks show it."""

from datetime import datetime
from typing import Any, Self
from urllib.parse import quote

from pydantic import BaseModel, Field

from scdf.errors import AtFault
from scdf.options import JobOptions
from scdf.redaction import redact
from scdf.sources import ItemRef
from scdf_service.jobs.model import Failure, Job, Status, Work


class Link(BaseModel):
    rel: str
    href: str
    type: str = "application/json"


class WorkDocument(BaseModel):
    """What was asked, as `POST /jobs` takes it, but for the query of a mask's URL."""

    reference: ItemRef
    moving: ItemRef
    options: dict[str, Any]
    collection: str
    more_references: list[ItemRef] = Field([], description="The other items of a mosaic.")

    @classmethod
    def of(cls, work: Work) -> Self:
        return cls.model_validate({**vars(work), "options": shown_options(work.options)})


class JobDocument(BaseModel):
    id: str
    status: Status
    progress: int = Field(ge=0, le=100, description="Per cent of the current attempt.")
    stage: str | None = Field(description="What a running job is doing.")
    attempts: int
    created: datetime
    started: datetime | None = Field(description="When the latest attempt began.")
    finished: datetime | None
    error: Failure | None = Field(description="Why the job, or its last attempt, failed.")
    at_fault: AtFault | None = Field(None, description="A declined pair's cloudy or blank side.")
    owner: str | None = Field(None, description="The name of the token that asked for it.")
    priority: int = Field(0, description="Of the jobs that wait, the highest runs first.")
    subscription: str | None = Field(None, description="The subscription that ordered it.")
    series: str | None = Field(None, description="The series that it is a step of.")
    step: str | None = Field(None, description="Which step that is.")
    request: WorkDocument
    links: list[Link] = Field(
        description="`self`; `result` once it is successful; `report` then, or if it was declined."
    )

    @classmethod
    def of(cls, job: Job, base_url: str) -> Self:
        work = job.work
        links = [Link(rel="self", href=f"{base_url}/jobs/{job.id}")]
        if job.status == Status.SUCCESSFUL and job.item_id:
            links.append(result_link(base_url, work.collection, job.item_id))
        if job.finished and job.report:
            href = f"{base_url}/assets/{quote(job.report)}"
            links.append(Link(rel="report", href=href, type="text/html"))
        parts = {"request": WorkDocument.of(work), "links": links}
        return cls.model_validate({**vars(job), **vars(job.origin), **parts})


def result_link(base_url: str, collection: str, item_id: str) -> Link:
    href = f"{base_url}/stac/collections/{collection}/items/{item_id}"
    return Link(rel="result", href=href, type="application/geo+json")


def shown_options(options: JobOptions) -> dict[str, Any]:
    """Those that are not at their defaults. A mask's URL may be signed, so it is redacted."""
    given = options.model_dump(mode="json", exclude_defaults=True)
    return {
        name: redact(value) if isinstance(value, str) else value for name, value in given.items()
    }
