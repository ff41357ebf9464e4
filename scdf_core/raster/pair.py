"""The two rasters as one pair: their overlap, their common pixel size and their levels."""

import math

import numpy as np

from scdf_core.errors import InputError
from scdf_core.geometry.alignment import Chunk
from scdf_core.geometry.grid import Box, mesh
from scdf_core.geometry.ground import lon_lat
from scdf_core.geometry.lattice import Lattice
from scdf_core.geometry.pixel_map import PixelMap, bbox_grid, shared_box
from scdf_core.raster.pyramid import Pyramid
from scdf_core.raster.reader import Reader

MIN_OVERLAP = 48
_HELD_PIXELS = 12_000_000
# No level that is read in one piece may be longer, however narrow that makes it.
_LONGEST_WHOLE = 3000
# The reference is searched this far beyond the overlap: a share of its side, and a least distance.
_SEARCH_SHARE, _SEARCH_PIXELS = 0.25, 96


class Pair:
    """Reads both rasters onto the moving grid.

    A level is named by its factor: how many moving pixels span one of its own. The finest,
    `base`, has about the coarser raster's pixel size (the paper's "coarse pixel"). Fields are
    in moving pixels on every level.
    """

    def __init__(
        self, reference: Reader, moving: Reader, bbox: tuple[float, float, float, float] | None
    ) -> None:
        self.cut = _cut(moving, bbox)
        shared = shared_box(moving.grid.cut(self.cut), reference.grid)
        self.overlap = shared.moved(self.cut.left, self.cut.top)
        if not shared.area:
            raise InputError(
                f"{moving.name} and {reference.name} do not overlap"
                f"{' inside the bbox' if bbox else ''}: the first lies around {_place(moving)}, "
                f"the second around {_place(reference)}."
            )
        self._to_reference = PixelMap(moving.grid, reference.grid)
        self._ratio = self._to_reference.scale_at(self.overlap.centre)
        self.base = max(1, math.floor(1 / self._ratio + 0.35))
        if min(shared.shape) < MIN_OVERLAP * self.base:
            raise InputError(
                f"{moving.name} and {reference.name} overlap by only "
                f"{shared.width // self.base} by {shared.height // self.base} pixels of the "
                f"coarser one; matching needs {MIN_OVERLAP} a side."
            )

        side = min(max(shared.shape), 4 * min(shared.shape))
        self.margin = max(round(_SEARCH_SHARE * side), _SEARCH_PIXELS * self.base)
        searched = Box.around(self._to_reference(self.overlap.padded(self.margin).mesh(33)))
        self._searched = searched.clipped(reference.grid.box)
        self.held = _held_factor(self.overlap, self.base)
        self._moving = Pyramid(moving, self.overlap, self.base, self.held)
        exact = self._reference_factor(self.base)
        held = _held_factor(self._searched, exact)
        self._reference = Pyramid(reference, self._searched, exact, held)

    def level_within(self, side: int) -> int:
        """The finest level no longer than `side`, unless that would be too narrow to match."""
        factor = self.base
        while max(self.overlap.shape) > side * factor and (
            min(self.overlap.shape) >= 4 * MIN_OVERLAP * factor
            or max(self.overlap.shape) > _LONGEST_WHOLE * factor
        ):
            factor *= 2
        return factor

    def levels_from(self, coarsest: int) -> list[int]:
        """Levels down to `base`: every one that is in memory, and few of those that are not."""
        levels = [coarsest]
        while (factor := levels[-1]) > self.base:
            if factor > self.held:
                levels.append(factor // 2)
            elif factor > 4 * self.base:
                levels.append(max(factor // 4, 4 * self.base))
            else:
                levels.append(self.base)
        return levels

    def read(self, box: Box, factor: int, field: Lattice) -> Chunk:
        """A box of a level, and the reference's pixels where `field` says that ground lies."""
        left, top, right, bottom = box.enlarged(factor)
        xs, ys = np.linspace(left, right, 33), np.linspace(top, bottom, 33)
        reach = self._to_reference(mesh(xs, ys) + np.moveaxis(field.on(xs, ys), 0, -1))
        reference_factor = self._reference_factor(factor)
        under = Box.around(reach.reshape(-1, 2)).clipped(self._searched)
        under = under.reduced(reference_factor).padded(8)
        return Chunk(
            box=box,
            factor=factor,
            moving=self._moving.read(box, factor),
            field=field,
            to_reference=self._to_reference,
            reference_box=under,
            reference_factor=reference_factor,
            reference=self._reference.read(under, reference_factor),
            subsamples=self.subsamples(factor),
        )

    def subsamples(self, factor: int) -> int:
        """How many samples of the reference, along one side, make a pixel of a level."""
        return max(1, math.ceil(self._ratio * factor / self._reference_factor(factor) - 0.25))

    def _reference_factor(self, factor: int) -> int:
        # On the last level a finer reference keeps two to four samples a pixel, so that
        # averaging them reproduces the coarser sensor's aliasing too.
        span = self._ratio * factor * (0.5 if factor == self.base else 1.25)
        return 2 ** max(0, math.floor(math.log2(span)))


def _cut(moving: Reader, bbox: tuple[float, float, float, float] | None) -> Box:
    cut = moving.grid.box if bbox is None else shared_box(moving.grid, bbox_grid(bbox))
    if not cut.area:
        raise InputError(
            f"The bbox does not overlap {moving.name}, which lies around {_place(moving)}. "
            "Give it as west,south,east,north in degrees."
        )
    moving.check_size(cut)
    return cut


def _held_factor(region: Box, finest: int) -> int:
    factor = finest
    while region.area > _HELD_PIXELS * factor**2:
        factor *= 2
    return factor


def _place(reader: Reader) -> str:
    longitude, latitude = lon_lat(reader.grid, reader.grid.box.centre[None])[0]
    return f"longitude {longitude:.3f}, latitude {latitude:.3f}"
