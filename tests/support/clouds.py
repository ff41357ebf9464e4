"""Cloud that has billows at every scale, as real cloud has, and no sharp edges."""

import numpy as np
from scipy import ndimage

from tests.support.imagery import SIZE


def cloud(seed=7):
    noise = np.random.default_rng(seed).normal(size=(SIZE, SIZE))
    billows = sum(ndimage.gaussian_filter(noise, sigma) * sigma**1.8 for sigma in (1, 2, 4, 8, 16))
    return np.interp(billows, (billows.min(), billows.max()), (5000, 9000)).astype("uint16")
