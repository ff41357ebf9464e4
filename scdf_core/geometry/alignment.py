"""Resampling the reference onto the moving grid, through the field so far."""

from dataclasses import dataclass
from typing import Protocol

import cv2
import numpy as np

from scdf_core.arrays import Array
from scdf_core.compiled import loops
from scdf_core.geometry.grid import Box
from scdf_core.geometry.lattice import Lattice
from scdf_core.geometry.pixel_map import PixelMap
from scdf_core.local_means import local_mean


@dataclass(frozen=True, eq=False)
class Chunk:
    """Pixels of both rasters for one box of a level. NaN is no data."""

    box: Box
    factor: int
    moving: Array
    field: Lattice
    to_reference: PixelMap
    reference_box: Box
    reference_factor: int
    reference: Array
    subsamples: int

    def aligned_reference(self) -> Array:
        """The reference on the pixels of `moving`; equal to it if the field is right."""
        filled, valid = _without_holes(self.reference)
        x, y = self._reference_positions()
        lacking = None if valid is None else ~(_sample(valid, x, y) > 0.99)
        sampled = (_sample_sharply if self.subsamples == 1 else _sample)(filled, x, y)
        if lacking is not None:
            np.copyto(sampled, np.nan, where=lacking)
        if self.subsamples > 1:
            sampled = cv2.resize(sampled, self.box.shape[::-1], interpolation=cv2.INTER_AREA)
        return sampled

    def _reference_positions(self) -> tuple[Array, Array]:
        """Array indices into `reference` for every sample of the box."""
        origin, step = self.box.corner * self.factor, self.factor / self.subsamples
        ys, xs = ((np.arange(side * self.subsamples) + 0.5) * step for side in self.box.shape)
        x, y = self.field.on(xs + origin[0], ys + origin[1], np.float32)
        xs, ys = xs.astype(np.float32), ys.astype(np.float32)
        first_centre = (self.reference_box.corner + 0.5) * self.reference_factor
        if (terms := self.to_reference.terms_between(origin, first_centre)) is not None:
            loops("alignment").place(x, y, xs, len(xs), ys, len(ys), terms / self.reference_factor)
            return x, y
        x += xs
        y += ys[:, None]
        x, y = self.to_reference.dense(x, y, origin, first_centre, step)
        return x / self.reference_factor, y / self.reference_factor


class ChunkSource(Protocol):
    """What the numerical stages need of a pair of rasters."""

    overlap: Box
    base: int
    margin: int

    def read(self, box: Box, factor: int, field: Lattice) -> Chunk: ...

    def follow(self, shift: Array) -> None: ...

    def cover_at(self, points: Array, field: Lattice) -> tuple[Array, Array]: ...

    def subsamples(self, factor: int) -> int: ...

    def level_within(self, side: int) -> int: ...

    def levels_from(self, coarsest: int) -> list[int]: ...


def _sample(image: Array, x: Array, y: Array) -> Array:
    return cv2.remap(image, x, y, cv2.INTER_LINEAR, borderValue=(np.nan,))


def _sample_sharply(image: Array, x: Array, y: Array) -> Array:
    """OpenCV's cubic and Lanczos kernels displace a ramp by up to 0.05 px, and this by nothing."""
    image, x, y = (np.ascontiguousarray(each, np.float32) for each in (image, x, y))
    sampled = np.empty_like(x)
    loops("alignment").sample(image, *image.shape, x, y, x.size, sampled)
    return sampled


def _without_holes(image: Array) -> tuple[Array, Array | None]:
    """The image with its holes filled from nearby, so that a wide kernel does not grow them."""
    if not (image.size and np.isnan(image.min())):
        return image, None
    holes = np.isnan(image)
    valid, filled = (~holes).astype(np.float32), np.where(holes, np.float32(0), image)
    np.copyto(filled, local_mean(filled, valid, 9), where=holes)
    return filled, valid
