"""Deletes results and finished jobs once they are older than the settings allow."""

import logging
import time
from datetime import datetime

import sqlalchemy as sa

from scdf_service import clock
from scdf_service.database.tables import acquisitions, items, jobs, webhooks
from scdf_service.jobs.statistics import carry_over
from scdf_service.results.deletion import delete_items
from scdf_service.results.outbox import discard_folder
from scdf_service.series.forgetting import forget_series
from scdf_service.settings import Settings

log = logging.getLogger(__name__)

_AT_ONCE = 200
# Finding nothing means reading a whole index, so that is not repeated in each round of the sweeper.
_ROUNDS_OF_REST = 30


class Retention:
    def __init__(self, settings: Settings, engine: sa.Engine) -> None:
        self._settings, self._engine = settings, engine
        self._rests_until = 0.0

    def expire(self) -> int:
        """Delete some of what is too old, and say how much."""
        if time.monotonic() < self._rests_until:
            return 0
        results = finished = 0
        if days := self._settings.keep_results_days:
            results = self._expire_results(_ago(days), f"expired after {days:g} days,")
        if days := self._settings.keep_jobs_days:
            finished = self._forget_jobs(_ago(days))
        if results or finished:
            log.info("expired %d results and %d finished jobs", results, finished)
        else:
            self._rests_until = time.monotonic() + _ROUNDS_OF_REST * self._settings.sweep_seconds
        return results + finished

    def _expire_results(self, before: datetime, why: str) -> int:
        is_old = items.c.created < before
        with self._engine.begin() as connection:
            old = connection.scalars(sa.select(items.c.serial).where(is_old).limit(_AT_ONCE)).all()
            return delete_items(connection, items.c.serial.in_(old), is_old, why=why)

    def _forget_jobs(self, before: datetime) -> int:
        """A job is kept while its result is, so that asking again finds that result."""
        followed = sa.select(acquisitions.c.job_id).where(
            acquisitions.c.due.is_not(None), acquisitions.c.job_id.is_not(None)
        )
        old = sa.select(jobs.c.id).where(
            jobs.c.finished < before,
            jobs.c.item_id.is_(None),
            jobs.c.series.is_(None),
            jobs.c.id.not_in(followed),
            ~sa.exists().where(webhooks.c.job_id == jobs.c.id),
        )
        with self._engine.begin() as connection:
            ids = connection.scalars(old.limit(_AT_ONCE)).all()
            if ids:
                return forget_jobs(connection, jobs.c.id.in_(ids))
            return forget_series(connection, before=before, limit=1)


def forget_jobs(connection: sa.Connection, *which: sa.ColumnElement[bool]) -> int:
    """Delete finished jobs, and the reports of those that were declined."""
    # This write holds the rows, so that two sweepers do not both carry a job over.
    hold = sa.update(jobs).where(*which).values(lease=None).returning(jobs.c.report, jobs.c.item_id)
    held = connection.execute(hold).all()
    for job in held:
        if job.report and job.item_id is None:
            discard_folder(connection, job.report.rpartition("/")[0])
    carry_over(connection, *which)
    connection.execute(sa.delete(jobs).where(*which))
    return len(held)


def _ago(days: float) -> datetime:
    return clock.after(-days * 86_400)
