"""One attempt at one job, start to end. It knows nothing of how the job's ID was delivered."""

import inspect
import logging
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import sqlalchemy as sa

from scdf.errors import PairDeclined, ServiceError, Unavailable
from scdf.pipeline import register_pair
from scdf_service.errors import as_service_error
from scdf_service.jobs.dispatch import send_due
from scdf_service.jobs.leases import Lease, LeaseLost
from scdf_service.jobs.model import Decline, Failure, ResolvedPair
from scdf_service.logs import about_job
from scdf_service.queue import Queue
from scdf_service.service import Service
from scdf_worker.lease_keeper import LeaseKeeper
from scdf_worker.publish import decline, export_and_succeed, item_id_of, publish, uploads_for
from scdf_worker.scratch import scratch
from scdf_worker.series.steps import StepAttempt

log = logging.getLogger(__name__)

_REGISTERING = 0.95  # of a job's progress; publishing is the rest


def run_job(
    service: Service,
    job_id: str,
    *,
    must_stop: Callable[[], bool] = lambda: False,
    register: Callable[..., Any] = register_pair,
    queue: Queue | None = None,
) -> None:
    """Run the job, or one that is more urgent, and record how that went. No job runs twice.

    When `must_stop` turns true, as at a shutdown or near a deadline, the job is handed back.
    With a `queue`, the next jobs of a series are sent at once, and do not wait for the sweeper.
    """
    lease = None if must_stop() else service.leases.claim_most_urgent(job_id)
    if lease is None:
        return
    with about_job(lease.job.id):
        log.info("attempt %d started", lease.job.attempts)
        try:
            with LeaseKeeper(service.leases, lease, service.settings, must_stop) as keeper:
                _attempt(service, lease, keeper, register)
        except LeaseLost:
            log.info("attempt %d stopped: its lease has ended", lease.job.attempts)
        except Exception as error:
            _record(service, lease, error)
        except BaseException:
            with suppress(LeaseLost):
                service.leases.hand_back(lease)
            raise
    if queue and lease.job.series:
        with suppress(Unavailable, sa.exc.OperationalError):  # the sweeper will, and will say why
            send_due(service.engine, queue)


def _attempt(
    service: Service, lease: Lease, keeper: LeaseKeeper, register: Callable[..., Any]
) -> None:
    job = lease.job
    if job.item_id:
        keeper.report("publishing", _REGISTERING)
        export_and_succeed(service, lease, job.item_id)
        return
    if job.series:
        with service.sources() as sources, scratch(service, lease) as folder:
            return StepAttempt(service, lease, sources, folder, keeper.report).run()
    with (
        service.sources() as sources,
        scratch(service, lease) as folder,
        uploads_for(service, lease, folder) as uploads,
    ):
        pair = ResolvedPair.of(job.work, sources.pin)
        service.leases.record_sources(lease, pair.work, pair.fingerprint)
        # A caller's own `register` may not know of it.
        takes_it = "finished" in inspect.signature(register).parameters
        early = {"finished": uploads.begin} if takes_it else {}
        try:
            register(
                list(job.work.references) if job.work.more_references else job.work.reference,
                job.work.moving,
                job.work.options,
                folder,
                sources=sources,
                item_id=item_id_of(job),
                threads=service.settings.threads,
                progress=lambda stage, fraction: keeper.report(stage, _REGISTERING * fraction),
                **early,
            )
        except PairDeclined as refusal:
            if refusal.report is None:
                raise
            why = Decline(refusal.code, str(refusal), refusal.at_fault)
            return decline(service, lease, why, refusal.report)
        publish(
            service,
            lease,
            folder,
            uploads,
            lambda done: keeper.report("publishing", _REGISTERING + (1 - _REGISTERING) * done),
        )


def _record(service: Service, lease: Lease, error: Exception) -> None:
    match error:
        case Unavailable():
            service.leases.retry(lease, Failure(error.code, str(error)))
        case ServiceError():
            service.leases.fail(lease, Failure(error.code, str(error)))
        case _:
            fault = as_service_error(error)
            passing = isinstance(error, OSError | MemoryError | sa.exc.OperationalError)
            code = Unavailable.code if passing else fault.code
            service.leases.retry(lease, Failure(code, str(fault)))
