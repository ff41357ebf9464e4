"""From links between dates to a correction for each date."""

import io
from collections.abc import Callable
from typing import BinaryIO

import numpy as np
from scipy import ndimage

from scdf_core.arrays import Array
from scdf_core.bands.samples import around as square_around
from scdf_core.geometry.grid import Box, Grid
from scdf_core.geometry.lattice import Lattice, Nodes
from scdf_core.geometry.pixel_map import PixelMap
from scdf_core.interpolation.noise import SQUARED_RADIUS_90
from scdf_core.series.adjustment import Network
from scdf_core.series.correction import Correction, linear_at
from scdf_core.series.disputes import WRONG_MISS, disputed, main_group
from scdf_core.series.extents import Extent, layout_under, nodes_over
from scdf_core.series.gauge import Gauge
from scdf_core.series.sweep import Links, Sweep
from scdf_core.threads import libraries_on_one_core

# In matched pixels: what any link may miss by, and what composing the fields may leave.
_LEEWAY, _SETTLED = 0.01, 0.002
_MOST_COARSE_SWEEPS, _MOST_FINE_SWEEPS = 16, 5
_WRONG_SIGMAS = 3


class Solution:
    """A network of links, solved place by place.

    Args:
        ends: (links, 2), the numbers of each link's moving date and of its reference.
        load: Gives a link by its number. It is called several times for each.
        frame: A grid on the dates' ground, in whose pixels they are solved.
        anchor: The date that stays where it is. By default the dates' robust mean position does.
        scratch: An empty file to work in. By default, memory.

    Attributes:
        is_wrong: (links,), those that others contradict.
        is_kept: (links,), those that the solution rests on.
        misses: (links,), how far each typically lies from it, in the frame's pixels; NaN if unused.
        ground: (links,), the area on which each was measured.
        dates: The numbers of the dates that kept links join.
    """

    def __init__(
        self,
        ends: Array,
        load: Callable[[int], Correction],
        frame: Grid,
        anchor: int | None = None,
        scratch: BinaryIO | None = None,
    ) -> None:
        self._load, self._frame, self._anchor = load, frame, anchor
        self._scratch = scratch or io.BytesIO()
        self._all = Network(ends, max(int(ends.max(initial=0)), anchor or 0) + 1)
        self.is_wrong, self.is_kept = np.zeros(len(ends), bool), np.ones(len(ends), bool)
        self.misses = np.full(len(ends), np.nan)
        self.dates: list[int] = []
        with libraries_on_one_core():
            self._extents = [Extent.of(load(at), frame) for at in range(len(ends))]
            self.ground = np.array([extent.ground for extent in self._extents])
            while self._keep_main_group():
                coarse = self._settled(None)
                if not self._drop_wrong_links(coarse):
                    self._sweep = self._settled(coarse)
                    self.misses[self.is_kept] = self._sweep.misses
                    break

    def correction(self, date: int, grid: Grid, cut: Box) -> Correction:
        """What takes the part `cut` of a `date`'s `grid` to the frame."""
        at, to_frame, sweep = self.dates.index(date), PixelMap(grid, self._frame), self._sweep
        own_links = np.argwhere((self._all.ends == date) & self.is_kept[:, None])
        layout = layout_under([(self._extents[i], end) for i, end in own_links], to_frame, cut)
        own, shape = layout.nodes.points.reshape(-1, 2), layout.nodes.shape
        landed = sweep.motion_of(at).original(to_frame(own))
        maps = np.stack([sweep.variance_of(at), sweep.supported[at].reshape(sweep.nodes.shape)])
        variance, support = linear_at(sweep.nodes, maps, landed).reshape(2, *shape)
        moves = date != self._anchor
        shifts = np.nan_to_num(PixelMap(self._frame, grid)(landed) - own) * moves
        variance *= moves / to_frame.scale_at(cut.centre) ** 2
        supported = (support >= 0.5) & (SQUARED_RADIUS_90 * variance < layout.factor**2)
        field = Lattice(layout.nodes, shifts.T.reshape(2, *shape))
        return Correction(grid, layout, field, variance, supported)

    def best_seen(self, side: int) -> Grid:
        """The square of the frame, up to `side` pixels wide, on which most dates were measured."""
        nodes = self._sweep.nodes
        seen = self._sweep.supported.mean(axis=0).reshape(nodes.shape)
        around = ndimage.gaussian_filter(seen**2, side / nodes.spacing / 4, mode="constant")
        middle = nodes.points.reshape(-1, 2)[around.argmax()]
        return self._frame.cut(square_around(middle, side, self._frame.box))

    def _keep_main_group(self) -> bool:
        inside = main_group(self._all.only(self.is_kept), self._anchor, self.ground[self.is_kept])
        self.is_kept &= inside[self._all.ends[:, 0]]
        self.dates = np.unique(self._all.ends[self.is_kept]).tolist()
        return bool(self.dates)

    def _drop_wrong_links(self, sweep: Sweep) -> bool:
        kept = np.flatnonzero(self.is_kept)
        pixel, variance = np.array([(e.pixel, e.variance) for e in self._kept_extents]).T
        wrong = sweep.misses > np.maximum(WRONG_MISS * pixel, _WRONG_SIGMAS * np.sqrt(variance))
        wrong |= disputed(self._all.only(kept), wrong, self.ground[kept])
        self.misses[kept[wrong]] = sweep.misses[wrong]
        self.is_wrong[kept[wrong]], self.is_kept[kept[wrong]] = True, False
        return bool(wrong.any())

    @property
    def _kept_extents(self) -> list[Extent]:
        return [self._extents[at] for at in np.flatnonzero(self.is_kept)]

    def _settled(self, coarse: Sweep | None) -> Sweep:
        """Sweep on few nodes or, after a `coarse` solution, on all, until the dates stay put."""
        kept, extents = np.flatnonzero(self.is_kept), self._kept_extents
        network = Network(np.searchsorted(self.dates, self._all.ends[kept]), len(self.dates))
        pixel, variance, steepness = np.array(
            [(extent.pixel, extent.variance, extent.steepness) for extent in extents]
        ).T
        # Much of a link's variance is its dates' own, and cancels round a loop. So it says little
        # of which link is the better, and none counts for more than twice a typical one.
        leeway = (_LEEWAY**2 + np.median(variance / pixel**2)) * pixel**2
        links = Links(
            network, lambda at: self._load(kept[at]), self._frame, pixel, leeway, self._scratch
        )
        gauge = coarse.gauge if coarse else None
        if self._anchor is not None:
            gauge = Gauge.held_by(self.dates.index(self._anchor), len(self.dates))
        sweep = coarse
        for done in range(_MOST_FINE_SWEEPS if coarse else _MOST_COARSE_SWEEPS):
            if not (coarse and done):
                nodes, start = self._start(network, sweep, is_coarse=not coarse)
            sweep = Sweep(links, nodes, start, gauge, is_near=bool(coarse and done))
            moved = np.array([_reach(a - b) for a, b in zip(sweep.positions, start, strict=True)])
            if (moved[network.ends[:, 0]] * steepness < _SETTLED * pixel).all():
                break
            start = sweep.positions
        assert sweep
        return sweep

    def _start(self, network: Network, last: Sweep | None, is_coarse: bool) -> tuple[Nodes, Array]:
        """Nodes on the links' ground, and the dates' positions there by the `last` sweep."""
        extents, dates = self._kept_extents, range(network.dates)
        edges = np.array([extent.edges[0] for extent in extents])
        motions = [last.motion_of(date) for date in dates] if last else []
        for date, motion in enumerate(motions):
            own = network.ends[:, 0] == date
            if own.any():
                edges[own] = motion.original(edges[own].reshape(-1, 2)).reshape(edges[own].shape)
        nodes = nodes_over(edges.reshape(-1, 2), extents, coarse=is_coarse)
        start = np.zeros((network.dates, 2, nodes.rows * nodes.columns), np.float32)
        for date, motion in enumerate(motions):
            start[date] = motion.everywhere.on(nodes.xs, nodes.ys).reshape(2, -1)
        return nodes, start


def _reach(changes: Array) -> float:
    return float(np.quantile(np.abs(changes), 0.9))
