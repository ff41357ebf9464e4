"""What an operator asks for. It is stored as JSON, so a new field needs a default."""

from datetime import UTC, datetime
from functools import cached_property
from typing import Annotated, Any, Self

import pystac
import shapely
from pydantic import AfterValidator, BaseModel, ConfigDict, Field, field_validator, model_validator
from shapely.geometry.base import BaseGeometry

from scdf.errors import BadInput
from scdf.geojson import polygons_in
from scdf.hrefs import scheme_of
from scdf.options import Bbox, JobOptions, checked_bbox
from scdf.sources import ItemRef
from scdf.sources.footprints import (
    WORLD,
    box_footprint,
    claimed_footprint,
    item_footprint,
)
from scdf.sources.query import Query
from scdf_service.jobs.model import DEFAULT_COLLECTION
from scdf_service.names import CollectionName, Name
from scdf_service.subscriptions.filters import Filter, check_filter, passes
from scdf_service.subscriptions.tiles import cloud_cover_of

_Filter = Annotated[Filter, AfterValidator(check_filter)]
_EARLIEST, _LATEST = 1950, 2200
_EXAMPLE: dict[str, Any] = {
    "catalog": "earth-search",
    "collections": ["sentinel-2-c1-l2a"],
    "area": [13.0, 52.2, 13.8, 52.7],
    "max_cloud_cover": 60,
    "reference": {"collection": "sentinel-2-c1-l2a"},
    "options": {"assets": ["red", "nir"]},
    "start": "2025-01-01T00:00:00Z",
}


class Reference(BaseModel):
    """With an `id`, that item. Without, the best of `collection` is chosen for each tile."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    catalog: Name | None = Field(None, description="Default: the subscription's.")
    collection: Name | None = None
    id: Name | None = None
    filter: _Filter | None = Field(None, description="CQL2 that narrows the choice.")

    @model_validator(mode="before")
    @classmethod
    def _from_text(cls, given: Any) -> Any:
        if not isinstance(given, str):
            return given
        if scheme_of(given):
            raise ValueError("give an item as COLLECTION/ID, not as a URL")
        try:
            ref = ItemRef.parse(given)
        except BadInput:
            raise ValueError("give an item as ID or COLLECTION/ID") from None
        return {"collection": ref.collection, "id": ref.id}

    @model_validator(mode="after")
    def _names_something(self) -> Self:
        if not (self.id or self.collection):
            raise ValueError("give an item's id, or a collection to choose from")
        if self.id and self.filter:
            raise ValueError("a filter narrows a choice, so it cannot go with an id")
        return self

    @property
    def is_fixed(self) -> bool:
        return self.id is not None


class Definition(BaseModel):
    model_config = ConfigDict(
        frozen=True, extra="forbid", allow_inf_nan=False, json_schema_extra={"examples": [_EXAMPLE]}
    )

    name: Name | None = Field(None, description="What people call it.")
    catalog: Name | None = Field(None, description="The name of a configured source catalog.")
    collections: tuple[Name, ...] = Field(min_length=1, max_length=32, description="To watch.")
    area: Bbox | dict[str, Any] | None = Field(
        None, description="West, south, east, north, or GeoJSON polygons. Default: everywhere."
    )
    filter: _Filter | None = Field(None, description="CQL2 text or JSON that items must pass.")
    max_cloud_cover: float | None = Field(None, ge=0, le=100, description="Per cent.")
    start: datetime | None = Field(None, description="Also register what was acquired since.")
    reference: Reference = Field(description="`COLLECTION/ID`, or an object.")
    options: JobOptions = Field(
        JobOptions(grid="reference"), description="A job's, but `grid` defaults to `reference`."
    )
    collection: CollectionName = Field(DEFAULT_COLLECTION, description="Receives the results.")
    poll_seconds: float | None = Field(
        900, ge=1, le=366 * 86_400, description="Time between polls. Null: rely on events."
    )
    lookback_days: float = Field(
        14, ge=0, le=36_500, description="How far before the newest item seen a poll starts."
    )

    @field_validator("collections", mode="before")
    @classmethod
    def _one_or_many(cls, given: Any) -> Any:
        return [given] if isinstance(given, str) else given

    @field_validator("area", mode="before")
    @classmethod
    def _box_or_polygons(cls, area: Any) -> Any:
        if isinstance(area, dict):
            if not polygons_in(area):
                raise ValueError("it holds no polygon")
            return area
        return None if area is None else checked_bbox(area)

    @field_validator("start")
    @classmethod
    def _in_utc(cls, start: datetime | None) -> datetime | None:
        if start and not _EARLIEST <= start.year <= _LATEST:
            raise ValueError("give a date such as 2024-06-01")
        return start and start.replace(tzinfo=start.tzinfo or UTC).astimezone(UTC)

    @field_validator("start", mode="before")
    @classmethod
    def _not_a_number(cls, start: Any) -> Any:
        """Pydantic would take 2024 for seconds since 1970."""
        if isinstance(start, int | float) or str(start).replace(".", "").isdigit():
            raise ValueError("give a date such as 2024-06-01")
        return start

    @field_validator("options", mode="before")
    @classmethod
    def _on_one_grid(cls, options: Any) -> Any:
        return {"grid": "reference", **options} if isinstance(options, dict) else options

    @model_validator(mode="after")
    def _has_ground(self) -> Self:
        if self.ground.area == 0:
            raise ValueError("the area is empty, or lies outside the bbox of the options")
        return self

    @cached_property
    def ground(self) -> BaseGeometry:
        """Where items are wanted."""
        if isinstance(self.area, dict):
            area = shapely.union_all([claimed_footprint(p) for p in polygons_in(self.area)])
        else:
            area = box_footprint(self.area) if self.area else WORLD
        return area & box_footprint(self.options.bbox) if self.options.bbox else area

    def query(self, start: datetime | None, end: datetime | None = None) -> Query:
        return Query(self.collections, self.ground, start, end)

    def wants(self, item: pystac.Item) -> bool:
        """A result is never wanted, or the service would feed on its own output."""
        cloud, limit = cloud_cover_of(item), self.max_cloud_cover
        return (
            not is_result(item.properties)
            and self.query(self.start).selects(item)
            and (self.ground & item_footprint(item)).area > 0
            and (cloud is None or limit is None or cloud <= limit)
            and passes(item, self.filter)
        )


def is_result(properties: dict[str, Any]) -> bool:
    return any(name.startswith("coreg:") for name in properties)
