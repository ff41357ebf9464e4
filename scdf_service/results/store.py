"""The items and collections of the output catalog."""

from collections.abc import Mapping
from typing import Any
from urllib.parse import quote

import sqlalchemy as sa
from shapely.geometry import shape

from scdf_service import clock
from scdf_service.callers import ANYONE, Caller
from scdf_service.database import insert_new
from scdf_service.database.tables import collections, items
from scdf_service.jobs.model import DEFAULT_COLLECTION
from scdf_service.results import versions
from scdf_service.results.extent import Extent, instant, stac_extent
from scdf_service.results.provenance import Document, folder_of, provenance
from scdf_service.results.queryables import QUERYABLES, column_of
from scdf_service.results.search import Page, Search, find


class ResultStore:
    """Stored items name their assets by storage key, so they outlive any change of address."""

    def __init__(self, engine: sa.Engine, private_owners: frozenset[str] = frozenset()) -> None:
        self._engine = engine
        self._private_owners = private_owners

    def add(self, connection: sa.Connection, item: Document) -> None:
        """Store an item, widen its collection and deprecate what it replaces.

        Call it inside the transaction that has given the item's ID to its job.
        """
        so_far = Extent.from_row(hold_collection(connection, item["collection"]))
        origin = provenance(connection, item, self._private_owners)
        if owner := origin.get("owner"):
            item = {**item, "properties": {**item["properties"], "owner": owner}}
        insert = sa.insert(items).returning(*versions.FAMILY)
        versions.relink(connection, connection.execute(insert, item_row(item) | origin).one())
        extent = Extent.of_item(item)
        widened = so_far.union(extent) if so_far else extent
        this = collections.c.id == item["collection"]
        connection.execute(sa.update(collections).where(this).values(vars(widened)))

    def item(self, collection: str, item_id: str, caller: Caller = ANYONE) -> Document | None:
        this = (items.c.id == item_id, items.c.collection == collection)
        query = sa.select(items.c.document).where(*this, caller.visible(items.c.owner))
        with self._engine.connect() as connection:
            return connection.scalar(query)

    def search(self, search: Search, caller: Caller = ANYONE) -> Page:
        with self._engine.connect() as connection:
            return find(connection, search, caller)

    def collections(self, caller: Caller = ANYONE) -> list[Document]:
        """By ID. The default collection is there before its first item is."""
        return [_collection(*entry) for entry in sorted(self._extents(caller).items())]

    def collection(self, collection_id: str, caller: Caller = ANYONE) -> Document | None:
        extents = self._extents(caller, collection_id)
        if collection_id not in extents:
            return None
        return _collection(collection_id, extents[collection_id])

    def _extents(self, caller: Caller, only: str | None = None) -> dict[str, Extent | None]:
        places = _own_places(caller) if caller.own_work_only else collections
        query = sa.select(places).where(sa.true() if only is None else places.c.id == only)
        extents: dict[str, Extent | None] = {DEFAULT_COLLECTION: None}
        with self._engine.connect() as connection:
            for row in connection.execute(query):
                so_far, extent = extents.get(row.id), Extent.from_row(row)
                extents[row.id] = so_far.union(extent) if so_far and extent else extent
        return extents


def _own_places(caller: Caller) -> sa.Subquery:
    """In the columns of `collections`, whose extents would tell where and when others work."""
    box = (items.c.west, items.c.south, items.c.east, items.c.north)
    places = sa.select(
        items.c.collection.label("id"),
        *box,
        sa.func.min(items.c.start_datetime).label("start_datetime"),
        sa.func.max(items.c.end_datetime).label("end_datetime"),
    )
    return places.where(caller.visible(items.c.owner)).group_by(items.c.collection, *box).subquery()


def hold_collection(connection: sa.Connection, collection: str) -> sa.Row[Any]:
    """Its row, made if need be. Until the transaction ends, nobody else changes its items."""
    this = collections.c.id == collection
    hold = sa.update(collections).where(this).values(west=collections.c.west).returning(collections)
    while (row := connection.execute(hold).first()) is None:
        insert_new(connection, collections, {"id": collection})
    return row


def item_row(item: Mapping[str, Any]) -> dict[str, Any]:
    properties, extent = item["properties"], Extent.of_item(item)
    acquired, created = properties.get("datetime"), properties.get("created")
    return {
        "id": item["id"],
        "collection": item["collection"],
        "datetime": instant(acquired) if acquired else extent.start_datetime,
        "created": instant(created) if created else clock.now(),
        **vars(extent),
        **{column_of(n).name: properties.get(n) for n in QUERYABLES if n.startswith("coreg:")},
        "footprint": shape(item["geometry"]).wkb if item.get("geometry") else None,
        "folder": folder_of(item),
        "document": item,
    }


def with_asset_urls(item: Document, assets_url: str) -> Document:
    """A stored item whose assets can be fetched."""
    assets = {
        key: {**asset, "href": f"{assets_url}/{quote(asset['href'])}"}
        for key, asset in item["assets"].items()
    }
    return {**item, "assets": assets}


def _collection(collection_id: str, extent: Extent | None) -> Document:
    return {
        "type": "Collection",
        "stac_version": "1.1.0",
        "id": collection_id,
        "title": collection_id,
        "description": "Co-registered images, with the displacement field that corrected each. "
        "An item is under the licence of the images that it derives from.",
        "license": "other",
        "extent": stac_extent(extent),
        "links": [],
    }
