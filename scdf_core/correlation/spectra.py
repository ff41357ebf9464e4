"""Finding and placing the peaks of pairs of windows. Equations: docs/theory.md."""

from dataclasses import dataclass
from functools import cache

import numpy as np

from scdf_core.arrays import Array
from scdf_core.compiled import loops
from scdf_core.correlation.phase_fit import SUMS, Peaks, newton_step
from scdf_core.correlation.windows import Windows

_LONGEST_SIDE = 256
RINGS, DIRECTIONS = 12, 12


def search_radius(side: int) -> int:
    """How many pixels from its prediction a window of this side looks, along each axis."""
    return side * 5 // 16


def sector_of(kx: Array, ky: Array) -> Array:
    """Which of the half plane's equal sectors holds each frequency, for kx of 0 or more."""
    angle = np.arctan2(ky, kx) / np.pi + 0.5
    return np.minimum(angle * DIRECTIONS, DIRECTIONS - 1).astype(int)


@dataclass(frozen=True, eq=False)
class Pooled:
    """Means over windows of their cross spectra, each with its own shift taken out.

    Attributes:
        phase: Of the spectra with no magnitude. Complex.
        signal: Of the real part of the half-whitened spectra, each scaled to a mean size of 1.
        noise: Of the square of their imaginary part.
    """

    phase: Array
    signal: Array
    noise: Array


class Spectra:
    """The taper and frequency tables for one window size.

    Weights are a plane of the half spectrum, (side, side/2 + 1), as ky, kx. Shifts are (n, 2) as
    x, y, in pixels. The cross spectra of several channels are summed. `phases`, one for each
    direction of frequency, are taken out of them.
    """

    def __init__(self, side: int) -> None:
        if side % 2 or not 2 <= side <= _LONGEST_SIDE:
            raise ValueError(f"A window's side is even, from 2 to {_LONGEST_SIDE}, not {side}.")
        self.side = side
        # Squared sines half a window apart sum to one, so every pixel counts equally (5).
        self._taper = np.sin(np.pi * (np.arange(side) + 0.5) / side).astype(np.float32)
        self._ky = (2 * np.pi * np.fft.fftfreq(side)).astype(np.float32)
        self._kx = (2 * np.pi * np.fft.rfftfreq(side)).astype(np.float32)
        self._radius = np.hypot(self._ky[:, None], self._kx) / np.pi
        self._used = (self._radius > 0) & (self._radius < 0.95)
        # Each column of a half spectrum but the first stands for two.
        self._multiplicity = np.where(self._kx > 0, 1, 0.5).astype(np.float32) * self._used
        self._direction = sector_of(*np.broadcast_arrays(self._kx, self._ky[:, None]))

    def ring_means(self, values: Array) -> Array:
        """The mean of a plane over each ring of frequencies."""
        ring = np.minimum(self._radius[self._used] * RINGS, RINGS - 1).astype(int)
        sums = np.bincount(ring, values[self._used], RINGS)
        return sums / np.maximum(np.bincount(ring, minlength=RINGS), 1)

    def weights(self, per_ring: Array) -> Array:
        """A weight for every frequency, from one for each ring."""
        weights = np.interp(self._radius, (np.arange(RINGS) + 0.5) / RINGS, per_ring)
        return (weights * self._used / weights[self._used].max()).astype(np.float32)

    def sector_sums(self, cross: Array, weights: Array, lags: Array) -> tuple[Array, Array]:
        """One weighted cross spectrum, summed over each sector with each shift taken out.

        Returns those sums as (sector, y, x), and each sector's root of its squared weights.
        """
        sectors = self._direction == np.arange(DIRECTIONS)[:, None, None]
        counted = sectors * (weights * self._multiplicity)
        down, across = (np.exp(1j * np.outer(lags, k)) for k in (self._ky, self._kx))
        return down @ (counted * cross) @ across.T, np.sqrt((counted**2).sum(axis=(1, 2)))

    def perfect_score(self, weights: Array) -> float:
        """What `locate` scores when every phase agrees: the divisor of equation 8."""
        return float(2 * (weights * self._multiplicity).sum()) / self._chance_sigma(weights)

    def locate(
        self, moving: Windows, reference: Windows, weights: Array, phases: Array | None = None
    ) -> tuple[Array, Array]:
        """The highest peak of equation 6 within the search radius.

        Returns its shift (n, 2), to about a tenth of a pixel, and its height (n,) in standard
        deviations of a surface of random phases (equation 7).
        """
        return self._find_peaks(moving, reference, phases, weights, weights, np.empty(0, SUMS))

    def place(
        self,
        moving: Windows,
        reference: Windows,
        lock_weights: Array,
        fit_weights: Array,
        dispersion_sigma: float,
        phases: Array | None = None,
    ) -> tuple[Peaks, Array]:
        """The top of the peak that `locate` finds, by a Newton step on equation 11, and its height.

        Unit votes give every window the same chance of a false lock. For the position itself, the
        phases of weak frequencies are noisier and deserve less say, so the spectra keep the root
        of their magnitude, times the `fit_weights` of equation 10.

        A term in k³ is fitted beside the shift, as far as the window's noise allows. Ignoring it
        costs up to 0.05 px on imagery that has been resampled (equation 12). `dispersion_sigma`
        is the prior's standard deviation for that term, in pixels³.
        """
        sums = np.empty(len(moving), SUMS)
        shift, score = self._find_peaks(moving, reference, phases, lock_weights, fit_weights, sums)
        return newton_step(sums, shift, self._taper, dispersion_sigma), score

    def pooled(
        self, moving: Windows, reference: Windows, shift: Array, phases: Array | None = None
    ) -> Pooled:
        planes = np.zeros((4, *self._radius.shape), np.float32)
        pairs = self._pairs(moving, reference, phases)
        if not loops("correlate").pool(*pairs, np.ascontiguousarray(shift, float), planes):
            raise MemoryError
        real, imaginary, signal, noise = planes / len(moving)
        return Pooled(real + 1j * imaginary, signal, noise)

    def _find_peaks(
        self,
        moving: Windows,
        reference: Windows,
        phases: Array | None,
        lock_weights: Array,
        fit_weights: Array,
        sums: Array,
    ) -> tuple[Array, Array]:
        peaks = np.empty((len(moving), 3))
        search = search_radius(self.side), lock_weights, peaks
        fit = len(sums), fit_weights * self._multiplicity, sums
        if not loops("correlate").find_peaks(
            *self._pairs(moving, reference, phases), *search, *fit
        ):
            raise MemoryError
        return peaks[:, :2], peaks[:, 2] / self._chance_sigma(lock_weights)

    def _pairs(
        self, moving: Windows, reference: Windows, phases: Array | None
    ) -> tuple[object, ...]:
        sizes = {(len(each), len(each.image), each.side) for each in (moving, reference)}
        if len(sizes) > 1 or moving.side != self.side:
            raise ValueError(f"The windows do not pair up at a side of {self.side}: {sizes}.")
        turn = np.exp(-1j * (np.zeros(DIRECTIONS) if phases is None else phases))
        plane = turn.astype(np.complex64)[self._direction].view(np.float32)
        return *moving.packed(), *reference.packed(), self.side, self._taper, plane

    def _chance_sigma(self, weights: Array) -> float:
        return float(np.sqrt(2 * (weights**2 * self._multiplicity).sum()))


@cache
def spectra_for(side: int) -> Spectra:
    return Spectra(side)
