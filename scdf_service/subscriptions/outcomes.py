"""What became of each acquisition. It is copied from the job, whose record may be deleted."""

import sqlalchemy as sa

from scdf.errors import PairDeclined
from scdf_service import clock
from scdf_service.database.tables import acquisitions, jobs
from scdf_service.jobs.model import Status
from scdf_stac import Verdict

NO_OUTCOME = dict.fromkeys(("outcome", "ended", "error_code", "error_message", "at_fault"))
NO_LOCK = (PairDeclined.code, Verdict.UNVERIFIED.value)
LOCKED = (acquisitions.c.outcome == Status.SUCCESSFUL) & acquisitions.c.error_code.is_(None)

_UNMOVED = "Nothing locked, so the image was left unmoved."


def note_job_end(connection: sa.Connection, job_id: str) -> None:
    """Copy a job's outcome, if it has one. A pair that did not lock is followed up at once."""
    waiting = (acquisitions.c.job_id == job_id, acquisitions.c.outcome.is_(None))
    facts = ("status", "finished", "error_code", "error_message", "at_fault", "verdict")
    ended = sa.select(*(jobs.c[name] for name in facts)).where(jobs.c.finished.is_not(None))
    job = connection.execute(ended.where(jobs.c.id == job_id, sa.exists().where(*waiting))).first()
    if job is None:
        return
    outcome = dict(zip(NO_OUTCOME, job, strict=False))
    if job.verdict == Verdict.UNVERIFIED:
        outcome |= {"error_code": job.verdict, "error_message": _UNMOVED}
    elif job.status != Status.FAILED:
        outcome |= {"error_code": None, "error_message": None}
    if outcome["error_code"] in NO_LOCK:
        outcome["due"] = clock.now()
    connection.execute(sa.update(acquisitions).where(*waiting).values(outcome))


def reopen(connection: sa.Connection, subscription_id: str, *which: sa.ColumnElement[bool]) -> None:
    """Have those ordered anew that have no aligned result and that nobody has cancelled."""
    row = acquisitions.c
    is_open = row.outcome.is_(None) | row.error_code.is_not(None)
    anew = dict.fromkeys(("job_id", "reference_id", "skipped", "stack", "series", *NO_OUTCOME))
    connection.execute(
        sa.update(acquisitions)
        .where(row.subscription == subscription_id, is_open, *which)
        .values(former_job=sa.func.coalesce(row.job_id, row.former_job))
        .values(**anew, due=clock.now(), attempts=0)
    )


def in_tile(tile: str | None) -> sa.ColumnElement[bool]:
    return acquisitions.c.tile == tile if tile else acquisitions.c.tile.is_(None)
