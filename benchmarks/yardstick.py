"""What applying a known shift costs with GDAL: `python yardstick.py FOLDER RASTER...`.

It imports nothing of ours, so that its start-up is its own.
"""

import sys
from pathlib import Path

import rasterio
import rasterio.shutil
from affine import Affine
from rasterio.enums import Resampling
from rasterio.vrt import WarpedVRT

_SHIFT = Affine.translation(0.3, 0.4)
# As GDAL's documentation advises for COGs behind /vsicurl.
_REMOTE = {"GDAL_DISABLE_READDIR_ON_OPEN": "EMPTY_DIR", "GDAL_HTTP_MERGE_CONSECUTIVE_RANGES": "YES"}


def warp(href: str, output: Path) -> None:
    """Cubic, or nearest for the bytes of a class mask, into a COG with overviews."""
    with rasterio.Env(GDAL_NUM_THREADS=1, **_REMOTE), rasterio.open(href) as source:
        kernel = Resampling.nearest if source.dtypes[0] == "uint8" else Resampling.cubic
        grid = {"transform": source.transform, "width": source.width, "height": source.height}
        moved = source.transform * _SHIFT
        with WarpedVRT(source, src_transform=moved, resampling=kernel, **grid) as warped:
            rasterio.shutil.copy(
                warped, output, driver="COG", compress="deflate", level=1, predictor="yes"
            )


if __name__ == "__main__":
    Path(sys.argv[1]).mkdir()
    for number, raster in enumerate(sys.argv[2:]):
        warp(raster, Path(sys.argv[1], f"{number}.tif"))
