"""Weighted local polynomial fits on a lattice, as separable filters.

Equations are those of docs/theory.md.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from scdf_core.arrays import Array
from scdf_core.geometry.lattice import Lattice, Nodes

_TERMS = [(0, 0), (1, 0), (0, 1), (2, 0), (1, 1), (0, 2)]
_KERNEL_RADIUS = 3.5
_NODES_AT_ONCE = 20_000
# Each term is pulled towards zero, curvature most, and the more so the emptier the kernel.
# That is what makes a fit fade out beyond its data instead of shooting off.
_RIDGE = np.array([0.3, 0.3, 0.3, 1, 1, 1])
_RIDGE_ALWAYS, _RIDGE_WHEN_SPARSE = 1e-4, 3e-3


@dataclass(frozen=True, eq=False)
class LocalFit:
    """A fit, on `nodes` spaced to suit its bandwidth and counted in nodes of the data.

    Attributes:
        values: (channels, rows, columns). They fall to zero away from the data.
        variance: What the data's noise contributes to `values`, if it is independent (22).
        data_share: 1 where the data decide the fit, falling to 0 where they do not.
        count: How many data lie under the kernel.
    """

    nodes: Nodes
    values: Array
    variance: Array
    data_share: Array
    count: Array


def local_fit(
    values: Array, weights: Array, variance: Array, bandwidth: float, degree: int, hole: int = 0
) -> LocalFit:
    """Fit (channels, rows, columns) under a Gaussian kernel of `bandwidth` nodes (21, 22).

    `weights` and `variance` are (rows, columns), and a weight of zero is no datum. `degree` is that
    of the polynomial. Data less than `hole` nodes from where the fit is evaluated are left out.
    """
    longest = max(weights.shape)
    step = 1.0 if hole else max(1.0, min(bandwidth / 2, (longest - 1) / 8))
    # Sparse nodes run on past the rim, where a spline through them would otherwise straighten.
    beyond = 3 if step > 1 else 0
    rows, columns = (int(np.ceil((side - 1) / step)) + 1 + 2 * beyond for side in weights.shape)
    nodes = Nodes(-beyond * step, -beyond * step, step, columns, rows)
    terms = _TERMS[: (degree + 1) * (degree + 2) // 2]
    products = [(a + c, b + d) for a, b in terms for c, d in terms]
    full_kernel = 2 * np.pi * bandwidth**2 if bandwidth < longest else 0
    present, weighted, noise = (weights > 0) * 1.0, weights * values, weights**2 * variance
    least = 1e-9 * np.median(weights[weights > 0])

    def solve(ys: Array) -> list[Array]:
        kernel = _Kernel(weights.shape, nodes.xs, ys, bandwidth, hole, 2 * degree)
        square = len(ys), columns, len(terms), len(terms)
        normal = kernel.moments(weights, products).reshape(square)
        count = np.maximum(kernel.moments(present, [(0, 0)])[..., 0], 0)
        ridge_share = _RIDGE_ALWAYS + _RIDGE_WHEN_SPARSE * full_kernel / (count + 1e-9)
        ridge = (np.abs(normal[..., 0, 0]) * ridge_share)[..., None] * _RIDGE[: len(terms)] + least
        identity = np.eye(len(terms))
        first_row = np.linalg.solve(normal + ridge[..., None] * identity, identity[0])
        fitted = np.stack([(first_row * kernel.moments(c, terms)).sum(axis=-1) for c in weighted])
        squared = _Kernel(weights.shape, nodes.xs, ys, bandwidth, hole, 2 * degree, power=2)
        noise_moments = squared.moments(noise, products).reshape(square)
        propagated = ((noise_moments @ first_row[..., None])[..., 0] * first_row).sum(axis=-1)
        return [fitted, np.maximum(propagated, 0), (first_row * normal[..., 0]).sum(axis=-1), count]

    bands = np.array_split(nodes.ys, min(-(-rows * columns // _NODES_AT_ONCE), rows))
    parts = zip(*map(solve, bands), strict=True)
    return LocalFit(nodes, *(np.concatenate(part, axis=-2) for part in parts))


def held_out_fit(values: Array, variance: Array, bandwidth: float, clearance: int) -> LocalFit:
    """Each node predicted from those at least `clearance` nodes away (equation 23).

    `values` are (2, rows, columns). Their `variance` (rows, columns) is infinite for no datum.
    """
    known = np.isfinite(variance)
    weights = 1 / (variance + np.median(variance[known]) + 1e-9)
    noise = np.where(known, variance, 0)
    # Broad motion comes out first, or the ridge would turn a share of it into misfit.
    design = np.stack([np.ones(known.shape), *np.indices(known.shape)], axis=-1)
    trend = np.moveaxis(design @ np.linalg.lstsq(design[known], values[:, known].T)[0], -1, 0)
    broad = local_fit(np.where(known, values - trend, 0), weights, noise, 4 * bandwidth, 2)
    rows, columns = known.shape
    trend += Lattice(broad.nodes, broad.values).on(np.arange(columns), np.arange(rows))
    fit = local_fit(np.where(known, values - trend, 0), weights, noise, bandwidth, 2, clearance)
    return replace(fit, values=fit.values + trend)


class _Kernel:
    """A Gaussian, raised to `power`, around every (x, y) of two axes."""

    def __init__(
        self,
        shape: tuple[int, ...],
        xs: Array,
        ys: Array,
        bandwidth: float,
        hole: int,
        order: int,
        power: int = 1,
    ) -> None:
        radius = _KERNEL_RADIUS * bandwidth
        self._rows = slice(max(int(ys[0] - radius), 0), max(int(ys[-1] + radius) + 1, 0))
        axes = [(xs, shape[1]), (ys - self._rows.start, len(range(shape[0])[self._rows]))]

        def filters(centres: Array, count: int, limit: float) -> list[Array]:
            width = min(int(2 * limit) + 2, count)
            first = np.clip(np.floor(centres - limit).astype(int), 0, count - width)
            taken = first[:, None] + np.arange(width)
            scaled = (taken - centres[:, None]) / bandwidth
            taps = [np.exp(-0.5 * power * scaled**2) * (np.abs(scaled) <= limit / bandwidth)]
            for _ in range(order):
                taps.append(taps[-1] * scaled)
            # A dense product is the quicker one until the band is very narrow.
            if count > 16 * width:
                layout, size = (taken.ravel(), np.arange(len(centres) + 1) * width), len(centres)
                return [sparse.csr_array((t.ravel(), *layout), (size, count)) for t in taps]
            bands = np.zeros((len(taps), len(centres), count))
            bands[:, np.arange(len(centres))[:, None], taken] = taps
            return list(bands)

        self._whole = [filters(*axis, radius) for axis in axes]
        self._hole = [filters(*axis, hole - 0.5) for axis in axes] if hole else None

    def moments(self, image: Array, powers: list[tuple[int, int]]) -> Array:
        """Sums of image · kernel · dx^a · dy^b, one for each (a, b), in the last axis."""

        def sums(across: list[Array], down: list[Array]) -> dict[tuple[int, int], Array]:
            partial = {b: (down[b] @ image[self._rows]).T.copy() for b in {b for _, b in powers}}
            return {(a, b): (across[a] @ partial[b]).T for a, b in set(powers)}

        totals = sums(*self._whole)
        if self._hole:
            totals = {pair: totals[pair] - near for pair, near in sums(*self._hole).items()}
        return np.moveaxis(np.stack([totals[pair] for pair in powers]), 0, -1)
