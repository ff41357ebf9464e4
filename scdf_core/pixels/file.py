"""Pixels that GDAL reads from a file or a URL."""

import os
import re
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, ExitStack
from pathlib import Path
from typing import Literal

import numpy as np
import rasterio
from rasterio.enums import ColorInterp, MaskFlags, Resampling
from rasterio.errors import RasterioError
from rasterio.io import DatasetReader

from scdf_core.arrays import Array
from scdf_core.errors import InputError, ReadError
from scdf_core.geometry.grid import Box
from scdf_core.pixels.band_groups import BandGroups, reads_in_groups
from scdf_core.pixels.protocol import BandInfo, Shape
from scdf_core.raster.georeferencing import grid_of

MAX_BANDS = 512
_REMOTE_OPTIONS = {
    "GDAL_DISABLE_READDIR_ON_OPEN": "EMPTY_DIR",
    "GDAL_HTTP_MERGE_CONSECUTIVE_RANGES": "YES",
    "GDAL_HTTP_MAX_RETRY": "3",
    "GDAL_HTTP_RETRY_DELAY": "1",
    "GDAL_HTTP_TIMEOUT": "120",
}
_SUBDATASET = re.compile(r"(?i)(NETCDF|HDF5|ZARR|GPKG):")

Opener = Callable[[], AbstractContextManager[DatasetReader]]


class FilePixels:
    """Open until `session` ends. `opener` stands in for `rasterio.open(href)`."""

    def __init__(self, href: str, opener: Opener | None, session: ExitStack) -> None:
        self._href, self._opener, self._session = href, opener, session
        self._name = without_queries(href)
        self.dataset = self._open(session)
        if self.dataset.count > MAX_BANDS:
            raise InputError(
                f"{self._name} has {self.dataset.count} bands; the limit is {MAX_BANDS}."
            )
        # The bands first: rasterio would take a CRS that failed to parse for their own error.
        self.bands, self.grid = self._described(), grid_of(self.dataset)
        self._groups = BandGroups() if reads_in_groups(self.dataset) else None

    def _described(self) -> list[BandInfo]:
        file = self.dataset
        headers = file.dtypes, file.nodatavals, file.descriptions, file.colorinterp
        return [
            BandInfo(
                np.dtype("complex64" if "complex" in dtype else dtype),
                nodata,
                name,
                _palette(file, band) if colour == ColorInterp.palette else None,
                is_marked_alpha=colour == ColorInterp.alpha,
                masked_by=_masked_by(flags, dtype, nodata),
                has_overviews=bool(file.overviews(band)),
            )
            for band, flags, dtype, nodata, name, colour in zip(
                file.indexes, file.mask_flag_enums, *headers, strict=True
            )
        ]

    def read(
        self, band: int, box: Box, shape: Shape | None = None, average: bool = False
    ) -> np.ma.MaskedArray:
        try:
            return self._read(band, box, shape, average)
        except RasterioError:
            pass
        # A fresh handle gets a fresh signature and connection.
        with ExitStack() as attempt:
            self.dataset = self._open(attempt)
            try:
                pixels = self._read(band, box, shape, average)
            except RasterioError as error:
                raise ReadError(
                    f"{self._name} could not be read; it may be truncated or damaged "
                    f"({_root_cause(error)})."
                ) from error
            self._session.push(attempt.pop_all())
        return pixels

    def expect(self, band: int, boxes: Sequence[Box]) -> None:
        """Say what is about to be read. An opener listens by giving its dataset a `fetch_ahead`."""
        if fetch_ahead := getattr(self.dataset, "fetch_ahead", None):
            fetch_ahead(self.dataset, band, boxes)

    def _read(self, band: int, box: Box, shape: Shape | None, average: bool) -> np.ma.MaskedArray:
        how = Resampling.average if average else Resampling.nearest
        if self._groups and shape in (None, box.shape):
            values = self._groups.read(self.dataset, band, box)
        else:
            values = self.dataset.read(band, window=box.window, out_shape=shape, resampling=how)
        if not self.bands[band - 1].masked_by:
            return np.ma.MaskedArray(values)
        mask = self.dataset.read_masks(band, window=box.window, out_shape=values.shape)
        return np.ma.MaskedArray(values, mask == 0)

    def _open(self, stack: ExitStack) -> DatasetReader:
        href = self._href
        try:
            if self._opener is not None:
                return stack.enter_context(self._opener())
            if "://" in href or href.startswith("/vsi"):
                with rasterio.Env(**_REMOTE_OPTIONS):
                    return stack.enter_context(rasterio.open(href))
            if os.path.exists(href):  # noqa: PTH110, as Path raises on a name that is too long
                return stack.enter_context(rasterio.open(Path(href).absolute()))
            if _SUBDATASET.match(href):
                return stack.enter_context(rasterio.open(href))
        except RasterioError as error:
            raise ReadError(
                f"{self._name} could not be opened; it may be truncated or not a raster "
                f"({_root_cause(error)})."
            ) from error
        raise ReadError(f"{self._name} does not exist.")


def without_queries(text: str) -> str:
    """A query string may be a signature, which must not reach a message."""
    return re.sub(r"\?[^\s'\"]*=[^\s'\"]*", "", text)


def _masked_by(
    flags: list[MaskFlags], dtype: str, nodata: float | None
) -> Literal["alpha", "mask"] | None:
    if MaskFlags.nodata in flags:
        # rasterio gives nodata as a float, which rounds long integers. GDAL's mask is exact.
        is_rounded = dtype.endswith("int64") and (nodata is None or abs(nodata) >= 2**53)
        return "mask" if is_rounded else None
    if MaskFlags.all_valid in flags:
        return None
    return "alpha" if MaskFlags.alpha in flags else "mask"


def _palette(file: DatasetReader, band: int) -> Array | None:
    try:
        return np.array([colour for _, colour in sorted(file.colormap(band).items())])
    except ValueError:  # marked as paletted, with no table
        return None


def _root_cause(error: BaseException) -> str:
    while error.__cause__ is not None:
        error = error.__cause__
    return without_queries(" ".join(str(error).split())).rstrip(".")
