"""A caller's raster, open and checked."""

import os
from collections.abc import Callable
from contextlib import ExitStack
from typing import TYPE_CHECKING

import numpy as np
from rasterio.io import DatasetReader
from rasterio.windows import Window

from scdf_core.arrays import Array
from scdf_core.errors import InputError
from scdf_core.geometry.grid import Box, Grid
from scdf_core.pixels.file import FilePixels, without_queries
from scdf_core.pixels.protocol import BandInfo, Pixels, Shape
from scdf_core.raster.cog import BLOCK
from scdf_core.raster.georeferencing import has_only_gcps, lack_of, why_unplaced
from scdf_core.raster.seen import SeenPixels
from scdf_core.raster.session import raster_session as raster_session

if TYPE_CHECKING:
    from collections.abc import Sequence

    from scdf_core.raster.source import Raster

MAX_PIXELS = 4 * 10**9
_LARGEST_FLOAT = 1e30
Placer = Callable[[int, int], Grid | None]


class Reader:
    """An open raster, for use in one thread. `Raster.open` gives one.

    Args:
        raster: What to open.
        session: Closes it.
        place: Gives a grid of some width and height, or None, to a raster that has none.

    Attributes:
        grid: Where its pixels lie.
        bands: What it says of each band.
        name: How a message names it.
    """

    # If set, a `Footprint` of the matched band notes in it where that has data.
    seen: SeenPixels | None = None

    def __init__(self, raster: "Raster", session: ExitStack, place: Placer | None = None) -> None:
        self.raster, self.session, href = raster, session, os.fspath(raster.href)
        self.name = without_queries(href)
        self.pixels: Pixels = (
            raster.pixels(session) if raster.pixels else FilePixels(href, raster.opener, session)
        )
        self.grid, self.bands = self.pixels.grid, self.pixels.bands
        if self.dataset is None:
            self.grid = self.grid if self.grid.crs else self._given_grid(place)
        elif lack_of(self.grid):
            self.grid = self._given_grid(place)
        elif has_only_gcps(self.dataset):
            self.name += " (placed by its ground control points)"
        self._check_band(raster.band)
        if self.dtype.kind == "c":
            raise InputError(f"{self.name} holds complex numbers. Give its amplitude instead.")

    @property
    def dataset(self) -> DatasetReader:
        """The file as rasterio has it; None if the raster is no file."""
        return self.pixels.dataset if isinstance(self.pixels, FilePixels) else None

    @property
    def indexes(self) -> range:
        """The bands' numbers, from 1."""
        return range(1, len(self.bands) + 1)

    @property
    def band(self) -> BandInfo:
        """The band that the raster names for matching."""
        return self.bands[self.raster.band - 1]

    @property
    def dtype(self) -> np.dtype:
        """The type of that band."""
        return self.band.dtype

    def nodata(self, band: int) -> float | None:
        """The fill value of a `band`: its own, or else the one that the caller gave."""
        declared = self.bands[band - 1].nodata
        return self.raster.nodata if declared is None else declared

    def read(
        self, window: Window | None = None, bands: "Sequence[int] | None" = None
    ) -> np.ma.MaskedArray:
        """Stored values as (bands, rows, columns), masked where the raster declares no data.

        Args:
            window: A rasterio window inside the grid. By default, all of it.
            bands: Which bands, counted from 1. By default, all.
        """
        box, wanted = Box.of_window(window, self.grid), list(bands or self.indexes)
        if box.clipped(self.grid.box) != box:
            raise InputError(f"The window reaches beyond {self.name}.")
        for band in wanted:
            self._check_band(band)
        dtype = np.result_type(*(self.bands[band - 1].dtype for band in wanted))
        values, holes = (np.empty((len(wanted), *box.shape), kind) for kind in (dtype, bool))
        # Block by block, since a file decodes its bands together, and a warp computes them so.
        for tile in box.tiles(BLOCK):
            for at, band in enumerate(wanted):
                part, where = self.pixels.read(band, tile), (at, *tile.within(box))
                values[where] = part.data
                holes[where] = np.ma.getmaskarray(part) | ~self.is_data(band, part.data)
        return np.ma.MaskedArray(values, holes)

    def values(self, band: int, box: Box, shape: Shape | None = None) -> Array:
        """Stored values of one `band` in a `box`, thinned to a `shape` if one is given."""
        return np.asarray(self.pixels.read(band, box, shape).data)

    def mask(self, band: int, box: Box, shape: Shape | None = None) -> Array:
        """Where a mask or an alpha band lets that same `band`, `box` and `shape` show."""
        return ~np.ma.getmaskarray(self.pixels.read(band, box, shape))

    def expect(self, band: int, boxes: "Sequence[Box]") -> None:
        """Say which `boxes` of a `band` are read next, so that far ones are fetched together."""
        if isinstance(self.pixels, FilePixels):
            self.pixels.expect(band, boxes)

    def is_data(self, band: int, values: Array) -> Array:
        """Which of a `band`'s `values` are neither its nodata, nor NaN, nor absurdly large."""
        nodata = self.nodata(band)
        if values.dtype.kind != "f":
            if nodata is None or not float(nodata).is_integer():
                return np.ones(values.shape, bool)
            return values != int(nodata)  # a float would have every value cast
        valid = np.abs(values) < _LARGEST_FLOAT
        if nodata is not None and not np.isnan(nodata):
            with np.errstate(over="ignore"):
                valid &= values != values.dtype.type(nodata)
        return valid

    def check_size(self, box: Box) -> None:
        """Raise InputError if the `box` is more than one job may process."""
        if box.area > MAX_PIXELS:
            raise InputError(
                f"{self.name} has {box.width:,} by {box.height:,} pixels to process; the limit is "
                f"{MAX_PIXELS:,}. Give a bbox."
            )

    def _given_grid(self, place: Placer | None) -> Grid:
        size = self.grid.width, self.grid.height
        given = self.raster.grid or (place and place(*size))
        if given and (given.width, given.height) == size:
            return given
        if self.dataset is not None:
            raise InputError(f"{self.name} {why_unplaced(self.dataset)}")
        raise InputError(
            f"{self.name} of {size[0]} by {size[1]} pixels has no georeferencing. "
            "Give it some with Raster.from_array."
        )

    def _check_band(self, band: int) -> None:
        if not 1 <= band <= (count := len(self.bands)):
            raise InputError(
                f"{self.name} has no band {band}: "
                + ("its only band is 1." if count == 1 else f"its bands are 1 to {count}.")
            )
