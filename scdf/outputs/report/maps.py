"""Maps of the field, its confidence and its uncertainty, from the files that were written."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import cv2
import numpy as np
import rasterio

from scdf.inputs.plan import Plan
from scdf.outputs.report.pictures import ColourScale, data_uri, round_below
from scdf.outputs.report.sampling import part_of, sample_raster
from scdf.outputs.report.view import View
from scdf_core import Grid, Raster, Registration
from scdf_core.geometry import ground_steps
from scdf_core.reading import Array

_ARROW_SPACING = 45
_STEP_NODES = 8


@dataclass(frozen=True)
class ColourMap:
    picture: str
    scale: ColourScale


@dataclass(frozen=True)
class Arrows:
    """Rows of x, y, angle in degrees and length, in the picture; and one length for the key."""

    rows: list[list[float]]
    key_metres: float
    key_length: float


@dataclass(frozen=True)
class FieldMaps:
    shift: ColourMap
    arrows: Arrows
    confidence: ColourMap
    uncertainty: ColourMap
    median_uncertainty: float
    has_unsupported: bool


def field_maps(
    view: View, files: Mapping[str, Path], plan: Plan, registration: Registration, pixel: float
) -> FieldMaps:
    """`pixel`, the coarser image's in metres, sets the least span of each scale."""
    # These vary slowly, so half the picture's resolution shows all that there is.
    grid = part_of(view.grid, view.grid.box.window, view.grid.width // 2, view.grid.height // 2)

    def sample(key: str, band: int = 1) -> Array:
        # Declared, so that a field or a confidence of zero is not taken for fill.
        return sample_raster(Raster(files[key], band, nodata=np.nan), [grid])[0]

    is_compact, radius = "displacement" not in files, sample("uncertainty")
    key = "lattice_confidence" if is_compact else "confidence"
    with rasterio.open(files[key]) as dataset:
        confidence = sample(key) * dataset.scales[0]
    if is_compact:
        confidence = np.nan_to_num(confidence)  # the lattice ends with the overlap
        field = _field_on(grid, registration, plan.moving.raster, np.isfinite(radius))
    else:
        field = np.stack([sample("displacement", band) for band in (1, 2)])
    shifts = np.tensordot(np.linalg.inv(view.grid.linear), field, 1)
    metres = _lengths(view, shifts)
    confidence[np.isnan(metres)] = radius[np.isnan(metres)] = np.nan
    supported, unsupported = confidence > 0, confidence == 0

    low, common, high = _quantiles(metres[supported], 0.005, 0.9, 0.995)
    shift_scale = ColourScale.covering(cv2.COLORMAP_VIRIDIS, low, high, pixel / 5)
    widest = _quantiles(radius[supported], 0.995)[0]
    radius_scale = ColourScale.covering(cv2.COLORMAP_PLASMA, 0, widest, pixel / 2)

    def drawn(values: Array, scale: ColourScale, hatched: bool = True) -> ColourMap:
        size = view.grid.width, view.grid.height
        picture = np.asarray(cv2.resize(scale.paint(values), size), np.uint8)
        if hatched:
            rows, columns = np.ogrid[: size[1], : size[0]]
            where = cv2.resize(unsupported.astype(np.float32), size) > 0.5
            picture[where & ((rows + columns) % 9 < 3)] = 235
        return ColourMap(data_uri(picture), scale)

    return FieldMaps(
        shift=drawn(metres, shift_scale),
        arrows=_arrows(view, shifts, metres, max(common, high / 2, pixel / 5)),
        confidence=drawn(confidence, ColourScale(cv2.COLORMAP_CIVIDIS, 0, 1), hatched=False),
        uncertainty=drawn(radius, radius_scale),
        median_uncertainty=_quantiles(radius[supported], 0.5)[0],
        has_unsupported=bool(unsupported.any()),
    )


def _field_on(grid: Grid, registration: Registration, moving: Raster, in_extent: Array) -> Array:
    """What the displacement raster would show there: (2, rows, columns), NaN without data."""
    rows, columns = np.indices((grid.height, grid.width)) + 0.5
    positions = (~registration.grid.transform @ grid.transform) @ (columns, rows)
    field = np.moveaxis(registration.field.at(np.stack(positions, axis=-1)), -1, 0)
    has_data = np.isfinite(sample_raster(moving, [grid])[0])
    return np.where(in_extent & has_data, field, np.nan)


def _lengths(view: View, shifts: Array) -> Array:
    """Shifts in the picture's pixels as metres, which a pixel holds more of in some places."""
    shares = (np.arange(_STEP_NODES) + 0.5) / _STEP_NODES
    nodes = np.stack(np.meshgrid(shares * view.grid.width, shares * view.grid.height), axis=-1)
    steps = ground_steps(view.grid, nodes.reshape(-1, 2)).reshape(_STEP_NODES, _STEP_NODES, 4)
    dense = cv2.resize(steps, shifts.shape[:0:-1]).reshape(*shifts.shape[1:], 2, 2)
    return np.linalg.norm(np.einsum("yxij,jyx->yxi", dense, shifts), axis=-1)


def _quantiles(values: Array, *shares: float) -> list[float]:
    values = values[np.isfinite(values)]
    return np.quantile(values, shares).tolist() if len(values) else [0.0] * len(shares)


def _arrows(view: View, shifts: Array, metres: Array, longest: float) -> Arrows:
    """An arrow of `longest` metres nearly reaches the next one."""
    per_metre = 0.85 * _ARROW_SPACING / longest
    rows = []
    for y in _stations(view.grid.height):
        for x in _stations(view.grid.width):
            at = int(y / 2), int(x / 2)
            if np.isfinite(metres[at]):
                angle = np.degrees(np.arctan2(shifts[1][at], shifts[0][at]))
                length = min(metres[at] * per_metre, 3 * _ARROW_SPACING)
                rows.append([round(float(value), 1) for value in (x, y, angle, length)])
    key = round_below(longest)
    return Arrows(rows, key, key * per_metre)


def _stations(side: int) -> Array:
    count = max(1, round(side / _ARROW_SPACING))
    return (np.arange(count) + 0.5) * side / count
