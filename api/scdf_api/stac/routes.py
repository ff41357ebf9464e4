"""Which parts of the STAC API specification are served."""

from typing import Any

from fastapi import APIRouter, FastAPI, Request
from stac_fastapi.api.app import StacApi
from stac_fastapi.api.models import (
    ItemCollectionUri,
    create_get_request_model,
    create_post_request_model,
)
from stac_fastapi.extensions import (
    FieldsExtension,
    FilterExtension,
    QueryExtension,
    SortExtension,
    TokenPaginationExtension,
)
from stac_fastapi.extensions.filter import FilterConformanceClasses
from stac_fastapi.extensions.filter.client import BaseFiltersClient
from stac_fastapi.types.config import ApiSettings
from stac_fastapi.types.extension import ApiExtension

from scdf_api.stac import deletion
from scdf_api.stac.client import CatalogClient
from scdf_api.stac.parameters import SearchBody
from scdf_service.results.queryables import QUERYABLES

_SPEC = "https://api.stacspec.org/v1.0.0"
_SEARCHES = ("item-search", "ogcapi-features")
_FILTERING = ("FILTER", "SEARCH", "ITEMS", "CQL2_TEXT", "CQL2_JSON", "BASIC_CQL2")
_OPERATORS = (
    "ADVANCED_COMPARISON_OPERATORS",
    "BASIC_SPATIAL_FUNCTIONS",
    "BASIC_SPATIAL_FUNCTIONS_PLUS",
)


def add_stac_api(app: FastAPI, client: CatalogClient) -> None:
    extensions: list[ApiExtension] = [
        FilterExtension(
            client=_Queryables(client),
            conformance_classes=[FilterConformanceClasses[n] for n in _FILTERING + _OPERATORS],
        ),
        QueryExtension(conformance_classes=[f"{_SPEC}/{search}#query" for search in _SEARCHES]),
        SortExtension(conformance_classes=[f"{_SPEC}/{search}#sort" for search in _SEARCHES]),
        FieldsExtension(conformance_classes=[f"{_SPEC}/{search}#fields" for search in _SEARCHES]),
        TokenPaginationExtension(),
    ]
    _StacApi(
        settings=ApiSettings.model_construct(),  # its defaults, whatever the environment says
        app=app,
        router=APIRouter(prefix="/stac", tags=["Results"]),
        client=client,
        extensions=extensions,
        title="Co-registered images",
        description="The results of this scdf service.",
        search_get_request_model=create_get_request_model(extensions),
        search_post_request_model=create_post_request_model(extensions, SearchBody),
        items_get_request_model=create_get_request_model(extensions, ItemCollectionUri),
        middlewares=[],
        exceptions={},
    )

    app.include_router(deletion.router)

    @app.get("/stac", include_in_schema=False)
    def landing_page(request: Request) -> Any:
        return client.landing_page(request=request)


class _StacApi(StacApi):
    def add_health_check(self) -> None:
        """The service has its own."""


class _Queryables(BaseFiltersClient):
    def __init__(self, catalog: CatalogClient) -> None:
        self._catalog = catalog

    def get_queryables(self, collection_id: str | None = None, **kwargs: Any) -> dict[str, Any]:
        if collection_id is not None:
            self._catalog.get_collection(collection_id, **kwargs)
        return {
            "$schema": "https://json-schema.org/draft/2019-09/schema",
            "$id": str(kwargs["request"].url.replace(query="")),
            "title": "Queryables",
            "type": "object",
            "properties": {
                "geometry": {"title": "Footprint", "type": "object", "format": "geometry-any"},
                **{name: queryable.schema for name, queryable in QUERYABLES.items()},
            },
            "additionalProperties": True,
        }
