"""A job, and the work that it stands for."""

import hashlib
import json
from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import datetime
from enum import StrEnum
from typing import Any, Self

import pystac
import sqlalchemy as sa

from scdf.errors import AtFault
from scdf.options import JobOptions
from scdf.sources import ItemRef, fingerprint
from scdf.sources.refs import fingerprints
from scdf_service.priorities import Priority

DEFAULT_COLLECTION = "coregistered"


class Status(StrEnum):
    """The words of OGC API Processes. The last three are final."""

    ACCEPTED = "accepted"
    RUNNING = "running"
    SUCCESSFUL = "successful"
    FAILED = "failed"
    DISMISSED = "dismissed"


UNFINISHED = (Status.ACCEPTED, Status.RUNNING)


@dataclass(frozen=True)
class Origin:
    """Whose a job is, and how urgent. It changes no result, so it is no part of the work."""

    owner: str | None = None
    priority: int = Priority.BY_HAND
    subscription: str | None = None


BY_HAND = Origin()


@dataclass(frozen=True)
class Work:
    """Register `moving` to the mosaic of `references`, and publish the result in `collection`."""

    reference: ItemRef
    moving: ItemRef
    options: JobOptions
    collection: str = DEFAULT_COLLECTION
    more_references: tuple[ItemRef, ...] = ()

    @property
    def references(self) -> tuple[ItemRef, ...]:
        return self.reference, *self.more_references

    @property
    def items(self) -> tuple[ItemRef, ...]:
        return *self.references, self.moving

    @property
    def digest(self) -> str:
        """Equal for all requests that may be the same work, as `covers` then decides.

        Stored digests must stay valid, so options at their defaults are left out: a new option
        changes no old digest.
        """
        sides = [[ref.catalog, ref.id] for ref in self.items]
        options = self.options.model_dump(mode="json", exclude_defaults=True)
        text = json.dumps([sides, options, self.collection], sort_keys=True)
        return hashlib.sha256(text.encode()).hexdigest()[:32]

    def covers(self, other: "Work") -> bool:
        """Whether work with the same digest is the same work: a bare ID fits any collection."""
        return all(
            None in (mine.collection, theirs.collection) or mine.collection == theirs.collection
            for mine, theirs in zip(self.items, other.items, strict=True)
        )


@dataclass(frozen=True)
class ResolvedPair:
    """The source items, and the work with their collections filled in."""

    work: Work
    reference: pystac.Item
    moving: pystac.Item
    more_references: tuple[pystac.Item, ...] = ()

    @classmethod
    def of(cls, work: Work, resolve: Callable[[ItemRef], pystac.Item]) -> Self:
        def exact(ref: ItemRef, item: pystac.Item) -> ItemRef:
            return replace(ref, collection=ref.collection or item.collection_id)

        reference, *more, moving = items = [resolve(ref) for ref in work.items]
        first, *others, last = map(exact, work.items, items)
        found = replace(work, reference=first, moving=last, more_references=tuple(others))
        return cls(found, reference, moving, tuple(more))

    @property
    def items(self) -> tuple[pystac.Item, ...]:
        return self.reference, *self.more_references, self.moving

    @property
    def fingerprint(self) -> str:
        """Changes when any source is reprocessed."""
        return ":".join(map(fingerprint, self.items))

    def matches(self, stored: str | None) -> bool:
        """Whether a job that stored this fingerprint read these versions of the items."""
        digests, items = (stored or "").split(":"), self.items
        return len(digests) == len(items) and all(
            digest in fingerprints(item) for digest, item in zip(digests, items, strict=True)
        )


@dataclass(frozen=True)
class Failure:
    code: str
    message: str


@dataclass(frozen=True)
class Decline(Failure):
    at_fault: AtFault | None


@dataclass(frozen=True)
class Job:
    id: str
    work: Work
    repeat: int
    status: Status
    stage: str | None
    progress: int
    attempts: int
    created: datetime
    started: datetime | None
    finished: datetime | None
    error: Failure | None
    fingerprint: str | None
    item_id: str | None
    report: str | None
    origin: Origin = BY_HAND
    series: str | None = None
    step: str | None = None
    date_keys: tuple[str, ...] = ()
    at_fault: AtFault | None = None

    def may_read(self, moving_fingerprint: str) -> bool:
        """False once the job is known to have read another version of its moving item."""
        return self.fingerprint is None or self.fingerprint.endswith(f":{moving_fingerprint}")

    @classmethod
    def from_row(cls, row: sa.Row[Any]) -> Self:
        return cls(
            id=row.id,
            work=Work(
                ItemRef(row.reference_catalog, row.reference_collection, row.reference_id),
                ItemRef(row.moving_catalog, row.moving_collection, row.moving_id),
                JobOptions.model_validate(row.options),
                row.collection,
                tuple(ItemRef(**ref) for ref in row.more_references or ()),
            ),
            repeat=row.repeat,
            status=Status(row.status),
            stage=row.stage,
            progress=row.progress,
            attempts=row.attempts,
            created=row.created,
            started=row.started,
            finished=row.finished,
            error=Failure(row.error_code, row.error_message) if row.error_code else None,
            fingerprint=row.fingerprint,
            item_id=row.item_id,
            report=row.report,
            origin=Origin(row.owner, row.priority, row.subscription),
            series=row.series,
            step=row.step,
            date_keys=tuple(row.date_keys or ()),
            at_fault=row.at_fault,
        )
