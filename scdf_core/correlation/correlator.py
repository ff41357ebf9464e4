"""Batched phase correlation, weighted by the pair's own coherence at each frequency.

Equations are those of docs/theory.md.
"""

from dataclasses import dataclass

import numpy as np

from scdf_core.arrays import Array
from scdf_core.correlation.change import change_share
from scdf_core.correlation.spectra import RINGS, spectra_for
from scdf_core.correlation.windows import Windows
from scdf_core.settings import DEFAULT, Settings

_FREQUENCY = (np.arange(RINGS) + 0.5) / RINGS
_UNCALIBRATED = np.cos(_FREQUENCY * np.pi / 2) ** 2
# However well a pair agrees, phases are not trusted beyond this variance. It rises with
# frequency because aliasing errs the same way in every window, and so never averages out.
_LEAST_PHASE_VARIANCE = 1e-3 + _FREQUENCY**6


@dataclass(frozen=True, eq=False)
class Offsets:
    """One entry for each window. Lengths are in its pixels.

    Attributes:
        residual: (n, 2) as x, y: where the moving window's content lies in the reference window.
        score: (n,), the peak's height in standard deviations of random phases (equation 7).
        response: (n,), how well the phases agree on that peak, from 0 to 1 (equation 8).
        variance: (n,), the expected squared length of the residual's error (equation 17).
            Infinite where there is no peak.
        dispersion: (n, 2), the phase's term in k³ along x and y (equation 12).
        null_score: (n,), for a sample of windows the score against a far-away partner; else NaN.
        change: (n,), the share of the mismatch that is not sensor noise: see `change_share`.
    """

    residual: Array
    score: Array
    response: Array
    variance: Array
    dispersion: Array
    null_score: Array
    change: Array


def correlate(
    moving: Windows | Array,
    reference: Windows | Array,
    coverage: Array,
    settings: Settings = DEFAULT,
    phases: Array | None = None,
) -> Offsets:
    """Measure windows of normalised contrast, in any form that `Windows.of` takes.

    `coverage` (n,) is each one's share of data. The windows calibrate their weights together.
    `phases`, one for each direction of frequency, are taken out of their spectra: see `Lighting`.
    """
    ours, theirs = Windows.of(moving), Windows.of(reference)
    count, spectra, sigma = len(ours), spectra_for(ours.side), settings.dispersion_sigma
    # Less data confines chance correlation to fewer shifts, which raises its peaks.
    root_coverage = np.sqrt(coverage)

    sample = np.unique(np.linspace(0, count - 1, np.clip(count // 8, 56, 384)).astype(int))
    lock_weights, fit_weights, change = _calibrate(
        ours[sample], theirs[sample], root_coverage[sample], sigma, phases
    )
    strangers = ours[np.roll(sample, len(sample) // 2)]
    null_score = np.full(count, np.nan)
    null_score[sample] = spectra.locate(strangers, theirs[sample], lock_weights, phases)[1]
    null_score *= root_coverage

    peaks, score = spectra.place(ours, theirs, lock_weights, fit_weights, sigma, phases)
    score *= ours.vary_both_ways()
    response = score / spectra.perfect_score(lock_weights)
    score *= root_coverage
    changes = np.full(count, change)
    return Offsets(
        peaks.shift, score, response, peaks.variance, peaks.dispersion, null_score, changes
    )


def _calibrate(
    ours: Windows, theirs: Windows, root_coverage: Array, sigma: float, phases: Array | None
) -> tuple[Array, Array, float]:
    """Weights for finding the peak and for placing it (equations 9, 10), by the best windows."""
    spectra = spectra_for(ours.side)
    first_guess = spectra.weights(_UNCALIBRATED)
    peaks, score = spectra.place(ours, theirs, first_guess, first_guess, sigma, phases)
    score *= root_coverage
    best = score >= min(np.quantile(score, 0.75), 0.6 * abs(score.max()))

    pooled = spectra.pooled(ours[best], theirs[best], peaks.shift[best], phases)
    signal = np.maximum(spectra.ring_means(pooled.signal), 0)
    noise = spectra.ring_means(pooled.noise) + signal**2 * _LEAST_PHASE_VARIANCE
    coherence = np.maximum(spectra.ring_means(pooled.phase.real), 0)
    # The trace of the first guess keeps the weights defined for blank windows.
    floor = 1e-6 * _UNCALIBRATED
    lock_weights = spectra.weights(coherence + floor)
    return lock_weights, spectra.weights(signal / (noise + 1e-12) + floor), change_share(coherence)
