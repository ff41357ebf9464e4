"""The remote files that a store has open, each once however many readers it has."""

import threading
import weakref
from collections.abc import Callable
from concurrent.futures import Future

from scdf.sources.chunks import Chunk
from scdf.sources.ranges import RangedFile

_IDLE_BYTES = 64 * 2**20
_RETAINED_BYTES, _RETAINED_FILES = 4 * 2**30, 32


class OpenFiles:
    """A file lasts while anything refers to it. The latest small ones last without that."""

    def __init__(self) -> None:
        self._files: weakref.WeakValueDictionary[str, RangedFile] = weakref.WeakValueDictionary()
        self._latest: list[RangedFile] = []
        self._retained: list[RangedFile] = []
        self._opening: dict[str, Future[RangedFile]] = {}
        self._lock = threading.Lock()
        self.is_closed = False

    def close(self) -> None:
        """Fetch nothing more ahead, which would connect the store again."""
        with self._lock:
            self.is_closed = True
            for file in self._files.values():
                file.is_abandoned = True

    def get(self, href: str, fetch: Callable[[int, int], Chunk]) -> RangedFile:
        own: Future[RangedFile] = Future()
        with self._lock:
            if (file := self._files.get(href)) and not file.has_changed:
                return self._kept(file)
            opening = self._opening.setdefault(href, own)
        if opening is own:
            try:
                file = RangedFile(href, fetch)
                with self._lock:
                    self._files[href] = self._kept(file)
                own.set_result(file)
            except BaseException as failure:  # raised below, and in each thread that waits
                own.set_exception(failure)
            finally:
                with self._lock:
                    del self._opening[href]
        return opening.result()

    def retain(self, file: RangedFile) -> None:
        """Keep even a large file that is likely to be read again, as a series does its dates."""
        with self._lock:
            room = min(_RETAINED_BYTES, file.capacity)
            self._retained = _within([file, *self._retained], room)[:_RETAINED_FILES]

    def _kept(self, file: RangedFile) -> RangedFile:
        self._latest = _within([file, *self._latest], _IDLE_BYTES)
        return file


def _within(files: list[RangedFile], room: int) -> list[RangedFile]:
    """Those that fit, each once, with the first preferred."""
    kept = []
    for file in dict.fromkeys(files):
        if file.bytes_held <= room:
            kept.append(file)
            room -= file.bytes_held
    return kept
