"""A generated landscape, seen twice with a known misplacement. For the demo and for tests."""

from dataclasses import dataclass
from pathlib import Path

import cv2
import numpy as np
from affine import Affine
from rasterio.crs import CRS
from rasterio.enums import ColorInterp
from scipy import ndimage
from scipy.spatial import KDTree

from scdf_core.arrays import Array
from scdf_core.geometry.grid import Grid, mesh
from scdf_core.raster.cog import PathLike, cog_writer

__all__ = ["SyntheticPair", "write_pair"]

_PIXEL = 10.0
_BORDER = 16
# Reflectance in red, green and blue, times 10,000.
_CROPS = np.array(
    [[520, 900, 430], [1500, 1320, 850], [760, 1050, 560], [1150, 950, 720], [1850, 1650, 1150]]
)
_FOREST, _WATER, _ROAD = (260, 480, 270), (170, 330, 420), (1750, 1700, 1600)


@dataclass(frozen=True, eq=False)
class SyntheticPair:
    """What `write_pair` wrote.

    Attributes:
        reference: The path of one COG.
        moving: The path of the other.
        truth: The true dx and dy in metres, (2, rows, columns), on the moving grid.
    """

    reference: Path
    moving: Path
    truth: Array


def write_pair(folder: PathLike, size: int = 1024, seed: int = 0) -> SyntheticPair:
    """Write `reference.tif` and `moving.tif`: fields, woods, lakes, roads and villages at 10 m.

    The moving image is later in the year, with some other crops and its own noise, and is
    misplaced by an offset, a slight turn and a slow wave.

    Args:
        folder: Where to write them. It is made if need be.
        size: Their width and height in pixels.
        seed: Chooses the landscape.
    """
    Path(folder).mkdir(parents=True, exist_ok=True)
    random = np.random.default_rng(seed)
    early, late = _landscape(size + 2 * _BORDER, random)

    y, x = np.mgrid[:size, :size].astype(np.float32)
    turn = 1.5 / size
    across = 2.6 + turn * (y - size / 2) + 0.7 * np.sin(2 * np.pi * y / max(0.8 * size, 400))
    down = -1.8 - turn * (x - size / 2) + 0.6 * np.cos(2 * np.pi * x / max(0.9 * size, 400))
    positions = [y + down + _BORDER, x + across + _BORDER]
    moving = np.stack([ndimage.map_coordinates(band, positions, order=3) for band in late])
    reference = early[:, _BORDER:-_BORDER, _BORDER:-_BORDER]

    grid = Grid(CRS.from_epsg(32633), Affine(_PIXEL, 0, 400_000, 0, -_PIXEL, 5_800_000), size, size)
    paths = Path(folder, "reference.tif"), Path(folder, "moving.tif")
    for path, bands in zip(paths, (reference, 1.08 * moving + 40), strict=True):
        noisy = bands + random.normal(0, 12, bands.shape)
        with cog_writer(path, grid, 3, "uint16", 0, overviews="average") as out:
            out.header.descriptions = ("red", "green", "blue")
            out.header.colorinterp = (ColorInterp.red, ColorInterp.green, ColorInterp.blue)
            out.write(np.clip(noisy, 1, 10_000).astype(np.uint16))
    return SyntheticPair(*paths, np.stack([across, -down]).astype(np.float32) * np.float32(_PIXEL))


def _landscape(size: int, random: np.random.Generator) -> list[Array]:
    """The same ground on two dates, each (3, size, size)."""
    height, woodland, grain = (_noise(size, roughness, random) for roughness in (2.0, 1.6, 0.7))
    parcel = _parcels(size, random)
    built = _settlements(size, random)
    slope = np.gradient(_noise(size, 1.9, random), axis=0)
    light = 1 + 0.06 * slope / slope.std()

    crops = random.integers(len(_CROPS), size=parcel.max() + 1)
    vigour = random.uniform(0.8, 1.2, (len(crops), 1))
    dates = []
    for _ in range(2):
        colour = (_CROPS[crops] * vigour)[parcel] * (1 + 0.05 * grain[..., None])
        wooded = woodland > 0.6
        colour[wooded] = _FOREST * (1 + 0.16 * grain[wooded, None])
        colour += built[..., None] * (_ROAD - colour)
        colour *= light[..., None]
        colour[height < -1.5] = _WATER
        dates.append(np.moveaxis(cv2.GaussianBlur(colour.astype(np.float32), (0, 0), 0.7), -1, 0))
        replanted = random.random(len(crops)) < 0.2
        crops = np.where(replanted, random.integers(len(_CROPS), size=len(crops)), crops)
    return dates


def _noise(size: int, exponent: float, random: np.random.Generator) -> Array:
    """Unit-variance noise whose amplitude falls as frequency to the power of `exponent`."""
    frequency = np.hypot(np.fft.fftfreq(size)[:, None], np.fft.rfftfreq(size))
    spectrum = np.fft.rfft2(random.normal(size=(size, size))) / (frequency + 1 / 300) ** exponent
    noise = np.fft.irfft2(spectrum, (size, size))
    return (noise - noise.mean()) / noise.std()


def _parcels(size: int, random: np.random.Generator) -> Array:
    """A label for each pixel: estates, each ruled into fields at an angle of its own."""
    pixels = mesh(np.arange(size), np.arange(size))
    centres = random.uniform(0, size, (max(size**2 // 9000, 4), 2))
    estate = KDTree(centres).query(pixels)[1]
    angle = random.uniform(0, np.pi, len(centres))[estate]
    x, y = np.moveaxis(pixels - centres[estate], -1, 0)
    along = (x * np.cos(angle) + y * np.sin(angle)) // random.uniform(24, 48, len(centres))[estate]
    width = random.uniform(10, 24, len(centres))[estate]
    beside = (y * np.cos(angle) - x * np.sin(angle) + 7 * along**2) // width
    labels = (estate * 1000 + along) * 1000 + beside
    return np.unique(labels, return_inverse=True)[1].reshape(size, size)


def _settlements(size: int, random: np.random.Generator) -> Array:
    """From 0 to 1, how much of each pixel is road or roof."""
    canvas = np.zeros((size, size), np.uint8)
    villages = random.uniform(0, size, (max(size**2 // 40_000, 4), 2))
    for village, nearest in zip(villages, KDTree(villages).query(villages, [2, 3])[1], strict=True):
        for other in villages[nearest]:
            road = np.linspace(village, other, 8)
            road[1:-1] += random.normal(0, 4, (6, 2))
            cv2.polylines(canvas, [road.astype(np.int32)], False, (170,), 1, cv2.LINE_AA)
        for x, y in random.normal(village, random.uniform(4, 11), (90, 2)).astype(int):
            canvas[max(y, 0) : max(y + 2, 0), max(x, 0) : max(x + 2, 0)] = random.integers(80, 255)
    return canvas / 255
