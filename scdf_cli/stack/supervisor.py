"""Starts the stack's processes, restarts any that die, and stops them in order."""

import fcntl
import os
import threading
import time
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from typing import Self

import httpx

from scdf.errors import BadInput
from scdf_api.listener import listen, local_url
from scdf_cli.stack.broker import broker_command, broker_listens
from scdf_cli.stack.child import SCDF, Child
from scdf_service.database import open_database
from scdf_service.folders import writable_folder
from scdf_service.jobs.dispatch import notice_lost_messages
from scdf_service.queue import CeleryQueue, celery_app
from scdf_service.settings import Settings
from scdf_service.storage import open_storage
from scdf_worker.beat import beat_service


class Stack:
    """Inside the `with` block the API answers at `url`. Enter it from the main thread."""

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._children: list[Child] = []
        self.url = ""

    def __enter__(self) -> Self:
        with ExitStack() as started:
            self._start(started)
            self._started = started.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._started.close()

    def revive(self) -> None:
        """Start again any child that has died."""
        for child in self._children:
            child.revive()

    def _start(self, started: ExitStack) -> None:
        settings = self._settings
        listener = started.enter_context(listen(settings))
        lock = started.enter_context(_sole_use(settings))
        self.url = local_url(listener)
        # Tried here, so that a bad setting gives one message and not one from each child.
        engine = open_database(settings)
        open_storage(settings)
        celery_app(settings)

        def start(name: str, *command: str, shared: Sequence[int] = ()) -> Child:
            environment = {**os.environ, **settings.as_environment()}
            child = Child(name, command, environment, (lock, *shared))
            started.callback(child.stop)
            self._children.append(child)
            return child

        if settings.broker_url is None:
            broker = start("broker", *broker_command(settings))
            broker.must_come_up(lambda: broker_listens(settings))
            notice_lost_messages(engine, CeleryQueue(settings), grace_seconds=0)
        engine.dispose()
        socket = listener.fileno()
        api = start("API", *SCDF, "api", f"--socket-fd={socket}", shared=[socket])
        start("worker", *SCDF, "worker")
        beat = beat_service(settings)
        threading.Thread(target=beat.start, name="beat", daemon=True).start()
        started.callback(beat.stop)
        api.must_come_up(self._api_answers)

    def _api_answers(self) -> bool:
        try:
            return httpx.get(f"{self.url}/health", timeout=1, trust_env=False).is_success
        except httpx.TransportError:
            return False


@contextmanager
def _sole_use(settings: Settings) -> Iterator[int]:
    """A lock on the data folder. The children share it, so it lasts until the last has gone."""
    folder = writable_folder(settings.data_dir)
    with (folder / "serve.lock").open("w") as lock:
        patience = time.monotonic() + 3  # for the children of a stack that was just killed
        while True:
            try:
                fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
                break
            except BlockingIOError:
                if time.monotonic() > patience:
                    advice = "stop it, or give another --data-dir"
                    raise BadInput(f"Another scdf serve uses {folder}: {advice}.") from None
                time.sleep(0.05)
        yield lock.fileno()
