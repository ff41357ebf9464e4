"""A short generated series: two orbits, a passing cloud and an overcast day."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import rasterio
from numpy.typing import NDArray
from scipy import ndimage

from scdf_core.synthetic import write_pair

_SIDE, _BORDER = 176, 16
_FIRST = datetime(2024, 4, 3, 10, tzinfo=UTC)
_CLOUD_COVER = (0, 0, 20, 100, 0, 0)
# How each orbit tends to misplace its images, in pixels.
_ORBITS = {22: (0.7, 0.3), 65: (-0.6, -0.4)}
_CLOUD_BRIGHTNESS = 6000


@dataclass(frozen=True)
class Date:
    """`truth` is the median correction that it needs, in metres east and north, as `pixel` is."""

    path: Path
    time: datetime
    properties: dict[str, Any]
    truth: tuple[float, float]
    pixel: float


def write_series(folder: Path, cloud_cover: Sequence[float] = _CLOUD_COVER) -> list[Date]:
    """One landscape as it might be seen through a summer, with so many percent of cloud."""
    folder.mkdir(exist_ok=True)
    side, random = _SIDE + 2 * _BORDER, np.random.default_rng(1)
    with TemporaryDirectory() as draft, rasterio.open(write_pair(draft, side).reference) as file:
        ground, names = file.read().astype(float), file.descriptions
        place = file.window_transform(((_BORDER, side), (_BORDER, side)))
        layout = {"crs": file.crs, "transform": place, "count": file.count, "nodata": 0}
    layout |= {"driver": "COG", "dtype": "uint16", "width": _SIDE, "height": _SIDE}
    dates = []
    for number, cover in enumerate(cloud_cover):
        orbit, time = list(_ORBITS)[number % 2], _FIRST + timedelta(days=23 * number)
        shifts = _field(_ORBITS[orbit], random)
        places = np.mgrid[:_SIDE, :_SIDE] + shifts[::-1] + _BORDER
        seen = np.stack([ndimage.map_coordinates(band, places, order=3) for band in ground])
        seen *= 1 + 0.2 * np.sin(number / 2.5) * np.reshape([-1, 1, -0.3], (3, 1, 1))
        seen += _cloud(cover, random) * (_CLOUD_BRIGHTNESS * (1 + 0.1 * _blobs(random)) - seen)
        path = folder / f"scene_{time:%Y%m%d}.tif"
        properties = {"platform": "generated", "sat:relative_orbit": orbit, "eo:cloud_cover": cover}
        with rasterio.open(path, "w", **layout) as file:
            file.descriptions = names
            file.update_tags(platform="generated", sensing_orbit_number=orbit, cloud_cover=cover)
            file.write(random.normal(seen, 12).clip(1, 10_000).astype(np.uint16))
        across, down = np.median(shifts, axis=(1, 2)) * place.a
        dates.append(Date(path, time, properties, (across, -down), place.a))
    return dates


def _field(bias: tuple[float, float], random: np.random.Generator) -> NDArray[np.float64]:
    """Columns and rows: an offset, and a slow wave of its own."""
    phases = 2 * np.pi * (np.mgrid[:_SIDE, :_SIDE] / 500 + random.random((2, 1, 1)))
    return random.normal(bias, 0.7).reshape(2, 1, 1) + 0.2 * np.sin(phases)


def _cloud(percent: float, random: np.random.Generator) -> NDArray[np.float64] | float:
    """Its opacity, from 0 to 1."""
    if percent in (0, 100):
        return percent / 100
    blobs = _blobs(random)
    return (0.5 + 3 * (blobs - np.percentile(blobs, 100 - percent))).clip(0, 1)


def _blobs(random: np.random.Generator) -> NDArray[np.float64]:
    noise = random.normal(size=(_SIDE, _SIDE))
    blobs = sum(ndimage.gaussian_filter(noise, sigma) * sigma**2 for sigma in (3, 8, 20))
    return np.asarray(blobs / np.std(blobs))
