"""Reading a band onto the grid of a picture."""

import math
from collections.abc import Callable
from functools import partial

import cv2
import numpy as np
import rasterio
from affine import Affine
from rasterio.io import DatasetReader
from rasterio.warp import Resampling, reproject
from rasterio.windows import Window

from scdf_core import Grid, Raster
from scdf_core.arrays import Array
from scdf_core.geometry.grid import Box
from scdf_core.geometry.pixel_map import PixelMap
from scdf_core.geometry.resample import KERNEL_REACH
from scdf_core.raster.reader import grid_of

_USUAL_FILLS = (0, -9999, -32768)
_LARGEST_VALUE = 1e30


def part_of(grid: Grid, window: Window, width: int, height: int) -> Grid:
    """A window of `grid`, divided into `width` by `height` pixels."""
    corner = Affine.translation(window.col_off, window.row_off)
    scale = Affine.scale(window.width / width, window.height / height)
    return Grid(grid.crs, grid.transform @ corner @ scale, width, height)


def sample(
    dataset: DatasetReader,
    band: int,
    onto: Grid,
    *,
    find_fill: Callable[[Array], Array] | None = None,
    resampling: Resampling = Resampling.bilinear,
) -> Array:
    """The band on `onto`, NaN where it has no data. A wide view reads only an overview.

    `find_fill` marks the fill among the stored values of a file that declares none.
    """
    sampled = np.full((onto.height, onto.width), np.nan, np.float32)
    grid = grid_of(dataset)
    under = Box.around(PixelMap(onto, grid)(onto.box.mesh(17)))
    window = under.padded(KERNEL_REACH).clipped(grid.box).window
    if not (under.area and window.width and window.height):
        return sampled
    # Overviews halve, so asking for a power of two takes one as it is.
    excess = max(window.width, window.height) / max(onto.width, onto.height)
    factor = 2 ** max(0, math.floor(math.log2(excess)))
    shape = math.ceil(window.height / factor), math.ceil(window.width / factor)
    stored = dataset.read(band, window=window, out_shape=shape, masked=True)
    with np.errstate(over="ignore"):
        values = stored.astype(np.float32).filled(np.nan)
    values[np.abs(values) > _LARGEST_VALUE] = np.nan
    if find_fill and dataset.nodata is None:
        values[find_fill(stored.data)] = np.nan
    reproject(
        values,
        sampled,
        src_transform=part_of(grid, window, shape[1], shape[0]).transform,
        src_crs=grid.crs,
        src_nodata=np.nan,
        dst_transform=onto.transform,
        dst_crs=onto.crs,
        dst_nodata=np.nan,
        resampling=resampling,
    )
    return sampled


def sample_raster(
    raster: Raster, grids: list[Grid], resampling: Resampling = Resampling.bilinear
) -> list[Array]:
    """The raster's matched band on each of `grids`."""
    find_fill = _patches_of_fill if raster.nodata is None else partial(np.equal, raster.nodata)
    with raster.opener() if raster.opener else rasterio.open(raster.href) as dataset:
        return [
            sample(dataset, raster.band, grid, find_fill=find_fill, resampling=resampling)
            for grid in grids
        ]


def _patches_of_fill(stored: Array) -> Array:
    """A collar or a hole, as opposed to a dark pixel. Its edge would swamp a comparison."""
    equal = np.isin(stored, _USUAL_FILLS).astype(np.uint8)
    return cv2.morphologyEx(equal, cv2.MORPH_OPEN, np.ones((3, 3), np.uint8)) > 0
