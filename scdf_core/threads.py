"""How many cores the core uses: one, unless the caller asks for more."""

from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from threading import Lock
from typing import TypeVar

import cv2
import numpy as np
from threadpoolctl import threadpool_limits

Task = TypeVar("Task")
Result = TypeVar("Result")


class SharedSetting:
    """A setting of the whole process, held while any thread needs it, and then put back.

    `change` makes the change, and leaves on the stack what undoes it.
    """

    def __init__(self, change: Callable[[ExitStack], None]) -> None:
        self._change, self._lock, self._callers, self._restore = change, Lock(), 0, ExitStack()

    @contextmanager
    def __call__(self) -> Iterator[None]:
        with self._lock:
            if not self._callers:
                self._change(self._restore)
            self._callers += 1
        try:
            yield
        finally:
            with self._lock:
                self._callers -= 1
                if not self._callers:
                    self._restore.close()


def _stop_library_threads(restore: ExitStack) -> None:
    """Those of BLAS and OpenCV cost CPU and reorder sums."""
    restore.callback(cv2.setNumThreads, cv2.getNumThreads())
    restore.enter_context(threadpool_limits(1))
    cv2.setNumThreads(1)
    # After freeing one block this large, glibc keeps smaller ones for reuse instead
    # of faulting their pages in again, which is a sixth of a large job's time.
    np.empty(32 * 2**20 - 2**16, np.uint8)


libraries_on_one_core = SharedSetting(_stop_library_threads)

# Held around rasterio's `reproject` and `rasterize`. They silence warnings while they wrap an
# array, and two threads that do so at once can leave the process silenced for good.
array_datasets = Lock()


def ordered_map(
    work: Callable[[Task], Result], tasks: Iterable[Task], threads: int
) -> Generator[Result, None, None]:
    """`map` on a pool of threads, in order, with few tasks held at once.

    `tasks` is drawn from in the calling thread, so it may read from an open raster.
    """
    if threads == 1:
        yield from map(work, tasks)
        return
    with ThreadPoolExecutor(threads) as pool:
        pending: deque[Future[Result]] = deque()
        for task in tasks:
            pending.append(pool.submit(work, task))
            if len(pending) > 2 * threads:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
