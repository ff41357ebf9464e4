"""Pixels as places and lengths on the ground, whatever the CRS."""

from dataclasses import replace

import numpy as np
from affine import Affine
from pyproj import Geod

from scdf_core.arrays import Array
from scdf_core.geometry.crs import body_of, is_local, is_on_earth, metres_per_unit
from scdf_core.geometry.grid import Grid, transformed
from scdf_core.geometry.lattice import Lattice, Nodes
from scdf_core.geometry.pixel_map import LON_LAT, PixelMap

_WORLD = Grid(LON_LAT, Affine.translation(-180, -90), 360, 180)
_WGS84 = Geod(ellps="WGS84")
# Geodesics are slow, so many points take theirs from a table, to a part in a million.
_MANY_POINTS, _TABLE_SIDE, _MOST_BEND = 1000, 17, 1e-5


def lon_lat(grid: Grid, points: Array) -> Array:
    """Longitude and latitude of `points` (..., 2) of a `grid` that is on Earth."""
    return PixelMap(grid, _WORLD)(points) - (180, 90)


def pixels_at(grid: Grid, places: Array) -> Array:
    """Positions on the `grid` of `places` (..., 2), which are longitudes and latitudes."""
    return PixelMap(_WORLD, grid)(places + np.array([180, 90]))


def ground_steps(grid: Grid, points: Array) -> Array:
    """At `points` (n, 2) of a `grid`, the matrices (n, 2, 2) from pixels to metres east and north.

    Lengths are geodesic. In a projected CRS, east and north are the grid's, so that the
    components agree with the displacement raster and stay meaningful at a pole.
    """
    if is_local(grid.crs):
        return np.tile(grid.linear * metres_per_unit(grid.crs), (len(points), 1, 1))
    smooth = _smooth_steps(grid, points) if len(points) > _MANY_POINTS else None
    return _geodesic_steps(grid, points) if smooth is None else smooth.at(points).reshape(-1, 2, 2)


def _smooth_steps(grid: Grid, points: Array) -> Lattice | None:
    """A spline through the steps around the points, unless they bend too much to be trusted."""
    low, extent = points.min(axis=0), np.ptp(points, axis=0).max()
    if not 0 < extent < np.inf:
        return None
    nodes = Nodes(low[0], low[1], extent / (_TABLE_SIDE - 1), _TABLE_SIDE, _TABLE_SIDE)
    table = _geodesic_steps(grid, nodes.points.reshape(-1, 2)).reshape(*nodes.shape, 4)
    bend = np.abs([np.diff(each, 2, axis=0) for each in (table, table.swapaxes(0, 1))]).max()
    is_smooth = bend < _MOST_BEND * np.abs(table).max()
    return Lattice(nodes, np.moveaxis(table, -1, 0)) if is_smooth else None


def _geodesic_steps(grid: Grid, points: Array) -> Array:
    world, ellipsoid = _WORLD, _WGS84
    if not is_on_earth(grid.crs):
        degrees, ellipsoid = body_of(grid.crs)
        world = replace(_WORLD, crs=degrees)
    if grid.crs.is_geographic:
        axes = np.eye(2) * np.sqrt(abs(np.linalg.det(grid.linear)))
    else:
        axes = np.eye(2) * np.linalg.norm(grid.linear, axis=0).mean()
    in_pixels = np.linalg.solve(grid.linear, axes).T
    around = points + np.concatenate([[[0, 0]], in_pixels])[:, None]
    start, *ends = PixelMap(grid, world)(around) - (180, 90)
    metres = [ellipsoid.inv(*start.T, *end.T)[2] for end in ends]
    per_unit = np.stack(metres, axis=-1) / axes.diagonal()
    return per_unit[:, :, None] * grid.linear


def in_metres(steps: Array, shifts: Array) -> Array:
    """`shifts` (n, 2) in pixels as metres east and north, by the `steps` from `ground_steps`."""
    return np.einsum("nij,nj->ni", steps, shifts)


def pixel_size(steps: Array) -> Array:
    """The side in metres of a square as large as the pixel."""
    return np.sqrt(np.abs(steps[:, 0, 0] * steps[:, 1, 1] - steps[:, 0, 1] * steps[:, 1, 0]))


def middle_step(grid: Grid) -> Array:
    """The `ground_steps` of the grid's middle."""
    return ground_steps(grid, grid.box.centre[None])[0]


def pixel_sides(grid: Grid) -> Array:
    """The width and height in metres of the `grid`'s middle pixel."""
    return np.linalg.norm(middle_step(grid), axis=0)


def whereabouts(grid: Grid) -> str:
    """Where the grid's middle lies, in words."""
    if not is_on_earth(grid.crs):
        x, y = transformed(grid.transform, grid.box.centre)
        return f"x {x:.10g}, y {y:.10g}"
    longitude, latitude = lon_lat(grid, grid.box.centre[None])[0]
    return f"longitude {longitude:.3f}, latitude {latitude:.3f}"
