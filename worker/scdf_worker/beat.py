"""Celery beat. It only rings: which subscriptions are due is in the database."""

import logging
import signal
from contextlib import suppress
from typing import Any

from celery import beat

from scdf.errors import Unavailable
from scdf_service.queue import POLL, CeleryQueue, celery_app, poll_queue_name
from scdf_service.settings import Settings

log = logging.getLogger(__name__)


def run_beat(settings: Settings) -> None:
    """Until SIGTERM or Ctrl-C. It keeps no state, so a second one does no harm."""
    service = beat_service(settings)
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    log.info("beat is ready")
    service.start()


def beat_service(settings: Settings) -> beat.Service:
    app, name = celery_app(settings), poll_queue_name(settings)
    app.conf.beat_schedule = {
        POLL: {"task": POLL, "schedule": settings.sweep_seconds, "options": {"queue": name}}
    }
    polls = CeleryQueue(settings, name)

    class RingOnce(beat.Scheduler):
        """Messages must not pile up while the workers are busy or away."""

        def apply_entry(self, entry: beat.ScheduleEntry, producer: Any = None) -> None:
            with suppress(Unavailable):  # the API and the workers report a broker that is down
                if polls.depth() == 0:
                    super().apply_entry(entry, producer)

    return beat.Service(app, scheduler_cls=RingOnce)
