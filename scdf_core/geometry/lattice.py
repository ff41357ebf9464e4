"""Values on regular nodes, made dense only where they are asked for."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage

from scdf_core.arrays import Array
from scdf_core.compiled import loops
from scdf_core.geometry.grid import Box, mesh
from scdf_core.lazy import lazy

# Nodes added on each side, continuing the slope, so that the spline does not flatten at the rim.
_RIM = 6
# This many spacings past the last node, the spline stops changing.
OVERHANG = 2
# The cubic B-spline's four weights, by falling powers of the distance past a node.
_BASIS = np.array([[-1, 3, -3, 1], [3, -6, 3, 0], [-3, 0, 3, 0], [1, 4, 1, 0]]) / 6

# For each position, the first value that it touches, and its weights from there on.
Taps = tuple[Array, Array]


@dataclass(frozen=True)
class Nodes:
    """Regular positions in pixel coordinates; (x, y) is the first."""

    x: float
    y: float
    spacing: float
    columns: int
    rows: int

    @classmethod
    def covering(cls, box: Box, spacing: int) -> "Nodes":
        columns, rows = -(-box.width // spacing) + 1, -(-box.height // spacing) + 1
        return cls(box.left, box.top, spacing, columns, rows)

    @property
    def shape(self) -> tuple[int, int]:
        return self.rows, self.columns

    @property
    def xs(self) -> Array:
        return self.x + self.spacing * np.arange(self.columns, dtype=float)

    @property
    def ys(self) -> Array:
        return self.y + self.spacing * np.arange(self.rows, dtype=float)

    @property
    def points(self) -> Array:
        return mesh(self.xs, self.ys)


@dataclass(frozen=True, eq=False)
class Lattice:
    """A cubic spline through `values`, shaped (channels, rows, columns)."""

    nodes: Nodes
    values: Array

    @classmethod
    def constant(cls, shift: Array) -> "Lattice":
        return cls(Nodes(0, 0, 1, 2, 2), np.tile(np.reshape(shift, (-1, 1, 1)), (1, 2, 2)) * 1.0)

    def counted_from(self, corner: Array) -> "Lattice":
        """The same values, in pixel coordinates whose origin is `corner`."""
        x, y = self.nodes.x - float(corner[0]), self.nodes.y - float(corner[1])
        return Lattice(replace(self.nodes, x=x, y=y), self.values)

    def at(self, points: Array) -> Array:
        """Values at points shaped (..., 2), shaped (..., channels)."""
        flat, channels = as_points(points), len(self.values)
        values = np.empty((*points.shape[:-1], channels))
        loops("splines").spline_at(self.coefficients, channels, self.frame, flat, len(flat), values)
        return values

    def on(self, xs: Array, ys: Array, dtype: type = np.float64) -> Array:
        """Values at every (x, y) of two axes, shaped (channels, len(ys), len(xs))."""
        across, down = _cubic_weights(self._index(xs, 1)), _cubic_weights(self._index(ys, 0))
        return _spread(self.coefficients, across, down, dtype)

    def linear_on(self, xs: Array, ys: Array) -> Array:
        """As `on`, but bilinear and float32, for values that must not overshoot."""
        nodes = self.nodes
        across = _linear_weights((xs - nodes.x) / nodes.spacing, nodes.columns)
        down = _linear_weights((ys - nodes.y) / nodes.spacing, nodes.rows)
        return _spread(self._repeated_at_the_end, across, down, np.float32)

    @lazy
    def coefficients(self) -> Array:
        rim = ((0, 0), (_RIM, _RIM), (_RIM, _RIM))
        padded = np.pad(self.values.astype(float), rim, mode="reflect", reflect_type="odd")
        for axis in (1, 2):
            padded = ndimage.spline_filter1d(padded, order=3, axis=axis, mode="mirror")
        return np.ascontiguousarray(padded)

    @lazy
    def frame(self) -> Array:
        """Where the coefficients lie: the `Frame` of splines.c."""
        nodes, (rows, columns) = self.nodes, self.coefficients.shape[1:]
        origin = np.array([nodes.x, nodes.y]) - _RIM * nodes.spacing
        first = origin + (_RIM - OVERHANG) * nodes.spacing
        last = origin + (np.array([columns, rows]) - 1 - _RIM + OVERHANG) * nodes.spacing
        return np.array([*origin, *first, *last, nodes.spacing, columns, rows], float)

    @lazy
    def _repeated_at_the_end(self) -> Array:
        """So that the last node has a neighbour too."""
        return np.pad(np.ascontiguousarray(self.values, float), ((0, 0), (0, 1), (0, 1)), "edge")

    def _index(self, coordinate: Array, axis: int) -> Array:
        first = self.nodes.x if axis else self.nodes.y
        index = (np.nan_to_num(np.asarray(coordinate, float)) - first) / self.nodes.spacing
        return np.clip(index, -OVERHANG, self.nodes.shape[axis] - 1 + OVERHANG) + _RIM


def as_points(points: Array) -> Array:
    """Positions (..., 2) as the compiled loops take them."""
    if points.shape[-1:] != (2,):
        raise ValueError(f"Positions are shaped (..., 2), not {points.shape}.")
    return np.ascontiguousarray(points, float).reshape(-1, 2)


def _cubic_weights(index: Array) -> Taps:
    whole = np.floor(index)
    t = (index - whole)[:, None]
    return whole.astype(np.int64) - 1, ((_BASIS[0] * t + _BASIS[1]) * t + _BASIS[2]) * t + _BASIS[3]


def _linear_weights(index: Array, count: int) -> Taps:
    index = np.clip(np.nan_to_num(index), 0, count - 1, dtype=float)
    whole = index.astype(np.int64)
    return whole, np.stack([1 + whole - index, index - whole], axis=1)


def _spread(values: Array, across: Taps, down: Taps, dtype: type) -> Array:
    (width, taps), height = across[1].shape, len(down[0])
    out: Array = np.empty((len(values), height, width), dtype)
    lines = np.empty((taps, width), out.dtype)
    axes = *across, width, *down, height
    for channel, plane in zip(values, out, strict=True):
        loops("splines").spread(channel, channel.shape[1], taps, *axes, out.itemsize, lines, plane)
    return out
