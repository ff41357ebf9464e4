"""The compiled loops again in NumPy and SciPy: slow, but plain enough to check them against."""

import numpy as np
from scipy import ndimage

from scdf_core.geometry.continuation import beyond
from scdf_core.geometry.lattice import OVERHANG

_RIM = 6


def _keys(distance):
    near = (1.5 * distance - 2.5) * distance**2 + 1
    return np.where(distance < 1, near, ((2.5 - 0.5 * distance) * distance - 4) * distance + 2)


_KERNELS = {
    "bilinear": (lambda distance: 1 - distance, 1),
    "cubic": (_keys, 2),
    "lanczos": (lambda distance: np.sinc(distance) * np.sinc(distance / 3), 3),
}


def resample(values, valid, x, y, resampling):
    nearest = np.floor(x + 0.5), np.floor(y + 0.5)
    landed = _gather(valid, *nearest)
    if resampling == "nearest":
        return _gather(values, *nearest), landed
    data, (kernel, reach) = np.where(valid, values, 0).astype(float), _KERNELS[resampling]
    taps = range(1 - reach, reach + 1)
    under = [_gather(valid, np.floor(x) + i, np.floor(y) + j) for i in taps for j in taps]
    linear = _KERNELS["bilinear"]
    with np.errstate(invalid="ignore"):
        beside_fill = _convolved(data, x, y, *linear) / _convolved(valid, x, y, *linear)
    result = np.where(np.all(under, axis=0), _convolved(data, x, y, kernel, reach), beside_fill)
    return np.where(landed, result, np.nan), landed


def _convolved(data, x, y, kernel, reach):
    taps, column, row = range(1 - reach, reach + 1), np.floor(x), np.floor(y)
    across, down = (
        {tap: kernel(np.abs(part.astype(float) - tap)) for tap in taps}
        for part in (x - column, y - row)
    )
    total = sum(
        across[i] * down[j] * _gather(data, column + i, row + j) for i in taps for j in taps
    )
    return total / (sum(across.values()) * sum(down.values()))


def _gather(image, column, row):
    """Pixels at whole-number indices, zero outside."""
    height, width = image.shape
    rows, columns = np.clip(row, -1, height).astype(int), np.clip(column, -1, width).astype(int)
    return np.pad(image, 1)[rows + 1, columns + 1]


def spline_at(lattice, points):
    rim = ((_RIM, _RIM), (_RIM, _RIM))
    index = _indices(lattice.nodes, points, OVERHANG) + _RIM
    channels = [np.pad(each, rim, mode="reflect", reflect_type="odd") for each in lattice.values]
    return np.stack([ndimage.map_coordinates(c, index, mode="mirror") for c in channels], axis=-1)


def linear_at(lattice, points):
    index = _indices(lattice.nodes, points, 0)
    return np.stack([ndimage.map_coordinates(c, index, order=1) for c in lattice.values], axis=-1)


def _indices(nodes, points, overhang):
    index = (points - (nodes.x, nodes.y)) / nodes.spacing
    last = np.array([nodes.columns, nodes.rows]) - 1
    return np.moveaxis(np.clip(index, -overhang, last + overhang), -1, 0)[::-1]


def continued_at(field, points):
    at_rim, step = spline_at(field, points), beyond(field.nodes, points)
    bend = at_rim - field.mean - (points - step - field.middle) @ field.slope.T
    reach = min(field.nodes.shape) * field.nodes.spacing / 2
    faded = 1 - 1 / (1 + (step**2).sum(axis=-1, keepdims=True) / reach**2)
    return at_rim + step @ field.slope.T - faded * bend


def origins(field, corrected):
    undo = np.linalg.inv(np.eye(2) + field.slope).T
    original = field.middle + (corrected - field.middle - field.mean) @ undo
    for _ in range(40):
        original += (corrected - continued_at(field, original) - original) @ undo
    return original
