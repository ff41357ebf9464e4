"""Measuring a level: warp the reference through the field, then correlate at every node."""

from collections.abc import Iterator
from dataclasses import dataclass, fields, replace
from functools import partial

import cv2
import numpy as np

from scdf_core.arrays import Array
from scdf_core.correlation.correlator import Offsets, correlate
from scdf_core.correlation.layout import WindowLayout
from scdf_core.correlation.representation import BRIGHTNESS, Representation
from scdf_core.correlation.windows import Windows
from scdf_core.geometry.alignment import Chunk, ChunkSource
from scdf_core.geometry.grid import Box
from scdf_core.geometry.lattice import Lattice
from scdf_core.points import CONFIDENCE_LIMITS, Origin, Points
from scdf_core.progress import Progress
from scdf_core.settings import Settings
from scdf_core.threads import ordered_map


@dataclass(frozen=True, eq=False)
class OffsetGrid:
    """What was measured at each node, shaped (rows, columns), or that by 2 as x, y.

    `usable` marks the windows that held enough data. `shift` is the whole displacement in moving
    pixels (equation 2 of docs/theory.md). The rest are as in `Offsets`, in pixels of the level:
    `residual` is what the field had left unexplained.
    """

    layout: WindowLayout
    usable: Array
    shift: Array
    residual: Array
    score: Array
    response: Array
    variance: Array
    dispersion: Array
    null_score: Array
    change: Array

    @classmethod
    def blank(cls, layout: WindowLayout) -> "OffsetGrid":
        shape = layout.nodes.shape
        return cls(
            layout,
            usable=np.zeros(shape, bool),
            shift=np.zeros((*shape, 2)),
            residual=np.zeros((*shape, 2)),
            score=np.zeros(shape),
            response=np.zeros(shape),
            variance=np.full(shape, np.inf),
            dispersion=np.zeros((*shape, 2)),
            null_score=np.full(shape, np.nan),
            change=np.zeros(shape),
        )

    def updated(self, other: "OffsetGrid", where: Array) -> "OffsetGrid":
        """This grid, with the nodes `where` taken from another of the same layout."""
        arrays = {field.name: getattr(self, field.name).copy() for field in fields(self)[1:]}
        for name, array in arrays.items():
            array[where] = getattr(other, name)[where]
        return OffsetGrid(self.layout, **arrays)

    def variance_of(self, accepted: Array) -> Array:
        """The variances as a fit takes them: infinite at nodes that are not `accepted`."""
        return np.where(accepted, self.variance, np.inf)

    @property
    def confidence(self) -> Array:
        return np.clip(self.response, *CONFIDENCE_LIMITS)

    def as_points(self, rejection: Array) -> Points:
        """The usable windows in moving pixels, given each node's `Rejection`."""
        usable, positions = self.usable, self.layout.nodes.points
        points = Points.of(
            positions[usable], self.shift[usable], self.confidence[usable], Origin.LATTICE
        )
        variance = self.variance[usable] * self.layout.factor**2
        variance[np.isinf(variance)] = np.nan
        return replace(points, rejection=rejection[usable], variance=variance)


def measure_offsets(
    pair: ChunkSource,
    layout: WindowLayout,
    field: Lattice,
    wanted: list[Box],
    settings: Settings,
    threads: int,
    progress: Progress,
    representation: Representation = BRIGHTNESS,
) -> OffsetGrid:
    """Measure the `wanted` blocks of nodes; the others stay blank."""

    def chunks() -> Iterator[Chunk]:
        for block in wanted:
            yield pair.read(layout.pixels_under(block), layout.factor, field)

    found = OffsetGrid.blank(layout)
    results = ordered_map(partial(_measure, layout, settings, representation), chunks(), threads)
    for done, (block, (usable, offsets)) in enumerate(zip(wanted, results, strict=True), 1):
        if offsets is not None:
            rows, columns = np.nonzero(usable)
            where = rows + block.top, columns + block.left
            found.usable[where] = True
            for name, values in vars(offsets).items():
                getattr(found, name)[where] = values
        progress(done / len(wanted))
    # The moving window at p shows what the warped reference shows at p + s.
    step = found.residual[found.usable] * layout.factor
    found.shift[found.usable] = step + field.at(layout.nodes.points[found.usable] + step)
    return found


def _measure(
    layout: WindowLayout, settings: Settings, representation: Representation, chunk: Chunk
) -> tuple[Array, Offsets | None]:
    usable, windows = windows_of(chunk, layout, settings, representation)
    if windows is None:
        return usable, None
    return usable, correlate(*windows, settings, representation.phases)


def windows_of(
    chunk: Chunk, layout: WindowLayout, settings: Settings, representation: Representation
) -> tuple[Array, tuple[Windows, Windows, Array] | None]:
    """Which nodes of a block hold enough data, and what `correlate` takes for them, if any do."""
    side, stride = layout.side, layout.stride
    valid = ~np.isnan(chunk.moving)
    if valid.any():
        reference = chunk.aligned_reference()
        valid &= ~np.isnan(reference)
    coverage = _coverage(valid, side, stride)
    usable = coverage >= settings.least_coverage
    if usable.sum() < 2:
        return usable, None
    images = (representation.channels(i, valid, settings) for i in (chunk.moving, reference))
    top, left = (index * stride for index in np.nonzero(usable))
    ours, theirs = (Windows(image, side, top, left) for image in images)
    return usable, (ours, theirs, coverage[usable])


def _coverage(valid: Array, side: int, stride: int) -> Array:
    if valid.all():
        return np.ones([(length - side) // stride + 1 for length in valid.shape])
    sums = cv2.integral(valid.view(np.uint8))
    low, high = slice(None, -side, stride), slice(side, None, stride)
    return (sums[high, high] - sums[low, high] - sums[high, low] + sums[low, low]) / side**2
