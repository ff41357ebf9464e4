"""The pixels that a series is solved in, and which of its dates lie together."""

from collections import Counter
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import reduce

import numpy as np

from scdf_core.arrays import Array
from scdf_core.errors import InputError
from scdf_core.geometry.crs import is_local, is_on_earth, is_same_crs
from scdf_core.geometry.grid import Box, Grid
from scdf_core.geometry.ground import pixel_sides, whereabouts
from scdf_core.geometry.motion import Motion
from scdf_core.geometry.output_grid import Extent, output_grid
from scdf_core.geometry.pixel_map import PixelMap, shared_box
from scdf_core.series.adjustment import Network

_NOWHERE = Box(0, 0, 0, 0)
_SAME_SIZE = 0.15


@dataclass(frozen=True, eq=False)
class Ground:
    """Where the dates lie.

    Attributes:
        frame: The ground that two or more of them share.
        overlaps: (dates, dates), true for two that share some of it.
        strays: Why each date that has no part in it has none, by its number.
    """

    frame: Grid
    overlaps: Array
    strays: dict[int, str]

    @classmethod
    def of(cls, grids: Sequence[Grid], held: Sequence[int]) -> "Ground":
        """The largest group of `grids` that overlap, or the group of those that are `held`."""
        pixels = commonest(grids)
        if held and not box_on(pixels, grids[held[0]]).area:
            pixels = grids[held[0]]
        boxes = np.array([box_on(pixels, grid) for grid in grids])
        low, high = np.maximum(boxes[:, None, :2], boxes[:, :2]), boxes[:, None, 2:]
        high = np.minimum(high, boxes[:, 2:])
        overlaps = (high > low).all(axis=-1) & ~np.eye(len(grids), dtype=bool)
        groups = Network(np.argwhere(overlaps), len(grids)).groups()
        inside = np.isin(groups, groups[list(held)] if held else np.bincount(groups).argmax())
        overlaps &= inside
        place = whereabouts(grids[held[0] if held else int(inside.argmax())])
        strays = {
            at: f"It does not overlap the {'reference' if len(held) == 1 else 'series'}: it "
            f"lies around {whereabouts(grids[at])}, and that around {place}."
            for at in np.flatnonzero(~inside).tolist()
        }
        if not overlaps.any():
            return cls(pixels, overlaps, strays)
        shared = Box(*low[overlaps].min(axis=0).tolist(), *high[overlaps].max(axis=0).tolist())
        return cls(pixels.cut(shared), overlaps, strays)


def commonest(grids: Sequence[Grid]) -> Grid:
    """The finest pixels that a quarter of the `grids` have, as most of those place them."""
    kinds = [(grid.crs.to_wkt(), *(f"{step:.4g}" for step in grid.linear.flat)) for grid in grids]
    examples = dict(zip(kinds, grids, strict=True))
    size = {kind: np.sqrt(pixel_sides(grid).prod()) for kind, grid in examples.items()}
    wanted = sorted(size[kind] for kind in kinds)[(len(kinds) - 1) // 4]
    fitting = [kind for kind in kinds if abs(size[kind] / wanted - 1) < _SAME_SIZE]
    kind = Counter(fitting or kinds).most_common(1)[0][0]
    alike = [grid for grid, own in zip(grids, kinds, strict=True) if own == kind]
    origins = np.array([~alike[0].transform @ (g.transform.c, g.transform.f) for g in alike])
    phases = [tuple(phase) for phase in origins.round(3) % 1]
    return alike[phases.index(Counter(phases).most_common(1)[0][0])]


def box_on(pixels: Grid, grid: Grid) -> Box:
    """The `pixels`, counted on beyond their edge, that bound a `grid`; empty if none can."""
    ours, theirs = pixels.crs, grid.crs
    is_unrelated = is_local(ours) or is_local(theirs) or is_on_earth(ours) != is_on_earth(theirs)
    if is_unrelated and not is_same_crs(ours, theirs):
        return _NOWHERE
    try:
        there, back = PixelMap(grid, pixels), PixelMap(pixels, grid)
    except InputError:
        return _NOWHERE
    edge = grid.box.outline(33)
    landed = there(edge)
    # Far outside its zone a projection can fold distant ground onto the frame.
    is_true = np.abs(back(landed) - edge).max(axis=1) < 1
    box = Box.around(landed[is_true])
    return box if is_true.all() else box.joined(shared_box(pixels, grid))


def one_grid(pixels: Grid, motions: Iterable[Motion], extent: Extent) -> Grid:
    """The window of `pixels` that holds what each of the `motions` would write on them."""
    boxes = [_NOWHERE]
    for motion in motions:
        with suppress(InputError):  # it lies off them, and is declined when it is written
            boxes.append(box_on(pixels, output_grid(motion, motion.grid, pixels, extent)))
    return pixels.cut(box) if (box := reduce(Box.joined, boxes)).area else pixels
