"""Every choice that changes a job's result."""

import math
from typing import Annotated, Any, Literal

from pydantic import BaseModel, ConfigDict, Field, StringConstraints, field_validator

from scdf_service.geojson import polygons_in

__all__ = ["Bbox", "JobOptions", "Resampling", "checked_bbox"]

Bbox = tuple[float, float, float, float]
Resampling = Literal["nearest", "bilinear", "cubic", "lanczos"]
_PRINTABLE = r"^[^\x00-\x1f]+$"
_Name = Annotated[
    str, StringConstraints(strip_whitespace=True, min_length=1, max_length=256, pattern=_PRINTABLE)
]
_Href = Annotated[str, StringConstraints(min_length=1, max_length=8192, pattern=_PRINTABLE)]
_MASK = "Ground to keep out of the matching: the href of a raster or GeoJSON, or GeoJSON itself."


class JobOptions(BaseModel):
    """How to register a pair. Spellings of the same request compare equal."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    band: _Name | None = Field(
        default=None,
        description="Band to match: asset key, common name or 1-based index. Default: red.",
    )
    reference_band: _Name | None = Field(
        default=None,
        description="The reference's band, if it is not the same as the moving item's.",
    )
    assets: tuple[_Name, ...] | None = Field(
        default=None, min_length=1, max_length=256, description="Assets to warp. Default: all."
    )
    mask: _Href | dict[str, Any] | None = Field(default=None, description=_MASK)
    reference_mask: _Href | dict[str, Any] | None = Field(default=None, description=_MASK)
    cloud_mask: bool = Field(
        default=True, description="Keep out what the items' own masks call cloud, shadow or fill."
    )
    bbox: Bbox | None = Field(
        default=None,
        description="West, south, east, north. West exceeds east across the antimeridian.",
    )
    grid: Literal["moving", "reference"] = "moving"
    resampling: Resampling = "nearest"
    preset: Literal["default", "paper"] = "default"
    on_collapse: Literal["fail", "identity"] = "fail"

    @field_validator("band", "reference_band", mode="before")
    @classmethod
    def _index_as_text(cls, value: Any) -> Any:
        return str(value) if type(value) is int else value

    @field_validator("assets", mode="before")
    @classmethod
    def _split_at_commas(cls, value: Any) -> Any:
        if isinstance(value, str):
            return [part.strip() for part in value.split(",") if part.strip()]
        return value

    @field_validator("assets")
    @classmethod
    def _in_one_order(cls, keys: tuple[str, ...] | None) -> tuple[str, ...] | None:
        return None if keys is None or keys == ("all",) else tuple(sorted(set(keys)))

    @field_validator("mask", "reference_mask")
    @classmethod
    def _holds_polygons(cls, mask: Any) -> Any:
        if isinstance(mask, dict):
            polygons_in(mask)
        return mask

    @field_validator("bbox", mode="before")
    @classmethod
    def _on_the_globe(cls, bbox: Any) -> Bbox | None:
        return None if bbox is None else checked_bbox(bbox)


def checked_bbox(given: Any) -> Bbox:
    """A box from four numbers, or from text with commas between them; else ValueError."""
    try:
        west, south, east, north = map(float, given.split(",") if isinstance(given, str) else given)
    except (TypeError, ValueError, OverflowError):
        raise ValueError("give four numbers: west,south,east,north") from None
    if not all(map(math.isfinite, (west, south, east, north))):
        raise ValueError("give finite numbers")
    if max(abs(west), abs(east)) > 180 or max(abs(south), abs(north)) > 90:
        raise ValueError("give west,south,east,north in degrees of longitude and latitude")
    if south >= north or west == east:
        raise ValueError("the box is empty: the order is west,south,east,north")
    return west, south, east, north
