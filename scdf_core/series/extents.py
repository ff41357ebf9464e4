"""Where links lie on the frame, and so where the nodes of the solution and of each date go."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from scdf_core.arrays import Array
from scdf_core.correlation.layout import WindowLayout
from scdf_core.geometry.grid import Box, Grid
from scdf_core.geometry.lattice import Nodes
from scdf_core.geometry.pixel_map import PixelMap
from scdf_core.series.correction import Correction

_COARSE_NODES, _MOST_NODES = 500, 70_000
# With no more links times nodes than this, nodes lie twice as close, and splines lose no detail.
_CHEAP = 100_000


@dataclass(frozen=True, eq=False)
class Extent:
    """A link in a few numbers. Lengths are in pixels of the frame.

    Attributes:
        edges: (2, n, 2), its outline as the moving date shows it, and as the reference does.
        pixel: The size of the pixels that were matched.
        layout: Its windows, whose side and stride are in those pixels.
        variance: Its typical variance where it was measured.
        steepness: Its typical gradient.
        ground: The area on which it was measured.
    """

    edges: Array
    pixel: float
    layout: WindowLayout
    variance: float
    steepness: float
    ground: float

    @classmethod
    def of(cls, link: Correction, frame: Grid) -> "Extent":
        layout, scale = link.layout, link.scale_to(frame)
        edge = PixelMap(link.grid, frame)(link.box.outline(9))
        return cls(
            np.stack([edge, link.corrected(edge, frame)]),
            layout.factor * scale,
            layout,
            float(np.median(link.variance[link.supported])) * scale**2,
            link.steepness,
            float(link.supported.sum() * (layout.nodes.spacing * scale) ** 2),
        )

    @property
    def spacing(self) -> float:
        return self.pixel * self.layout.stride


def nodes_over(places: Array, extents: Sequence[Extent], *, coarse: bool) -> Nodes:
    """Nodes that cover `places` (n, 2), as close as those of the links or else `coarse`."""
    box, spacing = Box.around(places), min(extent.spacing for extent in extents)
    if not coarse and len(extents) * box.area / spacing**2 <= _CHEAP:
        spacing /= 2
    spacing = max(spacing, math.sqrt(box.area / (_COARSE_NODES if coarse else _MOST_NODES)))
    columns, rows = (math.ceil(side / spacing) + 1 for side in (box.width, box.height))
    return Nodes(box.left, box.top, spacing, columns, rows)


def layout_under(links: Sequence[tuple[Extent, int]], to_frame: PixelMap, cut: Box) -> WindowLayout:
    """A date's windows: those of its finest link, over the ground of all, seen from its end."""
    edges = np.concatenate([extent.edges[end] for extent, end in links])
    box = Box.around(PixelMap(to_frame.target, to_frame.source)(edges)).clipped(cut)
    finest = min((extent for extent, _ in links), key=lambda extent: extent.spacing)
    factor = max(1, round(finest.pixel / to_frame.scale_at(cut.centre)))
    return WindowLayout.over(
        box if box.area else cut, factor, finest.layout.side, finest.layout.stride
    )
