"""The Celery worker: a thin shell around `run_job` and `poll_due`."""

import ctypes
import functools
import logging
import multiprocessing
import os
import socket
import time
import warnings

import sqlalchemy as sa
from celery import signals
from celery.exceptions import SecurityWarning
from rasterio.errors import NotGeoreferencedWarning

from scdf.errors import Unavailable
from scdf_service.folders import writable_folder
from scdf_service.queue import POLL, RUN_JOB, celery_app, poll_queue_name
from scdf_service.service import Service
from scdf_service.settings import Settings
from scdf_service.workflows.polling import poll_due
from scdf_worker.runner import run_job
from scdf_worker.uploads import KILL_GRACE_SECONDS

log = logging.getLogger(__name__)

# A long backfill takes turns with the jobs that it makes.
_POLL_TURN_SECONDS = 60
_POLL_LIMIT_SECONDS = 1800


def run_worker(settings: Settings) -> None:
    """Take jobs until SIGTERM or Ctrl-C, then hand back those in progress and return."""
    # Tried here, so that a bad setting stops the worker and not each of its jobs.
    writable_folder(settings.data_dir)
    Service.open(settings).engine.dispose()
    app = celery_app(settings)
    # Shared with the pool's processes, and without a lock that a killed one could leave held.
    stopping = multiprocessing.RawValue(ctypes.c_bool, False)
    # Opened in each process on its first job: connections do not survive a fork.
    service = functools.cache(lambda: Service.open(settings))

    @app.task(name=RUN_JOB, time_limit=settings.job_seconds + KILL_GRACE_SECONDS)
    def run(job_id: str) -> None:
        run_job(service(), job_id, must_stop=lambda: stopping.value)

    @app.task(name=POLL, time_limit=_POLL_LIMIT_SECONDS)
    def poll() -> None:
        deadline = time.monotonic() + _POLL_TURN_SECONDS
        try:
            poll_due(service(), lambda: stopping.value or time.monotonic() > deadline)
        except (Unavailable, sa.exc.OperationalError) as error:
            log.warning("polling is held up: %s", error)

    @signals.worker_shutting_down.connect(weak=False)
    def hand_back(**_: object) -> None:
        stopping.value = True

    @signals.worker_ready.connect(weak=False)
    def announce(**_: object) -> None:
        log.info("the worker is ready, with a concurrency of %d", settings.concurrency)

    @signals.setup_logging.connect(weak=False)
    def keep_our_logging(**_: object) -> None:
        """While this signal has a receiver, Celery leaves the log handlers alone."""

    # Celery's alarm about running as root is about pickle, and our messages are JSON.
    warnings.filterwarnings("ignore", category=SecurityWarning)
    # Such a raster fails its job with an error of ours.
    warnings.filterwarnings("ignore", category=NotGeoreferencedWarning)
    app.Worker(
        hostname=f"scdf-{os.getpid()}@{socket.gethostname()}",
        queues=[settings.queue_name, poll_queue_name(settings)],
        pool="prefork",
        concurrency=settings.concurrency,
        quiet=True,
        redirect_stdouts=False,
        without_gossip=True,
        without_mingle=True,
        without_heartbeat=True,
    ).start()
