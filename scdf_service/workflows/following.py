"""A subscription's dealings with the job of one acquisition."""

from typing import Any

import sqlalchemy as sa

from scdf_service import clock
from scdf_service.database.tables import acquisitions
from scdf_service.errors import OUTAGE_CODES
from scdf_service.jobs.model import UNFINISHED, Job, Origin, Status, Work
from scdf_service.service import Service
from scdf_service.workflows.intake import Intake, Order
from scdf_service.workflows.replacing import doubt_reference

# A job's own retries last minutes. These waits double, so an outage may last for days.
FOLLOW_UP_SECONDS = 900

Columns = dict[str, Any]


def submit(service: Service, work: Work, origin: Origin) -> Job:
    with Intake(service) as intake:
        return intake.submit(Order(work, origin=origin)).job


def follow_up(service: Service, row: sa.Row[Any], most_repeats: int) -> Columns:
    """Order again a job that failed only because something was down, and doubt a reference."""
    job = service.jobs.get(row.job_id)
    if job is None:
        return {"due": None}
    met_outage = job.status == Status.FAILED and job.error and job.error.code in OUTAGE_CODES
    if met_outage and job.repeat < most_repeats:
        job = submit(service, job.work, job.origin)
    if job.status in UNFINISHED:
        return {"job_id": job.id, "due": clock.next_try(row.attempts + 1, FOLLOW_UP_SECONDS)}
    if row.outcome != Status.SUCCESSFUL or row.error_code:
        doubt_reference(service.engine, row)
    return {"job_id": job.id, "due": None}


def withdraw(service: Service, row: sa.Row[Any]) -> None:
    """Cancel the job that was ordered before a change, unless it is also someone else's."""
    job = service.jobs.get(row.former_job)
    followed = sa.select(sa.exists().where(acquisitions.c.job_id == row.former_job))
    with service.engine.connect() as connection:
        is_shared = connection.scalar(followed)
    if job and job.origin.subscription == row.subscription and not is_shared:
        service.jobs.dismiss(job.id)
