"""The parameters of a GET or POST search, read into one Search."""

from collections.abc import Mapping
from datetime import datetime
from typing import Any

import shapely
from pydantic import model_validator
from stac_fastapi.types.rfc3339 import str_to_interval
from stac_fastapi.types.search import BaseSearchPostRequest

from scdf.errors import BadInput
from scdf_api.stac.fields import Fields
from scdf_api.stac.query import filter_of
from scdf_api.vetting import parse_json
from scdf_service.results import cql
from scdf_service.results.conditions import box_area, geojson_area
from scdf_service.results.extent import instant
from scdf_service.results.search import Search, SortField

MAX_LIMIT = 1000
_CRS84 = "http://www.opengis.net/def/crs/OGC/1.3/CRS84"


class SearchBody(BaseSearchPostRequest):
    @model_validator(mode="before")
    @classmethod
    def validate_spatial(cls, body: Any) -> Any:
        """Replaces the base's validator, which assumes that the body is an object."""
        if not isinstance(body, dict):
            raise ValueError("a search is a JSON object")
        if "fields" in body and body["fields"] is None:
            raise ValueError("fields must be an object")
        if isinstance(body.get("collections"), str):  # as some clients send a single one
            body = {**body, "collections": [body["collections"]]}
        if body.get("filter-lang") == "cql2-text" or isinstance(body.get("filter"), str):
            text = body.get("filter")
            expression = cql.parse_text(text) if isinstance(text, str) else text
            return {**body, "filter": expression, "filter-lang": "cql2-json"}
        return body


def from_query(query: Mapping[str, Any]) -> tuple[Search, Fields | None]:
    """Unescaped in a URL, the `+` before a name arrives as a space."""
    values = dict(query)
    if text := query.get("intersects"):
        values["intersects"] = parse_json(text, "intersects")
    values["query"] = parse_json(text, "The query") if (text := query.get("query")) else None
    if text := query.get("filter_expr"):
        is_json = query.get("filter_lang") == "cql2-json" or text.lstrip().startswith("{")
        values["filter_expr"] = parse_json(text, "The filter") if is_json else cql.parse_text(text)
    else:
        values["filter_expr"] = None
    sort = [SortField(n.strip(" +-"), n.startswith("-")) for n in query.get("sortby") or ()]
    fields = None
    if (names := query.get("fields")) is not None:
        include = [name.strip(" +") for name in names if not name.startswith("-")]
        exclude = [name[1:] for name in names if name.startswith("-")]
        fields = Fields(include or (None if exclude else []), exclude)
    return _search(values, sort), fields


def from_body(body: Any) -> tuple[Search, Fields | None]:
    values = dict(vars(body))
    if body.intersects:
        values["intersects"] = body.intersects.model_dump(exclude_none=True)
    sort = [SortField(by.field, by.direction == "desc") for by in body.sortby or ()]
    fields = None
    if "fields" in body.model_fields_set:
        only_excludes = body.fields.model_fields_set == {"exclude"} and body.fields.exclude
        include = None if only_excludes else list(body.fields.include or ())
        fields = Fields(include, list(body.fields.exclude or ()))
    return _search(values, sort), fields


def _search(values: Mapping[str, Any], sort: list[SortField]) -> Search:
    if values.get("filter_crs") not in (None, _CRS84):
        raise BadInput(f"The only filter-crs is {_CRS84}.")
    start, end = _interval(values.get("datetime"))
    return Search(
        collections=values.get("collections") or (),
        ids=values.get("ids") or (),
        area=_area(values.get("bbox"), values.get("intersects")),
        start=start,
        end=end,
        filter=_filter(values.get("filter_expr"), values.get("query")),
        sort=sort,
        limit=min(values.get("limit") or Search.limit, MAX_LIMIT),
        token=values.get("token") or None,
    )


def _filter(expression: Any, query: Any) -> Any:
    if query is None:
        return expression
    asked = filter_of(query)
    return asked if expression is None else {"op": "and", "args": [expression, asked]}


def _area(bbox: Any, geometry: Any) -> shapely.Geometry | None:
    if bbox and geometry:
        raise BadInput("Give bbox or intersects, not both.")
    if bbox:
        return box_area(bbox)
    return geojson_area(geometry) if geometry else None


def _interval(text: str | None) -> tuple[datetime | None, datetime | None]:
    interval = str_to_interval(text)
    ends = interval if isinstance(interval, tuple) else (interval, interval)
    try:
        start, end = (time and instant(time.isoformat()) for time in ends)
    except ValueError as error:
        raise BadInput(f"datetime: {error}.") from error
    return start, end
