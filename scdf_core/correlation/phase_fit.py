"""Placing a correlation peak: a shift and a dispersion, fitted to the cross spectrum's phase.

Symbols and numbers are those of docs/theory.md. The unknowns are θ = (sx, sy, cx, cy), and the
phase that they predict at a frequency k is -b·θ, with b = (kx, ky, kx³, ky³).
"""

from dataclasses import dataclass

import numpy as np

from scdf_core.arrays import Array

# The peak is quadratic only near its top, so a longer Newton step, in pixels, is not believed.
_LONGEST_STEP = 0.6
_DISPERSION_ONLY = np.diag([0, 0, 1, 1])
# What compiled/correlate.c sums over a window's weighted, aligned cross spectrum A.
SUMS = np.dtype(
    [
        ("gradient", float, 4),  # equation 13: g = -Σ b Im A
        ("hessian", float, (4, 4)),  # and H = Σ b bᵀ Re A, made safe to invert
        ("scatter", float, (4, 4)),  # equation 14: Σ b bᵀ e², e being what H⁻¹ g leaves of Im A
        ("is_peak", float),  # whether H curves down along both axes
    ]
)


@dataclass(frozen=True, eq=False)
class Peaks:
    """One entry for each window.

    Attributes:
        shift: (n, 2), s as x, y in pixels.
        variance: (n,), the expected squared length of its error in pixels². Infinite with no peak.
        dispersion: (n, 2), c as x, y in pixels³.
    """

    shift: Array
    variance: Array
    dispersion: Array


def newton_step(sums: Array, shift: Array, taper: Array, dispersion_sigma: float) -> Peaks:
    """Equations 15 to 17: one step from `shift` (n, 2), where the `SUMS` were taken."""
    gradient, hessian = sums["gradient"], sums["hessian"]
    # Equation 15: the taper makes neighbouring frequencies share their noise.
    noise_bandwidth = (len(taper) * (taper**4).sum() / (taper**2).sum() ** 2) ** 2
    gradient_covariance = noise_bandwidth * sums["scatter"]

    # Equation 16: θ = (H + Λ)⁻¹ g. The noisier the window, the more c is held to zero.
    noise = _shift_trace(gradient_covariance) / _shift_trace(hessian)
    prior_precision = noise[:, None, None] * _DISPERSION_ONLY / dispersion_sigma**2
    inverse = np.linalg.inv(hessian + prior_precision)
    step, dispersion = np.hsplit(np.einsum("nij,nj->ni", inverse, gradient), 2)

    # Equation 17: the sandwich covariance, of which the shift's two variances are summed.
    middle = gradient_covariance + (prior_precision * dispersion_sigma) ** 2
    variance = np.einsum("nij,nij->n", inverse[:, :2] @ middle, inverse[:, :2])

    valid = (sums["is_peak"] > 0) & (np.abs(step).max(axis=1) < _LONGEST_STEP)
    return Peaks(shift + step * valid[:, None], np.where(valid, variance, np.inf), dispersion)


def _shift_trace(matrices: Array) -> Array:
    return matrices[:, 0, 0] + matrices[:, 1, 1]
