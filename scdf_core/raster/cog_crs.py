"""A CRS that GeoTIFF's keys cannot express, such as a rotated pole or Equal Earth.

GDAL puts one in a sidecar, which a COG does not have. It also reads WKT from a citation key, where
ArcGIS leaves it, so that is where such a CRS goes.
"""

import io

import numpy as np
import tifffile
from rasterio.crs import CRS
from rasterio.io import MemoryFile
from rasterio.transform import Affine
from rasterio.warp import transform

from scdf_core.errors import InputError
from scdf_core.geometry.grid import Grid, transformed

# Any CRS that makes GDAL write the tags which `cite` then overwrites.
STAND_IN_CRS = CRS.from_epsg(3857)
_MODEL_KEY, _RASTER_KEY, _CITATION_KEY = 1024, 1025, 3073
_USER_DEFINED = 32767
_TOLERANCE = 0.01  # in pixels


def citation_for(grid: Grid) -> bytes | None:
    """What to `cite` for the grid's CRS, or None if the keys express it."""
    if not (crs := grid.crs) or _crs_in(_one_pixel(crs)):
        return None
    citation = f"ESRI PE String = {crs.to_wkt(version='WKT2_2019')}|".encode()
    trial = io.BytesIO(_one_pixel(STAND_IN_CRS))
    with tifffile.TiffFile(trial, mode="r+") as tiff:
        cite(tiff.pages.first.tags, citation)
    if not _serves(_crs_in(trial.getvalue()), grid):
        raise InputError(
            "A GeoTIFF cannot hold the output's CRS. Reproject the images into a more usual one."
        )
    return citation


def cite(tags: tifffile.TiffTags, citation: bytes) -> None:
    """Replace the CRS. The key that says whether pixels are areas or points stays."""
    directory, text = tags["GeoKeyDirectoryTag"], tags["GeoAsciiParamsTag"]
    given = {directory.value[at]: directory.value[at + 3] for at in range(4, directory.count, 4)}
    keys = [
        (_MODEL_KEY, 0, 1, _USER_DEFINED),
        (_RASTER_KEY, 0, 1, given[_RASTER_KEY]),
        (_CITATION_KEY, text.code, len(citation), 0),
    ]
    directory.overwrite([1, 1, 0, len(keys), *(number for key in keys for number in key)])
    text.overwrite(citation)


def _serves(kept: CRS | None, grid: Grid) -> bool:
    """Reading WKT can itself lose a part of it, such as the unit."""
    if not kept or kept == grid.crs:
        return bool(kept)
    x, y = transformed(grid.transform, grid.box.centre)
    moved = transformed(~grid.transform, np.ravel(transform(kept, grid.crs, [x], [y])))
    return bool(np.abs(moved - grid.box.centre).max() < _TOLERANCE)


def _one_pixel(crs: CRS) -> bytes:
    with MemoryFile() as memory:
        place = {"crs": crs, "transform": Affine.scale(2, -2)}
        memory.open(driver="GTiff", width=1, height=1, count=1, dtype="uint8", **place).close()
        return bytes(memory.read())


def _crs_in(content: bytes) -> CRS | None:
    with MemoryFile(content) as memory, memory.open() as dataset:
        return dataset.crs
