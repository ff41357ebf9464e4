"""Means over the square around each pixel of a float32 image."""

import numpy as np

from scdf_core.arrays import Array
from scdf_core.compiled import loops


def local_mean(
    image: Array,
    weight: Array | None,
    side: int,
    *,
    of_squares: bool = False,
    subtracted: bool = False,
    out: Array | None = None,
) -> Array:
    """Over a square with an odd `side` from 3. The image must be zero where its `weight` is.

    With `subtracted`, the result is the image less that mean, times the weight.
    """
    out = np.empty_like(image) if out is None else out
    if not image.size:
        return out
    spare = np.zeros((2, 3, image.shape[1] + side + 8))
    weighting = weight is not None, image if weight is None else weight
    loops("contrast").local_mean(
        image, *image.shape, side, of_squares, *weighting, subtracted, spare, out
    )
    return out
