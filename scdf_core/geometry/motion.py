"""A field together with the grids that give it meaning."""

from dataclasses import dataclass, replace

import numpy as np

from scdf_core.arrays import Array
from scdf_core.geometry.continuation import ContinuedLattice
from scdf_core.geometry.grid import Box, Grid
from scdf_core.geometry.lattice import Lattice
from scdf_core.geometry.pixel_map import PixelMap, shared_box
from scdf_core.lazy import lazy

# Pixels are tested one by one only in parts this small, where an edge runs through.
_TESTED_SIDE = 256
# Where a part is tried, as fractions of its sides.
_SAMPLE = np.concatenate([Box(0, 0, 1, 1).outline(33), Box(0, 0, 1, 1).mesh(9)])


@dataclass(frozen=True, eq=False)
class Motion:
    """Shifts in pixels of `grid`, measured where that grid lies on `reference_grid`."""

    grid: Grid
    reference_grid: Grid
    shifts: Lattice
    bbox: tuple[float, float, float, float] | None

    @lazy
    def everywhere(self) -> ContinuedLattice:
        """The shifts, continued by their trend beyond the ground that was measured."""
        return ContinuedLattice.of(self.shifts)

    @lazy
    def shifts_in_crs(self) -> ContinuedLattice:
        return self.everywhere.mapped(self.grid.linear)

    @lazy
    def still(self) -> "Motion":
        """The same grids, with nothing moved."""
        return replace(self, shifts=Lattice(self.shifts.nodes, np.zeros_like(self.shifts.values)))

    @lazy
    def overlap(self) -> Box:
        """The pixels of the grid that bound `covered_pixels`."""
        landed = Box.around(self.corrected(self.grid.box.outline(257)))
        shared = shared_box(self.grid.cut(landed), self.reference_grid)
        came_from = self.original(shared.moved(landed.left, landed.top).outline(257))
        now = Box.around(came_from) if shared.area else shared
        return now.joined(shared_box(self.grid, self.reference_grid)).clipped(self.grid.box)

    def corrected(self, original: Array) -> Array:
        """Where the field moves positions (..., 2)."""
        return original + self.everywhere.at(original)

    def original(self, corrected: Array) -> Array:
        """The positions (n, 2) that the field moves to `corrected`."""
        return self.everywhere.origins(corrected)

    def lands_on(self, target: Grid, box: Box) -> Array:
        """Which pixels of a box have their corrected centre on `target`."""
        to_target, size = self._map_to(target), np.array([target.width, target.height])

        def settled(parts: list[Box]) -> list[bool | None]:
            """Whether each lands on it wholly or not at all; None where an edge runs through."""
            first, last = np.array(parts).reshape(-1, 2, 1, 2).swapaxes(0, 1)
            landed = to_target(self.corrected(first + 0.5 + _SAMPLE * (last - first - 1)))
            on: Array = np.all(target.box.holds(landed), axis=1)
            off: Array = np.any((landed < -1).all(1) | (landed > size + 1).all(1), axis=1)
            return [bool(a) if a or b else None for a, b in zip(on, off, strict=True)]

        if (whole := settled([box])[0]) is not None:
            return np.full(box.shape, whole)
        inside, parts = np.empty(box.shape, bool), list(box.split(_TESTED_SIDE))
        for part, whole in zip(parts, settled(parts), strict=True):
            if whole is not None:
                inside[part.within(box)] = whole
                continue
            x, y = self.everywhere.on(*part.centres(), np.float32)
            x += np.arange(part.width, dtype=np.float32) + 0.5
            y += np.arange(part.height, dtype=np.float32)[:, None] + 0.5
            x, y = to_target.dense(x, y, part.corner, np.zeros(2))
            inside[part.within(box)] = (x >= 0) & (x <= size[0]) & (y >= 0) & (y <= size[1])
        return inside

    def covered_pixels(self, box: Box) -> Array:
        """Which pixels of a box are in the overlap: those that the field moves onto the reference.

        A rim that lay on the reference, and only moves off its own grid, stays in it too.
        """
        covered = self.lands_on(self.reference_grid, box)
        if not covered.all() and (was := self.still.lands_on(self.reference_grid, box)).any():
            covered |= was & ~self.lands_on(self.grid, box)
        return covered

    def covers(self, points: Array) -> Array:
        """Which points (..., 2) lie on the reference, before the correction or after it."""
        to_reference, box = self._map_to(self.reference_grid), self.reference_grid.box
        return box.holds(to_reference(points)) | box.holds(to_reference(self.corrected(points)))

    def _map_to(self, target: Grid) -> PixelMap:
        if target not in self._maps:
            self._maps[target] = PixelMap(self.grid, target)
        return self._maps[target]

    @lazy
    def _maps(self) -> dict[Grid, PixelMap]:
        return {}
