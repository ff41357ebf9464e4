"""Small COGs of one landscape, misplaced by whole pixels so that values can be compared."""

from functools import cache

import numpy as np
from affine import Affine
from pyproj import Transformer
from scipy import ndimage

from tests.support import scenes

CRS = scenes.UTM
ORIGIN = (scenes.PLACE.c, scenes.PLACE.f)
PIXEL = scenes.PLACE.a
SIZE = 256
# The correction that a moving raster needs, in its finest pixels: east, then north.
SHIFT = (2, -4)
_MARGIN = 8


@cache
def _landscape(size, seed):
    noise = np.random.default_rng(seed).normal(size=(size + 2 * _MARGIN,) * 2)
    ground = sum(ndimage.gaussian_filter(noise, sigma) * sigma for sigma in (1, 3, 8))
    return np.interp(ground, (ground.min(), ground.max()), (300, 6000)).astype("uint16")


def pixels(*, moving=False, size=SIZE, seed=0, coarser=1):
    """The landscape as the reference or the moving image shows it."""
    left, top = (_MARGIN + SHIFT[0], _MARGIN - SHIFT[1]) if moving else (_MARGIN, _MARGIN)
    seen = _landscape(size, seed)[top : top + size, left : left + size]
    return seen[::coarser, ::coarser].copy()


def write_raster(path, bands, *, pixel=PIXEL, origin=ORIGIN, crs=CRS, **profile):
    """A COG, or lossless JPEG 2000 if it is named so."""
    lossless = {"driver": "JP2OpenJPEG", "reversible": True, "quality": 100}
    path.parent.mkdir(parents=True, exist_ok=True)
    profile = (lossless if path.suffix == ".jp2" else {"driver": "COG"}) | profile
    return scenes.write(
        path, bands, Affine(pixel, 0, origin[0], 0, -pixel, origin[1]), crs, **profile
    )


def write_pair(folder, **options):
    return [
        write_raster(folder / f"{name}.tif", pixels(moving=name == "moving"), **options)
        for name in ("reference", "moving")
    ]


def read(path, band=1):
    return scenes.read(path, indexes=band)


def lonlat_box(left, top, right, bottom):
    """West, south, east and north of a box of pixels."""
    x, y = ORIGIN
    to_degrees = Transformer.from_crs(CRS, "OGC:CRS84", always_xy=True)
    return to_degrees.transform_bounds(
        x + left * PIXEL, y - bottom * PIXEL, x + right * PIXEL, y - top * PIXEL
    )


def shift_in_pixels(item, pixel=PIXEL):
    return tuple(item.properties[f"coreg:shift_{axis}"] / pixel for axis in ("east", "north"))
