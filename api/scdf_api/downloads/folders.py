"""Stored results laid out as the command line leaves them, so that they open with no service."""

import json
from collections.abc import Callable, Iterator
from functools import reduce
from urllib.parse import quote

from scdf.errors import NotFound
from scdf.outputs.folder import ITEM_FILE
from scdf_api.downloads.archive import Member
from scdf_service.results.extent import Extent, stac_extent
from scdf_service.results.store import Document
from scdf_service.results.versions import SUCCESSOR, linked_id
from scdf_service.series.model import REPORT_FILE, SHIFTS_FILE, Series
from scdf_service.service import Service
from scdf_service.storage import Storage
from scdf_service.storage.contents import chunks_of

COLLECTION_FILE = "collection.json"
_SERIES_FILES = {"shifts": (SHIFTS_FILE, "text/csv"), "report": (REPORT_FILE, "text/html")}


def result_folder(
    storage: Storage, item: Document, folder: str, *, in_collection: bool = False
) -> Iterator[Member]:
    copy = {**item, "assets": {}}
    for key, asset in item["assets"].items():
        name = asset["href"].rpartition("/")[2]
        copy["assets"][key] = {**asset, "href": f"./{quote(name)}"}
        yield f"{folder}/{name}", chunks_of(storage, asset["href"])
    if in_collection:
        above = [_link(rel, f"../{COLLECTION_FILE}") for rel in ("root", "parent", "collection")]
        copy["links"] = above + item["links"]
    else:
        del copy["collection"]  # STAC allows that field only with a link to the collection
    yield _json_member(f"{folder}/{ITEM_FILE}", copy)


def series_folder(
    service: Service, series: Series, items: list[Document], folder: str
) -> Iterator[Member]:
    for item in items:
        yield from result_folder(
            service.storage, item, f"{folder}/{item['id']}", in_collection=True
        )
    collection = collection_of(series, items, lambda item: f"./{item['id']}/{ITEM_FILE}")
    collection["links"].append(_link("root", f"./{COLLECTION_FILE}"))
    for asset, (name, media_type) in _SERIES_FILES.items():
        if key := service.series.file(series, name):
            collection["assets"][asset] = {"href": f"./{name}", "type": media_type}
            yield f"{folder}/{name}", chunks_of(service.storage, key)
    yield _json_member(f"{folder}/{COLLECTION_FILE}", collection)


def results_of(service: Service, series: Series) -> list[Document]:
    """In order of time. A series that is still running has no whole set to give."""
    ids = (date.item_id for date in service.series.dates(series) if series.finished)
    found = (service.results.item(series.work.collection, item_id) for item_id in ids if item_id)
    if not (items := [item for item in found if item]):
        state = "has no results" if series.finished else "has not finished yet"
        raise NotFound(f"{series.id} {state}, so there is nothing to download.")
    # A scene that was reprocessed under another ID is a date of the series twice.
    own = {item["id"] for item in items}
    return [item for item in items if linked_id(item, SUCCESSOR) not in own]


def collection_of(
    series: Series, items: list[Document], href_of: Callable[[Document], str]
) -> Document:
    return {
        "type": "Collection",
        "stac_version": "1.1.0",
        "id": series.work.collection,
        "title": series.name or series.id,
        "description": f"{len(items)} images, co-registered jointly as {series.id}.",
        "license": "other",
        "extent": stac_extent(reduce(Extent.union, map(Extent.of_item, items))),
        "links": [_link("item", href_of(item), "application/geo+json") for item in items],
        "assets": {},
    }


def _link(rel: str, href: str, media_type: str = "application/json") -> Document:
    return {"rel": rel, "href": href, "type": media_type}


def _json_member(name: str, document: Document) -> Member:
    return name, [json.dumps(document, indent=2).encode()]
