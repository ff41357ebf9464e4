"""A raster's pixels, untouched, under georeferencing that has been moved."""

from collections.abc import Iterator
from contextlib import closing
from dataclasses import replace

import numpy as np

from scdf_core.arrays import Array
from scdf_core.errors import InputError
from scdf_core.geometry.grid import Box, Grid
from scdf_core.geometry.motion import Motion
from scdf_core.geometry.output_grid import shifted_grid
from scdf_core.pixels.protocol import Shape
from scdf_core.progress import Progress
from scdf_core.raster.cog import PathLike, cog_writer
from scdf_core.raster.cog_tiles import TILE
from scdf_core.raster.description import copy_description
from scdf_core.raster.reader import Reader
from scdf_core.raster.storage import storage_for
from scdf_core.raster.validity import Footprint
from scdf_core.raster.warp import WarpOptions, moving_bands, registered_part
from scdf_core.threads import ordered_map


def shifted_part(motion: Motion, reader: Reader, options: WarpOptions) -> tuple[Box, Grid]:
    """All of the raster, or its part in the field's bbox, and where that then lies."""
    moves = moving_bands(reader, options.bands)
    if options.align_to is not None:
        raise InputError(
            "Resampling 'none' keeps a raster's own pixels, so it takes no other grid."
        )
    if len(set(moves)) > 1:
        raise InputError(
            f"Resampling 'none' moves a file's georeferencing, which all bands of {reader.name} "
            "share. To move one band against another, choose 'auto' or 'nearest'."
        )
    region = registered_part(motion, reader)
    region = region if motion.bbox else reader.grid.box
    reader.check_size(region)
    return region, (shifted_grid(motion, reader.grid) if moves[0] else reader.grid).cut(region)


class ShiftedPixels:
    def __init__(self, motion: Motion, reader: Reader, options: WarpOptions) -> None:
        self._reader = reader
        self._region, self.grid = shifted_part(motion, reader, options)
        footprints = [Footprint(reader, band, self._region) for band in reader.indexes]
        storage = storage_for(reader, footprints, self._region, holes_differ=False)
        self._has_alpha = footprints[-1].is_alpha
        self.bands = [
            replace(
                band,
                dtype=storage.dtype,
                nodata=storage.nodata,
                masked_by=band.masked_by if footprint.has_mask_band else None,
            )
            for band, footprint in zip(reader.bands, footprints, strict=True)
        ]

    def read(
        self, band: int, box: Box, shape: Shape | None = None, average: bool = False
    ) -> np.ma.MaskedArray:
        info, own_nodata = self.bands[band - 1], self._reader.nodata(band)
        under = box.moved(self._region.left, self._region.top)
        stored = self._reader.pixels.read(band, under, shape, average)
        values = stored.data.astype(info.dtype)
        if None not in (own_nodata, info.nodata) and own_nodata != info.nodata:
            with np.errstate(over="ignore"):
                values[stored.data == own_nodata] = info.nodata
        return np.ma.MaskedArray(values, stored.mask if info.masked_by else np.ma.nomask)

    def write(self, path: PathLike, threads: int, progress: Progress) -> None:
        """As a COG."""
        first, boxes = self.bands[0], list(self.grid.box.tiles(TILE))
        layout = len(self.bands), first.dtype.name, first.nodata
        has_mask = first.masked_by == "mask"

        def blocks() -> Iterator[tuple[Array, Box, Array | None]]:
            for box in boxes:
                bands = [self.read(band, box) for band in self._reader.indexes]
                mask = ~np.ma.getmaskarray(bands[0]) if has_mask else None
                yield np.stack([band.data for band in bands]), box, mask

        with cog_writer(path, self.grid, *layout, has_mask=has_mask) as out:
            copy_description(self._reader, out.header, has_alpha=self._has_alpha)
            progress(0)
            with closing(ordered_map(lambda block: out.write(*block), blocks(), threads)) as work:
                for done, _ in enumerate(work, 1):
                    progress(0.95 * done / len(boxes))
        progress(1)
