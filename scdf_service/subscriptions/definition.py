"""What an operator asks for. It is stored as JSON, so a new field needs a default."""

from datetime import UTC, datetime
from functools import cached_property
from typing import Any, Self

import pystac
import shapely
from pydantic import BaseModel, ConfigDict, Field, field_validator, model_validator
from shapely.geometry.base import BaseGeometry

from scdf.geojson import polygons_in
from scdf.options import Bbox, JobOptions, checked_bbox
from scdf.sources.footprints import (
    WORLD,
    box_footprint,
    claimed_footprint,
    item_footprint,
)
from scdf.sources.query import Query
from scdf_service.jobs.model import DEFAULT_COLLECTION
from scdf_service.names import CollectionName, Name
from scdf_service.subscriptions.filters import CheckedFilter, passes
from scdf_service.subscriptions.rule import Reference
from scdf_service.subscriptions.tiles import cloud_cover_of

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
    filter: CheckedFilter | None = Field(
        None, description="CQL2 text or JSON that items must pass."
    )
    max_cloud_cover: float | None = Field(None, ge=0, le=100, description="Per cent.")
    start: datetime | None = Field(None, description="Also register what was acquired since.")
    reference: Reference = Field(description="`COLLECTION/ID`, a list of those, or an object.")
    series: bool = Field(False, description="Align the dates to each other, as a series.")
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

    @model_validator(mode="before")
    @classmethod
    def _a_series_needs_no_reference(cls, given: Any) -> Any:
        if isinstance(given, dict) and given.get("series") and given.get("reference") is None:
            names = given.get("collections")
            first = names[0] if isinstance(names, list | tuple) and names else names
            return {**given, "reference": {"collection": first}}
        return given

    @model_validator(mode="after")
    def _a_series_chooses_none(self) -> Self:
        rule = self.reference
        is_own = rule.collection in self.collections and rule.catalog in (None, self.catalog)
        if self.series and not (rule.is_fixed or (is_own and not rule.filter)):
            raise ValueError(
                "a series takes its frame from its own dates: leave the reference out, "
                "or name its items"
            )
        return self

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
