"""Positions on one grid as positions on another, across CRSs."""

import math

import cv2
import numpy as np
from affine import Affine
from pyproj import Transformer
from pyproj.exceptions import ProjError
from rasterio.crs import CRS

from scdf_core.arrays import Array
from scdf_core.errors import InputError
from scdf_core.geometry.crs import crs_label, is_same_crs
from scdf_core.geometry.grid import Box, Grid, matrix, mesh, transformed

LON_LAT = CRS.from_epsg(4326)
# Between table entries this far apart, a change of CRS is linear to about a thousandth of a pixel.
_TABLE_STEP = 16
_FAR_OUTSIDE = -1e6


class PixelMap:
    """When called, takes positions on the grid `source` to positions on the grid `target`.

    Raises:
        InputError: Nothing relates their CRSs.
    """

    def __init__(self, source: Grid, target: Grid) -> None:
        self.source, self.target = source, target
        self._transformer: Transformer | None = None
        self._longitude: float | None = None
        if target.crs.is_geographic:
            self._longitude = float(transformed(target.transform, target.box.centre)[0])
        if not is_same_crs(source.crs, target.crs):
            try:
                self._transformer = Transformer.from_crs(
                    source.crs.to_wkt(), target.crs.to_wkt(), always_xy=True
                )
            except ProjError as error:
                raise InputError(
                    f"No transformation is known from {crs_label(source.crs)} "
                    f"to {crs_label(target.crs)}."
                ) from error
        self._affine = self._as_affine()

    def __call__(self, points: Array) -> Array:
        """Exact positions for `points` shaped (..., 2); NaN where the target CRS has none."""
        if self._affine is not None:
            return transformed(self._affine, points)
        world = transformed(self.source.transform, points)
        if self._transformer is not None:
            world = np.stack(self._transformer.transform(world[..., 0], world[..., 1]), axis=-1)
            world[~np.isfinite(world).all(axis=-1)] = np.nan
        if self._longitude is not None:
            world[..., 0] = (world[..., 0] - self._longitude + 180) % 360 + self._longitude - 180
        return transformed(~self.target.transform, world)

    def dense(
        self, x: Array, y: Array, source_origin: Array, target_origin: Array, unit: float = 1
    ) -> tuple[Array, Array]:
        """Positions for whole images of points, `x` and `y`, quickly.

        Coordinates in and out are float32 offsets from `source_origin` and `target_origin`, which
        keeps them precise on rasters of any size. Neighbouring points are `unit` apart.
        """
        if (terms := self.terms_between(source_origin, target_origin)) is not None:
            mapped = [cv2.addWeighted(x, a, y, b, c) for a, b, c in terms]
            return mapped[0], mapped[1]
        step = _TABLE_STEP * unit
        xs, ys = (np.arange(a.min() - step, a.max() + 2 * step, step, dtype=float) for a in (x, y))
        table = self(mesh(xs, ys) + source_origin) - target_origin
        table = np.nan_to_num(table, nan=_FAR_OUTSIDE).astype(np.float32)
        column, row = (x - np.float32(xs[0])) / step, (y - np.float32(ys[0])) / step
        mapped = [cv2.remap(axis, column, row, cv2.INTER_LINEAR) for axis in cv2.split(table)]
        return mapped[0], mapped[1]

    def terms_between(self, source_origin: Array, target_origin: Array) -> Array | None:
        """The 2 by 3 matrix from offsets from `source_origin` to those from `target_origin`.

        None unless the map is affine.
        """
        if self._affine is None:
            return None
        offset = transformed(self._affine, source_origin) - target_origin
        return np.column_stack([matrix(self._affine)[:, :2], offset])

    def centres(self, box: Box, factor: int, target_origin: Array) -> tuple[Array, Array]:
        """`dense` for the centres of a `box`, whose pixels are `factor` source pixels wide.

        Positions come back as offsets from `target_origin`.
        """
        axes = ((np.arange(n, dtype=np.float32) + 0.5) * factor for n in (box.width, box.height))
        x, y = np.meshgrid(*axes)
        return self.dense(x, y, box.corner * factor, target_origin, factor)

    def scale_at(self, point: Array) -> float:
        """How many target pixels span the source pixel at `point`: a geometric mean."""
        return math.sqrt(abs(np.linalg.det(jacobian_at(self, point).T)))

    def _as_affine(self) -> Affine | None:
        if self._transformer is not None:
            return None
        if self._longitude is not None:
            corners = transformed(self.source.transform, self.source.box.mesh(2))
            if np.abs(corners[:, 0] - self._longitude).max() > 180:
                return None
        return ~self.target.transform @ self.source.transform


def jacobian_at(mapping: PixelMap, point: Array) -> Array:
    """The 2 by 2 matrix that turns a step on the source grid at `point` into one on the target."""
    here, across, down = mapping(point + np.array([[0, 0], [1, 0], [0, 1]]))
    return np.stack([across - here, down - here], axis=1)


def shared_box(grid: Grid, other: Grid) -> Box:
    """The pixels of `grid` that bound the ground it shares with `other`.

    Points are tested in the rasters' own CRSs, never as longitude and latitude polygons, so
    the antimeridian and the poles are nothing special.
    """
    there, back = PixelMap(grid, other), PixelMap(other, grid)
    ours, theirs = (np.concatenate([g.box.outline(2049), g.box.mesh(33)]) for g in (grid, other))
    landed = back(theirs)
    # Far outside its zone a projection can fold distant ground onto the raster.
    returned = np.abs(there(landed) - theirs).max(axis=1) < 1
    inside = np.concatenate(
        [ours[other.box.holds(there(ours))], landed[returned & grid.box.holds(landed)]]
    )
    return Box.around(inside).clipped(grid.box)


def bbox_grid(bbox: tuple[float, float, float, float]) -> Grid:
    """A `bbox` (west, south, east, north) as a grid. West beyond east crosses the antimeridian."""
    west, south, east, north = bbox
    if not (-180 <= west <= 180 and -180 <= east <= 180 and -90 <= south < north <= 90):
        raise InputError(
            f"The bbox {west:g},{south:g},{east:g},{north:g} is not west,south,east,north "
            "in degrees of longitude and latitude."
        )
    span = east - west if east >= west else east - west + 360
    if span == 0:
        raise InputError(f"The bbox has no width: west and east are both {west:g}.")
    side = 1024
    transform = Affine(span / side, 0, west, 0, (south - north) / side, north)
    return Grid(LON_LAT, transform, side, side)
