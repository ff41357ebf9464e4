"""Answers stac-fastapi's routes from the output catalog, and adds the links."""

from typing import Any

from fastapi import Request
from stac_fastapi.api.models import GeoJSONResponse
from stac_fastapi.types.core import BaseCoreClient

from scdf.errors import NotFound
from scdf_api.context import base_url_of, caller_of
from scdf_api.stac.fields import Fields
from scdf_api.stac.parameters import from_body, from_query
from scdf_service.results.search import Search
from scdf_service.results.store import Document, ResultStore, with_asset_urls
from scdf_service.results.versions import with_version_urls

_JSON = "application/json"
_GEOJSON = "application/geo+json"
_QUERYABLES = "http://www.opengis.net/def/rel/ogc/1.0/queryables"


class CatalogClient(BaseCoreClient):
    def __init__(self, results: ResultStore, assets_url: str | None) -> None:
        super().__init__(landing_page_id="scdf")
        self._results = results
        self._assets_url = assets_url

    def landing_page(self, **kwargs: Any) -> Any:
        page, root = super().landing_page(**kwargs), _root(kwargs["request"])
        page["stac_version"] = "1.1.0"
        for collection in self._results.collections(caller_of(kwargs["request"])):
            page["links"].append(_link("child", f"{root}/collections/{collection['id']}"))
        return page

    def all_collections(self, **kwargs: Any) -> Any:
        root = _root(kwargs["request"])
        seen = self._results.collections(caller_of(kwargs["request"]))
        return {
            "collections": [_linked(entry, root) for entry in seen],
            "links": [_link("self", f"{root}/collections"), _link("root", f"{root}/")],
        }

    def get_collection(self, collection_id: str, **kwargs: Any) -> Any:
        collection = self._results.collection(collection_id, caller_of(kwargs["request"]))
        if collection is None:
            raise NotFound(f"There is no collection {collection_id!r}.")
        return _linked(collection, _root(kwargs["request"]))

    def get_item(self, item_id: str, collection_id: str, **kwargs: Any) -> Any:
        item = self._results.item(collection_id, item_id, caller_of(kwargs["request"]))
        if item is None:
            raise NotFound(f"There is no item {item_id!r} in {collection_id!r}.")
        return GeoJSONResponse(self._presented(item, base_url_of(kwargs["request"])))

    def item_collection(self, collection_id: str, *_: Any, **query: Any) -> Any:
        request = query["request"]
        self.get_collection(collection_id, request=request)
        parent = _link("collection", f"{_root(request)}/collections/{collection_id}")
        return self._page(request, *from_query({**query, "collections": [collection_id]}), parent)

    def get_search(self, *_: Any, **query: Any) -> Any:
        request = query["request"]
        if request.query_params.get("fields") == "":
            query["fields"] = []
        return self._page(request, *from_query(query))

    def post_search(self, search_request: Any, **kwargs: Any) -> Any:
        body = search_request.model_dump(mode="json", by_alias=True, exclude_unset=True)
        return self._page(kwargs["request"], *from_body(search_request), body=body)

    def _page(
        self,
        request: Request,
        search: Search,
        fields: Fields | None,
        *links: Document,
        body: Document | None = None,
    ) -> GeoJSONResponse:
        page, base_url = self._results.search(search, caller_of(request)), base_url_of(request)
        features = [self._presented(item, base_url) for item in page.items]
        links += (_link("self", str(request.url), _GEOJSON), _link("root", f"{_root(request)}/"))
        if page.next_token and body is None:
            onward = request.url.include_query_params(token=page.next_token)
            links += ({**_link("next", str(onward), _GEOJSON), "method": "GET"},)
        elif page.next_token and body is not None:
            again = {"method": "POST", "body": {**body, "token": page.next_token}}
            links += ({**_link("next", str(request.url), _GEOJSON), **again},)
        return GeoJSONResponse(
            {
                "type": "FeatureCollection",
                "features": [fields.apply(item) for item in features] if fields else features,
                "numberReturned": len(features),
                "links": links,
            }
        )

    def _presented(self, item: Document, base_url: str) -> Document:
        collection = f"{base_url}/stac/collections/{item['collection']}"
        links = [
            _link("self", f"{collection}/items/{item['id']}", _GEOJSON),
            _link("parent", collection),
            _link("collection", collection),
            _link("root", f"{base_url}/stac/"),
        ]
        item = with_asset_urls(item, self._assets_url or f"{base_url}/assets")
        item = with_version_urls(item, f"{base_url}/stac")
        return {**item, "links": links + item["links"]}


def _linked(collection: Document, root: str) -> Document:
    own = f"{root}/collections/{collection['id']}"
    links = [
        _link("self", own),
        _link("parent", f"{root}/"),
        _link("root", f"{root}/"),
        _link("items", f"{own}/items", _GEOJSON),
        _link(_QUERYABLES, f"{own}/queryables", "application/schema+json"),
    ]
    return {**collection, "links": links}


def _root(request: Request) -> str:
    return f"{base_url_of(request)}/stac"


def _link(rel: str, href: str, media_type: str = _JSON) -> Document:
    return {"rel": rel, "href": href, "type": media_type}
