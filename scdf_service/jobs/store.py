"""The job records, as callers see them: add, read, list and dismiss."""

import logging
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import sqlalchemy as sa

from scdf_service import clock
from scdf_service.database import insert_new
from scdf_service.database.tables import Instant, acquisitions, jobs, webhooks
from scdf_service.jobs.filters import JobFilter
from scdf_service.jobs.model import BY_HAND, UNFINISHED, Job, Origin, Status, Work
from scdf_service.jobs.rows import new_row, source_columns
from scdf_service.logs import about_job
from scdf_service.series.steps import advance
from scdf_service.subscriptions.outcomes import NO_OUTCOME, note_job_end

__all__ = ["JobFilter", "JobStore", "finish", "hurry", "new_row", "source_columns", "take_over"]

log = logging.getLogger(__name__)


_LISTED = (
    *(column for column in jobs.c if column.name not in ("options", "listed_options")),
    sa.func.coalesce(jobs.c.listed_options, jobs.c.options).label("options"),
)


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


def finish(
    connection: sa.Connection,
    which: Sequence[sa.ColumnElement[bool]],
    status: Status,
    **columns: Any,
) -> bool:
    """The one way a job ends: its lease goes, and all that follows is in the same transaction."""
    ended = connection.execute(
        sa.update(jobs)
        .where(*which, jobs.c.status.in_(UNFINISHED))
        .values(status=status, finished=clock.now(), lease=None, stage=None, **columns)
        .returning(jobs.c.id, jobs.c.series)
    ).first()
    if ended is None:
        return False
    job_id = ended.id
    due = sa.update(webhooks).where(webhooks.c.job_id == job_id).values(due=clock.now())
    connection.execute(due)
    note_job_end(connection, job_id)
    with about_job(job_id):
        log.info("%s", ": ".join(filter(None, (status, columns.get("error_message")))))
    if ended.series:
        advance(connection, ended.series)
    return True


def hurry(connection: sa.Connection, job: Job, priority: int) -> Job:
    """Raise a waiting job's priority, when someone asks for its work more urgently."""
    if job.status not in UNFINISHED or job.origin.priority >= priority:
        return job
    slower = (jobs.c.id == job.id, jobs.c.priority < priority)
    connection.execute(sa.update(jobs).where(*slower).values(priority=priority))
    return replace(job, origin=replace(job.origin, priority=priority))


def take_over(connection: sa.Connection, job: Job, earlier: Sequence[Job]) -> None:
    """Let the subscriptions whose `earlier` jobs gave no result follow this one instead."""
    if earlier:
        theirs = acquisitions.c.job_id.in_([ended.id for ended in earlier])
        due = sa.func.coalesce(acquisitions.c.due, sa.literal(clock.now(), Instant))
        following = {**NO_OUTCOME, "job_id": job.id, "due": due}
        connection.execute(sa.update(acquisitions).where(theirs).values(following))
