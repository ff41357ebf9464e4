"""Square views of rasters in Web Mercator. rio-tiler is slow to load, so it is imported late."""

import math
import threading
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import rasterio
from numpy.typing import NDArray
from rasterio.errors import RasterioError
from rasterio.io import DatasetReader
from rasterio.warp import transform_bounds

from scdf.errors import BadInput, NotFound
from scdf.options import Bbox
from scdf.sources.rasters import RasterSource

CRS = "EPSG:3857"
RADIUS = 6_378_137
_PACIFIC_CRS = "+proj=webmerc +lon_0=180 +datum=WGS84"
_GIRTH = 2 * math.pi * RADIUS
_LAST_LATITUDE = 85.05
# rio-tiler hides a warning while it encodes, in a way that threads undo for one another.
_ENCODING = threading.Lock()


@dataclass(frozen=True)
class View:
    """`size` pixels each way, over a square whose `side` is in the map's metres."""

    left: float
    top: float
    side: float
    size: int = 256

    @classmethod
    def of_tile(cls, z: int, x: int, y: int) -> Self:
        if max(x, y) >= 2**z:
            raise NotFound(f"Zoom {z} has no tile {x}/{y}.")
        side = _GIRTH / 2**z
        return cls(x * side - _GIRTH / 2, _GIRTH / 2 - y * side, side)

    @classmethod
    def around(cls, bbox: Sequence[float], size: int) -> Self:
        """The smallest square that holds a box of longitudes and latitudes."""
        left, bottom, right, top = _projected(bbox)
        side = max(right - left, top - bottom, 1)
        return cls((left + right - side) / 2, (bottom + top + side) / 2, side, size)

    @property
    def step(self) -> float:
        return self.side / self.size

    def centres(self) -> tuple[NDArray[np.float64], ...]:
        """The x and the y of every pixel."""
        offsets = (np.arange(self.size) + 0.5) * self.step
        return tuple(np.meshgrid(self.left + offsets, self.top - offsets))

    def moved(self, east: float, north: float) -> Self:
        return replace(self, left=self.left + east, top=self.top + north)


def read_view(
    source: RasterSource,
    bands: Sequence[int],
    view: View,
    resampling: Any = "bilinear",
    *,
    zero_is_fill: bool = False,
) -> np.ma.MaskedArray:
    """The bands as (band, row, column), masked where the raster has nothing."""
    from rio_tiler import reader

    values = np.ma.array(np.zeros((len(bands), view.size, view.size), np.float32), mask=True)
    with source.open() as dataset:
        if max(bands) > dataset.count:
            raise BadInput(f"{source.href} has no band {max(bands)}.")
        is_bare = dataset.nodata is None and dataset.dtypes[0].startswith("uint")
        ground = ground_of(dataset)
        # A raster that is cut by the map's edge would be read without its overviews.
        crs, middle = (_PACIFIC_CRS, _GIRTH / 2) if ground[0] > ground[2] else (CRS, 0)
        # Only the raster's own part is read, or a far view would be warped at a huge size.
        for rows, columns, (left, bottom, right, top) in _parts(view, ground):
            try:
                values[:, rows, columns] = reader.part(
                    dataset,
                    (left - middle, bottom, right - middle, top),
                    height=rows.stop - rows.start,
                    width=columns.stop - columns.start,
                    dst_crs=rasterio.CRS.from_string(crs),
                    indexes=bands,
                    nodata=0 if zero_is_fill and is_bare else None,
                    resampling_method=resampling,
                    reproject_method=resampling,
                ).array
            except RasterioError:
                raise BadInput(f"{source.href} cannot be drawn: it is damaged.") from None
    return np.ma.masked_invalid(values)


def ground_of(dataset: DatasetReader) -> Bbox:
    """In longitude and latitude. West exceeds east across the antimeridian."""
    if not (dataset.crs and (dataset.crs.is_geographic or dataset.crs.is_projected)):
        raise BadInput("The raster has no place on a map of the Earth.")
    west, south, east, north = transform_bounds(dataset.crs, "EPSG:4326", *dataset.bounds)
    return west, min(south, north), east, max(south, north)


def png(channels: NDArray[np.uint8], is_shown: NDArray[np.bool_]) -> bytes:
    from rio_tiler.utils import render

    with _ENCODING:
        return render(channels, 255 * is_shown.astype(np.uint8), zlevel=3)


def _projected(bbox: Sequence[float]) -> Bbox:
    """Across the antimeridian, the right edge lies beyond the map's."""
    west, south, east, north = bbox
    left, right = RADIUS * np.radians([west, east if east >= west else east + 360])
    latitudes = np.radians(np.clip([south, north], -_LAST_LATITUDE, _LAST_LATITUDE))
    bottom, top = RADIUS * np.arcsinh(np.tan(latitudes))
    return float(left), float(bottom), float(right), float(top)


def _parts(view: View, ground: Bbox) -> Iterator[tuple[slice, slice, Bbox]]:
    """The view's rows and columns over some ground, with their bounds in the ground's terms."""
    left, bottom, right, top = _projected(ground)

    def span(start: float, stop: float) -> slice:
        first, last = math.floor(start / view.step), math.ceil(stop / view.step)
        return slice(max(first, 0), min(last, view.size))

    rows = span(view.top - top, view.top - bottom)
    for edge in (view.left - _GIRTH, view.left, view.left + _GIRTH):
        columns = span(left - edge, right - edge)
        # Ground that is smaller than a pixel cannot be seen, and costs the most to read.
        is_visible = max(right - left, top - bottom) > view.step
        if is_visible and rows.start < rows.stop and columns.start < columns.stop:
            west, east = (edge + view.step * at for at in (columns.start, columns.stop))
            north, south = (view.top - view.step * at for at in (rows.start, rows.stop))
            yield rows, columns, (west, south, east, north)
