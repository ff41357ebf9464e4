"""Writing a Cloud Optimized GeoTIFF block by block, so that it appears whole or not at all.

A tile is encoded as soon as it is complete, and passed on, halved, to the next overview. Encoded
tiles wait in a spool, since a COG starts with its smallest overview, which is finished last.
"""

import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from threading import Lock
from typing import IO

import numpy as np
from rasterio.io import DatasetWriter

from scdf_core.arrays import Array
from scdf_core.errors import InputError
from scdf_core.geometry.grid import Box, Grid
from scdf_core.raster.cog_crs import citation_for
from scdf_core.raster.cog_header import Directory, empty_cogs, filled_in, miniature
from scdf_core.raster.cog_tiles import TILE, Layout, Overviews, Patch, encoded, halved

BLOCK = 2 * TILE
# GDAL's COGs put a tile's length before it and repeat its last bytes after it.
_FRAME = 4
_MOST_CLASSIC_BYTES = 2**32 - 1

PathLike = str | os.PathLike[str]


class CogWriter:
    """Takes each pixel at most once, from any thread. The order does not change the file.

    Names, units, colours and tags are set on `header`, which holds none of the pixels.
    """

    def __init__(self, layout: Layout, header: DatasetWriter, spool: IO[bytes]) -> None:
        self._layout, self.header, self._spool, self._lock = layout, header, spool, Lock()
        # For each level: tiles with the area that they still lack, and those in the spool.
        self._begun: list[dict[Box, tuple[Patch, int]]] = [{} for _ in layout.levels]
        self._spooled: list[dict[Box, list[slice]]] = [{} for _ in layout.levels]

    def write(self, pixels: Array, box: Box | None = None, mask: Array | None = None) -> None:
        """`pixels` is ([bands,] rows, columns), of a `box` or of the whole grid."""
        layout = self._layout
        box = layout.box if box is None else box
        pixels = np.asarray(pixels, layout.dtype).reshape(layout.count, *box.shape)
        self._add(0, Patch(box, pixels, mask))

    def _add(self, level: int, patch: Patch) -> None:
        side, extent = self._layout.side, self._layout.levels[level]
        for box in patch.box.tiles(side):
            whole = box.reduced(side).enlarged(side).clipped(extent)
            part = patch.cut(box)
            if tile := part if box == whole else self._completed(level, whole, part):
                self._finish(level, tile)

    def _completed(self, level: int, whole: Box, part: Patch) -> Patch | None:
        with self._lock:
            begun = self._begun[level]
            if whole not in begun:
                begun[whole] = Patch.blank(whole, self._layout), whole.area
            tile, lacking = begun.pop(whole)
            tile.paste(part)
            if lacking == part.box.area:
                return tile
            begun[whole] = tile, lacking - part.box.area
            return None

    def _finish(self, level: int, tile: Patch) -> None:
        layout = self._layout
        self._spooled[level][tile.box] = self._spool_tile(tile)
        if level + 1 < len(layout.levels):
            self._add(level + 1, halved(tile, layout.levels[level], layout))

    def _spool_tile(self, tile: Patch) -> list[slice]:
        spans = []
        for part in encoded(tile, self._layout.side):
            with self._lock:
                start = self._spool.tell()
                self._spool.writelines((len(part).to_bytes(_FRAME, "little"), part, part[-_FRAME:]))
                spans.append(slice(start, self._spool.tell()))
        return spans

    def assemble(self, file: IO[bytes]) -> None:
        """Write the head and then every tile, from the smallest overview up."""
        layout = self._layout
        for level, begun in enumerate(self._begun):
            while begun:
                self._finish(level, begun.popitem()[1][0])
        levels = [list(extent.tiles(layout.side)) for extent in layout.levels]
        has_gaps = any(len(self._spooled[at]) < len(boxes) for at, boxes in enumerate(levels))
        square = Box(0, 0, layout.side, layout.side)
        blank = self._spool_tile(Patch.blank(square, layout)) if has_gaps else []
        spans = [
            [spooled.get(box, blank) for box in boxes]
            for spooled, boxes in zip(self._spooled, levels, strict=True)
        ]
        file.write(self._head(spans))
        for span in (span for level in spans[::-1] for tile in level for span in tile):
            self._spool.seek(span.start)
            file.write(self._spool.read(span.stop - span.start))

    def _head(self, spans: list[list[list[slice]]]) -> bytes:
        """`spans` is by level, by tile, and then for the image and its mask."""
        sizes = [np.array([[s.stop - s.start for s in tile] for tile in level]) for level in spans]

        def head(empty: bytes, start: int | None) -> bytes:
            directories: tuple[list[Directory], list[Directory]] = [], []
            for at, (box, size) in enumerate(zip(self._layout.levels, sizes, strict=True)):
                before = sum(smaller.sum() for smaller in sizes[at + 1 :])
                within = size.cumsum().reshape(size.shape) - size + before + _FRAME
                offsets = np.zeros_like(size) if start is None else start + within
                for kind, places, lengths in zip(directories, offsets.T, size.T, strict=False):
                    kind.append(Directory(box, places.tolist(), (lengths - 2 * _FRAME).tolist()))
            return filled_in(empty, self._layout, *directories)

        for empty in empty_cogs(self.header, self._layout):
            start = len(head(empty, None))
            if start + sum(size.sum() for size in sizes) <= _MOST_CLASSIC_BYTES:
                break
        return head(empty, start)


@contextmanager
def cog_writer(
    path: PathLike,
    grid: Grid,
    count: int,
    dtype: str,
    nodata: float | None,
    overviews: Overviews = "nearest",
    *,
    has_mask: bool = False,
) -> Iterator[CogWriter]:
    """Pixels left unwritten hold `nodata`. With `has_mask`, every write gives a mask."""
    path = Path(path).absolute()
    if not path.parent.is_dir():
        raise InputError(f"Cannot write {path.name}: the folder {path.parent} does not exist.")
    citation = citation_for(grid)
    layout = Layout(grid.box, count, np.dtype(dtype), nodata, overviews, has_mask, citation)
    with (
        tempfile.TemporaryDirectory(prefix=".scdf-", dir=path.parent) as scratch,
        Path(scratch, "tiles").open("w+b") as spool,
        miniature(grid, layout) as header,
    ):
        writer, finished = CogWriter(layout, header, spool), Path(scratch, "cog.tif")
        yield writer
        with finished.open("wb") as file:
            writer.assemble(file)
        finished.replace(path)
