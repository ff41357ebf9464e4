"""Pixels that are corrected as they are read, exactly as they would be written."""

from contextlib import ExitStack
from typing import TYPE_CHECKING

import numpy as np

from scdf_core.arrays import Array
from scdf_core.geometry.grid import Box, Grid
from scdf_core.geometry.motion import Motion
from scdf_core.geometry.output_grid import output_grid
from scdf_core.geometry.resample import under_box
from scdf_core.pixels.protocol import BandInfo, Pixels, Shape
from scdf_core.raster.cog import BLOCK
from scdf_core.raster.reader import Reader
from scdf_core.raster.shifted_copy import ShiftedPixels, shifted_part
from scdf_core.raster.warp import Warp, WarpOptions, registered_part
from scdf_core.threads import libraries_on_one_core

if TYPE_CHECKING:
    from scdf_core.raster.source import Raster

# Up to this many bands are computed together, since they share their positions.
_FEW_BANDS = 4


def open_corrected(
    motion: Motion, raster: "Raster", options: WarpOptions, placement: Grid, session: ExitStack
) -> Pixels:
    return corrected_pixels(motion, Reader(raster, session, lambda *_: placement), options)


def corrected_pixels(
    motion: Motion, reader: Reader, options: WarpOptions, *, as_written: bool = True
) -> Pixels:
    if options.resampling == "none":
        return ShiftedPixels(motion, reader, options)
    return WarpedPixels(Warp(motion, reader, options), reader, as_written=as_written)


def corrected_grid(motion: Motion, reader: Reader, options: WarpOptions) -> Grid:
    """The grid of `corrected_pixels`, for which no pixel is read."""
    if options.resampling == "none":
        return shifted_part(motion, reader, options)[1]
    registered_part(motion, reader)
    return output_grid(motion, reader.grid, options.align_to, options.extent)


class WarpedPixels:
    """Rounding depends on where a block starts, so reads are cut from the writer's own blocks.

    Without `as_written`, each box is computed alone, which suits a few small ones.
    """

    def __init__(self, warp: Warp, source: Reader, *, as_written: bool = True) -> None:
        self._warp, self._as_written, self.grid = warp, as_written, warp.grid
        dtype, nodata = warp.renderer.dtype, warp.renderer.nodata
        self.bands = [
            BandInfo(
                dtype, nodata, band.name, band.palette, masked_by="mask" if nodata is None else None
            )
            for band in source.bands
        ]
        self._recent: dict[tuple[Box, int | None], tuple[Array, Array] | None] = {}

    def read(
        self, band: int, box: Box, shape: Shape | None = None, average: bool = False
    ) -> np.ma.MaskedArray:
        warp, nodata, side = self._warp, self._warp.renderer.nodata, self._warp.block_side
        values = np.full(box.shape, nodata or 0, warp.renderer.dtype)
        holes = np.ones(box.shape, bool)
        only = band if nodata is not None and len(self.bands) > _FEW_BANDS else None
        whole = box.reduced(side).enlarged(side).clipped(self.grid.box)
        for block in whole.tiles(side) if self._as_written else [box]:
            if computed := self._computed(block, only):
                part = block.clipped(box)
                values[part.within(box)] = computed[0][band - 1][part.within(block)]
                holes[part.within(box)] = ~computed[1][part.within(block)]
        pixels = np.ma.MaskedArray(values, holes if nodata is None else np.ma.nomask)
        return np.ma.asarray(under_box(pixels, box, box, shape)) if shape else pixels

    def _computed(self, block: Box, only: int | None) -> tuple[Array, Array] | None:
        if (block, only) not in self._recent:
            if only or len(self._recent) >= (BLOCK // self._warp.block_side) ** 2:
                self._recent.clear()
            with libraries_on_one_core():
                self._recent[block, only] = self._warp.block(block, only)
        return self._recent[block, only]
