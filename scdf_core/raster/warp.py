"""Warping a raster through a field, one output block at a time."""

import math
from collections.abc import Collection, Sequence
from contextlib import closing
from dataclasses import dataclass

import numpy as np

from scdf_core.arrays import Array
from scdf_core.errors import InputError
from scdf_core.geometry.grid import Box, Grid
from scdf_core.geometry.motion import Motion
from scdf_core.geometry.output_grid import EXTENTS, Extent, output_grid
from scdf_core.geometry.pixel_map import shared_box
from scdf_core.geometry.render import BandRule, BandSource, Renderer
from scdf_core.geometry.resample import RESAMPLINGS, Kernel, Resampling
from scdf_core.geometry.warp_plan import WarpPlan
from scdf_core.progress import Progress
from scdf_core.raster.cog import BLOCK, PathLike, cog_writer
from scdf_core.raster.cog_tiles import Overviews
from scdf_core.raster.description import copy_description
from scdf_core.raster.kernels import kernel_for
from scdf_core.raster.reader import Reader
from scdf_core.raster.storage import storage_for
from scdf_core.raster.validity import Footprint
from scdf_core.threads import ordered_map


@dataclass(frozen=True)
class WarpOptions:
    """As `DisplacementField.warp` takes them."""

    resampling: Resampling | Sequence[Resampling] = "nearest"
    align_to: Grid | None = None
    extent: Extent = "overlap"
    bands: Collection[int] | None = None

    def __post_init__(self) -> None:
        choices = ["auto", *RESAMPLINGS, *["none"] * isinstance(self.resampling, str)]
        for choice in [self.resampling] if isinstance(self.resampling, str) else self.resampling:
            if choice not in choices:
                names = ", ".join(choices)
                raise InputError(f"There is no resampling {choice!r}. Choose from {names}.")
        if self.extent not in EXTENTS:
            raise InputError(f"extent is 'overlap' or 'full', not {self.extent!r}.")


class Warp:
    """A raster as the field corrects it, on `grid`. Only the blocks asked for are computed."""

    def __init__(self, motion: Motion, reader: Reader, options: WarpOptions) -> None:
        self._reader, indexes = reader, reader.indexes
        region = registered_part(motion, reader)
        self.grid = output_grid(motion, reader.grid, options.align_to, options.extent)
        reader.check_size(self.grid.box)
        if options.extent == "full" and not motion.bbox:
            region = reader.grid.box
        self._footprints = [Footprint(reader, band, region) for band in indexes]
        moves = moving_bands(reader, options.bands)
        plan = WarpPlan(motion, reader.grid, self.grid, options.extent)
        still = plan if all(moves) else WarpPlan(motion.still, reader.grid, self.grid, "full")
        self._plans = [plan if band_moves else still for band_moves in moves]
        self._bands_part = len(set(moves)) > 1
        storage = storage_for(reader, self._footprints, region, holes_differ=self._bands_part)
        kernels = [kernel_for(band, self._footprints, options.resampling) for band in indexes]
        rules = (
            _rule(footprint, kernel if band_moves else "nearest", storage.nodata)
            for footprint, kernel, band_moves in zip(self._footprints, kernels, moves, strict=True)
        )
        self.renderer = Renderer(tuple(rules), storage.dtype, storage.nodata, plan.shrink)
        # Blocks shrink as the source pixels and bands under them grow, which bounds memory.
        halvings = math.ceil(math.log2(plan.shrink * math.sqrt(len(indexes)) / 2))
        self.block_side = max(BLOCK >> max(halvings, 0), 16)

    def block(self, box: Box, only: int | None = None) -> tuple[Array, Array] | None:
        """Its pixels and their shared mask, or None if nothing lands on it.

        With `only`, the other bands are left empty.
        """
        bands = self._sources(box, only)
        if not any(bands):
            return None
        pixels, has_data = self.renderer(box, bands)
        return pixels, self._shared_mask(has_data)

    def write(self, path: PathLike, threads: int, progress: Progress) -> None:
        """As a COG. This thread reads, in rows of blocks, and the pool does all the rest."""
        count, render = len(self._footprints), self.renderer
        boxes, has_mask = list(self.grid.box.tiles(self.block_side)), render.nodata is None
        # Averages would mix classes, and the fill of a band that the shared mask does not cover.
        may_mix = count == 1 or not any(rule.keeps_fill for rule in render.rules)
        is_smooth = may_mix and all(rule.kernel != "nearest" for rule in render.rules)
        overviews: Overviews = "average" if is_smooth else "nearest"
        layout = count, render.dtype.name, render.nodata, overviews

        def write(task: tuple[Box, list[BandSource | None]]) -> bool:
            box, bands = task
            if any(bands):
                pixels, has_data = render(box, bands)
                out.write(pixels, box, self._shared_mask(has_data) if has_mask else None)
            return any(bands)

        progress(0)
        with cog_writer(path, self.grid, *layout, has_mask=has_mask) as out:
            copy_description(self._reader, out.header, has_alpha=self._footprints[-1].is_alpha)
            tasks, is_empty = ((box, self._sources(box)) for box in boxes), True
            with closing(ordered_map(write, tasks, threads)) as work:
                for done, landed in enumerate(work, 1):
                    is_empty &= not landed
                    progress(0.95 * done / len(boxes))
            if is_empty:
                raise _elsewhere(self._reader)
        progress(1)

    def _sources(self, box: Box, only: int | None = None) -> list[BandSource | None]:
        origins = {plan: plan.source_of(box) for plan in set(self._plans)}
        return [
            BandSource(origin, *footprint.read(origin.under))
            if (origin := origins[plan]) and only in (None, band)
            else None
            for band, plan, footprint in zip(
                self._reader.indexes, self._plans, self._footprints, strict=True
            )
        ]

    def _shared_mask(self, has_data: Array) -> Array:
        """One mask for all bands, as a GeoTIFF with no nodata value needs."""
        if self._bands_part:
            return np.logical_and.reduce(has_data)
        # A band of classes cannot show a collar, since any of its values may be a class.
        with_fill = [rule.keeps_fill for rule in self.renderer.rules]
        if any(with_fill) and not all(with_fill):
            has_data = has_data[[not each.sample.holds_classes for each in self._footprints]]
        return np.logical_or.reduce(has_data)


def registered_part(motion: Motion, reader: Reader) -> Box:
    """The raster's pixels that lie on the field's grid."""
    if not (region := shared_box(reader.grid, motion.grid)).area:
        raise _elsewhere(reader)
    return region


def moving_bands(reader: Reader, bands: Collection[int] | None) -> list[bool]:
    indexes = reader.indexes
    if unknown := sorted(set(bands or ()) - set(indexes)):
        raise InputError(f"{reader.name} has no band {unknown[0]}: it has {len(indexes)}.")
    return [bands is None or band in bands for band in indexes]


def _elsewhere(reader: Reader) -> InputError:
    return InputError(f"{reader.name} does not overlap the ground that was registered.")


def _rule(footprint: Footprint, kernel: Kernel, nodata: float | None) -> BandRule:
    if nodata is not None or footprint.has_mask_band:
        return BandRule(kernel, nodata or 0)
    seen = [fill.value for fill in footprint.fill if fill.seen]
    return BandRule(kernel, seen[0] if seen else 0, keeps_fill=bool(seen))
