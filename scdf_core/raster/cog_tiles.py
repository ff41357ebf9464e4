"""The tiles of a COG: how they are laid out, encoded, and halved into overviews."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from isal import isal_zlib

from scdf_core.arrays import Array
from scdf_core.compiled import loops
from scdf_core.geometry.grid import Box
from scdf_core.geometry.resample import store, with_holes
from scdf_core.lazy import lazy

TILE = 512
_LEAST_TILE, _MOST_BANDS_IN_A_FULL_TILE = 128, 16
# ISA-L's level 2 is three times as fast as libdeflate's 1, and imagery is within 1% of that size.
_DEFLATE_LEVEL = 2

Overviews = Literal["nearest", "average"]


@dataclass(frozen=True)
class Layout:
    box: Box
    count: int
    dtype: np.dtype
    nodata: float | None
    overviews: Overviews
    has_mask: bool
    crs_citation: bytes | None

    @lazy
    def side(self) -> int:
        """Smaller for a small raster, and for many bands, since a row of tiles is held."""
        side, most_values = TILE, _MOST_BANDS_IN_A_FULL_TILE * TILE**2
        while side > _LEAST_TILE and (
            side >= 2 * max(self.box.shape) or self.count * side**2 > most_values
        ):
            side //= 2
        return side

    @lazy
    def levels(self) -> list[Box]:
        """The image, and its overviews down to the first that fits in a tile."""
        levels = [self.box]
        while max(levels[-1].shape) > self.side:
            levels.append(levels[-1].reduced(2))
        return levels


@dataclass(frozen=True, eq=False)
class Patch:
    """A `box` of one level: its pixels (bands, rows, columns), and any mask of the file."""

    box: Box
    pixels: Array
    mask: Array | None

    @classmethod
    def blank(cls, box: Box, layout: Layout) -> "Patch":
        pixels = np.full((layout.count, *box.shape), layout.nodata or 0, layout.dtype)
        return cls(box, pixels, np.zeros(box.shape, bool) if layout.has_mask else None)

    def cut(self, box: Box) -> "Patch":
        rows, columns = box.within(self.box)
        mask = None if self.mask is None else self.mask[rows, columns]
        return Patch(box, self.pixels[:, rows, columns], mask)

    def paste(self, part: "Patch") -> None:
        place = self.cut(part.box)
        place.pixels[:] = part.pixels
        if place.mask is not None:
            place.mask[:] = part.mask


def encoded(tile: Patch, side: int) -> list[bytes]:
    """The tile as the file holds it, and then its mask."""
    pixels = np.ascontiguousarray(tile.pixels)
    predicted = np.empty((side, side, len(pixels)), pixels.dtype)
    is_float, scratch = pixels.dtype.kind == "f", np.empty_like(predicted[:2])
    loops("tiles").predict(
        pixels, *pixels.shape, pixels.itemsize, is_float, side, scratch, predicted
    )
    parts = [predicted]
    if tile.mask is not None:
        bits, packed = np.zeros((side, side // 8), np.uint8), np.packbits(tile.mask, axis=1)
        bits[: len(packed), : packed.shape[1]] = packed
        parts.append(bits)
    return [isal_zlib.compress(part.data, _DEFLATE_LEVEL) for part in parts]


def halved(tile: Patch, level: Box, layout: Layout) -> Patch:
    """A tile of `level` as a part of the next. Means leave out whatever is not data."""
    box, pixels = tile.box.reduced(2), tile.pixels[:, ::2, ::2]
    if layout.overviews == "nearest":
        return Patch(box, pixels, None if tile.mask is None else tile.mask[::2, ::2])
    # Under a mask, each band keeps its own fill.
    pixels = pixels.copy() if layout.has_mask else Patch.blank(box, layout).pixels
    precise = np.result_type(layout.dtype, np.float32)
    across = _shares(box.left, box.right, level.width).astype(precise)
    down = _shares(box.top, box.bottom, level.height).astype(precise)
    means, scratch = np.empty(box.shape, precise), np.empty((2, tile.box.width + 2), precise)
    for band, out in zip(tile.pixels, pixels, strict=True):
        valid = tile.mask if layout.nodata is None else band != layout.dtype.type(layout.nodata)
        data = with_holes(band, valid)
        loops("resampling").halve(data, data.itemsize, *data.shape, across, down, scratch, means)
        store(means, out, layout.nodata)
    return Patch(box, pixels, None if tile.mask is None else ~np.isnan(means))


def _shares(first: int, end: int, length: int) -> Array:
    """How much of pixels 2i - 1, 2i and 2i + 1 lies under each pixel i of an overview.

    A reader stretches an overview over the image's own extent. Where `length` is odd, plain pairs
    would drift from their ground by half a pixel.
    """
    index, drift = np.arange(first, end), (length % 2) / ((length + 1) // 2)
    return np.stack([index * drift, np.ones(len(index)), 1 - (index + 1) * drift])
