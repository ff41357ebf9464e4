"""One date's field with its variance: to another date if it is a link's, or else to the frame."""

from dataclasses import dataclass, replace

import numpy as np

from scdf_core.arrays import Array
from scdf_core.correlation.layout import WindowLayout
from scdf_core.geometry.continuation import beyond
from scdf_core.geometry.grid import Box, Grid
from scdf_core.geometry.lattice import Lattice, Nodes
from scdf_core.geometry.motion import Motion
from scdf_core.geometry.pixel_map import PixelMap
from scdf_core.lazy import lazy
from scdf_core.series.packing import grid_as_json, grid_from_json, packed, unpacked

# Beyond its lattice, a field's error is taken to grow by this much in each pixel.
_GROWTH = 0.01
_UNKNOWN = 1e8


@dataclass(frozen=True, eq=False)
class Correction:
    """Lengths are in pixels of `grid`, and maps are on the nodes of `layout`.

    Attributes:
        grid: The date's own grid.
        layout: Its windows.
        field: Corrected minus original position.
        variance: The expected squared length of the field's error.
        supported: Where measurements bear it out.
    """

    grid: Grid
    layout: WindowLayout
    field: Lattice
    variance: Array
    supported: Array

    @lazy
    def motion(self) -> Motion:
        return Motion(self.grid, self.grid, self.field, None)

    def motion_within(
        self, cut: Box, target: Grid, bbox: tuple[float, float, float, float] | None
    ) -> Motion:
        """As a result holds it: for the part `cut` that lies in a `bbox`, going onto `target`."""
        return Motion(self.grid.cut(cut), target, self.field.counted_from(cut.corner), bbox)

    @property
    def box(self) -> Box:
        """The pixels that its nodes span."""
        return Box.around(self.layout.nodes.points[[0, -1], [0, -1]])

    @property
    def steepness(self) -> float:
        """A gradient that little of the field exceeds, in pixels per pixel."""
        steps = [np.abs(np.diff(self.field.values, axis=axis)) for axis in (1, 2)]
        return max(float(np.quantile(step, 0.9)) for step in steps) / self.field.nodes.spacing

    def scale_to(self, frame: Grid) -> float:
        """How many of the `frame`'s pixels span one of its own."""
        return PixelMap(self.grid, frame).scale_at(self.box.centre)

    def corrected(self, places: Array, grid: Grid) -> Array:
        """Where it moves `places` (n, 2), with both in the pixels of any `grid`."""
        own = PixelMap(grid, self.grid)(places)
        return PixelMap(self.grid, grid)(self.motion.corrected(own))

    def then(self, second: "Correction") -> "Correction":
        """This link, followed by the `second` correction, which is that of its reference."""
        nodes, points = self.field.nodes, self.field.nodes.points.reshape(-1, 2)
        shifts = second.corrected(self.motion.corrected(points), self.grid) - points
        met = self.motion.corrected(self.layout.nodes.points.reshape(-1, 2))
        variance, support = second.sampled(met, self.grid)[2:].reshape(2, *self.variance.shape)
        # Where the second was measured, its error is mostly its date's own, and so in this one too.
        variance = self.variance + variance * (1 - support)
        field = Lattice(nodes, np.nan_to_num(shifts).T.reshape(2, *nodes.shape))
        return replace(self, field=field, variance=variance)

    def sampled(self, places: Array, frame: Grid) -> Array:
        """At `places` (n, 2) and in pixels of the `frame`: x, y, variance and support, (4, n)."""
        own, nodes = PixelMap(frame, self.grid)(places), self.layout.nodes
        outside = (beyond(nodes, own) ** 2).sum(axis=1)
        variance, support = linear_at(nodes, np.stack([self.variance, self.supported]), own)
        variance = (variance + _GROWTH**2 * outside) * self.scale_to(frame) ** 2
        shifts = self.corrected(places, frame) - places
        known = np.isfinite(shifts).all(axis=1)
        values = np.stack([*shifts.T, np.minimum(variance, _UNKNOWN), support * (outside == 0)])
        return np.where(known, values, np.c_[[0, 0, _UNKNOWN, 0]]).astype(np.float32)

    def to_bytes(self) -> bytes:
        layout = self.layout
        header = {
            "grid": grid_as_json(self.grid),
            "windows": [layout.factor, layout.side, layout.stride],
            "nodes": [vars(layout.nodes), vars(self.field.nodes)],
        }
        return packed(
            header,
            field=self.field.values.astype(np.float32),
            variance=self.variance.astype(np.float32),
            supported=self.supported,
        )

    @classmethod
    def from_bytes(cls, content: bytes) -> "Correction":
        header, arrays = unpacked(content)
        factor, side, stride = header["windows"]
        nodes, field_nodes = (Nodes(**described) for described in header["nodes"])
        return cls(
            grid_from_json(header["grid"]),
            WindowLayout(factor, side, stride, nodes),
            Lattice(field_nodes, arrays["field"].astype(float)),
            arrays["variance"],
            arrays["supported"],
        )


def linear_at(nodes: Nodes, maps: Array, points: Array) -> Array:
    """(channels, rows, columns) `maps` at `points` (n, 2), bilinearly: (channels, n)."""
    last = np.array([nodes.columns, nodes.rows]) - 1
    index = np.clip((np.nan_to_num(points) - (nodes.x, nodes.y)) / nodes.spacing, 0, last)
    column, row = np.minimum(index.astype(int), last - 1).T
    across, down = index[:, 0] - column, index[:, 1] - row
    upper = maps[:, row, column] * (1 - across) + maps[:, row, column + 1] * across
    lower = maps[:, row + 1, column] * (1 - across) + maps[:, row + 1, column + 1] * across
    return upper * (1 - down) + lower * down
