"""Close views of a few places, before and after. An overview cannot show part of a pixel."""

from dataclasses import dataclass

import cv2
import numpy as np
from rasterio.windows import Window
from scipy import ndimage

from scdf.outputs.field_samples import shifts_at
from scdf.outputs.report.chip_places import Place, choose_places
from scdf.outputs.report.comparison import likeness, tone_match
from scdf.outputs.report.pictures import data_uri, in_grey
from scdf.outputs.report.sampling import part_of, sample_raster
from scdf_core import Grid, Raster, Registration
from scdf_core.geometry import mesh, pixel_sides
from scdf_core.reading import Array

# In pixels of the coarser image, each drawn `_ZOOM` times as large.
_SIDE, _MARGIN, _ZOOM = 64, 12, 3
_FIELD_NODES = 33
_DETAIL = 4 * _ZOOM + 1


@dataclass(frozen=True)
class Chip:
    """`likeness` is the correlation of fine detail with the reference, before and after."""

    place: Place
    metres_across: float
    reference: str
    before: str
    after: str
    likeness: tuple[float | None, float | None]


def make_chips(registration: Registration, reference: Raster, moving: Raster) -> list[Chip]:
    grid = registration.grid
    own = pixel_sides(grid)
    coarse = max(own.prod(), pixel_sides(registration.reference_grid).prod()) ** 0.5
    step = coarse / own  # moving pixels, across and down, in one pixel of the coarser image
    places = choose_places(registration, _SIDE * step)

    # A chip frames the ground where it ends up. The moving pixels come from where it started.
    frames = [_square(grid, place.position + place.shift, step, _SIDE) for place in places]
    sources = [_square(grid, place.position, step, _SIDE + 2 * _MARGIN) for place in places]
    references = sample_raster(reference, frames, "cubic")
    moved = sample_raster(moving, frames + sources, "cubic")
    chips = []
    for at, (place, fixed) in enumerate(zip(places, references, strict=True)):
        before, after = moved[at], _corrected(registration, moved[len(frames) + at], place, step)
        gain, offset = tone_match(after, fixed)
        chips.append(
            Chip(
                place,
                metres_across=_SIDE * coarse,
                reference=data_uri(in_grey(fixed)),
                before=data_uri(in_grey(gain * before + offset, stretch_of=fixed)),
                after=data_uri(in_grey(gain * after + offset, stretch_of=fixed)),
                likeness=(likeness(fixed, before, _DETAIL), likeness(fixed, after, _DETAIL)),
            )
        )
    return chips


def _square(grid: Grid, centre: Array, step: Array, side: int) -> Grid:
    window = Window(*(centre - side * step / 2), *(side * step))
    return part_of(grid, window, side * _ZOOM, side * _ZOOM)


def _corrected(registration: Registration, source: Array, place: Place, step: Array) -> Array:
    """`source`, which is centred on the place, as the field moves it."""
    offsets = np.linspace(0.5, _SIDE * _ZOOM - 0.5, _FIELD_NODES) / _ZOOM - _SIDE / 2
    origins = place.position + mesh(offsets, offsets) * step
    ends = origins + place.shift
    for _ in range(4):  # the field is given where a pixel starts, not where it ends
        origins = ends - shifts_at(registration, origins)
    nodes = ((origins - place.position) / step + _SIDE / 2 + _MARGIN) * _ZOOM - 0.5
    zoom = _SIDE * _ZOOM / _FIELD_NODES
    x, y = (ndimage.zoom(nodes[..., axis], zoom, np.float32, order=1) for axis in (0, 1))
    return cv2.remap(source, x, y, cv2.INTER_LINEAR, borderValue=(np.nan,))
