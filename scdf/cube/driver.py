"""A reader driver for odc-stac, whose assets' hrefs are recipes."""

import logging
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from odc.geo.geobox import GeoBox
from odc.loader import RasterLoadParams, RasterSource
from odc.stac._mdtools import StacAuxReader

from scdf.cube.access import Access, Session
from scdf.cube.mixed import ABSENT
from scdf.cube.recipe import Recipe
from scdf.cube.regridding import Part, read_onto
from scdf.errors import AccessDenied, BadInput, ServiceError
from scdf.inputs.layers import is_mask_name
from scdf_core import InputError, Raster

log = logging.getLogger("scdf")


class NoBand:
    """A band that this date's sensor lacks."""

    def read(self, cfg: RasterLoadParams, dst_geobox: GeoBox, **_: Any) -> Part:
        return np.s_[0:0, 0:0], np.empty((0, 0), cfg.dtype)


class BandReader:
    """One band of one result. Nothing is opened before its first read."""

    def __init__(self, href: str, band: int, access: Access) -> None:
        self._recipe = Recipe.from_href(href)
        self._href, self._band, self._access = href, self._recipe.band or band, access
        # Kept between chunks, and with it the bytes that were fetched.
        self._raster: Raster | None = None
        self._session: Session | None = None
        self._lock = threading.Lock()

    def __reduce__(self) -> tuple[Any, ...]:
        return BandReader, (self._href, self._band, self._access)

    def read(
        self,
        cfg: RasterLoadParams,
        dst_geobox: GeoBox,
        *,
        dst: np.ndarray | None = None,
        selection: Any = None,
    ) -> Part:
        try:
            try:
                where, pixels = self._read(cfg, dst_geobox)
            except AccessDenied:
                if self._raster is None:
                    raise
                self._raster = None  # its href may have come signed from the moving item
                where, pixels = self._read(cfg, dst_geobox)
        except ServiceError as error:
            if cfg.fail_on_error:
                raise
            log.warning("Left as nodata: %s", error)
            return NoBand().read(cfg, dst_geobox)
        if dst is not None:
            dst[where] = pixels
        return where, pixels

    def _read(self, cfg: RasterLoadParams, onto: GeoBox) -> Part:
        with self._lock:
            if self._raster is None:
                self._session = self._access.session()  # held, since its connections close with it
                self._raster = self._recipe.raster(self._session)
            raster = self._raster
        try:
            with raster.open() as pixels:
                if not 1 <= self._band <= len(pixels.bands):
                    raise BadInput(f"{raster.href} has no band {self._band}.")
                info = pixels.bands[self._band - 1]
                is_labelled = info.palette is not None or is_mask_name(info.name or "")
                holds_classes = is_labelled or self._band in self._recipe.class_bands
                return read_onto(pixels, self._band, onto, cfg, holds_classes=holds_classes)
        except InputError as error:
            raise BadInput(str(error)) from None


class Driver:
    """odc.loader's `ReaderDriver`. Its parser of items and its dask graph are odc-stac's own."""

    md_parser = None
    dask_reader = None

    def __init__(self, access: Access) -> None:
        self._access = access

    @property
    def aux_reader(self) -> StacAuxReader:
        return StacAuxReader()

    def open(self, src: RasterSource, ctx: Any) -> BandReader | NoBand:
        return NoBand() if src.uri == ABSENT else BandReader(src.uri, src.band, self._access)

    def capture_env(self) -> dict[str, Any]:
        """It enters the tasks' keys, so that cubes with other credentials share no task."""
        return {"cube": self._access.cube_id}

    @contextmanager
    def restore_env(self, env: dict[str, Any], load_state: Any) -> Iterator[None]:
        yield

    def new_load(self, geobox: GeoBox, *, chunks: dict[str, int] | None = None) -> None:
        return None

    def finalise_load(self, load_state: Any) -> None:
        return None
