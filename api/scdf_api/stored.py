"""The stored result that a path names, for the routes that draw or pack it."""

from typing import Annotated

from fastapi import Depends

from scdf.errors import NotFound
from scdf_api.context import TheCaller, TheService
from scdf_service.results.store import Document


def _result(collection: str, item_id: str, service: TheService, caller: TheCaller) -> Document:
    item = service.results.item(collection, item_id, caller)
    if item is None:
        raise NotFound(f"There is no item {item_id!r} in {collection!r}.")
    return item


TheResult = Annotated[Document, Depends(_result)]
