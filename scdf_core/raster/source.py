"""What a caller says about a raster: where it is, which band, and what to keep out."""

import os
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, Protocol

import numpy as np
from affine import Affine
from rasterio.crs import CRS
from rasterio.errors import CRSError
from rasterio.windows import Window

from scdf_core.errors import InputError
from scdf_core.geometry.grid import Grid
from scdf_core.pixels.array import ArrayPixels, as_stack
from scdf_core.pixels.file import Opener
from scdf_core.pixels.labelled import data_array_pixels, is_data_array
from scdf_core.pixels.mosaic import MosaicPixels
from scdf_core.pixels.protocol import Pixels
from scdf_core.raster.mask_kinds import GeometryMask, RasterMask
from scdf_core.raster.reader import Reader
from scdf_core.raster.session import raster_session


class ArrayImage(Protocol):
    """A NumPy array or an xarray DataArray."""

    @property
    def shape(self) -> tuple[int, ...]: ...


@dataclass(frozen=True)
class Raster:
    """A georeferenced raster: a file, or what `from_array`, `of` or `mosaic` makes.

    Attributes:
        href: A path or URL. It names the raster in messages, so leave it unsigned.
        band: The band to match, counted from 1. A warp takes every band.
        nodata: A fill value known from elsewhere, used when the file declares none.
        masks: Ground to keep out of the matching. It is still warped.
        opener: Opens the raster in place of `rasterio.open(href)`. It is called again after a
            failed read, so it can sign the href afresh.
        grid: Where it lies, used when the file has no georeferencing. It is set on a raster
            that is in memory, and on a corrected view.
        pixels: For a raster that is no file, gives its `Pixels`. What it opens on the stack that
            it is passed is closed with them.
    """

    href: str | os.PathLike[str]
    band: int = 1
    nodata: float | None = None
    masks: tuple[RasterMask | GeometryMask, ...] = ()
    opener: Opener | None = None
    grid: Grid | None = None
    pixels: Callable[[ExitStack], Pixels] | None = field(default=None, repr=False)

    @classmethod
    def from_array(
        cls, data: Any, transform: Affine, crs: Any, nodata: float | None = None
    ) -> "Raster":
        """A raster whose pixels are an array, which is neither copied nor changed.

        Args:
            data: (rows, columns) or (bands, rows, columns). Masked pixels are not data.
            transform: Takes a column and a row to the CRS, as rasterio's does.
            crs: Anything that names a CRS, such as "EPSG:32633".
            nodata: The value that marks holes. NaN always does.

        Examples:
            >>> place = Affine(10, 0, 400_000, 0, -10, 5_800_000)
            >>> Raster.from_array(np.ones((64, 80)), place, "EPSG:32633").grid.width
            80
        """
        stack = as_stack(data if hasattr(data, "shape") else np.asarray(data))
        if not isinstance(transform, Affine) or not transform.determinant:
            raise InputError(
                "The transform must be an Affine that gives pixels a size. For GDAL's six "
                "numbers, use Affine.from_gdal."
            )
        try:
            known = CRS.from_user_input(crs)
        except CRSError:
            known = None
        if not known:
            raise InputError(f"{crs!r} is not a CRS. Give one such as 'EPSG:32633'.")
        grid = Grid(known, transform, stack.shape[2], stack.shape[1])
        return in_memory(ArrayPixels(stack, grid, nodata))

    @classmethod
    def of(cls, image: "RasterLike", **choices: Any) -> "Raster":
        """Any image that `register` takes, as a `Raster`, so that a band or masks can be named.

        Args:
            image: A path, a URL, an array, a DataArray or a `Raster`.
            choices: Attributes to set, such as `band=3` or `masks=(mask,)`.
        """
        if isinstance(image, Raster):
            raster = image
        elif isinstance(image, str | os.PathLike):
            raster = cls(image)
        elif is_data_array(image):
            raster = in_memory(data_array_pixels(image))
        elif isinstance(image, np.ndarray):
            stack = as_stack(image)
            nowhere = Grid(None, Affine.identity(), stack.shape[2], stack.shape[1])
            raster = in_memory(ArrayPixels(stack, nowhere, None))
        else:
            hint = " Give one of its variables." if hasattr(image, "data_vars") else ""
            raise InputError(
                f"An image is a path, a URL, a Raster, an array or a DataArray, not a "
                f"{type(image).__name__}.{hint}"
            )
        return replace(raster, **choices)

    @classmethod
    def mosaic(cls, parts: Sequence["RasterLike"]) -> "Raster":
        """Several rasters as one band, to serve as a reference.

        It has the first part's CRS and pixels, and covers them all. Where parts overlap, the
        first that has unmasked data shows. Their brightness is matched only roughly, and only if
        they are stored in different types and units.

        Args:
            parts: Each gives its own `band`, and loses what its own `masks` cover.
        """
        if not parts:
            raise InputError("A mosaic needs at least one raster.")
        return cls("the mosaic", pixels=partial(_open_mosaic, tuple(map(cls.of, parts))))

    @contextmanager
    def open(self) -> Iterator[Reader]:
        """The raster, open for several calls of `read`, with its `grid` and its `bands`."""
        with raster_session() as session:
            yield Reader(self, session)

    def read(
        self, window: Window | None = None, bands: Sequence[int] | None = None
    ) -> np.ma.MaskedArray:
        """Stored values as (bands, rows, columns), masked where the raster declares no data.

        Args:
            window: A rasterio window inside the grid. By default, all of it.
            bands: Which bands, counted from 1. By default, all.
        """
        with self.open() as reader:
            return reader.read(window, bands)


RasterLike = Raster | str | os.PathLike[str] | ArrayImage


def in_memory(pixels: ArrayPixels) -> Raster:
    grid, nodata = pixels.grid if pixels.grid.crs else None, pixels.bands[0].nodata
    return Raster("the array", nodata=nodata, grid=grid, pixels=partial(_already_open, pixels))


def _already_open(pixels: Pixels, session: ExitStack) -> Pixels:
    return pixels


def _open_mosaic(parts: Sequence[Raster], session: ExitStack) -> Pixels:
    return MosaicPixels([Reader(part, session) for part in parts])
