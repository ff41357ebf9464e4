"""The mean of a date and of others that are linked to it, which a faint date locks on better."""

from collections.abc import Sequence
from contextlib import ExitStack
from functools import partial

import numpy as np

from scdf_core.geometry.grid import Box, mesh
from scdf_core.geometry.lattice import Lattice, Nodes
from scdf_core.geometry.pixel_map import PixelMap
from scdf_core.pixels.mosaic import Part
from scdf_core.pixels.protocol import BandInfo, Shape
from scdf_core.raster.reader import Reader
from scdf_core.raster.source import Raster
from scdf_core.raster.validity import Footprint
from scdf_core.series.correction import Correction

_READ_SIDE, _NODE_SPACING = 1024, 16

# Another date, its link with the first, and whether it is that link's moving side.
Companion = tuple[Raster, Correction, bool]


def blended(date: Raster, companions: Sequence[Companion]) -> Raster:
    """A `date` where it lies and under its masks, with its noise and its waves averaged away.

    Each of the `companions` is brought onto it through their link, and to its contrast.
    """
    pixels = partial(_BlendedPixels, date, companions)
    return Raster(date.href, masks=date.masks, pixels=pixels)


class _BlendedPixels:
    def __init__(self, date: Raster, companions: Sequence[Companion], session: ExitStack) -> None:
        first = Reader(date, session)
        self.grid = first.grid
        self.bands = [BandInfo(np.dtype("float32"), np.nan, has_overviews=first.band.has_overviews)]
        self._footprint = Footprint(first, date.band, self.grid.box)
        self._range = Part(first, self.grid).value_range
        self._others = [
            (Part(Reader(raster, session), self.grid), link, is_moving)
            for raster, link, is_moving in companions
        ]

    def read(
        self, band: int, box: Box, shape: Shape | None = None, average: bool = False
    ) -> np.ma.MaskedArray:
        if shape and shape != box.shape:  # it only guides the search, so one date will do
            return np.ma.MaskedArray(self._footprint.brightness(box, shape, average=average))
        pixels = self._footprint.brightness(box)
        for tile in box.split(_READ_SIDE):
            own, (xs, ys) = pixels[tile.within(box)], tile.centres()
            change, (low, span) = np.zeros_like(own), self._range
            for other, link, is_moving in self._others:
                shifts = np.moveaxis(self._shifts(link, is_moving, tile).on(xs, ys), 0, -1)
                seen, (their_low, their_span) = (
                    other.at(mesh(xs, ys) + shifts, 1),
                    other.value_range,
                )
                if seen is not None and their_span:
                    change += np.nan_to_num((seen - their_low) * (span / their_span) + low - own)
            own += change / (1 + len(self._others))
        return np.ma.MaskedArray(pixels)

    def _shifts(self, link: Correction, is_moving: bool, box: Box) -> Lattice:
        """From the first date's positions to those at which another shows the same ground."""
        nodes = Nodes.covering(box, _NODE_SPACING)
        places = nodes.points.reshape(-1, 2)
        move = link.motion.original if is_moving else link.motion.corrected
        shown = PixelMap(link.grid, self.grid)(move(PixelMap(self.grid, link.grid)(places)))
        return Lattice(nodes, np.nan_to_num(shown - places).T.reshape(2, *nodes.shape))
