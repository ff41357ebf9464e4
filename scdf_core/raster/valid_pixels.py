"""Which pixels of the moving image are data, and what share of them an output leaves out."""

from collections.abc import Generator, Iterable

import numpy as np

from scdf_core.arrays import Array
from scdf_core.geometry.grid import Box, Grid
from scdf_core.geometry.motion import Motion
from scdf_core.geometry.output_grid import Extent
from scdf_core.geometry.pixel_map import bbox_grid
from scdf_core.geometry.resample import under_box
from scdf_core.raster.cog import BLOCK
from scdf_core.raster.reader import Reader, raster_session
from scdf_core.raster.seen import SeenPixels, unpacked
from scdf_core.raster.source import Raster
from scdf_core.raster.validity import Footprint

# Ground that no output needs is only counted, from an overview this many times coarser.
_COUNTING_STEP = 8


class ValidPixels:
    """Only what has not been `seen` is read. `cut` is the field's grid within the raster."""

    def __init__(
        self, motion: Motion, moving: Raster, cut: Box, seen: SeenPixels | None = None
    ) -> None:
        self._motion, self._moving, self._cut = motion, moving, cut
        self._seen = seen or SeenPixels()

    def blocks(self, extent: Extent) -> Generator[tuple[Box, Array], None, None]:
        """Blocks of the field's grid, and which of their pixels are data within the extent."""
        motion = self._motion
        if extent == "full":
            yield from self._read(motion.grid.box.tiles(BLOCK), exact=True)
            return
        for box, valid in self._read(self._tiles_on(motion.overlap), exact=True):
            yield box, valid & motion.covered_pixels(box)

    def share_left_out(self, output: Grid, extent: Extent) -> float:
        """Of the pixels that are data and belong in the bbox, those that the output lacks."""
        motion, lost, elsewhere = self._motion, {}, {}
        for box in motion.grid.box.tiles(BLOCK):
            kept = motion.lands_on(output, box)
            if extent != "full":
                kept &= motion.lands_on(motion.reference_grid, box)
            if not kept.all():
                wanted = motion.lands_on(bbox_grid(motion.bbox), box) if motion.bbox else np.True_
                lost[box], elsewhere[box] = (
                    np.packbits(~kept & wanted),
                    np.packbits(~kept & ~wanted),
                )
        if not any(bits.any() for bits in lost.values()):
            return 0.0
        missing = total = 0
        for box, valid in self._read(motion.grid.box.tiles(BLOCK), exact=False):
            if box in lost:
                missing += int(np.count_nonzero(valid & unpacked(lost[box], box)))
                valid = valid & ~unpacked(elsewhere[box], box)
            total += int(np.count_nonzero(valid))
        return missing / max(total, 1)

    def _tiles_on(self, part: Box) -> list[Box]:
        return [box for box in self._motion.grid.box.tiles(BLOCK) if box.clipped(part).area]

    def _read(self, boxes: Iterable[Box], exact: bool) -> Generator[tuple[Box, Array], None, None]:
        with raster_session() as session:
            footprint = None
            for box in boxes:
                in_raster = box.moved(self._cut.left, self._cut.top)
                valid, seen = self._seen.recall(in_raster)
                if not seen.all():
                    footprint = footprint or Footprint(
                        Reader(self._moving, session), self._moving.band, self._cut
                    )
                    if exact or box.clipped(self._motion.overlap).area:
                        valid = footprint.read(in_raster)[1]
                        self._seen.note(in_raster, valid)
                    else:
                        thinned = footprint.read(in_raster, box.reduced(_COUNTING_STEP).shape)[1]
                        valid = under_box(thinned, box, box, box.shape)
                yield box, valid
