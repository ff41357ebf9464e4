"""Where in a raster's file the pixels of a window lie."""

from collections.abc import Sequence
from itertools import product

from rasterio.enums import Interleaving, MaskFlags
from rasterio.io import DatasetReader

from scdf.sources.crew import Crew
from scdf.sources.pages import PAGE
from scdf.sources.ranges import CONNECTIONS_AHEAD, RangedFile, Span

# GDAL reads a COG's tile with the four bytes before and after it.
_FRAME = 4


def fetch_boxes(
    file: RangedFile, dataset: DatasetReader, band: int, boxes: Sequence[Sequence[int]]
) -> None:
    """Start on a few scattered boxes of a GeoTIFF, side by side."""
    crew = Crew(CONNECTIONS_AHEAD)
    spans = [span for box in boxes for span in spans_under(dataset, box, [band], None)]
    for errand in file.errands(spans):
        crew.submit(errand)


def spans_under(
    dataset: DatasetReader, box: Sequence[int], bands: Sequence[int], overview: int | None
) -> list[Span]:
    """The blocks of a GeoTIFF that a box (left, top, right, bottom) touches, at one level.

    The box is in full-resolution pixels, and `overview` counts from 0.
    """
    factor = 1 if overview is None else dataset.overviews(1)[overview]
    height, width = _block_shape(dataset, overview, factor)
    left, top, right, bottom = box
    columns, rows = (
        range(start // (side * factor), -(-stop // (side * factor)))
        for start, stop, side in ((left, right, width), (top, bottom, height))
    )
    # A COG's mask follows each tile, and is small.
    after = PAGE if dataset.mask_flag_enums[0] == [MaskFlags.per_dataset] else _FRAME
    is_planar = dataset.interleaving == Interleaving.band
    spans = []
    for band, row, column in product(bands if is_planar else bands[:1], rows, columns):
        if offset := _tag(dataset, f"BLOCK_OFFSET_{column}_{row}", band, overview):
            size = _tag(dataset, f"BLOCK_SIZE_{column}_{row}", band, overview)
            spans.append((offset - _FRAME, _FRAME + size + after))
    return spans


def _block_shape(dataset: DatasetReader, overview: int | None, factor: int) -> tuple[int, int]:
    """rasterio does not tell an overview's, but it is square and shows in the count of blocks."""
    if overview is None:
        return dataset.block_shapes[0]
    longest = -(-max(dataset.shape) // factor)
    for side in (dataset.block_shapes[0][0], 4096, 2048, 1024, 512, 256, 128, 64):
        last = (longest - 1) // side
        places = (
            f"{n}_0" if dataset.width >= dataset.height else f"0_{n}" for n in (last, last + 1)
        )
        found = [bool(_tag(dataset, f"BLOCK_OFFSET_{place}", 1, overview)) for place in places]
        if found == [True, False]:
            return side, side
    return longest, longest  # its first blocks are sparse, so it is left to be read on demand


def _tag(dataset: DatasetReader, name: str, band: int, overview: int | None) -> int:
    return int(dataset.get_tag_item(name, "TIFF", bidx=band, ovr=overview) or 0)
