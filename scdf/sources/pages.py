"""The parts of a remote file that have been fetched."""

import os
import shutil
import weakref
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from tempfile import SpooledTemporaryFile, gettempdir
from typing import IO

PAGE = 16 * 2**10
_IN_MEMORY = 2 * 2**20
_ON_DISK = 8 * 2**30
_SHARE_OF_FREE_SPACE = 0.25


class PageCache:
    """Numbered pages in a temporary file, since a job passes over a raster several times.

    Past its `capacity` in bytes, or when the disk is full, it forgets everything.
    """

    def __init__(self) -> None:
        self._spans: dict[int, tuple[int, int]] = {}
        self._close: Callable[[], object] = lambda: None
        self._start_afresh()

    @property
    def capacity(self) -> int:
        """A share of the room that others leave it now, so that together they never fill a disk."""
        try:
            room = shutil.disk_usage(gettempdir()).free + len(self) * PAGE
        except OSError:
            return _IN_MEMORY
        return max(_IN_MEMORY, min(_ON_DISK, int(_SHARE_OF_FREE_SPACE * room)))

    def __len__(self) -> int:
        return len(self._spans)

    def __contains__(self, number: int) -> bool:
        return number in self._spans

    def get(self, numbers: Iterable[int]) -> dict[int, bytes]:
        """Those of the pages that it holds."""
        pages = {}
        for number in filter(self.__contains__, numbers):
            offset, size = self._spans[number]
            self._file.seek(offset)
            pages[number] = self._file.read(size)
        return pages

    def put(self, first: int, data: bytes) -> None:
        """Keep consecutive pages, of which the last may be short."""
        try:
            if self._file.seek(0, os.SEEK_END) + len(data) > self.capacity:
                self._start_afresh()
            end = self._file.tell()
            self._file.write(data)
            self._file.flush()
        except OSError:
            self._start_afresh()
            return
        for number, start in enumerate(range(0, len(data), PAGE), first):
            self._spans[number] = end + start, min(PAGE, len(data) - start)

    def _start_afresh(self) -> None:
        self._close()
        self._spans.clear()
        self._file = SpooledTemporaryFile(_IN_MEMORY)  # noqa: SIM115
        self._close = weakref.finalize(self, _discard, self._file)


def _discard(file: IO[bytes]) -> None:
    with suppress(OSError):  # closing tries again to write what a full disk refused
        file.close()


def runs_of(pages: Iterable[int], longest: int) -> list[range]:
    """Sorted page numbers, grouped where they are consecutive."""
    runs: list[range] = []
    for page in pages:
        continues = runs and runs[-1].stop == page and len(runs[-1]) < longest
        runs.append(range(runs.pop().start if continues else page, page + 1))
    return runs


def pages_under(spans: Sequence[tuple[int, int]], file_size: int) -> list[int]:
    """The pages, in order, that hold these (offset, size) spans."""
    ends = ((offset, min(offset + size, file_size)) for offset, size in spans)
    ranges = (range(start // PAGE, -(-stop // PAGE)) for start, stop in ends if stop > start)
    return sorted(set().union(*ranges))
