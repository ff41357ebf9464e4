"""How a corrected raster marks the pixels that are not data, so that no band loses a value."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from scdf_core.geometry.grid import Box
from scdf_core.raster.cog import BLOCK
from scdf_core.raster.reader import Reader
from scdf_core.raster.validity import Footprint


@dataclass(frozen=True)
class Storage:
    """A GeoTIFF has one type and one nodata value for all its bands.

    With no `nodata` a mask band marks the holes, under which each band keeps its own fill.
    """

    dtype: np.dtype
    nodata: float | None


def storage_for(
    reader: Reader, footprints: Sequence[Footprint], region: Box, *, holes_differ: bool
) -> Storage:
    """The source's own type and nodata, wherever those can serve.

    `holes_differ` says that the warp will leave holes in some bands where others have data.
    """
    dtype = np.result_type(*(band.dtype for band in reader.bands))
    declared = [_if_held(reader.nodata(band), dtype) for band in reader.indexes]
    values = [value for value in declared if value is not None]
    if len(values) == len(declared) and len(np.unique(values)) == 1:
        return Storage(dtype, values[0])
    shared = None if values else _shared_fill(footprints)
    if dtype.kind == "f":
        return Storage(dtype, shared or np.nan)
    if shared is not None or not (values or holes_differ):
        return Storage(dtype, shared)
    unused = _unused_value(footprints, region, dtype, [int(value) for value in values])
    if unused is None and values:
        wider = np.dtype(f"int{min(16 * dtype.itemsize, 64)}")
        return Storage(wider, np.iinfo(wider).min)
    return Storage(dtype, unused)


def _if_held(value: float | None, dtype: np.dtype) -> float | None:
    if value is None:
        return None
    if dtype.kind == "f":
        with np.errstate(over="ignore"):
            return value if np.isinf(dtype.type(value)) == np.isinf(value) else None
    return value if np.iinfo(dtype).min <= value <= np.iinfo(dtype).max else None


def _shared_fill(footprints: Sequence[Footprint]) -> float | None:
    """Undeclared fill that is data in no band, and so can be declared."""
    if any(footprint.has_mask_band for footprint in footprints):
        return None
    never = [{fill.value for fill in each.fill if fill.is_never_data} for each in footprints]
    seen = [fill.value for each in footprints for fill in each.fill if fill.seen]
    return next((value for value in seen if all(value in values for values in never)), None)


def _unused_value(
    footprints: Sequence[Footprint], region: Box, dtype: np.dtype, preferred: list[int]
) -> int | None:
    """A value that no band holds as data. Finding one reads them all."""
    limits = np.iinfo(dtype)
    ends = [end for step in range(128) for end in (limits.min + step, limits.max - step)]
    free = np.array([*preferred, *ends], dtype)
    for box in region.tiles(BLOCK):
        for footprint in footprints:
            values, valid = footprint.read(box)
            free = free[~np.isin(free, values[valid])]
    return int(free[0]) if len(free) else None
