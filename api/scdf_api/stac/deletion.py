"""The routes that delete results."""

from fastapi import APIRouter

from scdf.errors import NotFound
from scdf_api.context import TheCaller, TheService
from scdf_service.database.tables import items
from scdf_service.database.tables.of_series import series
from scdf_service.results import deletion
from scdf_service.series.forgetting import forget_series

router = APIRouter(prefix="/stac/collections", tags=["Results"])


@router.delete("/{collection_id}/items/{item_id}", status_code=204)
def delete_item(collection_id: str, item_id: str, service: TheService, caller: TheCaller) -> None:
    """Delete a result with its files and copies. Asking for its work again makes it anew."""
    this = (items.c.collection == collection_id, items.c.id == item_id)
    with service.engine.begin() as connection:
        if not deletion.delete_items(connection, *this, caller.visible(items.c.owner)):
            raise NotFound(f"There is no item {item_id!r} in {collection_id!r}.")
    service.copies.hasten(collection_id)


@router.delete("/{collection_id}", status_code=204)
def delete_collection(collection_id: str, service: TheService, caller: TheCaller) -> None:
    """Delete a collection and its results. A token that is held to its own work deletes only that.

    Jobs and subscriptions that name the collection go on, and their next result makes it again.
    """
    if service.results.collection(collection_id, caller) is None:
        raise NotFound(f"There is no collection {collection_id!r}.")
    with service.engine.begin() as connection:
        deletion.delete_collection(connection, collection_id, caller.visible(items.c.owner))
        forget_series(
            connection, series.c.collection == collection_id, caller.visible(series.c.owner)
        )
    service.copies.hasten(collection_id)
