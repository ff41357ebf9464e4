"""Several rasters read as one band, such as the aerial tiles under a satellite scene."""

from collections.abc import Sequence

import numpy as np
from affine import Affine

from scdf_core.arrays import Array
from scdf_core.geometry.grid import Box, Grid, mesh
from scdf_core.geometry.pixel_map import PixelMap
from scdf_core.geometry.resample import KERNEL_REACH, block_mean, resample
from scdf_core.lazy import lazy
from scdf_core.pixels.protocol import BandInfo, Shape
from scdf_core.raster.masks import open_mask
from scdf_core.raster.reader import Reader
from scdf_core.raster.validity import Footprint

_READ_SIDE = 1024
_SAMPLE_SIDE = 64
# Parts whose contrast differs more than this, and whose types differ too, are in other units.
_SAME_UNITS = 3


class MosaicPixels:
    """The parts' chosen bands, on the first one's pixels. The first part that has data shows."""

    def __init__(self, parts: Sequence[Reader]) -> None:
        first, box = parts[0].grid, Box(0, 0, 0, 0)
        for part in parts:
            box = box.joined(Box.around(PixelMap(part.grid, first)(part.grid.box.outline(65))))
        self.grid = first.cut(box)
        self._parts = [Part(part, self.grid) for part in parts]
        for opened, reader in zip(self._parts, parts, strict=True):
            if reader.dtype != parts[0].dtype:
                opened.take_units_of(self._parts[0])
        has_overviews = all(part.band.has_overviews for part in parts)
        self.bands = [BandInfo(np.dtype("float32"), np.nan, has_overviews=has_overviews)]

    def read(
        self, band: int, box: Box, shape: Shape | None = None, average: bool = False
    ) -> np.ma.MaskedArray:
        rows, columns = shape or box.shape
        level = Box(0, 0, columns, rows)
        scale = Affine.scale(box.width / columns, box.height / rows)
        to_mosaic = Affine.translation(box.left, box.top) @ scale
        pixels = np.full(level.shape, np.nan, np.float32)
        for tile in level.split(_READ_SIDE):
            places = mesh(*tile.centres()) * (scale.a, scale.e) + (to_mosaic.c, to_mosaic.f)
            for part in self._parts:
                holes = np.isnan(shown := pixels[tile.slices])
                if holes.any() and (found := part.at(places, min(scale.a, scale.e))) is not None:
                    np.copyto(shown, found, where=holes)
        return np.ma.MaskedArray(pixels)


class Part:
    def __init__(self, reader: Reader, mosaic: Grid) -> None:
        self._reader, self._to_part = reader, PixelMap(mosaic, reader.grid)
        self._footprint = Footprint(reader, reader.raster.band, reader.grid.box)
        self._masks = [open_mask(mask, reader) for mask in reader.raster.masks]
        middle = PixelMap(reader.grid, mosaic)(reader.grid.box.centre)
        self._ratio = self._to_part.scale_at(middle)
        self._gain, self._offset = 1.0, 0.0

    def take_units_of(self, other: "Part") -> None:
        """Beside 16-bit counts, bytes or reflectances would look flat to the matching."""
        (low, span), (their_low, their_span) = self.value_range, other.value_range
        if span and their_span and not 1 / _SAME_UNITS < their_span / span < _SAME_UNITS:
            self._gain = their_span / span
            self._offset = their_low - low * self._gain

    @lazy
    def value_range(self) -> tuple[float, float]:
        box = self._reader.grid.box
        shape = min(box.height, _SAMPLE_SIDE), min(box.width, _SAMPLE_SIDE)
        sample = self._footprint.brightness(box, shape, average=False)
        sample = sample[np.isfinite(sample)]
        low, high = np.percentile(sample, [10, 90]) if sample.size else (0, 0)
        return float(low), float(high - low)

    def at(self, places: Array, spacing: float) -> Array | None:
        """Its brightness at the mosaic's positions (rows, columns, 2); None if all lie off it."""
        whole = self._reader.grid.box
        edges = np.concatenate([places[0], places[-1], places[:, 0], places[:, -1]])
        # A part that is finer than what is read is averaged first, against aliasing.
        step = max(1, int(self._ratio * spacing + 1e-6))
        level = whole.reduced(step)
        under = Box.around(self._to_part(edges)).reduced(step).padded(KERNEL_REACH).clipped(level)
        if not under.area:
            return None
        pixels = self._reduced(under, step, spacing > 1 and self._reader.band.has_overviews)
        for draw in self._masks:
            pixels[draw(under, step)] = np.nan
        indices = np.nan_to_num(self._to_part(places) / step - under.corner - 0.5, nan=-9)
        x, y = np.moveaxis(indices, -1, 0).astype(np.float32, order="C")
        sampled, landed = resample(pixels, ~np.isnan(pixels), x, y, "cubic")
        return np.where(landed, sampled * self._gain + self._offset, np.nan)

    def _reduced(self, under: Box, step: int, from_overviews: bool) -> Array:
        """A box of the level. Its last blocks may lack pixels, and must leave no gap at a seam."""
        whole = self._reader.grid.box
        full = under.clipped(Box(0, 0, whole.width // step, whole.height // step))
        if not full.area:
            return np.full(under.shape, np.nan, np.float32)
        if step > 1 and from_overviews:
            pixels = self._footprint.brightness(full.enlarged(step), full.shape)
        else:
            pixels = block_mean(self._footprint.brightness(full.enlarged(step)), step)
        lacking = (0, under.bottom - full.bottom), (0, under.right - full.right)
        return np.pad(pixels, lacking, "edge")
