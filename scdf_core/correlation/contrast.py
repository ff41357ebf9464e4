"""What is correlated: local detail, with brightness and contrast taken out."""

import numpy as np

from scdf_core.arrays import Array
from scdf_core.compiled import loops
from scdf_core.local_means import local_mean
from scdf_core.settings import DEFAULT, Settings

_SAMPLE_STEP = 97
# Contrast below this share of the typical is not amplified: it is mostly noise.
_CONTRAST_FLOOR = 0.5


def normalise_contrast(image: Array, valid: Array, settings: Settings = DEFAULT) -> Array:
    """The image less its local mean, over its local contrast: equation 3 of docs/theory.md.

    That keeps one cloud edge or bright roof from outvoting the rest of its window. The image is
    float32, (rows, columns). The result has no unit, and is zero where not `valid`.
    """
    if not valid.any():
        return np.zeros_like(image)
    image, valid = np.ascontiguousarray(image), np.ascontiguousarray(valid)
    weight = None if valid.all() else valid.astype(np.float32)
    sampled = np.flatnonzero(valid.ravel()[::_SAMPLE_STEP]) * _SAMPLE_STEP
    sampled = sampled if len(sampled) >= 64 else np.flatnonzero(valid)
    # Centred and scaled first, so that float32 squares neither overflow nor vanish.
    sample = image.ravel()[sampled]
    centre = np.median(sample)
    scale = np.abs(sample - centre).mean(dtype=float)
    if not scale > 0:
        return np.zeros_like(image)
    standard = np.empty_like(image)
    loops("contrast").standardise(image, valid, image.size, centre, 1 / scale, standard)
    detail = local_mean(standard, weight, settings.highpass_side, subtracted=True)
    power = local_mean(detail, weight, settings.contrast_side, of_squares=True, out=standard)
    floor = _CONTRAST_FLOOR * np.median(power.ravel()[sampled]) + 1e-8
    loops("contrast").divide_by_contrast(detail, power, detail.size, floor)
    return detail
