"""The process in which a worker polls for subscriptions."""

import os
import threading
from typing import Self

from scdf.errors import Unavailable
from scdf_cli.stack.child import SCDF, Child
from scdf_service.queue import CeleryQueue, poll_queue_name
from scdf_service.settings import Settings


class Poller:
    """Runs from beat's first ring until the `with` block ends, and is restarted if it dies."""

    def __init__(self, settings: Settings) -> None:
        self._environment = {**os.environ, **settings.as_environment()}
        self._rings = CeleryQueue(settings, poll_queue_name(settings))
        self._done = threading.Event()
        self._keeper = threading.Thread(target=self._keep, daemon=True)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._done.set()
        if self._keeper.is_alive():
            self._keeper.join()

    def start(self) -> None:
        self._keeper.start()

    def _keep(self) -> None:
        while not self._beat_has_rung():
            if self._done.wait(1):
                return
        child = Child("poller", [*SCDF, "worker", "--polls"], self._environment, ())
        while not self._done.wait(1):
            child.revive()
        child.stop()

    def _beat_has_rung(self) -> bool:
        try:
            return self._rings.depth() > 0
        except Unavailable:
            return False
