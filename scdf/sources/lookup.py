"""From an item's name to the item, whichever kind of catalog holds it."""

from collections.abc import Iterable
from contextlib import suppress
from difflib import get_close_matches
from typing import TYPE_CHECKING, Union

import pystac

from scdf.errors import BadInput, NotFound, ServiceError
from scdf.hrefs import is_http, local_path
from scdf.sources.documents import parse_item
from scdf.sources.refs import ItemRef
from scdf.sources.static import StaticCatalog
from scdf.sources.store import Store

if TYPE_CHECKING:
    from scdf.sources.stac_api import StacApi

# Both kinds find an item by its ID, search, and list their collections.
Catalog = Union["StacApi", StaticCatalog]


def open_catalog(store: Store) -> Catalog:
    """The store's catalog. A static one remembers what it reads, so open it afresh to see news."""
    url = store.config.url
    if (path := local_path(url)) and path.is_dir():
        url = str(path / "catalog.json")
    root = store.read_json(url)
    if not {"links", "features"} & root.content.keys():
        raise BadInput(f"{url} is not a STAC catalog or the root of a STAC API.")
    is_tree = root.link("child") or root.link("item") or "features" in root.content
    is_api = is_http(url) and (root.link("search") or root.link("data") or not is_tree)
    if not is_api:
        return StaticCatalog(store, root)
    from scdf.sources.stac_api import StacApi  # pystac-client is slow to import

    return StacApi(store, root)


def unknown_collection(catalog: Catalog, names: Iterable[str]) -> BadInput | None:
    """Why a search found nothing, if the catalog lists its collections and one is not there."""
    with suppress(ServiceError):
        known = catalog.collection_ids()
        for name in names if known else ():
            if name not in known:
                close = ", ".join(get_close_matches(name, set(known), cutoff=0))
                message = f"The catalog has no collection {name!r}. Its nearest names: {close}."
                return NotFound(message)
    return None


def find_item(store: Store, ref: ItemRef) -> pystac.Item:
    """The one item that `ref` names; BadInput if there is none, or several."""
    find = open_catalog(store).find
    found = find(ref.collection, ref.id)
    if not found and ref.collection:
        found = find(None, str(ref))  # the slash may belong to the ID
    by_collection = {entry.content.get("collection"): entry for entry in found}
    if not by_collection:
        raise NotFound(
            f"Item {ref} was not found in the catalog {ref.catalog}. Check the ID and the catalog."
        )
    if len(by_collection) > 1:
        choices = ", ".join(sorted(f"{collection}/{ref.id}" for collection in by_collection))
        raise BadInput(f"Several collections hold an item {ref.id}. Write one of: {choices}.")
    return parse_item(found[0])
