"""Stored files as bytes, whichever kind of storage holds them."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

from scdf_service.storage import FolderStorage, Storage

_CHUNK = 2**18


def chunks_of(storage: Storage, key: str) -> Iterator[bytes]:
    if isinstance(storage, FolderStorage):
        with storage.path(key).open("rb") as file:
            yield from iter(partial(file.read, _CHUNK), b"")
    else:
        yield from storage.download(key, None, head=False).chunks


def content_of(storage: Storage, key: str) -> bytes:
    return b"".join(chunks_of(storage, key))


def put_content(storage: Storage, content: bytes, key: str, media_type: str) -> None:
    with TemporaryDirectory() as folder:
        (file := Path(folder, "content")).write_bytes(content)
        storage.put(file, key, media_type)
