"""What the workers run: thin shells around `run_job` and `watch`.

A pool process may be a fresh interpreter, as on macOS. It then has nothing of its parent's but
the Celery configuration, which names this module and carries the `Pool`.
"""

import logging
import signal
import time
import warnings
from dataclasses import dataclass
from functools import cached_property

from billiard.connection import Connection
from celery import current_app, shared_task, signals
from rasterio.errors import NotGeoreferencedWarning

from scdf.errors import Unavailable
from scdf_service.logs import configure_logging
from scdf_service.queue import POLL, RUN_JOB, Queue, open_queue
from scdf_service.service import Service
from scdf_service.settings import Settings
from scdf_worker.runner import run_job
from scdf_worker.watching import watch

log = logging.getLogger(__name__)

_POLL_TURN_SECONDS = 1700
_POLL_LIMIT_SECONDS = 1800


@dataclass
class Pool:
    """What a worker gives its processes. `stop` becomes readable when the worker stops or dies."""

    settings: Settings
    stop: Connection

    @cached_property
    def service(self) -> Service:
        """Opened in each process on its first task: connections do not survive a fork."""
        return Service.open(self.settings)

    @cached_property
    def queue(self) -> Queue:
        return open_queue(self.settings)

    def must_stop(self) -> bool:
        return self.stop.poll()


@shared_task(name=RUN_JOB)
def run(job_id: str) -> None:
    pool = _pool()
    run_job(pool.service, job_id, must_stop=pool.must_stop, queue=pool.queue)


@shared_task(name=POLL)
def poll() -> None:
    pool, deadline = _pool(), time.monotonic() + _POLL_TURN_SECONDS
    signal.alarm(_POLL_LIMIT_SECONDS)  # ends a process that hangs, and its worker starts another
    try:
        watch(pool.service, lambda: pool.must_stop() or time.monotonic() > deadline)
    except Unavailable as error:
        log.warning("polling is held up: %s", error)
    finally:
        signal.alarm(0)


@signals.setup_logging.connect
def _keep_our_logging(**_: object) -> None:
    """While this signal has a receiver, Celery leaves the log handlers alone."""


@signals.worker_process_init.connect
def _prepare_process(**_: object) -> None:
    configure_logging(_pool().settings)
    # Such a raster fails its job with an error of ours.
    warnings.filterwarnings("ignore", category=NotGeoreferencedWarning)


def _pool() -> Pool:
    return current_app.conf.scdf_pool
