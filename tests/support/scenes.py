"""Small generated rasters whose misplacement is known, for the tests of the core."""

from functools import cache

import numpy as np
import rasterio
from affine import Affine
from rasterio.warp import Resampling, calculate_default_transform, reproject
from scipy import ndimage

UTM = "EPSG:32633"
PLACE = Affine(10, 0, 400_000, 0, -10, 5_800_000)
# The correction in metres that `misplaced` rasters need.
EAST, NORTH = 23.0, -16.0


@cache
def ground(size=256, seed=0):
    """Texture with detail at every scale, around 2,000. Do not write to it."""
    random = np.random.default_rng(seed)
    layers = (ndimage.gaussian_filter(random.normal(size=(size, size)), s) for s in (0.9, 2, 5, 14))
    image = sum(layer / layer.std() for layer in layers)
    image = (2000 + 150 * image).astype(np.float32)
    image.flags.writeable = False
    return image


def misplaced(transform=PLACE):
    return Affine.translation(-EAST, -NORTH) @ transform


def write(path, pixels, transform=PLACE, crs=UTM, mask=None, names=None, **profile):
    bands = np.asarray(pixels).reshape(-1, *np.shape(pixels)[-2:])
    count, height, width = bands.shape
    tags = profile.pop("tags", {})
    layout = {"driver": "GTiff", "count": count, "height": height, "width": width}
    with rasterio.open(
        path, "w", dtype=bands.dtype, crs=crs, transform=transform, **layout | profile
    ) as file:
        file.write(bands)
        if names:
            file.descriptions = names
        if tags:
            file.update_tags(**tags)
        if mask is not None:
            file.write_mask(mask)
    return path


def reprojected(path, pixels, transform, crs, to_crs, stretch=(1, 1), turn=0):
    """The same ground written on a grid of another CRS, stretched and turned."""
    height, width = pixels.shape
    bounds = rasterio.transform.array_bounds(height, width, transform)
    target, width, height = calculate_default_transform(crs, to_crs, width, height, *bounds)
    target @= Affine.rotation(turn, (width / 2, height / 2)) @ Affine.scale(*stretch)
    out = np.full((round(height / stretch[1]), round(width / stretch[0])), np.nan, np.float32)
    reproject(
        pixels,
        out,
        src_transform=transform,
        src_crs=crs,
        dst_transform=target,
        dst_crs=to_crs,
        dst_nodata=np.nan,
        resampling=Resampling.lanczos,
        tolerance=0,
    )
    return write(path, out, target, to_crs, nodata=np.nan)


def distorted(pixels, shifts):
    """An image whose pixel p shows what `pixels` shows at p + shifts(p), by a quintic spline."""
    rows, columns = np.indices(pixels.shape)
    where = [rows + shifts[1], columns + shifts[0]]
    return ndimage.map_coordinates(pixels, where, order=5, cval=np.nan)


def wave(size, height=1.5):
    """A smooth field in pixels that no affine map fits."""
    y, x = np.indices((size, size)) / size
    return np.stack([2 + height * np.sin(5 * y) + 3 * x, -1.5 + height * np.cos(4 * x)])


def pair_with(folder, shifts, seed=0):
    image = ground(shifts.shape[-1], seed)
    reference = write(folder / "reference.tif", image)
    return reference, write(folder / "moving.tif", distorted(image, shifts))


def pixel_errors(result, shifts):
    """The length of the error at each pixel, for a result on `PLACE`."""
    return np.hypot(*(result.field.read() / np.reshape([10, -10], (2, 1, 1)) - shifts))


def read(path, **options):
    with rasterio.open(path) as file:
        return file.read(**options)
