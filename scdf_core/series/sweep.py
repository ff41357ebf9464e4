"""One solution of the network at every node, with the links read where their dates now lie.

A date shows the frame's place x at x + u(x). A link from date m to date r says that
u_r(x) - u_m(x) = d(x + u_m(x)), so large shifts are composed by sweeping again.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import BinaryIO

import numpy as np
from scipy import ndimage

from scdf_core.arrays import Array
from scdf_core.geometry.grid import Grid
from scdf_core.geometry.lattice import Lattice, Nodes
from scdf_core.geometry.motion import Motion
from scdf_core.series.adjustment import Adjusted, Measured, Network, adjusted
from scdf_core.series.correction import Correction
from scdf_core.series.gauge import Gauge

# Links times places that are solved at once: few enough to stay in the processor's cache.
_BLOCK = 2**17
_CHANNELS = 4
# A date's own noise and change are in all its links alike, and make about half of each one's error.
_OWN_SHARE = 0.5
# A date has half its say in the frame where it is uncertain by this many matched pixels.
_HALF_PRESENT = 0.5
_TRUSTED = 0.25


@dataclass(frozen=True, eq=False)
class Links:
    """The links of a connected network, which are read one at a time.

    Attributes:
        network: Which dates they join.
        load: Gives a link by its number.
        frame: The grid whose pixels all lengths are in.
        pixel: (links,), the size of the pixels that each one matched.
        leeway: (links,), a variance that each is allowed beyond its own.
        scratch: Room for their values, so that memory does not grow with their number.
    """

    network: Network
    load: Callable[[int], Correction]
    frame: Grid
    pixel: Array
    leeway: Array
    scratch: BinaryIO

    def blocks(self, nodes: Nodes, positions: Array) -> Iterator[tuple[slice, Measured]]:
        """What they say at the `nodes`, a few at a time, with the dates at these `positions`."""
        places, count = nodes.points.reshape(-1, 2), len(self.pixel)
        self.scratch.seek(0)
        for at, moving in enumerate(self.network.ends[:, 0]):
            values = self.load(at).sampled(places + positions[moving].T, self.frame)
            self.scratch.write(values.T.tobytes())
        step, size = max(_BLOCK // count, 64), _CHANNELS * 4
        for first in range(0, len(places), step):
            block, rows = slice(first, min(first + step, len(places))), []
            for at in range(count):
                self.scratch.seek((at * len(places) + first) * size)
                rows.append(self.scratch.read((block.stop - first) * size))
            values = np.frombuffer(b"".join(rows), np.float32).reshape(count, -1, _CHANNELS)
            values = np.ascontiguousarray(values.transpose(0, 2, 1))
            yield block, Measured(values[:, :2], values[:, 2], values[:, 3])


class Sweep:
    """The dates' positions at `nodes`, and how well they are known. Maps end in a flat axis.

    Attributes:
        positions: (dates, 2, nodes).
        supported: (dates, nodes), where a link that is trusted there was measured.
        misses: (links,), each link's typical distance from the solution, where it was measured.
    """

    def __init__(
        self, links: Links, nodes: Nodes, start: Array, gauge: Gauge | None, *, is_near: bool
    ) -> None:
        """With no `gauge` the dates' mean is taken, which needs all nodes at once: give few."""
        self.nodes, self._links = nodes, links
        self.positions = np.empty(start.shape, np.float32)
        self.supported = np.empty(start[:, 0].shape, bool)
        self._presence = np.empty(self.supported.shape, np.float32)
        self._parts = np.zeros((3, *self.supported.shape), np.float32)
        sums, random = np.zeros((2, len(links.pixel))), np.random.default_rng(0)
        for block, measured in links.blocks(nodes, start):
            found = adjusted(
                links.network, measured, start[..., block], links.leeway, is_near=is_near
            )
            self.positions[..., block] = found.positions
            self._judge(block, measured, found, gauge, random)
            # The mean of the roots is nearly as robust as a median, and needs no second reading.
            counted = measured.support + 1e-6
            sums += (counted * found.squared_misses**0.25).sum(axis=1), counted.sum(axis=1)
        self.misses = (sums[0] / sums[1]) ** 2
        self.gauge = gauge or Gauge.mean_of(self.positions, self._presence)
        for first in range(0, start.shape[2], 1024):
            part = np.s_[..., first : first + 1024]
            self.positions[part] = self.gauge.placed(self.positions[part], self._presence[part])

    def motion_of(self, date: int) -> Motion:
        """From the frame's places to where a `date` shows them."""
        shifts = Lattice(self.nodes, self.positions[date].reshape(2, *self.nodes.shape))
        return Motion(self._links.frame, self._links.frame, shifts, None)

    def variance_of(self, date: int) -> Array:
        """The expected squared error of a `date`'s position, on the nodes' rows and columns."""
        own, spread, misclosure = self._parts[:, date].reshape(3, *self.nodes.shape)
        ratio = ndimage.gaussian_filter(spread / own, 2, mode="reflect")
        return own * np.maximum(ratio, _OWN_SHARE) + ndimage.gaussian_filter(misclosure, 1)

    def _judge(
        self,
        block: slice,
        measured: Measured,
        found: Adjusted,
        gauge: Gauge | None,
        random: np.random.Generator,
    ) -> None:
        network, weights = self._links.network, found.weights.astype(float)
        squared = network.around(weights**2)
        own = network.around(weights**2 * measured.variance) / squared + 1e-12
        pixel = network.around(self._links.pixel) / network.around(np.ones(len(weights)))
        self._presence[:, block] = presence = 1 / (1 + own / (_HALF_PRESENT * pixel[:, None]) ** 2)
        kept = measured.support * (found.trust > _TRUSTED)
        lost = measured.support - kept
        for_it, against = network.around(kept), network.around(lost)
        self.supported[:, block] = for_it > 0.5
        if gauge is None:
            return
        # Errors of the links' own sizes, put through the same equations, show how far they spread:
        # along a chain, across a weak bridge or round a cloud. No inverse is needed.
        size = np.sqrt((measured.variance + found.squared_misses) / 2)[:, None]
        errors = size * (2 * random.integers(2, size=measured.shifts.shape, dtype=np.int8) - 1)
        moved = network.least_squares(errors, found.weights, 0.01)
        spread = ((moved - gauge.mean(moved, presence)) ** 2).sum(axis=1)
        misclosure = network.around(weights * found.squared_misses) / network.around(weights)
        # Where as many links were overruled as kept, it may be the kept ones that are wrong.
        overruled = network.around(lost * found.squared_misses) / np.maximum(against, 1)
        self._parts[:, :, block] = own, spread, misclosure + overruled * (against > 0.75 * for_it)
