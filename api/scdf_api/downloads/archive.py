"""A ZIP archive that is sent while it is written, so that its size costs no memory or disk."""

import io
import time
import zipfile
from collections.abc import Iterable, Iterator
from typing import Any

# A file's name in the archive, and its content.
Member = tuple[str, Iterable[bytes]]


class _Outbox(io.RawIOBase):
    def __init__(self) -> None:
        self._pieces: list[bytes] = []

    def write(self, data: Any) -> int:
        self._pieces.append(bytes(data))
        return len(data)

    def take(self) -> bytes:
        pieces, self._pieces = self._pieces, []
        return b"".join(pieces)


def zipped(members: Iterable[Member]) -> Iterator[bytes]:
    """If a member fails, the archive's index is never sent, so no one takes it for whole."""
    outbox = _Outbox()
    with zipfile.ZipFile(outbox, "w") as archive:  # rasters are compressed already
        for name, chunks in members:
            entry = zipfile.ZipInfo(name, time.gmtime()[:6])
            entry.external_attr = 0o100644 << 16
            with archive.open(entry, "w", force_zip64=True) as file:
                for chunk in chunks:
                    file.write(chunk)
                    yield outbox.take()
    yield outbox.take()
