"""The periodic work that makes the service heal. Any number of sweepers may run at once."""

import logging
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial

import sqlalchemy as sa

from scdf.errors import ServiceError
from scdf_service.jobs.dispatch import notice_lost_messages, send_due
from scdf_service.jobs.uploads import clear_leftovers
from scdf_service.queue import Queue
from scdf_service.results.retention import Retention
from scdf_service.service import Service
from scdf_service.side_by_side import Chore
from scdf_service.workflows.event_handling import handle_due
from scdf_service.workflows.ordering import order_due
from scdf_service.workflows.timed_sources import MustStop, never

log = logging.getLogger(__name__)

# Lets work gather, so that a burst of jobs is sent in a few transactions and not one each.
_BREATHER = 0.05


def subscription_chores(service: Service, must_stop: MustStop) -> dict[str, Chore]:
    """From an event to a job. Each catalog has its own, so that none waits for another."""
    return {
        "handling events": partial(handle_due, service, must_stop, fresh=True),
        "retrying events": partial(handle_due, service, must_stop, fresh=False),
        **{
            f"ordering jobs for {name}": partial(order_due, service, name, must_stop)
            for name in service.settings.source_catalogs
        },
    }


def chores(service: Service, queue: Queue, must_stop: MustStop = never) -> dict[str, Chore]:
    engine, grace = service.engine, service.settings.lease_seconds
    return {
        "taking back leases": service.leases.take_back_lapsed,
        **subscription_chores(service, must_stop),
        "checking the queue": lambda: notice_lost_messages(engine, queue, grace),
        "queueing jobs": lambda: send_due(engine, queue),
        "calling webhooks": service.webhooks.deliver_due,
        "clearing leftovers": lambda: clear_leftovers(engine, service.storage),
        "deleting files": service.copies.delete_files,
        "updating copies": service.copies.update,
        "expiring": Retention(service.settings, engine).expire,
        **({"minding the disk": service.ballast.mind} if service.ballast else {}),
        "forgetting old events": service.events.forget_old,
    }


class Sweeper:
    """Runs each chore in a thread of its own, so that a slow dependency delays only its own."""

    def __init__(self, service: Service, queue: Queue) -> None:
        self._chores = chores(service, queue, lambda: self._stopping)
        self._interval = service.settings.sweep_seconds
        self._wake = {name: threading.Event() for name in self._chores}
        self._stopping = False

    def queue_now(self) -> None:
        """Send new jobs without waiting for the next round."""
        self._wake["queueing jobs"].set()

    @contextmanager
    def running(self) -> Iterator[None]:
        threads = [
            threading.Thread(target=self._repeat, args=(name,), name=name, daemon=True)
            for name in self._chores
        ]
        for thread in threads:
            thread.start()
        try:
            yield
        finally:
            self._stopping = True
            for event in self._wake.values():
                event.set()
            for thread in threads:
                thread.join(timeout=1)

    def _repeat(self, name: str) -> None:
        failing = False
        while not self._stopping:
            self._wake[name].clear()
            try:
                found_work = self._chores[name]()
            except Exception as error:
                if not failing:
                    expected = isinstance(error, ServiceError | sa.exc.OperationalError)
                    log.warning("%s is held up: %s", name, error, exc_info=not expected)
                failing, found_work = True, False
            else:
                if failing and found_work:
                    log.info("%s works again", name)
                failing = False
            if found_work:
                time.sleep(_BREATHER)
            elif not self._stopping:
                self._wake[name].wait(self._interval)
