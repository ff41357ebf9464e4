"""Reading a band onto the grid of a picture."""

import math
from functools import reduce

import numpy as np
from affine import Affine
from rasterio.windows import Window

from scdf_core import Grid, Raster
from scdf_core.geometry import Box, PixelMap
from scdf_core.reading import (
    KERNEL_REACH,
    Array,
    Footprint,
    Kernel,
    Reader,
    raster_session,
    resample,
)


def part_of(grid: Grid, window: Window, width: int, height: int) -> Grid:
    """A window of `grid`, divided into `width` by `height` pixels."""
    corner = Affine.translation(window.col_off, window.row_off)
    scale = Affine.scale(window.width / width, window.height / height)
    return Grid(grid.crs, grid.transform @ corner @ scale, width, height)


def sample_raster(
    raster: Raster, grids: list[Grid], resampling: Kernel = "bilinear"
) -> list[Array]:
    """The band on each of `grids`, NaN where it has no data. A wide view reads an overview."""
    with raster_session() as session:
        reader = Reader(raster, session)
        boxes = [_under(onto, reader.grid) for onto in grids]
        footprint = Footprint(reader, raster.band, reduce(Box.joined, boxes, Box(0, 0, 0, 0)))
        return [
            _sampled(footprint, reader.grid, box, onto, resampling)
            for box, onto in zip(boxes, grids, strict=True)
        ]


def _under(onto: Grid, grid: Grid) -> Box:
    under = Box.around(PixelMap(onto, grid)(onto.box.mesh(17)))
    return under.padded(KERNEL_REACH).clipped(grid.box) if under.area else under


def _sampled(footprint: Footprint, grid: Grid, box: Box, onto: Grid, how: Kernel) -> Array:
    if not box.area:
        return np.full(onto.box.shape, np.nan, np.float32)
    # Overviews halve, so asking for a power of two takes one as it is.
    factor = 2 ** max(0, math.floor(math.log2(max(box.shape) / max(onto.box.shape))))
    shape = math.ceil(box.height / factor), math.ceil(box.width / factor)
    brightness = footprint.brightness(box, shape if factor > 1 else None, average=False)
    to_read = PixelMap(onto, part_of(grid, box.window, shape[1], shape[0]))
    x, y = to_read.centres(onto.box, 1, np.full(2, 0.5))
    sampled, landed = resample(brightness, ~np.isnan(brightness), x, y, how)
    return np.where(landed, sampled, np.nan)
