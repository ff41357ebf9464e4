"""A small picture of one date, by which its links are chosen."""

import math
from dataclasses import dataclass

import cv2
import numpy as np

from scdf_core.arrays import Array
from scdf_core.cover import Cover
from scdf_core.errors import InputError
from scdf_core.geometry.grid import Box, Grid, mesh
from scdf_core.geometry.pixel_map import PixelMap
from scdf_core.raster.overlap import find_overlap
from scdf_core.raster.pyramid import Pyramid
from scdf_core.raster.reader import Reader, raster_session
from scdf_core.raster.source import Raster
from scdf_core.series.packing import grid_as_json, grid_from_json, packed, unpacked
from scdf_core.threads import libraries_on_one_core

_SIDE = 192
# In pixels of a picture: the band of detail that is compared, and the reach of its contrast.
_FINEST, _COARSEST, _CONTRAST = 0.7, 2.0, 5.0


@dataclass(frozen=True, eq=False)
class Glance:
    """The part `cut` of a date's `grid`, in `pixels` that are `factor` times as large as its own.

    They are NaN where there is nothing to match. `cover` says which have data and which are masked.
    """

    grid: Grid
    cut: Box
    factor: int
    pixels: Array
    cover: Array

    @classmethod
    def of(cls, raster: Raster, bbox: tuple[float, float, float, float] | None) -> "Glance":
        """A look at the band that `raster` names, inside the `bbox`. An overview may serve.

        Raises:
            InputError: It is unreadable, misses the bbox or has nothing to match.
        """
        with libraries_on_one_core(), raster_session() as session:
            reader = Reader(raster, session)
            cut = find_overlap(reader, reader, bbox, None)[0]
            factor = 2 ** max(0, round(math.log2(math.sqrt(cut.area) / _SIDE)))
            pyramid, level = Pyramid(reader, cut, 1, factor), cut.reduced(factor)
            pixels = pyramid.read(level, factor)
            cover = pyramid.cover_at(factor * mesh(*level.centres()).reshape(-1, 2))
        glance = cls(reader.grid, cut, factor, pixels, np.reshape(cover, (2, *level.shape)))
        if not glance.cover[0].any():
            raise InputError(f"{reader.name} holds only fill{' in the bbox' if bbox else ''}.")
        if not (glance.cover[0] & ~glance.cover[1]).any():
            raise InputError(f"Masks hide all of {reader.name}, as cloud or as unusable.")
        return glance

    @property
    def ground(self) -> Grid:
        """The grid of its `cut`."""
        return self.grid.cut(self.cut)

    def cover_within(self, box: Box) -> Cover:
        """Its data and its masks in a `box` of the date's own pixels."""
        level = self.cut.reduced(self.factor)
        part = box.reduced(self.factor).clipped(level)
        xs, ys = (axis * self.factor for axis in part.centres())
        has_data, masked = self.cover[(slice(None), *part.within(level))]
        return Cover(xs, ys, has_data, masked)

    def detail_on(self, picture: Grid) -> Array:
        """Its detail on the grid `picture`, at an even contrast, and zero where it has none."""
        level = self.grid.scaled(self.factor).cut(self.cut.reduced(self.factor))
        to_level = PixelMap(picture, level)
        valid = np.isfinite(self.pixels).astype(np.float32)
        values = np.nan_to_num(self.pixels)
        step = 1 / PixelMap(level, picture).scale_at(level.box.centre)

        def blurred(image: Array, sigma: float) -> Array:
            reach = sigma * max(step, 1)
            total, count = (cv2.GaussianBlur(a, (0, 0), reach) for a in (image * valid, valid))
            return total / np.maximum(count, 1e-3)

        detail = blurred(values, _FINEST) - blurred(values, _COARSEST)
        contrast = np.sqrt(blurred(detail**2, _CONTRAST))
        # Without a floor, the rounding of a flat image would pass for detail.
        detail *= valid / (contrast + 1e-5 * np.abs(values).max() + 1e-30)
        x, y = to_level.centres(picture.box, 1, np.full(2, 0.5))
        return cv2.remap(detail, x, y, cv2.INTER_LINEAR, borderValue=(0,))

    def to_bytes(self) -> bytes:
        header = {"grid": grid_as_json(self.grid), "cut": self.cut, "factor": self.factor}
        return packed(header, pixels=self.pixels, cover=self.cover)

    @classmethod
    def from_bytes(cls, content: bytes) -> "Glance":
        header, arrays = unpacked(content)
        return cls(grid_from_json(header["grid"]), Box(*header["cut"]), header["factor"], **arrays)
