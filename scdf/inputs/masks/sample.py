"""What a raster mask holds where it lies over its image."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from rasterio.enums import ColorInterp

from scdf_core.geometry import Box, PixelMap, mesh
from scdf_core.reading import Array, Reader, box_under, has_mask_band

_PATCH, _PATCHES = 256, 5
_MOST_PIXELS = (_PATCH * _PATCHES) ** 2
_STRIP, _IMAGE_SIDE = 2048, 256
_NAMING_TAGS = ("long_name", "description", "tifftag_imagedescription", "title", "band_name")


@dataclass(frozen=True, eq=False)
class BandSample:
    """Pixels row by row, so that neighbours stay neighbours."""

    stored: Array
    is_data: Array
    nodata: float | None

    @cached_property
    def values(self) -> Array:
        """The distinct values of its data, in order."""
        return np.unique(self.stored[self.is_data])

    @property
    def is_whole(self) -> bool:
        return bool((self.values == np.round(self.values)).all())

    @property
    def is_binary(self) -> bool:
        return self.is_among(0, 1) or self.is_among(0, 255)

    def is_among(self, *allowed: int) -> bool:
        return bool(np.isin(self.values, allowed).all())

    def __str__(self) -> str:
        values = self.values
        if len(values) > 12:
            found = f"values from {values[0]:.6g} to {values[-1]:.6g}"
        else:
            listed = ", ".join(
                f"{value:.10g}" if self.is_whole else f"{value:.3g}" for value in values
            )
            found = f"the value{'s' * (len(values) > 1)} {listed}" if len(values) else "no data"
        return found if self.nodata is None else f"{found} (its nodata is {self.nodata:g})"


class MaskSample:
    """Patches of a mask under a box of its image, or rows from all of it if `thorough`.

    They are read at full resolution, because overviews often blend classes into new ones.
    """

    def __init__(self, mask: Reader, image: Reader, box: Box, *, thorough: bool = False) -> None:
        self._mask, self._image, self._box = mask, image, box
        self.under = box_under(box, PixelMap(image.grid, mask.grid)) if box.area else box
        self.is_complete = thorough or self.under.area <= _MOST_PIXELS
        self._parts = list(self.under.tiles(_STRIP) if self.is_complete else _patches(self.under))
        self._row_step = math.ceil(self.under.area / _MOST_PIXELS) if self.is_complete else 1
        self._bands: dict[int, BandSample] = {}
        file = mask.dataset
        self.count: int = file.count
        self.has_alpha = file.colorinterp[-1] == ColorInterp.alpha and not file.descriptions[-1]

    def band(self, index: int) -> BandSample:
        if index not in self._bands:
            mask, nodata = self._mask, self._mask.nodata(index)
            if not self.is_complete:
                mask.expect(index, self._parts)
            stored = self._joined(mask.values(index, part) for part in self._parts)
            is_data = np.isfinite(stored) & (stored != (np.nan if nodata is None else nodata))
            if has_mask_band(mask, index):
                is_data &= self._joined(mask.mask(index, part) for part in self._parts) > 0
            self._bands[index] = BandSample(stored, is_data, nodata)
        return self._bands[index]

    def tags(self, index: int) -> dict[str, str]:
        file = self._mask.dataset
        return {name.lower(): text for name, text in (file.tags() | file.tags(index)).items()}

    def label(self, index: int) -> str:
        """What the file calls a band, in lower case."""
        named = (self.tags(index).get(name) for name in _NAMING_TAGS)
        return (self._mask.dataset.descriptions[index - 1] or next(filter(None, named), "")).lower()

    def share_of_imagery(self, chosen: Array) -> float:
        """The share of the image's data that lies under the chosen pixels of the sample."""
        where, on_imagery = self._on_imagery
        return float(chosen[where][on_imagery].mean()) if on_imagery.any() else 0.0

    @cached_property
    def _on_imagery(self) -> tuple[slice, Array]:
        image, box, band = self._image, self._box, self._image.raster.band
        shape = min(box.height, _IMAGE_SIDE), min(box.width, _IMAGE_SIDE)
        values = np.nan_to_num(image.values(band, box, shape))
        has_data = (image.mask(band, box, shape) > 0) & ~np.isin(values, (0, -9999))
        has_data &= values != image.nodata(band)
        where = slice(None, None, 7)
        axes = (part.centres() for part in self._parts)
        centres = np.concatenate([mesh(x, y[:: self._row_step]).reshape(-1, 2) for x, y in axes])
        places = PixelMap(self._mask.grid, image.grid)(centres[where])
        cells = np.nan_to_num((places - box.corner) * shape[::-1] / box.shape[::-1])
        x, y = np.clip(cells, 0, np.array(shape[::-1]) - 1).astype(int).T
        return where, has_data[y, x] & box.holds(places)

    def _joined(self, arrays: Iterator[Array]) -> Array:
        rows = [array[:: self._row_step].flatten() for array in arrays]
        return np.concatenate(rows) if rows else np.zeros(0, self._mask.dtype)


def _patches(box: Box) -> Iterator[Box]:
    """Spread evenly, each inside one of a tiled file's blocks."""
    blocks = box.reduced(_PATCH)
    columns, rows = (
        np.unique(np.linspace(first, stop, 2 * _PATCHES + 1)[1::2].astype(int)).tolist()
        for first, stop in ((blocks.left, blocks.right), (blocks.top, blocks.bottom))
    )
    for row in rows:
        for column in columns:
            yield Box(column, row, column + 1, row + 1).enlarged(_PATCH).clipped(box)
