"""One band in memory, and its round trip to a COG."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import rasterio

from scdf_core import Grid
from scdf_core.arrays import Array
from scdf_core.raster.cog import cog_writer
from scdf_core.raster.georeferencing import grid_of


@dataclass(frozen=True, eq=False)
class Scene:
    """float32 pixels with NaN for no data. `dtype` is what they are stored as."""

    pixels: Array
    grid: Grid
    dtype: str

    @classmethod
    def read(cls, path: Path, band: int = 1) -> "Scene":
        with rasterio.open(path) as file:
            pixels = file.read(band, masked=True).astype(np.float32).filled(np.nan)
            dtype = file.dtypes[band - 1]
            if np.dtype(dtype).kind == "u":
                pixels[pixels == 0] = np.nan
            return cls(pixels, grid_of(file), dtype)

    def write(self, path: Path) -> Path:
        """Integers keep 0 for no data, so that every method is told the same."""
        stored, nodata = self.pixels, np.nan
        if np.dtype(self.dtype).kind == "u":
            stored = np.nan_to_num(np.clip(np.rint(stored), 1, np.iinfo(self.dtype).max))
            nodata = 0
        with cog_writer(path, self.grid, 1, self.dtype, nodata, overviews="average") as out:
            out.write(stored.astype(self.dtype))
        return path
