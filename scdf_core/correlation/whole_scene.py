"""One shift for the whole overlap, as a first guess that needs no features."""

import numpy as np
from scipy import fft, ndimage

from scdf_core.arrays import Array
from scdf_core.correlation.representation import BRIGHTNESS, Representation
from scdf_core.geometry.alignment import ChunkSource
from scdf_core.geometry.lattice import Lattice
from scdf_core.settings import Settings


def whole_scene_shift(
    pair: ChunkSource, factor: int, settings: Settings, representation: Representation = BRIGHTNESS
) -> Array:
    """The translation, in moving pixels and within the search margin, that correlates best."""
    box = pair.overlap.padded(pair.margin).reduced(factor)
    chunk = pair.read(box, factor, Lattice.constant(np.zeros(2)))
    shape = tuple(fft.next_fast_len(side, real=True) for side in box.shape)
    ours, theirs = (
        fft.rfft2(representation.channels(image, ~np.isnan(image), settings), shape)
        for image in (chunk.moving, chunk.aligned_reference())
    )
    cross = (theirs * ours.conj()).sum(axis=0)
    surface = fft.irfft2(cross / np.sqrt(np.abs(cross) + np.float32(1e-12)), shape)
    lags = np.arange(-(pair.margin // factor), pair.margin // factor + 1)
    # Rotation and relief spread the peak over a few pixels.
    surface = ndimage.gaussian_filter(surface[np.ix_(lags, lags)], 1.0)
    row, column = np.unravel_index(surface.argmax(), surface.shape)
    return np.array([lags[column], lags[row]], float) * factor
