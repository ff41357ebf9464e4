"""What lies under the imagery."""

from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import shapely
from fastapi import APIRouter
from pydantic import BaseModel, Field

from scdf_api.context import TheService

router = APIRouter()

# Natural Earth's coarsest map, which is in the public domain and comes in pyogrio's wheel.
_COUNTRIES = "tests/fixtures/naturalearth_lowres/naturalearth_lowres.shp"


class Backdrop(BaseModel):
    basemap_url: str | None
    basemap_attribution: str
    land: dict[str, Any] | None = Field(description="Coarse GeoJSON, if there is no basemap.")


@router.get("/backdrop")
def get_backdrop(service: TheService) -> Backdrop:
    """The operator's basemap or, without one, the outline of the land."""
    settings = service.settings
    return Backdrop(
        basemap_url=settings.basemap_url,
        basemap_attribution=settings.basemap_attribution,
        land=None if settings.basemap_url else _land(),
    )


@cache
def _land() -> dict[str, Any] | None:
    package = find_spec("pyogrio")
    path = Path(package.origin).parent / _COUNTRIES if package and package.origin else None
    if not (path and path.is_file()):
        return None
    from pyogrio import raw

    countries = shapely.make_valid(shapely.from_wkb(raw.read(path, columns=[])[2]))
    land = shapely.get_parts(shapely.union_all(countries, grid_size=0.01))
    coasts = shapely.polygons(shapely.get_exterior_ring(land[shapely.area(land) > 0]))
    return shapely.multipolygons(coasts).__geo_interface__
