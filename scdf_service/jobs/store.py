"""The job records, as callers see them: add, read, list and dismiss."""

import logging
import uuid
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Any

import sqlalchemy as sa

from scdf_service import clock
from scdf_service.callers import ANYONE, Caller
from scdf_service.database import insert_new
from scdf_service.database.tables import acquisitions, jobs, webhooks
from scdf_service.jobs.model import BY_HAND, UNFINISHED, Job, Origin, Status, Work
from scdf_service.logs import about_job

log = logging.getLogger(__name__)


# Stands for a mask in a list. Sent back as an option it is refused, and not taken for no mask.
_INLINE = "(inline GeoJSON, shown by the job's own URL)"
_LISTED = (
    *(column for column in jobs.c if column.name not in ("options", "listed_options")),
    sa.func.coalesce(jobs.c.listed_options, jobs.c.options).label("options"),
)


@dataclass(frozen=True)
class JobFilter:
    statuses: Sequence[Status] = ()
    reference_id: str | None = None
    moving_id: str | None = None
    collection: str | None = None
    created_after: datetime | None = None
    created_before: datetime | None = None
    owner: str | None = None
    subscription: str | None = None
    error_code: str | None = None
    caller: Caller = ANYONE

    def conditions(self) -> Iterator[sa.ColumnElement[bool]]:
        yield self.caller.visible(jobs.c.owner)
        if self.statuses:
            yield jobs.c.status.in_(self.statuses)
        for name in ("reference_id", "moving_id", "collection", "owner", "error_code"):
            if (value := getattr(self, name)) is not None:
                yield jobs.c[name] == value
        if self.created_after:
            yield jobs.c.created >= self.created_after
        if self.created_before:
            yield jobs.c.created < self.created_before
        if self.subscription is not None:
            # A subscription may be served by a job that someone else had ordered already.
            its_own = acquisitions.c.subscription == self.subscription
            shared = sa.select(acquisitions.c.job_id).where(its_own)
            yield (jobs.c.subscription == self.subscription) | jobs.c.id.in_(shared)


class JobStore:
    def __init__(self, engine: sa.Engine) -> None:
        self._engine = engine

    def get(self, job_id: str) -> Job | None:
        return next(iter(self._read(sa.select(jobs).where(jobs.c.id == job_id))), None)

    def history(self, work: Work) -> list[Job]:
        """Every job with this work's digest, oldest first."""
        query = sa.select(jobs).where(jobs.c.work == work.digest).order_by(jobs.c.repeat)
        return self._read(query)

    def page(self, wanted: JobFilter, limit: int, before: str | None = None) -> list[Job]:
        """The newest matching jobs that are older than the job `before`, without inline masks."""
        query = sa.select(*_LISTED).where(*wanted.conditions())
        query = query.order_by(jobs.c.serial.desc()).limit(limit)
        if before:
            last = sa.select(jobs.c.serial).where(jobs.c.id == before).correlate(None)
            query = query.where(jobs.c.serial < last.scalar_subquery())
        return self._read(query)

    def has_room(self, limit: int) -> bool:
        """Whether fewer than `limit` jobs are waiting."""
        waiting = jobs.c.status == Status.ACCEPTED
        # The span of serials bounds the count, and is two index look-ups instead of a scan.
        ends = sa.select(
            *(
                sa.select(end(jobs.c.serial)).where(waiting).scalar_subquery()
                for end in (sa.func.min, sa.func.max)
            )
        )
        with self._engine.connect() as connection:
            first, last = connection.execute(ends).one()
            if first is None or last - first + 1 < limit:
                return True
            count = sa.select(sa.func.count()).select_from(jobs).where(waiting)
            return connection.execute(count).scalar_one() < limit

    def add(
        self, connection: sa.Connection, work: Work, repeat: int, origin: Origin = BY_HAND
    ) -> Job | None:
        """Record a job, unless another caller has just added the same repeat of this work."""
        row = insert_new(connection, jobs, new_row(work, repeat, origin))
        return None if row is None else Job.from_row(row)

    def dismiss(self, job_id: str) -> Job | None:
        """Cancel a job unless it has a result, and return it as it then stands."""
        cancellable = (jobs.c.id == job_id, jobs.c.item_id.is_(None))
        with self._engine.begin() as connection:
            finish(connection, cancellable, Status.DISMISSED, error_code=None, error_message=None)
        return self.get(job_id)

    def _read(self, query: sa.Select[Any]) -> list[Job]:
        with self._engine.connect() as connection:
            return [Job.from_row(row) for row in connection.execute(query)]


def new_row(work: Work, repeat: int, origin: Origin = BY_HAND) -> dict[str, Any]:
    options = work.options.model_dump(mode="json", exclude_defaults=True)
    masks = {name: _INLINE for name, value in options.items() if isinstance(value, dict)}
    return {
        "id": str(uuid.uuid4()),
        "work": work.digest,
        "repeat": repeat,
        **source_columns(work),
        **vars(origin),
        "options": options,
        **({"listed_options": options | masks} if masks else {}),
        "collection": work.collection,
        "status": Status.ACCEPTED,
        "progress": 0,
        "attempts": 0,
        "created": clock.now(),
        "due": clock.now(),
    }


def source_columns(work: Work) -> dict[str, str | None]:
    return {
        f"{side}_{part}": getattr(ref, part)
        for side, ref in (("reference", work.reference), ("moving", work.moving))
        for part in ("catalog", "collection", "id")
    }


def finish(
    connection: sa.Connection,
    which: Sequence[sa.ColumnElement[bool]],
    status: Status,
    **columns: Any,
) -> bool:
    """The one way a job ends: its lease goes, and its webhooks fall due in the same transaction."""
    job_id = connection.scalar(
        sa.update(jobs)
        .where(*which, jobs.c.status.in_(UNFINISHED))
        .values(status=status, finished=clock.now(), lease=None, stage=None, **columns)
        .returning(jobs.c.id)
    )
    if job_id is None:
        return False
    due = sa.update(webhooks).where(webhooks.c.job_id == job_id).values(due=clock.now())
    connection.execute(due)
    with about_job(job_id):
        log.info("%s", ": ".join(filter(None, (status, columns.get("error_message")))))
    return True
