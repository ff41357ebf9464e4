"""Where the parts of a mosaic meet, and by how much they disagree there."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from scdf.inputs.matching import Matched
from scdf.options import Bbox
from scdf_core import Declined, Grid, InputError, Raster, register
from scdf_core.geometry import (
    Box,
    PixelMap,
    ground_steps,
    in_metres,
    is_on_earth,
    lon_lat,
    pixel_sides,
    shared_box,
)
from scdf_core.reading import Array

# In the pixels that are matched. A field that is carried to the edge of its ground is less sure.
_TOLERANCE, _TOLERANCE_AT_AN_EDGE = 0.25, 0.5
_REACH = 192
_NEIGHBOURS = 2


@dataclass(frozen=True)
class Seam:
    """Two parts of a mosaic that meet.

    Attributes:
        first: The ID of the one that shows where they overlap.
        second: The other's ID.
        east_m: The correction that would bring the second onto the first.
        north_m: Likewise.
        place: The longitude and latitude at which that was measured.
        disagrees: Whether it is enough to show in a result.
    """

    first: str
    second: str
    east_m: float
    north_m: float
    place: tuple[float, float] | None
    disagrees: bool

    @property
    def metres(self) -> float:
        return float(np.hypot(self.east_m, self.north_m))


def seams_of(
    mosaic: Matched, moving: Raster | None = None, tick: Callable[[], object] = lambda: None
) -> list[Seam]:
    """Those that can be measured, worst first.

    Parts that overlap are compared directly. Parts that only touch are compared through the
    `moving` image, which spans both.
    """
    if not mosaic.parts:
        return []
    grids = [_grid(part.raster) for part in mosaic.parts]
    pixel = max(_pixel(grids[0]), _pixel(_grid(moving)) if moving else 0)
    seams = []
    for first, second, box in _meetings(grids):
        tick()
        parts, grid = (mosaic.parts[first], mosaic.parts[second]), grids[second]
        seams += [seam] if (seam := _measured(parts, grid, box, moving, pixel)) else []
    return sorted(seams, key=lambda seam: (not seam.disagrees, -seam.metres))


def warning_about(seams: Sequence[Seam]) -> str | None:
    """A sentence for the user, if any of them disagree."""
    if not (bad := [seam for seam in seams if seam.disagrees]):
        return None
    worst = max(bad, key=lambda seam: seam.metres)
    where = " near longitude {:.4f}, latitude {:.4f}".format(*worst.place) if worst.place else ""
    others = f", which is the worst of {len(bad)} such seams" if bad[1:] else ""
    return (
        f"The reference's images disagree: {worst.first} and {worst.second} are "
        f"{worst.metres:.3g} m apart{where}{others}. The result follows each image on its own "
        "ground, so it bends between them. Align them to each other first."
    )


def _meetings(grids: Sequence[Grid]) -> Iterator[tuple[int, int, Box]]:
    """Each part with the earlier ones that it shares most with, and where, in its own pixels."""
    for second, grid in enumerate(grids):
        near = (shared_box(grid, other.cut(other.box.padded(2))) for other in grids[:second])
        boxes = sorted(enumerate(near), key=lambda found: -found[1].area)[:_NEIGHBOURS]
        yield from ((first, second, box) for first, box in boxes if max(box.shape) >= 16)


def _measured(
    parts: tuple[Matched, Matched], grid: Grid, box: Box, moving: Raster | None, pixel: float
) -> Seam | None:
    first, second = (part.raster for part in parts)
    along = np.array([box.width, 0] if box.width > box.height else [0, box.height])
    # Cloud or water may cover the middle.
    for spot in (box.centre + share * along for share in (0, -0.3, 0.3)):
        shift, tolerance = None, _TOLERANCE
        with suppress(Declined, InputError):
            found = register(first, second, bbox=_around(grid, spot, _REACH), model="shift").summary
            shift = np.array([found.shift_east, found.shift_north])
        if shift is None and moving:
            area = _around(grid, spot, round(_REACH * pixel / _pixel(grid)))
            with suppress(Declined, InputError):
                ends = [_correction(part, moving, area, grid, spot) for part in (first, second)]
                shift, tolerance = ends[0] - ends[1], _TOLERANCE_AT_AN_EDGE
        if shift is not None and np.isfinite(shift).all():
            east, north = shift.round(3).tolist()
            place = tuple(lon_lat(grid, spot).round(5).tolist()) if is_on_earth(grid.crs) else None
            disagrees = bool(np.hypot(east, north) > tolerance * pixel)
            return Seam(parts[0].scene.id, parts[1].scene.id, east, north, place, disagrees)
    return None


def _correction(part: Raster, moving: Raster, area: Bbox | None, grid: Grid, spot: Array) -> Array:
    """In metres, what `moving` needs at a spot of the `grid` to lie on the part."""
    found = register(part, moving, bbox=area)
    place = PixelMap(grid, found.grid)(spot[None])
    shift = np.linalg.solve(found.grid.linear, found.field.at(place).T).T
    return in_metres(ground_steps(found.grid, place), shift)[0]


def _around(grid: Grid, spot: Array, reach: int) -> Bbox | None:
    if not is_on_earth(grid.crs):
        return None
    corners = lon_lat(grid, Box.around(spot[None] + [[-reach], [reach]]).mesh(2))
    longitudes = np.unwrap(corners[:, 0], period=360)
    west, east = ((end + 180) % 360 - 180 for end in (longitudes.min(), longitudes.max()))
    return west, corners[:, 1].min(), east, corners[:, 1].max()


def _grid(raster: Raster) -> Grid:
    with raster.open() as reader:
        return reader.grid


def _pixel(grid: Grid) -> float:
    return float(pixel_sides(grid).mean())
