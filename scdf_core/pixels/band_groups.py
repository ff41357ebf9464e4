"""Reading band after band from a file that stores all the bands of a pixel together.

GDAL keeps the other bands of a block that it has decoded, but not if there are very many. It would
then decode a hyperspectral image once for each of its bands.
"""

import numpy as np
from rasterio.enums import Interleaving
from rasterio.io import DatasetReader

from scdf_core.arrays import Array
from scdf_core.geometry.grid import Box

_MOST_BANDS_THAT_GDAL_KEEPS = 127
_HELD_BYTES = 128 * 2**20


def reads_in_groups(dataset: DatasetReader) -> bool:
    has_many = dataset.count > _MOST_BANDS_THAT_GDAL_KEEPS and len(set(dataset.dtypes)) == 1
    return has_many and dataset.interleaving == Interleaving.pixel


class BandGroups:
    """A box that was also read in the band before is read in the next bands too, and held."""

    def __init__(self) -> None:
        self._band = 0
        # The boxes read in that band and in the one before, each with the bands held of it.
        self._latest: dict[Box, dict[int, Array]] = {}
        self._earlier: dict[Box, dict[int, Array]] = {}
        self._group_size = 1

    def read(self, dataset: DatasetReader, band: int, box: Box) -> Array:
        if band != self._band:
            self._earlier = self._latest if band == self._band + 1 else {}
            self._band, self._latest = band, {}
            area = sum(each.area for each in self._earlier)
            band_bytes = max(area, 1) * np.dtype(dataset.dtypes[0]).itemsize
            self._group_size = max(_HELD_BYTES // band_bytes, 1)
        held = self._latest.setdefault(box, self._earlier.get(box, {}))
        if band in held:
            return held[band].copy()
        if box not in self._earlier:
            return np.asarray(dataset.read(band, window=box.window))
        held.clear()
        bands = dataset.indexes[band - 1 :][: self._group_size]
        held.update(zip(bands, dataset.read(bands, window=box.window), strict=True))
        return held[band].copy()
