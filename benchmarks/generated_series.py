"""A time series with exact truth: seasons, cloud, and a dense field of its own for each date."""

from dataclasses import dataclass
from datetime import date, timedelta
from pathlib import Path

import cv2
import numpy as np
import rasterio
from affine import Affine
from scipy import ndimage

from scdf_core.arrays import Array
from scdf_core.synthetic import _landscape, _noise

PLACE = Affine(10, 0, 400_000, 0, -10, 5_800_000)
_BORDER, _STEP = 24, 8
_MIDSUMMER = date(2021, 7, 1)


@dataclass(frozen=True, eq=False)
class GeneratedDate:
    """Its pixel p shows the ground at p + `truth(p)`, except for the share under `cloud`.

    `waves` has rows of a frequency across and down, a phase, and an amplitude across and down.
    `clear` is a coarse map of the ground that no cloud hides.
    """

    path: Path
    cloud: float
    shift: Array
    waves: Array
    clear: Array

    def is_clear_at(self, places: Array) -> Array:
        """Which of the positions (n, 2) are free of cloud."""
        column, row = np.clip(places // _STEP, 0, len(self.clear) - 1).astype(int).T
        return self.clear[row, column]

    def truth(self, x: Array, y: Array) -> Array:
        """The correction in pixels, (2, ...), at columns `x` and rows `y`."""
        field = np.multiply.outer(self.shift, np.ones_like(x + y))
        for across, down, phase, *amplitude in self.waves:
            field += np.multiply.outer(amplitude, np.sin(across * x + down * y + phase))
        return field


def write_series(
    folder: Path,
    dates: int,
    size: int,
    *,
    days_apart: int = 15,
    lasting: float = 0.25,
    cloudy: float = 1 / 3,
    bend: float = 0.25,
    seed: int = 0,
    exact: bool = True,
) -> list[GeneratedDate]:
    """Write `dates` images of `size` pixels, misplaced by up to 2 px and three waves of `bend` px.

    Winter shows other detail than summer, but for the share `lasting`, and spring is between the
    two. The share `cloudy` of the dates have cloud, and a third of those nothing else. Without
    `exact` they are resampled ten times as fast, and to a twentieth of a pixel.
    """
    folder.mkdir(parents=True, exist_ok=True)
    random, side = np.random.default_rng(seed), size + 2 * _BORDER
    summer, winter = (_landscape(side, random)[0][0] for _ in range(2))
    winter = lasting * summer + (1 - lasting) * winter
    y, x = np.ogrid[:size, :size]
    generated = []
    for number in range(dates):
        day = _MIDSUMMER + timedelta(number * days_apart)
        angles, lengths = random.uniform(0, np.pi, 3), random.uniform(300, 900, 3)
        frequencies = 2 * np.pi * np.c_[np.cos(angles), np.sin(angles)] / lengths[:, None]
        waves = np.c_[frequencies, random.uniform(0, 7, 3), random.normal(0, bend, (3, 2))]
        cloud = random.choice([0.3, 0.6, 1]) * (random.random() < cloudy)
        path, clear = folder / f"s_{day:%Y%m%d}.tif", np.ones((-(-size // _STEP),) * 2, bool)
        each = GeneratedDate(path, cloud, random.uniform(-2, 2, 2), waves, clear)

        cold = np.sin(np.pi * (day - _MIDSUMMER).days / 365.25) ** 2
        ground = ((1 - cold) * summer + cold * winter).astype(np.float32)
        dx, dy = each.truth(x + 0.5, y + 0.5) + _BORDER
        if exact:
            seen = ndimage.map_coordinates(ground, [y + dy, x + dx], order=5)
        else:
            across, down = np.array([x + dx, y + dy], np.float32)
            seen = cv2.remap(ground, across, down, cv2.INTER_CUBIC)
        seen = seen * random.uniform(0.8, 1.2) + 12 * random.standard_normal(seen.shape, np.float32)
        if cloud:
            thick = _noise(size, 1.7, random)
            edge = np.quantile(thick[::_STEP, ::_STEP], 1 - cloud) - 3 * (cloud == 1)
            clear &= thick[::_STEP, ::_STEP] < edge
            seen += np.clip(4 * (thick - edge), 0, 1) * (5000 + 500 * thick - seen)
        write_image(each.path, seen)
        generated.append(each)
    return generated


def write_image(path: Path, pixels: Array, place: Affine = PLACE, crs: str = "EPSG:32633") -> None:
    height, width = pixels.shape
    layout = {"tiled": True, "compress": "deflate", "zlevel": 1, "nodata": 0}
    with rasterio.open(path, "w", "GTiff", width, height, 1, crs, place, "uint16", **layout) as out:
        out.write(np.clip(pixels, 1, 10_000).astype(np.uint16), 1)
        out.descriptions = ("red",)
