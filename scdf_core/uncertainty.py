"""The radius that holds a field's error nine times in ten: equation 35 of docs/theory.md."""

import numpy as np
from scipy import ndimage

from scdf_core.arrays import Array
from scdf_core.estimate import Estimate
from scdf_core.interpolation.noise import RESAMPLING_ERROR, SQUARED_RADIUS_90, squared

_UNMODELLED_DISPERSION = 0.3
_BEST_WINDOWS = 0.05
# The squared error that a changed scene shares, in variances of those windows.
_SHARED = 2
# Errors per unit of the field's Laplacian, and of the jump in its spline's third derivative.
_WITHIN_WINDOWS, _BETWEEN_NODES = 0.025, 0.018
_RIM = 6


def radius_of(estimate: Estimate) -> Array:
    """The radius (rows, columns) on the offsets' nodes, in pixels of the level."""
    layout = estimate.offsets.layout
    field = estimate.field.on(layout.nodes.xs, layout.nodes.ys) / layout.factor
    beyond_fit = _shared_dispersion(estimate) + _shared_change(estimate) + _unresolved(field)
    return np.sqrt(SQUARED_RADIUS_90 * (estimate.variance + beyond_fit))


def _shared_dispersion(estimate: Estimate) -> Array:
    """Where windows all disperse the same way, what the k³ term misses does not average out."""
    offsets, accepted = estimate.offsets, estimate.gates.accepted
    dispersion = np.where(accepted[..., None], offsets.dispersion, 0)
    nearby = np.maximum(ndimage.gaussian_filter(accepted * 1.0, 3), 0.2)
    shared = ndimage.gaussian_filter(dispersion, (3, 3, 0)) / nearby[..., None]
    return ((_UNMODELLED_DISPERSION * shared) ** 2).sum(axis=-1)


def _shared_change(estimate: Estimate) -> float:
    """Shadow, season and band move every window alike, so averaging does not remove them.

    A mismatch that the whole scene shares is in its best windows too, unlike that of scattered
    cloud. So their variance, apart from sensor noise, is the measure of it.
    """
    offsets, accepted = estimate.offsets, estimate.gates.accepted
    best = np.quantile(offsets.variance[accepted], _BEST_WINDOWS)
    change = np.median(offsets.change[accepted])
    return float(_SHARED * change * max(best - RESAMPLING_ERROR**2, 0))


def _unresolved(field: Array) -> Array:
    """A window blurs a curve, and a spline rings beside a seam, however precise the windows are."""
    rims = ((0, 0), (_RIM, _RIM), (_RIM, _RIM))
    padded = np.pad(field, rims, mode="reflect", reflect_type="odd")
    error = _WITHIN_WINDOWS**2 * squared(np.stack([ndimage.laplace(axis) for axis in padded]))
    for axis in (1, 2):
        jump = ndimage.correlate1d(
            ndimage.spline_filter1d(padded, 3, axis), [1, -4, 6, -4, 1], axis
        )
        error += _BETWEEN_NODES**2 * squared(jump)
    return ndimage.correlate(error, np.full((3, 3), 1 / 9))[_RIM:-_RIM, _RIM:-_RIM]
