"""A look at one band, for the decisions that its header leaves open."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from scdf_core.arrays import Array
from scdf_core.geometry.grid import Box
from scdf_core.geometry.resample import under_box
from scdf_core.lazy import lazy

_WHOLE_PIXELS = 2**21
_WINDOW, _WINDOWS_A_SIDE, _GUIDED_WINDOWS = 256, 4, 6
_OVERVIEW_SIDE = 512
_MOST_VALUES = 200_000
# So few values are classes, unless they are the steps of a coarsely quantised measurement.
_FEW_VALUES, _FEWEST_STEPS = 16, 8
# Legends count up from 0 or 1, and like classes are often neighbours, as in Sentinel-2's SCL.
_LONGEST_LEGEND = 12
_MOST_CLASSES = 1024

# Gives the stored values of a box, reduced to a shape if one is given, and where they are data.
ReadBand = Callable[[Box, tuple[int, int] | None], tuple[Array, Array]]


@dataclass(frozen=True, eq=False)
class BandSample:
    """The whole of a small region. Of a large one, windows that include its corners and edges.

    Where the file `has_overviews`, or those windows show next to nothing, an overview guides more.
    """

    read: ReadBand
    region: Box
    has_overviews: bool = False
    expect: Callable[[list[Box]], None] | None = (
        None  # told of several windows before they are read
    )

    @classmethod
    def of_whole(cls, region: Box, values: Array, valid: Array) -> "BandSample":
        """The same sample, of a region that has been read already."""

        def read(box: Box, shape: tuple[int, int] | None) -> tuple[Array, Array]:
            size = shape or box.shape
            return under_box(values, region, box, size), under_box(valid, region, box, size)

        return cls(read, region, has_overviews=True)

    @lazy
    def windows(self) -> list[tuple[Array, Array]]:
        """Stored values at full resolution, and where the file calls them data."""
        region = self.region
        if region.area <= _WHOLE_PIXELS:
            return [self.read(region, None)] if region.area else []
        lefts, tops = (
            np.unique(np.linspace(low, max(high - _WINDOW, low), _WINDOWS_A_SIDE).astype(int))
            for low, high in ((region.left, region.right), (region.top, region.bottom))
        )
        windows = self._windows_at([(x, y) for y in tops.tolist() for x in lefts.tolist()])
        shown = np.concatenate([values[valid][::61] for values, valid in windows])
        if len(np.unique(shown)) <= _FEW_VALUES:
            return windows + self._where_it_changes(self.overview)
        return windows + (self._where_it_changes(self.overview == 0) if self.has_overviews else [])

    @lazy
    def overview(self) -> Array:
        """Stored values of the whole region, thinned."""
        shape = min(self.region.height, _OVERVIEW_SIDE), min(self.region.width, _OVERVIEW_SIDE)
        if self.region.area > _WHOLE_PIXELS:
            return self.read(self.region, shape)[0]
        return under_box(self.windows[0][0], self.region, self.region, shape)

    @lazy
    def values(self) -> Array:
        """Some of the band's data, sorted."""
        data = np.concatenate([values[valid] for values, valid in self.windows] or [np.empty(0)])
        # An odd step, so that it does not keep to the same columns.
        return np.sort(data[:: len(data) // _MOST_VALUES | 1])

    @lazy
    def holds_classes(self) -> bool:
        """Whether the values are codes: very few, or in patches whose neighbours are unrelated."""
        levels = np.unique(self.values)
        if len(levels) > _MOST_CLASSES or (levels != np.rint(levels)).any():
            return len(levels) <= 2
        if len(levels) <= _FEW_VALUES:
            return not self._climbs_by_steps(levels)
        left, right = self._neighbours()
        differs = left != right
        if not differs.any() or differs.mean() > 0.5:
            return False
        # A coarse measurement on a fine grid is patchy too, but its steps go to nearby values.
        left, right = (np.searchsorted(levels, side[differs]) for side in (left, right))
        strangers = np.random.default_rng(0).permutation(right)
        return bool(np.abs(left - right).mean() > 0.75 * np.abs(left - strangers).mean())

    @property
    def is_opacity(self) -> bool:
        """Whether it can be an alpha band: mostly clear or opaque, as no measurement is."""
        shown = self.values[self.values > 0]
        return not len(shown) or bool((shown == shown[-1]).mean() > 0.3)

    def _neighbours(self) -> Array:
        """Two rows: values, and those to their right."""
        pairs = [
            np.stack([values[:, :-1], values[:, 1:]])[:, valid[:, :-1] & valid[:, 1:]]
            for values, valid in self.windows
        ]
        return np.concatenate(pairs, axis=1)[:, :: len(self.windows) | 1]

    def _climbs_by_steps(self, levels: Array) -> bool:
        """Whether the levels are consecutive, bar fill, and neighbours mostly differ by one."""
        run = max(np.split(levels, np.flatnonzero(np.diff(levels.astype(float)) != 1) + 1), key=len)
        if len(run) < max(_FEWEST_STEPS, 0.7 * len(levels)) or run[-1] <= _LONGEST_LEGEND:
            return False
        pairs = self._neighbours()
        left, right = pairs[:, np.isin(pairs, run).all(axis=0)].astype(float) - float(run[0])
        steps, level = np.abs(left - right)[left != right], left[left != right].astype(int)
        if not len(steps):
            return False
        # Each level counts alike, or two common classes with adjacent codes would decide.
        edges = np.bincount(level)
        by_one = np.bincount(level, steps == 1)[edges > 0] / edges[edges > 0]
        return bool(by_one.mean() > 0.55)

    def _windows_at(self, corners: list[tuple[int, int]]) -> list[tuple[Array, Array]]:
        boxes = [Box(x, y, x + _WINDOW, y + _WINDOW).clipped(self.region) for x, y in corners]
        if self.expect:
            self.expect(boxes)
        return [self.read(box, None) for box in boxes]

    def _where_it_changes(self, overview: Array) -> list[tuple[Array, Array]]:
        here, right = overview[:, :-1], overview[:, 1:]
        cells = np.argwhere((here != right) & (here == here))
        chosen = cells[:: len(cells) // _GUIDED_WINDOWS + 1]
        tops, lefts = ((chosen + 0.5) * self.region.shape / overview.shape - _WINDOW / 2).T
        corners = zip(lefts + self.region.left, tops + self.region.top, strict=True)
        return self._windows_at([(int(left), int(top)) for left, top in corners])
