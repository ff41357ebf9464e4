"""Parts of remote files that outlast a job, so that a series fetches its reference once."""

import hashlib
import os
import re
import shutil
import uuid
import zlib
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from scdf.redaction import unsigned
from scdf.sources.chunks import Chunk

_PART = re.compile(r"([0-9a-f]{32})-(\d+)-(\d+)-([0-9a-f]{8})(\.\w+)?")
_SHARE_OF_SPACE = 0.25
# It is trimmed whenever this share of it has been written, to that much under its limit.
_SLACK = 1 / 16


class DiskCache:
    """A folder that any number of processes may share, and be killed in, with no lock.

    Each part is a file that is named by its source's version, its range and its checksum. It
    appears by a rename and never changes. One that is missing or damaged is fetched again. Those
    used longest ago go when there are more than `limit` bytes, or the disk runs short.
    """

    def __init__(self, folder: Path, limit: int) -> None:
        self.folder, self._limit = folder, limit
        self._room = 0  # what may be written before the next trim

    def file(self, href: str, header: Chunk) -> "CachedFile | None":
        """The parts of the version that a fresh `header` shows; None if it shows no version."""
        if not header.version or header.is_stamped_now:
            return None
        identity = repr((unsigned(href), header.file_size, header.version)).encode() + header.data
        key = hashlib.sha256(identity).hexdigest()[:32]
        found = ((_PART.fullmatch(entry.name), entry.name) for entry in self._entries())
        parts = [
            (int(p[2]), int(p[3]), name) for p, name in found if p and p[1] == key and not p[5]
        ]
        return CachedFile(self, key, sorted(parts))

    def get(self, name: str) -> bytes | None:
        with suppress(OSError):
            data = (path := self.folder / name).read_bytes()
            if name.endswith(_checksum(data)):
                os.utime(path)
                return data
            path.unlink()
        return None

    def put(self, key: str, start: int, data: bytes) -> None:
        """Keep the part if there is room. A failure to do so is no reason to fail a job."""
        name = f"{key}-{start}-{start + len(data)}-{_checksum(data)}"
        with suppress(OSError):
            if len(data) > self._room:
                self._room = self._trim(len(data))
            if len(data) <= self._room:
                self._room -= len(data)
                (draft := self.folder / f"{name}.{uuid.uuid4().hex}").write_bytes(data)
                draft.replace(self.folder / name)

    def _trim(self, needed: int) -> int:
        """Make room, and say how much. The drafts of killed writers age and go like any part."""
        self.folder.mkdir(parents=True, exist_ok=True)
        parts = []
        for entry in self._entries():
            with suppress(OSError):
                parts.append((entry.stat().st_mtime_ns, entry.stat().st_size, entry.name))
        used = sum(size for _, size, _ in parts)
        limit = min(self._limit, _SHARE_OF_SPACE * (used + shutil.disk_usage(self.folder).free))
        if (room := max(needed, int(_SLACK * limit))) > limit:
            room = 0
        for _, size, name in sorted(parts):
            if used + room <= limit:
                break
            (self.folder / name).unlink(missing_ok=True)
            used -= size
        return room

    def _entries(self) -> list[os.DirEntry[str]]:
        with suppress(OSError), os.scandir(self.folder) as entries:
            return [entry for entry in entries if _PART.fullmatch(entry.name)]
        return []


class CachedFile:
    """The parts that one version of a file had in the cache when it was opened."""

    def __init__(self, cache: DiskCache, key: str, parts: list[tuple[int, int, str]]) -> None:
        self._cache, self._key, self._parts = cache, key, parts

    def read(self, fetch: Callable[[int, int], bytes], start: int, stop: int) -> bytes:
        """Those bytes. What the cache lacks of them is fetched and added."""
        pieces = []
        for first, end, name in self._parts:
            if max(first, start) < min(end, stop) and (data := self._cache.get(name)):
                if start < first:
                    pieces.append(self._fetched(fetch, start, first))
                pieces.append(data[max(start - first, 0) : stop - first])
                start = min(end, stop)
        if start < stop:
            pieces.append(self._fetched(fetch, start, stop))
        return b"".join(pieces)

    def _fetched(self, fetch: Callable[[int, int], bytes], start: int, stop: int) -> bytes:
        data = fetch(start, stop)
        self._cache.put(self._key, start, data)
        return data


def _checksum(data: bytes) -> str:
    return f"{zlib.crc32(data):08x}"
