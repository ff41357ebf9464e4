"""Sampling an image, at any positions or in blocks, without ever blending fill into data."""

from typing import Literal, get_args

import cv2
import numpy as np

from scdf_core.arrays import Array
from scdf_core.compiled import loops
from scdf_core.geometry.grid import Box

Kernel = Literal["nearest", "bilinear", "cubic", "lanczos"]
Resampling = Literal[Kernel, "auto", "none"]
RESAMPLINGS = get_args(Kernel)
_REACH = {"bilinear": 1, "cubic": 2, "lanczos": 3}
KERNEL_REACH = max(_REACH.values())


def resample(
    values: Array, valid: Array, x: Array, y: Array, resampling: Kernel
) -> tuple[Array, Array]:
    """`values` at float32 array indices (x, y), and where the result is data.

    A position has data if the pixel under it does, whatever the kernel, so the footprint neither
    grows nor shrinks. Where a kernel touches fill, a bilinear mean of the valid neighbours stands
    in. Interpolated values come back as floats, NaN where they are not data.
    """
    if x.shape != y.shape or values.shape != valid.shape:
        raise ValueError("Positions, and values and their validity, must have one shape each.")
    positions = np.ascontiguousarray(x), np.ascontiguousarray(y), x.size
    if resampling == "nearest":
        picked, landed = np.empty(x.shape, values.dtype), np.empty(x.shape, bool)
        source = np.ascontiguousarray(values), np.ascontiguousarray(valid), values.itemsize
        loops("resampling").pick(*source, *values.shape, *positions, picked, landed)
        return picked, landed
    data = with_holes(values, valid)
    sampled, reach = np.empty(x.shape, data.dtype), _REACH[resampling]
    loops("resampling").interpolate(data, data.itemsize, *data.shape, *positions, reach, sampled)
    return sampled, sampled == sampled


def with_holes(values: Array, valid: Array | None) -> Array:
    """A copy in the smallest float that holds the values, NaN where they are not valid."""
    data = values.astype(np.result_type(values.dtype, np.float32), order="C")
    if valid is not None and not valid.all():
        np.copyto(data, np.nan, where=~valid)
    return data


def store(sampled: Array, out: Array, nodata: float | None) -> None:
    """Put the values that are not NaN into `out`, in its type, stepping aside from `nodata`."""
    dtype = out.dtype
    aside = np.full(2, nodata or 0, dtype)
    if nodata is not None and dtype.kind == "f":
        towards = -np.inf if aside[0] == np.finfo(dtype).max else np.inf
        aside[1] = np.nextafter(aside[0], dtype.type(towards))
    elif nodata is not None:
        aside[1] = int(nodata) + (-1 if nodata == np.iinfo(dtype).max else 1)
    precise = np.ascontiguousarray(sampled, np.result_type(dtype, np.float32)).reshape(out.shape)
    loops("resampling").store(precise, out.size, ord(dtype.kind), dtype.itemsize, aside, out)


def block_mean(pixels: Array, factor: int) -> Array:
    """Means of `factor` by `factor` blocks; NaN where less than half of a block is data."""
    if factor == 1:
        return pixels
    size = pixels.shape[1] // factor, pixels.shape[0] // factor
    means = cv2.resize(pixels, size, interpolation=cv2.INTER_AREA)
    if not np.isnan(means).any():
        return means
    valid = ~np.isnan(pixels)
    share = cv2.resize(valid.astype(np.float32), size, interpolation=cv2.INTER_AREA)
    sums = cv2.resize(np.where(valid, pixels, 0), size, interpolation=cv2.INTER_AREA)
    return np.where(share >= 0.5, sums / np.maximum(share, 0.5), np.nan)


def under_box(coarse: Array, region: Box, box: Box, shape: tuple[int, ...]) -> Array:
    """The cells of a map of `region` that lie under a box divided into `shape` pixels."""
    cells = []
    for axis, start in enumerate((box.top - region.top, box.left - region.left)):
        centres = start + (np.arange(shape[axis]) + 0.5) * box.shape[axis] / shape[axis]
        cell = centres * coarse.shape[axis] // region.shape[axis]
        cells.append(np.clip(cell, 0, coarse.shape[axis] - 1).astype(int))
    return coarse[np.ix_(*cells)]
