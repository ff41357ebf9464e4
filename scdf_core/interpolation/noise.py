"""The windows' true noise, and their outliers: equations 23 to 25 of docs/theory.md."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from scdf_core.arrays import Array
from scdf_core.interpolation.local_fit import held_out_fit
from scdf_core.interpolation.signal_power import MEDIAN_OF_EXPONENTIAL

# Resampling alone makes a window err by up to this many pixels (equation 12).
RESAMPLING_ERROR = 0.016
# The squared radius that holds nine in ten of a round Gaussian error, over its mean square.
SQUARED_RADIUS_90 = np.log(10)
_HELD_OUT_BANDWIDTH = 1.5
# The fourth difference of five nodes in a line, which smooth motion hardly enters.
_DIFFERENCE = np.array([1.0, -4, 6, -4, 1])
# Its variance is this much lower when neighbouring windows have a correlation of 1/6.
_OVERLAP_DISCOUNT = 1 - 2 * 56 / 6 / 70
_FEWEST_DIFFERENCES = 30
# Held-out misfit this many times the roughness is motion.
_MOTION = 2
# Windows that claim smaller errors, in pixels, lose little to any smoothing.
_NOISY = 0.05


@dataclass(frozen=True, eq=False)
class Noise:
    """What the measurements say of their own errors.

    Attributes:
        scale: How many times larger the squared errors are than the windows claim.
        typical: The median variance, so scaled.
        variance: (rows, columns), each window's variance, so scaled.
        inflation: (rows, columns), a further factor on that of an outlier.
        real_share: The share of a weighted mean's variance that is error, and not the floor that
            evens out the weights.
        is_motion: Whether most of what held-out neighbours cannot predict is fine motion, which
            the nodes are close enough to follow and noisy enough to hide.
    """

    scale: float
    typical: float
    variance: Array
    inflation: Array
    real_share: float
    is_motion: bool


def noise_of(values: Array, claimed: Array, clearance: int, most_scale: float) -> Noise:
    """From shifts (2, rows, columns), and the variances that they claim: infinite for no datum."""
    known = np.isfinite(claimed)
    held = held_out_fit(values, claimed, _HELD_OUT_BANDWIDTH, clearance)
    residual = (values - held.values) * known
    ratio = (squared(residual) / (claimed + held.variance))[known & (held.data_share > 0.9)]
    misfit = np.median(ratio) / MEDIAN_OF_EXPONENTIAL if len(ratio) else most_scale
    is_noisy = np.median(claimed[known]) > _NOISY**2
    roughness = _roughness(values, claimed) if is_noisy and misfit > most_scale else np.inf
    is_motion = bool(misfit > _MOTION * roughness and roughness < most_scale)
    scale = roughness if is_motion else float(np.clip(misfit, 1, most_scale))

    # A variance is only an estimate, so none is trusted far beyond the typical one.
    variance = np.where(known, claimed * scale, 0)
    typical = float(np.median(variance[known]))
    floor = 0.3 * typical
    variance += floor
    inflation = _outlier_inflation(residual, variance + scale * held.variance)
    weights = known / (variance * inflation)
    real_share = 1 - float((weights * floor / variance).sum() / weights.sum())
    return Noise(scale, typical, variance, inflation, real_share, is_motion)


def squared(vectors: Array) -> Array:
    return (vectors**2).sum(axis=0)


def _roughness(values: Array, claimed: Array) -> float:
    """The noise scale by fourth differences, at least 1. Infinite if too few can be taken."""
    ratios = []
    for axis in (-1, -2):
        noise = ndimage.correlate1d(claimed, _DIFFERENCE**2, axis, mode="constant", cval=np.inf)
        power = squared(ndimage.correlate1d(values, _DIFFERENCE, axis))
        ratios.append((power / noise)[np.isfinite(noise)])
    if len(ratio := np.concatenate(ratios)) < _FEWEST_DIFFERENCES:
        return np.inf
    return max(float(np.median(ratio) / MEDIAN_OF_EXPONENTIAL / _OVERLAP_DISCOUNT), 1)


def _outlier_inflation(residual: Array, variance: Array) -> Array:
    """Equation 25: the factor on each variance, from held-out residuals and their `variance`.

    An outlier misses by far more than others nearby, and those beside it do not miss the same way.
    """
    misfit = squared(residual)
    unshared = squared(residual - ndimage.median_filter(residual, (1, 3, 3)))
    expected = 4 * (variance + ndimage.median_filter(misfit, 5))
    return np.maximum(np.minimum(misfit, unshared) / expected, 1) ** 2
