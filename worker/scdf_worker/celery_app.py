"""The Celery workers that run `tasks`: a pool of processes for jobs, and one process for polls."""

import logging
import os
import socket
import warnings
from collections.abc import Callable
from typing import Any

import billiard
from celery import signals
from celery.exceptions import SecurityWarning

from scdf_service.folders import writable_folder
from scdf_service.queue import RUN_JOB, celery_app, poll_queue_name
from scdf_service.service import Service
from scdf_service.settings import Settings
from scdf_worker import tasks
from scdf_worker.uploads import KILL_GRACE_SECONDS

log = logging.getLogger(__name__)

# A process that is spawned imports everything again, which can outlast Celery's 4 s.
_PROCESS_START_SECONDS = 120


def run_worker(settings: Settings, on_ready: Callable[[], object] = lambda: None) -> None:
    """Take jobs until SIGTERM or Ctrl-C, then hand back those in progress and return."""
    # Tried here, so that a bad setting stops the worker and not each of its jobs.
    writable_folder(settings.data_dir)
    Service.open(settings).engine.dispose()

    @signals.worker_ready.connect(weak=False)
    def announce(**_: object) -> None:
        on_ready()
        log.info("the worker is ready, with a concurrency of %d", settings.concurrency)

    _work(settings, settings.queue_name, pool="prefork", concurrency=settings.concurrency)


def run_poller(settings: Settings) -> None:
    """Poll whenever beat rings. This is apart from the jobs, so neither waits for the other."""
    _work(settings, poll_queue_name(settings), pool="solo", concurrency=1)


def _work(settings: Settings, queue: str, **pool: Any) -> None:
    # A pipe reaches forked and spawned processes alike, and has no lock for a killed one to hold.
    stop, stopper = billiard.Pipe(duplex=False)
    app = celery_app(settings)
    app.conf.update(
        imports=[tasks.__name__],
        scdf_pool=tasks.Pool(settings, stop),
        task_annotations={RUN_JOB: {"time_limit": settings.job_seconds + KILL_GRACE_SECONDS}},
        worker_proc_alive_timeout=_PROCESS_START_SECONDS,
    )

    @signals.worker_shutting_down.connect(weak=False)
    def hand_back(**_: object) -> None:
        stopper.send_bytes(b"stop")

    # Celery's alarm about running as root is about pickle, and our messages are JSON.
    warnings.filterwarnings("ignore", category=SecurityWarning)
    app.Worker(
        hostname=f"scdf-{os.getpid()}@{socket.gethostname()}",
        queues=[queue],
        **pool,
        quiet=True,
        redirect_stdouts=False,
        without_gossip=True,
        without_mingle=True,
        without_heartbeat=True,
    ).start()
