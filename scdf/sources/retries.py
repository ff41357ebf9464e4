"""One retry policy for HTTP and S3."""

import random
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from time import sleep
from typing import TypeVar

from scdf.errors import Unavailable
from scdf.sources.config import CatalogConfig

MOST_CONNECTIONS = 24
_LONGEST_WAIT = 60.0
T = TypeVar("T")


class PassingFault(Exception):
    """One attempt failed in a way that the next might not."""

    def __init__(self, reason: str, retry_after: str | None = None, status: int = 0) -> None:
        super().__init__(reason)
        self.wait = float(retry_after) if retry_after and retry_after.isdecimal() else 0.0
        self.is_throttling = status in (429, 503)


class Pace:
    """Lets threads share a server: when it tells one of them to slow down, they all do.

    No request starts while one is backing off from that. Half as many then run side by side, and
    the number creeps back up as they succeed.
    """

    def __init__(self) -> None:
        self._limit = float(MOST_CONNECTIONS)
        self._running = self._resting = 0
        self._is_closed = False
        self._changed = threading.Condition()

    def close(self) -> None:
        """Fail every request that has yet to start."""
        with self._changed:
            self._is_closed = True
            self._changed.notify_all()

    @contextmanager
    def turn(self) -> Iterator[None]:
        with self._changed:
            self._changed.wait_for(
                lambda: self._is_closed or (not self._resting and self._running + 1 <= self._limit)
            )
            if self._is_closed:
                raise Unavailable("The connection was closed while a file was being read.")
            self._running += 1
        try:
            yield
            self._limit = min(self._limit + 0.25 / self._limit, MOST_CONNECTIONS)
        except PassingFault as fault:
            if fault.is_throttling:
                self._limit = max(1, min(self._limit, self._running) / 2)
            raise
        finally:
            with self._changed:
                self._running -= 1
                self._changed.notify_all()

    @contextmanager
    def rest(self) -> Iterator[None]:
        with self._changed:
            self._resting += 1
        try:
            yield
        finally:
            with self._changed:
                self._resting -= 1
                self._changed.notify_all()


def is_passing(status: int) -> bool:
    return status in (408, 425, 429) or (status >= 500 and status != 501)


def with_retries(
    attempt: Callable[[], T], href: str, config: CatalogConfig, pace: Pace | None = None
) -> T:
    """Call `attempt` until it raises no PassingFault, backing off; then give up as Unavailable."""
    tries, pace = 0, pace or Pace()
    while True:
        try:
            with pace.turn():
                return attempt()
        except PassingFault as fault:
            tries += 1
            if tries > config.retries:
                raise Unavailable(
                    f"Could not read {href}: {fault} (tries: {tries}). Try again later."
                ) from None
            backoff = config.backoff * 2 ** (tries - 1) * random.uniform(0.75, 1.25)
            with pace.rest() if fault.is_throttling else nullcontext():
                sleep(min(max(backoff, fault.wait), _LONGEST_WAIT))
