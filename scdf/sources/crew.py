"""Threads that wait on the network."""

import threading
from collections import deque
from collections.abc import Callable
from concurrent.futures import Future
from typing import Any, TypeVar

T = TypeVar("T")


class Crew:
    """Runs tasks in order, at most `size` at a time.

    Unlike a ThreadPoolExecutor it is never waited for, so a silent server cannot hold up a
    cancelled job or the end of the process. Its threads end when the tasks run out.
    """

    def __init__(self, size: int) -> None:
        self._idle = size
        self._tasks: deque[tuple[Future[Any], Callable[[], Any]]] = deque()
        self._lock = threading.Lock()

    def submit(self, task: Callable[[], T]) -> Future[T]:
        """A future that is cancelled before its turn is skipped."""
        future: Future[T] = Future()
        with self._lock:
            self._tasks.append((future, task))
            if self._idle:
                threading.Thread(target=self._work, name="scdf-fetch", daemon=True).start()
                self._idle -= 1
        return future

    def _work(self) -> None:
        while True:
            with self._lock:
                if not self._tasks:
                    self._idle += 1
                    return
                future, task = self._tasks.popleft()
            if future.set_running_or_notify_cancel():
                try:
                    future.set_result(task())
                except BaseException as failure:
                    future.set_exception(failure)
