"""The Lambda handlers for jobs, events and the timer: thin shells around what Celery runs too."""

import logging
import warnings
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from typing import Any, Protocol

from scdf_service.events.envelopes import notices_in
from scdf_service.jobs.dispatch import send_due
from scdf_service.jobs.leases import Lease, Leases
from scdf_service.jobs.model import Failure
from scdf_service.serverless import warm_start
from scdf_service.side_by_side import work_off
from scdf_service.sweeper import chores, subscription_chores
from scdf_worker.watching import watching_chores

log = logging.getLogger(__name__)

# Time to record where things stand before Lambda ends the process.
_MARGIN_MILLISECONDS = 30_000

Record = Mapping[str, Any]


class Context(Protocol):
    def get_remaining_time_in_millis(self) -> int: ...


class _CountedLeases(Leases):
    """A job that is too long for any invocation must not be handed back for ever."""

    def hand_back(self, lease: Lease) -> None:
        advice = "Narrow its bbox or assets, or give the function more memory and SCDF_THREADS."
        self.retry(lease, Failure("time_limit", f"The job met Lambda's deadline. {advice}"))


def jobs(event: Record, context: Context) -> dict[str, Any]:
    """Run the jobs that a batch from SQS names, and hand back any that meets the deadline."""
    from rasterio.errors import NotGeoreferencedWarning

    from scdf_worker.runner import run_job  # the other handlers start faster without the core

    # Such a raster fails its job with an error of ours.
    warnings.filterwarnings("ignore", category=NotGeoreferencedWarning)
    service, queue = warm_start()
    service = replace(service, leases=_CountedLeases(service.engine, service.settings))
    must_stop = _near_deadline(context)

    def run(record: Record) -> None:
        if must_stop():
            raise TimeoutError("no time is left to start it")
        run_job(service, record["body"], must_stop=must_stop, queue=queue)

    return _each(event["Records"], run)


def events(event: Any, context: Context) -> dict[str, Any]:
    """Store the notices in a batch from SQS, or in a call by SNS, S3 or EventBridge, and act.

    Only a message that could not be stored goes back to its queue. One that is stored is the
    timer's to finish, and one that makes no sense is kept with the reason.
    """
    service, queue = warm_start()

    def store(record: Any) -> None:
        service.events.add(notices_in(record))

    match event:
        case {"Records": [{"eventSource": "aws:sqs"}, *_] as records}:
            response = _each(records, store)
        case _:
            store(event)
            response = _each([], store)
    must_stop = _near_deadline(context)
    steps = subscription_chores(service, must_stop)
    steps["queueing jobs"] = lambda: send_due(service.engine, queue)
    work_off(steps, must_stop, service.settings.sweep_seconds)
    return response


def timer(event: Any, context: Context) -> None:
    """Do what the sweeper and beat do elsewhere. Call it every minute; calls may overlap."""
    service, queue = warm_start()
    must_stop = _near_deadline(context)
    steps = chores(service, queue, must_stop) | watching_chores(service, must_stop)
    if faults := work_off(steps, must_stop, service.settings.sweep_seconds):
        raise faults[0]  # for the function's alarm


def _near_deadline(context: Context) -> Callable[[], bool]:
    return lambda: context.get_remaining_time_in_millis() < _MARGIN_MILLISECONDS


def _each(records: Iterable[Record], act: Callable[[Record], None]) -> dict[str, Any]:
    """A partial batch response, so that one message's fault sends no other back."""
    failures = []
    for record in records:
        try:
            act(record)
        except Exception as error:
            log.warning("message %s goes back to its queue: %s", record["messageId"], error)
            failures.append({"itemIdentifier": record["messageId"]})
    return {"batchItemFailures": failures}
