"""One band, ready to match, at any whole multiple of its pixel size."""

import numpy as np
from rasterio.enums import Resampling

from scdf_core.arrays import Array
from scdf_core.geometry.grid import Box
from scdf_core.geometry.resample import block_mean
from scdf_core.raster.masks import open_mask
from scdf_core.raster.reader import Reader
from scdf_core.raster.validity import declared_valid, suspected_fill

_READ_SIDE = 2048


class Pyramid:
    """Reads float32 pixels, NaN where there is nothing to match, and only inside `region`.

    The level of `held_factor` stays in memory and serves every coarser one. Finer levels are
    read from the file as they are asked for. Overviews can be nearest-sampled or shifted, so
    they never serve `exact_factor`, on which the last measurement is made.
    """

    def __init__(self, reader: Reader, region: Box, exact_factor: int, held_factor: int) -> None:
        self._reader, self._region = reader, region.clipped(reader.grid.box)
        self._exact_factor, self._held_factor = exact_factor, held_factor
        self._masks = [open_mask(mask, reader) for mask in reader.raster.masks]
        self._held: dict[int, Array] = {}

    def read(self, box: Box, factor: int) -> Array:
        """The box, given in pixels `factor` times the raster's own."""
        extent = self._region.reduced(factor)
        part = box.clipped(extent)
        if factor == 1 < self._held_factor and part == box:
            return self._masked(self._from_file(box, None), box, factor)
        pixels = np.full(box.shape, np.nan, np.float32)
        if part.area and factor % self._held_factor == 0:
            pixels[part.within(box)] = self._level(factor)[part.within(extent)]
        elif part.area:
            self._stream(part, factor, pixels[part.within(box)])
        return pixels

    def _level(self, factor: int) -> Array:
        if factor not in self._held:
            extent, step = self._region.reduced(factor), factor // self._held_factor
            if step == 1:
                self._held[factor] = np.full(extent.shape, np.nan, np.float32)
                self._stream(extent, factor, self._held[factor])
            else:
                finer = self.read(extent.enlarged(step), self._held_factor)
                self._held[factor] = block_mean(finer, step)
        return self._held[factor]

    def _stream(self, box: Box, factor: int, out: Array) -> None:
        reader = self._reader
        overviews = factor > self._exact_factor and reader.dataset.overviews(reader.raster.band)
        side = _READ_SIDE // 2 if overviews else max(_READ_SIDE // factor, 1)
        # Pixels cut short by the raster's edge are left out: their centres would be misplaced.
        whole = Box(0, 0, reader.grid.width // factor, reader.grid.height // factor)
        for part in box.clipped(whole).split(side):
            if overviews:
                pixels = self._from_file(part.enlarged(factor), part.shape)
            else:
                pixels = block_mean(self._from_file(part.enlarged(factor), None), factor)
            out[part.within(box)] = self._masked(pixels, part, factor)

    def _masked(self, pixels: Array, box: Box, factor: int) -> Array:
        for draw in self._masks:
            pixels[draw(box, factor)] = np.nan
        return pixels

    def _from_file(self, box: Box, shape: tuple[int, int] | None) -> Array:
        band = self._reader.raster.band
        values = self._reader.values(band, box, shape, Resampling.average)
        valid = declared_valid(self._reader, band, box, values)
        if (suspect := suspected_fill(values)) is not None:
            valid &= ~suspect
        with np.errstate(over="ignore"):
            pixels = values.astype(np.float32)
        if not valid.all():
            pixels[~valid] = np.nan
        return pixels
