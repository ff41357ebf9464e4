"""A few patches of windows, to ask a question of a pair without measuring all of it."""

import numpy as np

from scdf_core.arrays import Array
from scdf_core.correlation.layout import WindowLayout
from scdf_core.correlation.offset_grid import windows_of
from scdf_core.correlation.representation import Representation
from scdf_core.geometry.alignment import ChunkSource
from scdf_core.geometry.grid import Box
from scdf_core.geometry.lattice import Lattice
from scdf_core.settings import Settings

_PATCH_NODES = 4
_FEWEST_PATCHES, _MOST_PATCHES = 6, 24
_SHARE_OF_NODES = 0.01


def probe(
    pair: ChunkSource,
    layout: WindowLayout,
    field: Lattice,
    among: Array,
    settings: Settings,
    representation: Representation,
    effort: int = 1,
) -> tuple[Array, Array, Array] | None:
    """Moving windows, reference windows and their coverage, at some of the nodes `among`.

    `effort` multiplies the number of patches.
    """
    found = []
    for patch in _patches(among, effort):
        chunk = pair.read(layout.pixels_under(patch), layout.factor, field)
        usable, windows = windows_of(chunk, layout, settings, representation)
        if windows is not None:
            ours, theirs, coverage = windows
            wanted = among[patch.slices][usable]
            found.append([ours[wanted].stacked(), theirs[wanted].stacked(), coverage[wanted]])
    if sum(len(coverage) for *_, coverage in found) < 2:
        return None
    moving, reference, coverage = map(np.concatenate, zip(*found, strict=True))
    return moving, reference, coverage


def _patches(among: Array, effort: int) -> list[Box]:
    """An even, repeatable sample of the patches that hold the most of those nodes."""
    rows, columns = (-(-side // _PATCH_NODES) for side in among.shape)
    padded = np.zeros((rows * _PATCH_NODES, columns * _PATCH_NODES), bool)
    padded[: among.shape[0], : among.shape[1]] = among
    held = padded.reshape(rows, _PATCH_NODES, columns, _PATCH_NODES).sum(axis=(1, 3))
    full = np.argwhere((held > 0) & (2 * held >= held.max()))
    count = effort * int(np.clip(_SHARE_OF_NODES * held.size, _FEWEST_PATCHES, _MOST_PATCHES))
    chosen = sorted(np.random.default_rng(0).permutation(full)[:count].tolist())
    everything = Box(0, 0, among.shape[1], among.shape[0])
    return [Box(x, y, x + 1, y + 1).enlarged(_PATCH_NODES).clipped(everything) for y, x in chosen]
