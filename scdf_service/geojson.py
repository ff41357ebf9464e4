"""Areas in longitude and latitude, from GeoJSON as people write it."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import shapely
from shapely.geometry import mapping, shape

__all__ = ["polygons_in"]

_LONLAT_NAMES = ("CRS84", ":4326")


def polygons_in(document: Any) -> tuple[dict[str, Any], ...]:
    """The polygons of a geometry, Feature or FeatureCollection; ValueError if it is not one."""
    try:
        _check_crs(document)
        polygons = [shapely.force_2d(shape(geometry)) for geometry in _geometries(document)]
    except (AttributeError, LookupError, TypeError, RecursionError, shapely.errors.ShapelyError):
        raise ValueError("it is not a GeoJSON geometry, Feature or FeatureCollection") from None
    longitudes, latitudes = shapely.get_coordinates(polygons).T
    if not (np.all(np.abs(longitudes) <= 360) and np.all(np.abs(latitudes) <= 90)):
        raise ValueError("its coordinates are not longitude and latitude: save it in EPSG:4326")
    return tuple(mapping(polygon) for polygon in polygons if not polygon.is_empty)


def _check_crs(document: Mapping[str, Any]) -> None:
    name = (document.get("crs") or {}).get("properties", {}).get("name", "CRS84")
    if not name.upper().endswith(_LONLAT_NAMES):
        raise ValueError(f"it is in {name}, not longitude and latitude: save it in EPSG:4326")


def _geometries(node: Mapping[str, Any]) -> Iterator[Mapping[str, Any]]:
    match node["type"]:
        case "FeatureCollection":
            for feature in node["features"]:
                yield from _geometries(feature)
        case "Feature":
            if node["geometry"] is not None:
                yield from _geometries(node["geometry"])
        case "GeometryCollection":
            for member in node["geometries"]:
                yield from _geometries(member)
        case "Polygon" | "MultiPolygon":
            yield node
        case other:
            raise ValueError(f"it holds a {other!r}, where only polygons and features can be used")
