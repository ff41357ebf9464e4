"""The paper's interpolation: the best of seven interpolators by five-fold cross-validation."""

from collections.abc import Callable
from functools import partial

import numpy as np

from scdf_core.arrays import Array
from scdf_core.interpolation.mls import mls
from scdf_core.points import Points

Interpolator = Callable[[Points, Array], Array]

_FOLDS = 5
_FEWEST_TO_VALIDATE = 50
STANDARD = "mls-20-2"


def thin_plate_spline(points: Points, queries: Array) -> Array:
    from scipy.interpolate import RBFInterpolator  # slow to import, and only `paper` needs it

    spline = RBFInterpolator(points.position, points.shift, neighbors=32, smoothing=1.0)
    try:
        return spline(queries)
    except np.linalg.LinAlgError:
        # Some neighbourhood lies in a line.
        return mls(points, queries)


INTERPOLATORS: dict[str, Interpolator] = {
    **{
        f"mls-{neighbours}-{alpha}": partial(mls, neighbours=neighbours, alpha=alpha)
        for neighbours, alpha in [(8, 2), (12, 2), (20, 1), (20, 2), (32, 2)]
    },
    "idw-20-2": partial(mls, affine=False),
    "tps-32": thin_plate_spline,
}


def choose_interpolator(points: Points) -> str:
    """The name of the interpolator whose held-out predictions have the least mean error."""
    if len(points) < _FEWEST_TO_VALIDATE:
        return STANDARD
    fold = np.random.default_rng(0).permutation(len(points)) % _FOLDS

    def held_out_error(name: str) -> float:
        total = 0.0
        for index in range(_FOLDS):
            held = points[fold == index]
            predicted = INTERPOLATORS[name](points[fold != index], held.position)
            total += np.linalg.norm(predicted - held.shift, axis=1).sum()
        return total

    return min(INTERPOLATORS, key=held_out_error)
