"""How well each of several bands locks on each of several others, over one patch of ground."""

from dataclasses import dataclass

import cv2
import numpy as np
from scipy import fft

from scdf_core.arrays import Array
from scdf_core.bands.samples import NO_DETAIL, Sample
from scdf_core.correlation.contrast import normalise_contrast
from scdf_core.correlation.spectra import RINGS, spectra_for
from scdf_core.correlation.windows import Windows

# In standard deviations: the peak that unrelated windows stay below, and one that ends a search.
_CHANCE_SCORE, _SURE_PEAK = 7.0, 15.0
_WINDOWS_A_SIDE = 6
# The same weights serve every pair. Calibrated ones would forgive a band for being blurred.
_RING_WEIGHTS = np.cos((np.arange(RINGS) + 0.5) / RINGS * np.pi / 2)


@dataclass(frozen=True, eq=False)
class Locks:
    """Places and lengths are in the samples' pixels.

    Attributes:
        merit: (moving, reference), the strength of the lock, discounted for want of fine detail.
        share: The share of windows that the best pair locked.
        shift: Where the moving samples' content lies in the reference's.
        place: The centre of the window that the best pair locked most firmly.
    """

    merit: Array
    share: float
    shift: Array
    place: Array


def measure_locks(moving: list[Sample], reference: list[Sample], margin: int) -> Locks:
    """The reference's samples reach `margin` beyond the moving ones, which bounds the shift."""
    weight = np.outer([s.detail for s in moving], [s.detail for s in reference])
    # Two bands of repeated pixels lock on each other's blocks, wherever the ground lies.
    weight[weight < min(2 * NO_DETAIL**2, weight.max())] = 0
    ours, theirs = (
        [normalise_contrast(s.pixels, ~np.isnan(s.pixels)) for s in side]
        for side in (moving, reference)
    )
    left, top = _offset(ours, theirs, weight, margin)
    height, width = ours[0].shape
    side = 64 if min(height, width) >= 160 else min(32, height // 2 * 2, width // 2 * 2)
    ys, xs = (_starts(length, side) for length in (height, width))
    spectra = spectra_for(side)

    rows, columns = (axis.ravel() for axis in np.meshgrid(ys, xs, indexing="ij"))
    fixed = [Windows(image[None], side, rows + top, columns + left) for image in theirs]
    is_textured = [windows.vary_both_ways() for windows in fixed]
    scores = np.zeros((*weight.shape, len(rows)))
    weights = spectra.weights(_RING_WEIGHTS)
    for row, image in enumerate(ours):
        moved = Windows(image[None], side, rows, columns)
        varies = moved.vary_both_ways()
        for column in np.flatnonzero(weight[row]):
            both = varies & is_textured[column]
            scores[row, column, both] = spectra.locate(moved[both], fixed[column][both], weights)[1]
    excess = np.maximum(scores - _CHANCE_SCORE, 0)
    merit = excess.mean(axis=2) * weight
    best = excess[np.unravel_index(merit.argmax(), merit.shape)]
    y, x = divmod(int(best.argmax()), len(xs))
    shift = np.array([left, top], float) - margin
    return Locks(merit, float((best > 0).mean()), shift, np.array([xs[x], ys[y]]) + side / 2)


def _starts(length: int, side: int) -> Array:
    count = min(2 * length // side - 1, _WINDOWS_A_SIDE)
    return np.linspace(0, length - side, count).astype(int)


def _offset(ours: list[Array], theirs: list[Array], weight: Array, margin: int) -> tuple[int, int]:
    """Where the moving patch lies in the wider one, by the pair with the clearest peak."""
    shape = [fft.next_fast_len(side, real=True) for side in theirs[0].shape]
    moving, reference = ([_softened(fft.rfft2(i, shape)) for i in side] for side in (ours, theirs))
    clearest, found = 0.0, (margin, margin)
    for row, column in sorted(np.argwhere(weight), key=lambda pair: -weight[tuple(pair)]):
        surface = fft.irfft2(reference[column] * moving[row].conj(), shape)
        # Rotation and relief spread the peak over a few pixels.
        surface = cv2.GaussianBlur(surface[: 2 * margin + 1, : 2 * margin + 1], (0, 0), 1)
        peak = surface.max() / (surface.std() + 1e-12)
        if peak > clearest:
            top, left = divmod(int(surface.argmax()), surface.shape[1])
            clearest, found = peak, (left, top)
        if clearest > _SURE_PEAK:
            break
    return found


def _softened(spectrum: Array) -> Array:
    return spectrum / np.sqrt(np.abs(spectrum) + np.float32(1e-12))
