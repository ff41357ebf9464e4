"""A stored result and its files, for the routes that draw or pack them."""

from collections.abc import Iterator
from functools import partial
from typing import Annotated

from fastapi import Depends

from scdf.errors import NotFound
from scdf_api.context import TheCaller, TheService
from scdf_service.results.store import Document
from scdf_service.storage import FolderStorage, Storage

_CHUNK = 2**18


def _result(collection: str, item_id: str, service: TheService, caller: TheCaller) -> Document:
    item = service.results.item(collection, item_id, caller)
    if item is None:
        raise NotFound(f"There is no item {item_id!r} in {collection!r}.")
    return item


TheResult = Annotated[Document, Depends(_result)]


def chunks_of(storage: Storage, key: str) -> Iterator[bytes]:
    if isinstance(storage, FolderStorage):
        with storage.path(key).open("rb") as file:
            yield from iter(partial(file.read, _CHUNK), b"")
    else:
        yield from storage.download(key, None, head=False).chunks
