"""How much ground one image shows, judged by itself from an overview and a few patches."""

from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import pairwise, product

import numpy as np
from scipy import ndimage

from scdf.errors import BadInput
from scdf.inputs.bands.choosing import choose_bands
from scdf.inputs.masks.cloud import find_cloud_mask
from scdf.inputs.scenes import Scene
from scdf.options import Bbox, JobOptions
from scdf_core import Grid, Raster
from scdf_core.geometry import Box, bbox_grid, shared_box
from scdf_core.reading import Array, Footprint, Reader, open_mask, raster_session

_OVERVIEW_SIDE, _PATCH_SIDE, _PATCHES_A_SIDE, _CELL = 384, 144, 3, 24
_BLURS = (1, 2, 4, 8)
# White noise has 4.5 times as much contrast at one pixel as at two, and ground seldom has 2.5.
_NOISE = 3.2
# Contrast at two pixels over that at eight: about 1 on the ground, and 0.5 or less in cloud.
_SHARP, _SMOOTHEST = 0.75, 0.18
_NEARLY_ALL = 0.9


@dataclass(frozen=True)
class Clearness:
    """Shares of the pixels that hold data.

    Attributes:
        masked: What its masks hide. None if it has none.
        sharp: What has the fine detail of ground. Cloud and calm water lack it, and so does an
            elevation model, so this only compares images of one place.
        fault: Why next to nothing can be matched in it, if that is plain.
    """

    masked: float | None
    sharp: float
    fault: str | None


def scene_clearness(scene: Scene, options: JobOptions, area: Bbox) -> Clearness:
    """Of the band that a job would match if the scene were its reference."""
    choice = None
    if named := options.reference_band or options.band:
        with suppress(BadInput):  # the other sensor's name for it
            choice = choose_bands(scene, scene, named, named, bbox=area)[0]
    choice = choice or choose_bands(scene, scene, None, None, bbox=area)[0]
    cloud_mask = find_cloud_mask(scene) if options.cloud_mask else None
    masks = cloud_mask.for_core(scene) if cloud_mask else ()
    raster = replace(scene.raster(choice.layer), band=choice.band.index, masks=masks)
    return clearness(raster, [bbox_grid(area)])


def clearness(raster: Raster, within: list[Grid]) -> Clearness:
    """Of the part of a raster that lies in each of these grids."""
    with raster_session() as session:
        image = Reader(raster, session)
        box = image.grid.box
        for grid in within:
            shared = shared_box(image.grid, grid).clipped(box)
            box = shared if shared.area else box
        factor = -(-max(box.shape) // _OVERVIEW_SIDE)
        band, small = Footprint(image, raster.band, box), box.reduced(factor)
        overview = band.brightness(box, small.shape if factor > 1 else None, average=False)
        has_data = np.isfinite(overview)
        if not has_data.any():
            return Clearness(None, 0, "it holds only fill there")
        masked = None
        if raster.masks:
            drawn = [open_mask(mask, image)(small, factor) for mask in raster.masks]
            masked = float(np.any(drawn, axis=0)[has_data].mean())
            if masked >= _NEARLY_ALL:
                return Clearness(masked, 0, f"masks hide {masked:.0%} of it")
        patches = [band.brightness(patch) for patch in _patches(box)] if factor > 1 else [overview]
    sharpness = np.concatenate([_sharpness(patch) for patch in patches])
    # The overview finds an island that every patch has missed.
    seen = np.concatenate([sharpness, _sharpness(overview)]) if factor > 1 else sharpness
    is_blank = len(seen) and seen.max() < _SMOOTHEST
    fault = "it is featureless, as thick cloud, open water or a blank band is" if is_blank else None
    return Clearness(masked, float((sharpness > _SHARP).mean()) if len(sharpness) else 0, fault)


def _patches(box: Box) -> list[Box]:
    def starts(first: int, length: int) -> list[int]:
        count = min(_PATCHES_A_SIDE, max(length // _PATCH_SIDE, 1))
        return [
            first + (2 * n + 1) * length // (2 * count) - _PATCH_SIDE // 2 for n in range(count)
        ]

    corners = product(starts(box.left, box.width), starts(box.top, box.height))
    return [Box(x, y, x + _PATCH_SIDE, y + _PATCH_SIDE).clipped(box) for x, y in corners]


def _sharpness(pixels: Array) -> Array:
    """Fine contrast over coarse, for each cell with data; 0 for one that is flat or only noise."""
    valid = np.isfinite(pixels)
    if not valid.any():
        return np.zeros(0)
    values = np.where(valid, pixels.astype(float) - np.median(pixels[valid]), 0)
    blurred = [values] + [
        ndimage.gaussian_filter(values, sigma)
        / np.maximum(ndimage.gaussian_filter(valid * 1.0, sigma), 1e-9)
        for sigma in _BLURS
    ]
    finest, fine, _, coarse = (_cell_sums(np.abs(a - b) * valid) for a, b in pairwise(blurred))
    # An overview's averages of one value differ by their rounding.
    rounding = 1e-6 * _cell_sums(np.abs(np.nan_to_num(pixels)))
    has_signal = (_NOISE * fine > finest) & (fine > rounding)
    ratio = np.divide(fine, coarse, out=np.zeros_like(fine), where=has_signal & (coarse > 0))
    return ratio[_cell_sums(valid) > _CELL**2 / 2]


def _cell_sums(values: Array) -> Array:
    rows, columns = (side // _CELL for side in values.shape)
    whole = values[: rows * _CELL, : columns * _CELL]
    return whole.reshape(rows, _CELL, columns, _CELL).sum(axis=(1, 3), dtype=float)
