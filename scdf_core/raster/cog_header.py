"""The head of a COG: its directories and tags, which come before every tile.

GDAL writes an empty COG a few pixels wide, so that georeferencing and metadata are encoded as it
encodes them. tifffile then gives each directory its true size and the places of its tiles.
"""

import io
import logging
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np
import rasterio
import rasterio.shutil
import tifffile
from rasterio.io import DatasetWriter, MemoryFile

from scdf_core.geometry.grid import Box, Grid
from scdf_core.raster.cog_crs import STAND_IN_CRS, cite
from scdf_core.raster.cog_tiles import Layout

_STAND_IN_DOMAIN = "SCDF_DEFAULT_DOMAIN"

# tifffile warns of nodata values that GDAL writes and reads, such as the lowest float32.
logging.getLogger("tifffile").addFilter(lambda record: "GDAL_NODATA" not in record.getMessage())


@dataclass(frozen=True)
class Directory:
    """One level of the image or of its mask, and where in the file its tiles lie."""

    box: Box
    offsets: Sequence[int]
    lengths: Sequence[int]


@contextmanager
def miniature(grid: Grid, layout: Layout) -> Iterator[DatasetWriter]:
    """An empty dataset in memory that stands for the file, and takes its description."""
    with (
        rasterio.Env(GDAL_TIFF_INTERNAL_MASK="YES"),
        MemoryFile() as memory,
        memory.open(
            driver="GTiff",
            width=2 ** len(layout.levels),
            height=1,
            count=layout.count,
            dtype=layout.dtype.name,
            nodata=layout.nodata,
            crs=STAND_IN_CRS if layout.crs_citation else grid.crs,
            transform=grid.transform,
            photometric="minisblack",
        ) as dataset,
    ):
        yield dataset


def empty_cogs(described: DatasetWriter, layout: Layout) -> Iterator[bytes]:
    """Closes the miniature, and gives it as a COG with no tiles: classic, and then BigTIFF."""
    if layout.has_mask:
        described.write_mask(np.zeros(described.shape, bool))
    all_domains = _prepare_domains(described)
    described.close()
    for is_big in ("no", "yes"):
        with MemoryFile() as memory:
            rasterio.shutil.copy(
                described.name,
                memory.name,
                driver="COG",
                blocksize=layout.side,
                compress="deflate",
                predictor="floating_point" if layout.dtype.kind == "f" else "standard",
                overview_resampling=layout.overviews,
                overview_count=len(layout.levels) - 1,
                sparse_ok=True,
                bigtiff=is_big,
                copy_src_mdd="yes" if all_domains else "auto",
            )
            empty = memory.read()
        # Blanking the stand-in's name in the XML moves no offset.
        name = f'domain="{_STAND_IN_DOMAIN}"'.encode()
        yield empty.replace(name, b" " * len(name))


def filled_in(
    empty: bytes, layout: Layout, images: Sequence[Directory], masks: Sequence[Directory]
) -> bytes:
    """The head of the real file. Its length does not depend on the offsets' values."""
    head, directories = io.BytesIO(empty), (iter(images), iter(masks))
    with tifffile.TiffFile(head, mode="r+") as tiff:
        if layout.crs_citation:
            cite(tiff.pages.first.tags, layout.crs_citation)
        for page in list(tiff.pages):
            page = page.aspage()
            directory, tags = next(directories[page.is_mask]), page.tags
            tags["ImageWidth"].overwrite(directory.box.width, dtype="I")
            tags["ImageLength"].overwrite(directory.box.height, dtype="I")
            tags["TileOffsets"].overwrite(directory.offsets, dtype="Q" if tiff.is_bigtiff else "I")
            tags["TileByteCounts"].overwrite(directory.lengths, dtype="I")
            if layout.dtype.name.endswith("int64") and "GDAL_NODATA" in tags:
                # rasterio writes the lowest int64 as -9.2e+18, which GDAL reads as -9.
                tags["GDAL_NODATA"].overwrite(str(int(layout.nodata or 0)))
    return head.getvalue()


def _prepare_domains(dataset: DatasetWriter) -> bool:
    """Whether it has metadata domains that GDAL copies only when told to copy them all.

    Told so, it drops the bands' default domain, which therefore travels under another name.
    """
    of_file = set(dataset.tag_namespaces()) - {"IMAGE_STRUCTURE", "DERIVED_SUBDATASETS"}
    of_bands = {domain for band in dataset.indexes for domain in dataset.tag_namespaces(band)}
    if not (of_file or of_bands - {"IMAGE_STRUCTURE", "IMAGERY"}):
        return False
    for band in dataset.indexes:
        dataset.update_tags(band, _STAND_IN_DOMAIN, **dataset.tags(band))
    return True
