"""Fetching the parts of remote rasters that a job is about to read, while it computes."""

from collections.abc import Callable, Sequence
from concurrent.futures import Future
from contextlib import suppress
from typing import Self

from scdf.errors import BadInput
from scdf.sources.blocks import spans_under
from scdf.sources.crew import Crew
from scdf.sources.ranges import CONNECTIONS_AHEAD, Span
from scdf.sources.rasters import RasterSource
from scdf_core import Grid, InputError, Raster, RasterMask
from scdf_core.geometry import Box, bbox_grid, shared_box
from scdf_core.reading import Reader

Bbox = tuple[float, float, float, float]
_Errands = list[Callable[[], None]]

# How the core reads. A wrong guess here costs time or bytes, and never changes a result.
_HELD_PIXELS, _SAMPLED_PIXELS, _GLANCED_PIXELS = 12_000_000, 2**21, 2**20
_SEARCH_SHARE, _SEARCH_PIXELS, _KERNEL_REACH = 0.25, 96, 8
_FINEST_STREAMED_OVERVIEW = 4


class FetchAhead:
    """Requests run in the order in which they were asked for, and stop when the block ends.

    Local rasters are passed over. So is whatever is at fault, which its reader will report.
    """

    def __init__(self) -> None:
        self._crew = Crew(CONNECTIONS_AHEAD)
        self._asked: list[Future[object]] = []

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        for request in self._asked:
            request.cancel()

    def headers(self, sources: Sequence[RasterSource]) -> None:
        self._start([source.errand() for source in sources])

    def spans(self, raster: Raster, within: Callable[[int], Span]) -> None:
        """Bytes of the file, at a place that depends on its size."""
        if source := _remote_source(raster):
            file = source.connect()
            self._start(file.errands([within(file.size)]))

    def mask(self, raster: Raster, bbox: Bbox | None) -> None:
        """Every level of it."""
        if _remote_source(raster):
            with suppress(BadInput, InputError), raster.open() as reader:
                box = _part(reader.grid, bbox)
                self._start(_errands(reader, box, [raster.band], lambda factor: True))

    def for_matching(self, reference: Raster, moving: Raster, bbox: Bbox | None) -> None:
        """The overviews that the search starts on, and then both overlaps from the top down."""
        for raster in (reference, *_mask_rasters(reference)):
            if source := _remote_source(raster):
                source.keep_on_disk()
        if not (sources := [*filter(None, map(_remote_source, (moving, reference)))]):
            return
        for source in sources:
            source.retain()
        with suppress(BadInput, InputError), reference.open() as fixed, moving.open() as moved:
            if not (overlap := _part(moved.grid, bbox, fixed.grid)).area:
                return
            under = shared_box(fixed.grid, moved.grid.cut(overlap))
            side = min(max(under.shape), 4 * min(under.shape))
            searched = under.padded(max(round(_SEARCH_SHARE * side), _SEARCH_PIXELS))
            stages = zip(
                _matched(moved, overlap, overlap), _matched(fixed, under, searched), strict=True
            )
            for ours, theirs in stages:
                self._start(_interleaved(ours, theirs))

    def for_warping(
        self, raster: Raster, bbox: Bbox | None, *onto: Grid | None, all_bands: bool = True
    ) -> None:
        """Its pixels in the `bbox` that lie on all the grids `onto`, where those are given."""
        if not _remote_source(raster):
            return
        with suppress(BadInput, InputError), raster.open() as reader:
            if (box := _part(reader.grid, bbox, *onto)).area:
                is_sampled = box.area > _SAMPLED_PIXELS
                self._start(
                    _errands(
                        reader,
                        box.padded(_KERNEL_REACH),
                        reader.indexes if all_bands else [raster.band],
                        lambda f: f == 1 or (is_sampled and box.area <= _GLANCED_PIXELS * f**2),
                    )
                )

    def _start(self, errands: Sequence[Callable[[], object]]) -> None:
        self._asked = [request for request in self._asked if not request.done()]
        self._asked += map(self._crew.submit, errands)


def _remote_source(raster: Raster) -> RasterSource | None:
    source = getattr(raster.opener, "__self__", None)
    return source if isinstance(source, RasterSource) and source.is_remote else None


def _mask_rasters(raster: Raster) -> list[Raster]:
    return [mask.raster for mask in raster.masks if isinstance(mask, RasterMask)]


def _part(grid: Grid, bbox: Bbox | None, *others: Grid | None) -> Box:
    box = grid.box
    for other in filter(None, (bbox and bbox_grid(bbox), *others)):
        box = box.clipped(shared_box(grid, other))
    return box


def _matched(reader: Reader, overlap: Box, searched: Box) -> tuple[_Errands, _Errands]:
    """For the coarse levels, and for the finest."""
    searched, band = searched.clipped(reader.grid.box), [reader.raster.band]
    if searched.area <= _HELD_PIXELS or not reader.band.has_overviews:
        return _errands(reader, searched, band, lambda factor: factor == 1), []
    finest = 2 if searched.area <= 4 * _HELD_PIXELS else _FINEST_STREAMED_OVERVIEW
    return (
        _errands(reader, searched, band, lambda factor: factor >= finest),
        _errands(reader, overlap.padded(_KERNEL_REACH), band, lambda factor: factor == 1),
    )


def _errands(
    reader: Reader, box: Box, bands: Sequence[int], is_read: Callable[[int], bool]
) -> _Errands:
    """For the box, on those levels whose factor `is_read`."""
    source, box = _remote_source(reader.raster), box.clipped(reader.grid.box)
    if not (source and box.area):
        return []
    dataset, file = reader.dataset, source.connect()
    if dataset.driver != "GTiff":  # only a TIFF says where its blocks lie
        is_most = is_read(1) and 2 * box.area * len(bands) > reader.grid.box.area * dataset.count
        return file.errands([(0, file.size)]) if is_most else []
    levels = [(None, 1), *enumerate(dataset.overviews(1))]
    wanted = [overview for overview, factor in levels if is_read(factor)]
    return file.errands([span for at in wanted for span in spans_under(dataset, box, bands, at)])


def _interleaved(*queues: _Errands) -> _Errands:
    """So that they advance alike, whatever their lengths."""
    places = [(at / len(queue), errand) for queue in queues for at, errand in enumerate(queue)]
    return [errand for _, errand in sorted(places, key=lambda place: place[0])]
