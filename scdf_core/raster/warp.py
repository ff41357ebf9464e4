"""Warping a raster through a field, one output block at a time."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from rasterio.enums import ColorInterp
from rasterio.io import DatasetReader, DatasetWriter

from scdf_core.arrays import Array
from scdf_core.errors import InputError
from scdf_core.geometry.grid import Box, Grid
from scdf_core.geometry.motion import Motion
from scdf_core.geometry.pixel_map import shared_box
from scdf_core.geometry.resample import Resampling, block_mean, resample
from scdf_core.geometry.warp_plan import BlockSource, WarpPlan, aligned_grid
from scdf_core.progress import Progress
from scdf_core.raster.cog import BLOCK, PathLike, cog_writer
from scdf_core.raster.reader import Reader
from scdf_core.raster.validity import Footprint
from scdf_core.threads import ordered_map

# Where a block comes from, and each band's values and validity there.
_Task = tuple[BlockSource, list[tuple[Array, Array]]]


def warp(
    motion: Motion,
    reader: Reader,
    path: PathLike,
    resampling: Resampling,
    align_to: Grid | None,
    threads: int,
    progress: Progress,
) -> Grid:
    source, region = reader.dataset, shared_box(reader.grid, motion.grid)
    elsewhere = InputError(f"{reader.name} does not overlap the ground that was registered.")
    if not region.area:
        raise elsewhere
    grid = aligned_grid(motion, reader.grid, align_to) if align_to else reader.grid.cut(region)
    reader.check_size(grid.box)
    plan = WarpPlan(motion, reader.grid, grid)
    render = _Renderer.of(reader, resampling, plan.shrink)
    footprints = [Footprint(reader, band, region) for band in source.indexes]
    # Blocks shrink as the source pixels and bands under them grow, which bounds memory.
    halvings = math.ceil(math.log2(plan.shrink * math.sqrt(source.count) / 2))
    blocks = list(grid.box.tiles(max(BLOCK >> max(halvings, 0), 16)))

    def tasks() -> Iterator[_Task]:
        for done, block in enumerate(blocks):
            progress(0.7 * done / len(blocks))
            if origin := plan.source_of(block):
                yield origin, [footprint.read(origin.under) for footprint in footprints]

    overviews = "nearest" if render.resampling == "nearest" else "average"
    dtype, nodata, written = render.dtype.name, render.nodata, False
    with cog_writer(path, grid, source.count, dtype, nodata, overviews, threads) as out:
        _copy_description(source, out)
        for block, pixels, valid in ordered_map(render, tasks(), threads):
            out.write(pixels, window=block.window)
            if nodata is None:
                out.write_mask(valid, window=block.window)
            written = True
        if not written:
            raise elsewhere
    progress(1)
    return grid


@dataclass(frozen=True)
class _Renderer:
    resampling: Resampling
    samples: int
    dtype: np.dtype
    nodata: float | None

    @classmethod
    def of(cls, reader: Reader, resampling: Resampling, shrink: float) -> "_Renderer":
        if ColorInterp.palette in reader.dataset.colorinterp:
            resampling = "nearest"
        # An output coarser than its source averages several samples a pixel, against aliasing.
        samples = 1 if resampling == "nearest" else min(max(1, round(shrink)), 8)
        dtype = np.result_type(*reader.dataset.dtypes)
        return cls(resampling, samples, dtype, _output_nodata(reader.nodata(1), dtype))

    def __call__(self, task: _Task) -> tuple[Box, Array, Array]:
        origin, bands = task
        x, y, defined = origin.sample(self.samples)
        pixels = np.full((len(bands), *origin.block.shape), self.nodata or 0, self.dtype)
        any_valid = np.zeros(origin.block.shape, bool)
        for out, (values, valid) in zip(pixels, bands, strict=True):
            sampled, landed = resample(values, valid, x, y, self.resampling)
            landed &= defined
            if self.samples > 1:
                sampled = block_mean(np.where(landed, sampled, np.nan), self.samples)
                sampled, landed = np.nan_to_num(sampled), ~np.isnan(sampled)
            if self.resampling != "nearest":
                sampled = _stored(sampled, self.dtype, self.nodata)
            np.copyto(out, sampled, where=landed)
            any_valid |= landed
        return origin.block, pixels, any_valid


def _stored(sampled: Array, dtype: np.dtype, nodata: float | None) -> Array:
    """Interpolated values in the raster's own type, stepping aside from its nodata value."""
    if dtype.kind == "f":
        stored = sampled.astype(dtype)
        if nodata is not None:
            stored[stored == nodata] = np.nextafter(dtype.type(nodata), dtype.type(np.inf))
        return stored
    limits = np.iinfo(dtype)
    stored = np.clip(np.rint(sampled), limits.min, limits.max).astype(dtype)
    if nodata is not None:
        stored[stored == nodata] = nodata - 1 if nodata == limits.max else nodata + 1
    return stored


def _output_nodata(declared: float | None, dtype: np.dtype) -> float | None:
    """The source's nodata. Without one, floats use NaN and integers get a mask band."""
    if dtype.kind == "f":
        return np.nan if declared is None else declared
    limits = np.iinfo(dtype)
    return declared if declared is not None and limits.min <= declared <= limits.max else None


def _copy_description(source: DatasetReader, out: DatasetWriter) -> None:
    out.colorinterp = source.colorinterp
    out.scales, out.offsets = source.scales, source.offsets
    out.update_tags(**_lasting(source.tags()))
    for band in source.indexes:
        out.update_tags(band, **_lasting(source.tags(band)))
        out.set_band_description(band, source.descriptions[band - 1] or "")
        out.set_band_unit(band, source.units[band - 1] or "")
        if source.colorinterp[band - 1] == ColorInterp.palette:
            out.write_colormap(band, source.colormap(band))


def _lasting(tags: dict[str, str]) -> dict[str, str]:
    """The tags that are still true after a warp, less two that rasterio would take as options."""
    return {
        key: value
        for key, value in tags.items()
        if not key.startswith(("STATISTICS_", "OVR_")) and key not in ("bidx", "ns")
    }
