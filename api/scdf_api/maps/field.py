"""A result's field on the map: its arrows, its confidence and its unsupported ground."""

import json
from collections.abc import Callable
from dataclasses import replace
from typing import Any, cast

import numpy as np
from numpy.typing import NDArray
from rasterio.warp import transform

from scdf.errors import NotFound
from scdf.sources.rasters import RasterSource
from scdf_api.maps.channels import Assets
from scdf_api.maps.mercator import CRS, RADIUS, View, png, read_view

_ARROWS_ACROSS = 4
# An arrow is taken from a finer view, where its pixel is not an average of far places.
_SAMPLES_PER_ARROW = 9
_HATCH_PERIOD, _HATCH_WIDTH = 16, 3
_HATCH_COLOUR = (255, 138, 101)


class Field:
    """`stored` opens the href of one of the `assets`. A compact result has only the nodes."""

    def __init__(self, assets: Assets, stored: Callable[[str], RasterSource]) -> None:
        is_full = "displacement" in assets
        keys = ("displacement", "confidence") if is_full else ("lattice", "lattice_confidence")
        if not all(key in assets for key in keys):
            raise NotFound("This result has no field to draw.")
        self._shifts, self._confidence = (stored(assets[key]["href"]) for key in keys)
        with self._shifts.open() as dataset:
            self._crs, self._to_crs = dataset.crs, np.eye(2)
            if not is_full:  # its shifts are in pixels of the moving image
                grid = json.loads(dataset.tags()["SCDF_LATTICE"])["grid"]
                self._to_crs = np.reshape(grid["transform"], (2, 3))[:, :2]
        with self._confidence.open() as dataset:
            self._confidence_scale = dataset.scales[0]

    def arrows(self, view: View) -> list[tuple[float, ...]]:
        """Each arrow's column and row in the view, and its shift in metres east and north."""
        x, y, east, north = self._sampled(view)
        to_ground = 1 / np.cosh(y / RADIUS)
        place = (x - view.left) / view.step, (view.top - y) / view.step
        arrows = np.column_stack([*place, east * to_ground, north * to_ground])
        return list(map(tuple, arrows.round(3).tolist()))

    def origin_of(self, view: View) -> View:
        """Where the view's ground lay before the correction, which is near flat over a tile."""
        *_, east, north = self._sampled(view)
        return view.moved(-np.median(east), -np.median(north)) if len(east) else view

    def confidence_png(self, view: View) -> bytes:
        from rio_tiler.colormap import cmap, make_lut

        confidence = self._confidence_in(view).filled(0)
        table = make_lut(cast(Any, cmap.get("viridis")))[:, :3]
        colours = table[np.rint(255 * confidence.clip(0, 1)).astype(int)]
        return png(np.moveaxis(colours, -1, 0).astype(np.uint8), confidence > 0)

    def unsupported_png(self, view: View) -> bytes:
        has_data = ~np.ma.getmaskarray(read_view(self._shifts, [1], view, "nearest"))[0]
        is_unsupported = has_data & (self._confidence_in(view).filled(1) == 0)
        is_stripe = np.indices(has_data.shape).sum(axis=0) % _HATCH_PERIOD < _HATCH_WIDTH
        colour = np.multiply.outer(_HATCH_COLOUR, np.ones_like(has_data)).astype(np.uint8)
        return png(colour, is_unsupported & is_stripe)

    def _confidence_in(self, view: View) -> np.ma.MaskedArray:
        return read_view(self._confidence, [1], view, "nearest")[0] * self._confidence_scale

    def _sampled(self, view: View) -> tuple[NDArray[np.float64], ...]:
        """The x and y of a few places and their shifts along each, in the map's metres."""
        fine = replace(view, size=_ARROWS_ACROSS * _SAMPLES_PER_ARROW)
        middle = slice(_SAMPLES_PER_ARROW // 2, None, _SAMPLES_PER_ARROW)
        shifts = read_view(self._shifts, [1, 2], fine)[:, middle, middle]
        known = ~np.ma.getmaskarray(shifts).any(axis=0)
        x, y = (axis[middle, middle][known] for axis in fine.centres())
        if not known.any():
            return x, y, x, y
        before = np.array(transform(CRS, self._crs, x, y))
        moved_x, moved_y = transform(
            self._crs, CRS, *(before + self._to_crs @ shifts.data[:, known])
        )
        half_round = np.pi * RADIUS
        return x, y, (moved_x - x + half_round) % (2 * half_round) - half_round, moved_y - y
