"""One block of a corrected raster, from the source pixels under it."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from scdf_core.arrays import Array
from scdf_core.geometry.grid import Box
from scdf_core.geometry.resample import Kernel, block_mean, resample, store
from scdf_core.geometry.warp_plan import BlockSource

_MOST_SAMPLES = 8


@dataclass(frozen=True, eq=False)
class BandSource:
    """One band's `values` under a block, and where they are data."""

    origin: BlockSource
    values: Array
    valid: Array


@dataclass(frozen=True)
class BandRule:
    """How one band is resampled, and what it holds where it has no data.

    With `keeps_fill`, the source's own fill is carried along in place of the `background`.
    """

    kernel: Kernel
    background: float = 0
    keeps_fill: bool = False


@dataclass(frozen=True)
class Renderer:
    """`shrink` is how many source pixels span one of the output."""

    rules: tuple[BandRule, ...]
    dtype: np.dtype
    nodata: float | None
    shrink: float

    def __call__(self, block: Box, bands: Sequence[BandSource | None]) -> tuple[Array, Array]:
        """The pixels and where they are data, both (bands, rows, columns)."""
        pixels = np.empty((len(bands), *block.shape), self.dtype)
        has_data = np.zeros(pixels.shape, bool)
        positions: dict[tuple[BlockSource, int], tuple[Array, Array]] = {}
        for out, landed, rule, band in zip(pixels, has_data, self.rules, bands, strict=True):
            out[:] = rule.background
            if band is None:
                continue
            # An output coarser than its source averages several samples a pixel, against aliasing.
            wanted = 1 if rule.kernel == "nearest" else round(self.shrink)
            samples = min(max(wanted, 1), _MOST_SAMPLES)
            if (band.origin, samples) not in positions:
                positions[band.origin, samples] = band.origin.sample(samples)
            x, y = positions[band.origin, samples]
            if rule.keeps_fill and samples == 1 and not band.valid.all():
                fill, is_fill = resample(band.values, ~band.valid, x, y, "nearest")
                np.copyto(out, fill, where=is_fill)
            sampled, found = resample(band.values, band.valid, x, y, rule.kernel)
            if samples > 1:
                sampled = block_mean(sampled, samples)
                found = ~np.isnan(sampled)
            if rule.kernel == "nearest":
                np.copyto(out, sampled, where=found)
            else:
                store(sampled, out, self.nodata)
            landed[:] = found
        return pixels, has_data
