"""The job records, as workers see them. Every write names a lease and fails without it."""

import logging
import secrets
from dataclasses import dataclass
from datetime import datetime
from typing import Any

import sqlalchemy as sa

from scdf_service import clock
from scdf_service.database import storable
from scdf_service.database.tables import jobs
from scdf_service.jobs.dispatch import most_urgent
from scdf_service.jobs.model import Decline, Failure, Job, Status, Work
from scdf_service.jobs.store import finish, source_columns
from scdf_service.logs import about_job
from scdf_service.settings import Settings

log = logging.getLogger(__name__)

_WORKER_LOST = Failure(
    "worker_lost", "The worker died or stopped answering. It may have run out of memory."
)


class LeaseLost(Exception):
    """The job was cancelled, or taken back, so this attempt may change nothing."""


@dataclass(frozen=True)
class Lease:
    """One attempt's right to a job. `job` is the record as it stood when the attempt began."""

    job: Job
    token: str

    @property
    def held(self) -> tuple[sa.ColumnElement[bool], ...]:
        return jobs.c.id == self.job.id, jobs.c.lease == self.token


class Leases:
    def __init__(self, engine: sa.Engine, settings: Settings) -> None:
        self._engine = engine
        self._settings = settings

    def claim(self, job_id: str) -> Lease | None:
        """Start an attempt. Of any number of deliveries of one job, only one gets a lease."""
        token = secrets.token_hex(8)
        claim = (
            sa.update(jobs)
            .where(jobs.c.id == job_id, jobs.c.status == Status.ACCEPTED)
            # A job that was sent was due by the sender's clock, which may be ahead of ours.
            .where(jobs.c.sent.is_not(None) | (jobs.c.due <= clock.now()))
            .values(status=Status.RUNNING, lease=token, due=self._expiry(), sent=None)
            .values(
                attempts=jobs.c.attempts + 1, started=clock.now(), stage="resolving", progress=0
            )
            .returning(jobs)
        )
        with self._engine.begin() as connection:
            row = connection.execute(claim).first()
        return None if row is None else Lease(Job.from_row(row), token)

    def claim_most_urgent(self, job_id: str) -> Lease | None:
        """Answer the message of this job by starting it, or else the job that should go first.

        That job's own message is then left in the queue, and stands for the one passed over.
        """
        while chosen := most_urgent(self._engine, job_id):
            if lease := self.claim(chosen):
                return lease
        return None

    def renew(self, lease: Lease, stage: str | None, progress: int) -> None:
        self._write(lease, due=self._expiry(), stage=stage, progress=progress)

    def record_sources(self, lease: Lease, work: Work, fingerprint: str) -> None:
        """Note which items the job's IDs turned out to mean."""
        self._write(lease, **source_columns(work), fingerprint=fingerprint)

    def succeed(self, connection: sa.Connection, lease: Lease) -> None:
        seconds = (clock.now() - (lease.job.started or lease.job.created)).total_seconds()
        done = {"progress": 100, "seconds": seconds, "error_code": None, "error_message": None}
        if not finish(connection, lease.held, Status.SUCCESSFUL, **done):
            raise LeaseLost

    def decline(
        self, connection: sa.Connection, lease: Lease, why: Failure, report: str | None
    ) -> None:
        """Fail the job, and keep the storage key of the report that shows why."""
        if not finish(connection, lease.held, Status.FAILED, report=report, **_error(why)):
            raise LeaseLost

    def fail(self, lease: Lease, failure: Failure) -> None:
        """End the job for a reason that another attempt would not cure."""
        self._end_attempt(lease, failure, final=True)

    def retry(self, lease: Lease, failure: Failure) -> None:
        """Put the job back for later, or end it if this was its last attempt."""
        self._end_attempt(lease, failure, final=self._is_last(lease))

    def hand_back(self, lease: Lease) -> None:
        """Put the job back at once, and do not count the attempt against it."""
        self._write(lease, **_waiting(clock.now()), attempts=jobs.c.attempts - 1)

    def postpone(self, lease: Lease, why: Failure) -> None:
        """Put back, uncounted and for a lease's time, a job that could not begin."""
        log.warning("it must wait: %s", why.message)
        waiting = _waiting(self._expiry())
        self._write(lease, **waiting, **_error(why), attempts=jobs.c.attempts - 1)

    def take_back_lapsed(self) -> None:
        lapsed = (jobs.c.status == Status.RUNNING, jobs.c.due < clock.now())
        with self._engine.connect() as connection:
            rows = connection.execute(sa.select(jobs).where(*lapsed)).all()
        for row in rows:
            lease = Lease(Job.from_row(row), row.lease)
            with about_job(row.id):
                self._end_attempt(lease, _WORKER_LOST, *lapsed, final=self._is_last(lease), wait=0)

    def live_tokens(self) -> set[str]:
        with self._engine.connect() as connection:
            running = sa.select(jobs.c.lease).where(jobs.c.status == Status.RUNNING)
            return set(connection.scalars(running))

    def _end_attempt(
        self,
        lease: Lease,
        failure: Failure,
        *conditions: sa.ColumnElement[bool],
        final: bool,
        wait: float | None = None,
    ) -> None:
        which = (*lease.held, *conditions)
        error = _error(failure)
        # A job whose result is stored never fails: only its export is left to do.
        without_result = (*which, jobs.c.item_id.is_(None))
        wait = self._settings.retry_seconds if wait is None else wait
        again = _waiting(clock.next_try(lease.job.attempts, wait))
        with self._engine.begin() as connection:
            if final and finish(connection, without_result, Status.FAILED, **error):
                return
            if connection.execute(sa.update(jobs).where(*which).values(**again, **error)).rowcount:
                log.warning("attempt %d will be repeated: %s", lease.job.attempts, failure.message)

    def _write(self, lease: Lease, /, **columns: Any) -> None:
        with self._engine.begin() as connection:
            write_under(connection, lease, **columns)

    def _is_last(self, lease: Lease) -> bool:
        return lease.job.attempts >= self._settings.max_attempts

    def _expiry(self) -> datetime:
        return clock.after(self._settings.lease_seconds)


def write_under(connection: sa.Connection, lease: Lease, /, **columns: Any) -> None:
    """Change the job, and hold its row until the transaction ends, or raise LeaseLost."""
    if not connection.execute(sa.update(jobs).where(*lease.held).values(**columns)).rowcount:
        raise LeaseLost


def _error(failure: Failure) -> dict[str, str | None]:
    return {
        "error_code": failure.code,
        "error_message": storable(failure.message),
        "at_fault": failure.at_fault if isinstance(failure, Decline) else None,
    }


def _waiting(due: datetime) -> dict[str, Any]:
    return {"status": Status.ACCEPTED, "lease": None, "stage": None, "progress": 0, "due": due}
