"""A field beyond its lattice, where nothing was measured: it eases into its own trend."""

from dataclasses import dataclass, replace

import numpy as np

from scdf_core.arrays import Array
from scdf_core.compiled import loops
from scdf_core.geometry.grid import mesh
from scdf_core.geometry.lattice import OVERHANG, Lattice, Nodes, as_points
from scdf_core.lazy import lazy

# A field whose trend is steeper than this turns the image too far for plain steps to converge.
_STEEP = 0.25


@dataclass(frozen=True, eq=False)
class ContinuedLattice(Lattice):
    """The lattice where it has nodes, and the plane `mean + slope @ (p - middle)` far from them.

    `slope_error` is how far each axis's slope may be out, in values per pixel.
    """

    mean: Array
    slope: Array
    slope_error: Array

    @classmethod
    def of(cls, lattice: Lattice) -> "ContinuedLattice":
        nodes, values = lattice.nodes, lattice.values
        xs, ys = nodes.xs - nodes.xs.mean(), nodes.ys - nodes.ys.mean()
        spread = np.array([np.mean(xs**2), np.mean(ys**2)])
        mean = values.mean(axis=(1, 2))
        slope = np.stack([values.mean(axis=1) @ xs / len(xs), values.mean(axis=2) @ ys / len(ys)])
        slope = slope.T / spread
        explained = (slope**2).sum(axis=0) * spread
        unexplained = max(values.var(axis=(1, 2)).sum() - explained.sum(), 0)
        # Across a narrow overlap, a local bend passes for a slope. Carried on, it would grow
        # without limit, so a slope is kept only as far as it stands out from the bends.
        kept = explained / (explained + unexplained + 1e-18)
        return cls(nodes, values, mean, slope * kept, np.sqrt(unexplained / spread))

    @property
    def middle(self) -> Array:
        return np.array([self.nodes.xs.mean(), self.nodes.ys.mean()])

    def mapped(self, linear: Array) -> "ContinuedLattice":
        """The same field, with each value multiplied by a 2 by 2 matrix."""
        values = np.tensordot(linear, self.values, 1)
        return replace(self, values=values, mean=linear @ self.mean, slope=linear @ self.slope)

    def at(self, points: Array) -> Array:
        return self._eased(super().at(points), points)

    def on(self, xs: Array, ys: Array, dtype: type = np.float64) -> Array:
        values = super().on(xs, ys, dtype)
        if beyond(self.nodes, np.array([[xs.min(), ys.min()], [xs.max(), ys.max()]])).any():
            eased = self._eased(np.moveaxis(values, 0, -1).astype(float, order="C"), mesh(xs, ys))
            values[:] = np.moveaxis(eased, -1, 0)
        return values

    def origins(self, corrected: Array) -> Array:
        """The positions (n, 2) that these shifts move to `corrected`.

        The field is a forward map. Stepping back by the shift at the corrected position would
        be wrong by the shift times its gradient, so this iterates to the fixed point.
        """
        corrected = as_points(corrected)
        undo: Array = np.eye(2)
        if np.linalg.norm(self.slope, 2) > _STEEP:
            undo = np.ascontiguousarray(np.linalg.pinv(undo + self.slope))
            guess = self.middle + (corrected - self.middle - self.mean) @ undo.T
        else:
            guess = corrected - self.at(corrected)
        field = self.coefficients, self.frame, self._trend
        loops("splines").invert(*field, undo, corrected, len(corrected), guess)
        return guess

    @lazy
    def _trend(self) -> Array:
        """The `Trend` of splines.c."""
        reach = min(self.nodes.shape) * self.nodes.spacing / 2
        return np.array([*self.mean, *self.slope.ravel(), *self.middle, reach], float)

    def _eased(self, shifts: Array, points: Array) -> Array:
        flat = as_points(points)
        loops("splines").ease_at(self.frame, self._trend, flat, len(flat), shifts)
        return shifts


def beyond(nodes: Nodes, points: Array) -> Array:
    """The step to each point (..., 2) from the nearest place that a lattice's spline reaches."""
    first = np.array([nodes.x, nodes.y]) - OVERHANG * nodes.spacing
    last = first + (np.array([nodes.columns, nodes.rows]) - 1 + 2 * OVERHANG) * nodes.spacing
    return np.nan_to_num(points - np.clip(points, first, last))
