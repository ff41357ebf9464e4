"""Finding items in a STAC API."""

import json
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from itertools import chain, islice
from typing import Any
from urllib.parse import quote, urlencode

import pystac
from pystac_client import ItemSearch
from pystac_client.stac_api_io import StacApiIO

from scdf.errors import BadInput, NotFound, ServiceError
from scdf.sources.documents import Document, objects_in
from scdf.sources.query import Query, valid_items, without_assets
from scdf.sources.store import Store

_MAX_SEARCH_RESULTS = 1_000
_MAX_COLLECTION_PAGES = 100
# Some APIs leave out whatever is not named, and others only what is excluded.
_WITHOUT_ASSETS = {
    "include": ["type", "stac_version", "id", "collection", "geometry", "bbox", "properties"],
    "exclude": ["assets", "links"],
}


class _StoreIO(StacApiIO):
    """Sends pystac-client's requests through the Store."""

    def __init__(self, store: Store) -> None:
        super().__init__()
        self._store = store

    def read_text(self, source: Any, *args: Any, **kwargs: Any) -> str:
        if isinstance(source, pystac.Link):
            return super().read_text(source, *args, **kwargs)
        return self.request(str(source), *args, **kwargs)  # never as a local file

    def request(
        self,
        href: str,
        method: str | None = None,
        headers: dict[str, str] | None = None,
        parameters: dict[str, Any] | None = None,
    ) -> str:
        if method == "POST":
            page = self._store.request_json(href, method=method, headers=headers, json=parameters)
        else:
            query = f"{'&' if '?' in href else '?'}{urlencode(parameters)}" if parameters else ""
            page = self._store.request_json(href + query, headers=headers)
        return json.dumps({**page, "links": Document(page, href).links("next")})


class StacApi:
    def __init__(self, store: Store, root: Document) -> None:
        self._store = store
        self._root = root
        self._collections = root.link("data") or f"{root.href.rstrip('/')}/collections"

    def find(self, collection: str | None, item_id: str) -> list[Document]:
        if collection:
            return self._get(collection, item_id) or self._try_search([collection], item_id)
        if not self._root.link("search"):
            return [found for name in self.collection_ids() for found in self._get(name, item_id)]
        try:
            return self._search(None, item_id)
        except BadInput as error:
            if type(error) is not BadInput:
                raise
        # Some APIs refuse a search that names no collection.
        return self._search(self.collection_ids(), item_id)

    def search(self, query: Query) -> Iterator[pystac.Item]:
        """Pages are fetched as they are needed, and checked: some APIs ignore a parameter."""
        # One collection at a time, since some APIs refuse more.
        found = chain.from_iterable(self._select(name, query) for name in query.collections)
        return filter(query.selects, valid_items(found))

    def collection_ids(self) -> list[str]:
        pages = _StoreIO(self._store).get_pages(self._collections)
        return [
            str(collection["id"])
            for _, page in zip(range(_MAX_COLLECTION_PAGES), pages, strict=False)
            for collection in objects_in(page.get("collections"))
            if "id" in collection
        ]

    def _select(self, collection: str, query: Query) -> Iterator[Document]:
        narrowing: dict[str, Any] = {"bbox": query.bbox, "datetime": query.interval}
        narrowing["limit"] = query.page_size
        if not self._root.link("search"):
            return self._pages(self._items_url(collection), "GET", **narrowing)
        narrowing["collections"] = [collection]
        for savings in self._savings(query):
            found = self._results(**narrowing, **savings)
            with suppress(ServiceError):  # as for a property that the collection lacks
                found = chain(list(islice(found, 1)), found)
                return map(without_assets, found) if "fields" in savings else found
        return self._results(**narrowing)

    def _savings(self, query: Query) -> Iterator[dict[str, Any]]:
        """Parameters of the extensions that the API claims, and then only the sort."""
        offered, sort = str(self._root.content.get("conformsTo")), {}
        if query.lowest_first and "item-search#sort" in offered:
            sort = {"sortby": [f"+properties.{query.lowest_first}", "-properties.datetime"]}
        if not query.needs_assets and "item-search#fields" in offered:
            yield {**sort, "fields": _WITHOUT_ASSETS}
        if sort:
            yield sort

    def _get(self, collection: str, item_id: str) -> list[Document]:
        url = self._item_url(collection, item_id)
        try:
            found = self._store.read_json(url)
        except NotFound:
            return []
        return [found] if found.content.get("id") == item_id else []

    def _try_search(self, collections: Sequence[str], item_id: str) -> list[Document]:
        """Routers that decode `%2F` cannot serve an ID with a slash by its path."""
        if self._root.link("search"):
            with suppress(BadInput):  # as for a collection that does not exist
                return self._search(collections, item_id)
        return []

    def _search(self, collections: Sequence[str] | None, item_id: str) -> list[Document]:
        found = self._results(
            ids=[item_id],
            collections=list(collections) if collections else None,
        )
        return [
            entry
            for entry in islice(found, _MAX_SEARCH_RESULTS)
            if entry.content.get("id") == item_id
            and (not collections or entry.content.get("collection") in collections)
        ]

    def _results(self, **parameters: Any) -> Iterator[Document]:
        link = max(self._root.links("search"), key=lambda link: link.get("method") == "POST")
        method = "POST" if link.get("method") == "POST" else "GET"
        return self._pages(link["href"], method, **parameters)

    def _pages(self, url: str, method: str, limit: int = 100, **asked: Any) -> Iterator[Document]:
        stac_io = _StoreIO(self._store)
        search = ItemSearch(url, method=method, stac_io=stac_io, limit=limit, **asked)
        for page in stac_io.get_pages(url, method, search.get_parameters()):
            for item in objects_in(page.get("features")):
                yield Document(item, Document(item, url).link("self") or self._url_of(item))

    def _url_of(self, item: Mapping[str, Any]) -> str:
        return self._item_url(str(item.get("collection")), str(item.get("id")))

    def _item_url(self, collection: str, item_id: str) -> str:
        return f"{self._items_url(collection)}/{_segment(item_id)}"

    def _items_url(self, collection: str) -> str:
        return f"{self._collections.rstrip('/')}/{_segment(collection)}/items"


def _segment(name: str) -> str:
    """A name as one path segment, even if it holds slashes or is `..`."""
    return quote(name, safe="") if name.strip(".") else name.replace(".", "%2E")
