"""Whether two images differ in phase by direction, as terrain does under two lights.

Shading is the slope toward the sun. So it is a quarter turn out of phase with the heights, and in
some directions half a turn with another sun's shading. Phase correlation reads either as a shift.
A true shift's phase grows with the frequency and the light's does not, which tells them apart.
See equations 46 and 47 of docs/theory.md.
"""

from dataclasses import dataclass

import numpy as np

from scdf_core.arrays import Array
from scdf_core.correlation.spectra import spectra_for
from scdf_core.correlation.windows import Windows

_STEP = 0.1
_LAGS = np.arange(-40, 41) * _STEP
# Windows overlap and are tapered, so a sector has this many times the noise of independent phases.
_SHARED_NOISE = 2.0
# How well free phases must fit against a plain shift, and with what signal to noise. The last two
# also need a shift of over `_APART` pixels, and the last only casts doubt.
_CLEAR, _LIKELY, _POSSIBLE = (1.06, 4), (1.02, 12), (1.0, 10)
_APART = 0.25
_AS_GOOD, _MOSTLY = 0.97, 0.8
# In pixels. On real ground the light's phase varies somewhat with the frequency too.
_FREE_PHASE_SIGMA = 0.25
_MOST_DOUBT = 0.5


@dataclass(frozen=True, eq=False)
class Lighting:
    """How two images differ, besides their shift.

    Attributes:
        phases: The phase between them in each direction of frequency, in radians.
        shift: What is left once those are taken out, as x, y in pixels.
        variance: The expected squared error of that shift, which every window will share.
        is_certain: If not, the phases are too faint to correct by, and `variance` is the doubt
            that they cast on the plain shift.
        is_reversal: Whether the phases are near 0 or half a turn, which leaves edges in place.
    """

    phases: Array
    shift: Array
    variance: float
    is_certain: bool = True
    is_reversal: bool = False


def other_lighting(moving: Array, reference: Array) -> Lighting | None:
    """None if a plain shift explains these windows of brightness about as well.

    Windows are (n, 1, side, side), and must all be misplaced alike, by under four pixels.
    """
    spectra = spectra_for(moving.shape[-1])
    unmoved = np.zeros((len(moving), 2))
    pooled = len(moving) * spectra.pooled(Windows.of(moving), Windows.of(reference), unmoved).phase
    # Rings count by how far their pooled phases stand above chance.
    coherent = np.maximum(spectra.ring_means(np.abs(pooled) ** 2) - len(moving), 1e-6)
    sums, spread = spectra.sector_sums(pooled, spectra.weights(np.sqrt(coherent)), _LAGS)
    noise = (spread * _SHARED_NOISE * np.sqrt(len(moving) / 2))[:, None, None]

    def agreement(part: Array) -> Array:
        return np.sqrt(np.maximum(np.abs(part) ** 2 - noise**2, 0)).sum(axis=0)

    free, reversal, quadrature = map(agreement, (sums, sums.real, sums.imag))
    plain = sums.real.sum(axis=0).max()
    (shift, at), top = _peak(free), free.max()
    apart = float(np.linalg.norm(shift))

    def reaches(gain: float, signal_to_noise: float) -> bool:
        return bool(top > max(gain * plain, signal_to_noise * noise.sum()))

    if not (reaches(*_CLEAR) or (apart > _APART and reaches(*_LIKELY))):
        doubt = Lighting(np.angle(sums[at]), shift, min(apart, _MOST_DOUBT) ** 2, is_certain=False)
        return doubt if apart > _APART and reaches(*_POSSIBLE) else None
    is_reversal = bool(reversal.max() - plain > _MOSTLY * (top - plain))
    # Phases of exactly a half or a quarter turn fix the shift far better than free ones do.
    if is_reversal and reversal.max() > _AS_GOOD * top:
        exact, there = _peak(reversal)
        reversed_ = sums[there].real < 0
        # A negative is a plain pair upside down, and can hide the same share of shading.
        if not reversed_.all() or np.linalg.norm(exact - shift) <= _APART:
            return Lighting(np.pi * reversed_, exact, 0.0, is_reversal=True)
    if reaches(*_CLEAR) and quadrature.max() > _AS_GOOD * top:
        shift, at = _peak(quadrature)
        return Lighting(np.pi / 2 * np.sign(sums[at].imag), shift, 0.0)
    return Lighting(np.angle(sums[at]), shift, 2 * _FREE_PHASE_SIGMA**2, is_reversal=is_reversal)


def _peak(surface: Array) -> tuple[Array, tuple[slice, int, int]]:
    """The shift at the top, and the index of the sectors' sums there."""
    y, x = map(int, np.unravel_index(surface.argmax(), surface.shape))
    return np.array([_LAGS[x], _LAGS[y]]), (slice(None), y, x)
