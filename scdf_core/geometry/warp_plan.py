"""Where each output pixel of a warp comes from."""

from dataclasses import dataclass

import numpy as np

from scdf_core.arrays import Array
from scdf_core.geometry.grid import Box, Grid
from scdf_core.geometry.lattice import Lattice, Nodes
from scdf_core.geometry.motion import Motion
from scdf_core.geometry.output_grid import Extent
from scdf_core.geometry.pixel_map import PixelMap
from scdf_core.geometry.resample import KERNEL_REACH


@dataclass(frozen=True, eq=False)
class BlockSource:
    """The source pixels `under` an output block, and splines over the block.

    `indices` gives x and y in an array of those pixels. `on_reference` gives the block's own
    positions as fractions of the reference's width and height, and is None if all are wanted.
    """

    block: Box
    under: Box
    indices: Lattice
    on_reference: Lattice | None

    def sample(self, samples: int) -> tuple[Array, Array]:
        """x and y, `samples` times along each side of a pixel. x is NaN where none is wanted."""
        xs, ys = (axis / samples for axis in self.block.enlarged(samples).centres())
        x, y = self.indices.on(xs, ys, np.float32)
        if self.on_reference is not None:
            fractions = self.on_reference.on(xs, ys, np.float32)
            off = (fractions < 0) | (fractions > 1)
            np.copyto(x, np.nan, where=off[0] | off[1])
        return x, y


class WarpPlan:
    """`shrink` is how many source pixels span one pixel of the output `grid`."""

    def __init__(self, motion: Motion, source: Grid, grid: Grid, extent: Extent) -> None:
        self._motion, self._source, self.grid = motion, source, grid
        self._to_field, self._to_source = PixelMap(grid, motion.grid), PixelMap(motion.grid, source)
        self._to_reference = None if extent == "full" else PixelMap(grid, motion.reference_grid)
        centre = motion.grid.box.centre
        in_field = 1 / PixelMap(motion.grid, grid).scale_at(centre)
        self.shrink = in_field * self._to_source.scale_at(centre)
        # The field is inverted exactly at half its own spacing, and by a spline in between.
        self._step = int(np.clip(motion.shifts.nodes.spacing / in_field / 2, 1, 32))

    def source_of(self, block: Box) -> BlockSource | None:
        """None if nothing lands on the block."""
        nodes = Nodes.covering(block.padded(2 * self._step), self._step)
        corrected = nodes.points.reshape(-1, 2)

        def spline(values: Array) -> Lattice:
            return Lattice(nodes, values.T.reshape(2, *nodes.shape))

        on_reference = None
        if self._to_reference is not None and not _lies_on(self._to_reference, block):
            size = self._motion.reference_grid.box.shape[::-1]
            fractions = np.nan_to_num(self._to_reference(corrected) / size, nan=-1)
            low, high = fractions.min(axis=0), fractions.max(axis=0)
            if high.min() < 0 or low.max() > 1:
                return None
            if low.min() < 0 or high.max() > 1:
                on_reference = spline(fractions)
        in_source = self._to_source(self._motion.original(self._to_field(corrected)))
        under = Box.around(in_source).padded(KERNEL_REACH + 1).clipped(self._source.box)
        if not (under.area and np.isfinite(in_source).all()):
            return None
        return BlockSource(block, under, spline(in_source - under.corner - 0.5), on_reference)


def _lies_on(mapping: PixelMap, block: Box) -> bool:
    """Whether all of a block lies on the target. Its edge may be the target's, to rounding."""
    points = block.centre + (block.mesh(33) - block.centre) * (1 - 1e-6)
    return bool(mapping.target.box.holds(mapping(points)).all())
