"""The displacement, confidence and uncertainty rasters."""

import math
from collections.abc import Callable
from contextlib import closing

import numpy as np

from scdf_core.arrays import Array
from scdf_core.geometry.continuation import beyond
from scdf_core.geometry.grid import Box, Grid, mesh
from scdf_core.geometry.ground import ground_steps, middle_step, pixel_size
from scdf_core.geometry.lattice import Lattice
from scdf_core.geometry.motion import Motion
from scdf_core.geometry.output_grid import Extent
from scdf_core.geometry.resample import store
from scdf_core.raster.cog import BLOCK, CogWriter, PathLike, cog_writer
from scdf_core.raster.cog_tiles import TILE
from scdf_core.raster.valid_pixels import ValidPixels
from scdf_core.threads import ordered_map

_CONFIDENCE_STEPS = 250
# Rounding to a power of two near this share of a pixel clears the low bits, which then compress.
_DISPLACEMENT_QUANTUM = 1 / 1024
_DRIFT_RADIUS = 2


def displacement_block(motion: Motion, box: Box) -> Array:
    """dx and dy in CRS units for the pixel centres of a box, NaN outside the overlap."""
    field = motion.shifts_in_crs.on(*box.centres(), np.float32)
    for part in box.split(4 * BLOCK):
        covered = motion.covered_pixels(part)
        if not covered.all():
            field[(slice(None), *part.within(box))][:, ~covered] = np.nan
    return field


def confidence_block(confidence: Lattice, box: Box) -> Array:
    return confidence_on(confidence, *box.centres())


def confidence_on(confidence: Lattice, xs: Array, ys: Array) -> Array:
    """It ends half-way between a supported node and the next, as the verified fraction counts."""
    nodes = confidence.nodes
    values, support = confidence.linear_on(xs, ys)
    if support.min(initial=1) < 0.5:
        values *= support >= 0.5
    values[:, np.abs(xs - nodes.xs.mean()) > nodes.columns * nodes.spacing / 2] = 0
    values[np.abs(ys - nodes.ys.mean()) > nodes.rows * nodes.spacing / 2] = 0
    return values


def uncertainty_on(motion: Motion, radius: Lattice, xs: Array, ys: Array) -> Array:
    """The radius in metres at every (x, y) of two axes. Beyond its nodes it grows with distance."""
    metres, nodes = radius.linear_on(xs, ys)[0], radius.nodes
    if not beyond(nodes, np.array([[xs[0], ys[0]], [xs[-1], ys[-1]]])).any():
        return metres
    step = beyond(nodes, mesh(xs, ys))
    # An error at the rim tilts the trend about the middle, and a bend may have been its start.
    levered = np.linalg.norm(2 * step / (nodes.spacing * np.array(nodes.shape[::-1])), axis=-1)
    drift = np.linalg.norm(step * motion.everywhere.slope_error, axis=-1)
    pixel = pixel_size(middle_step(motion.grid)[None])[0]
    return np.hypot(metres * (1 + levered), _DRIFT_RADIUS * drift * pixel).astype(np.float32)


def write_displacement(
    motion: Motion, valid: ValidPixels, path: PathLike, extent: Extent, threads: int
) -> None:
    pixel = np.linalg.norm(motion.grid.linear, axis=0).min()
    quantum = np.float32(2.0 ** math.floor(math.log2(pixel * _DISPLACEMENT_QUANTUM) + 0.5))

    in_quanta = motion.everywhere.mapped(motion.grid.linear / quantum)

    def render(box: Box, has_data: Array) -> Array:
        field = in_quanta.on(*box.centres(), np.float32)
        np.rint(field, out=field)
        field *= quantum
        # Adding zero turns -0.0 into 0.0, so that a still field is one run of equal bytes.
        field += 0
        if not has_data.all():
            np.copyto(field, np.nan, where=~has_data)
        return field

    with cog_writer(path, motion.grid, 2, "float32", np.nan) as out:
        out.header.descriptions = ("dx", "dy")
        out.header.units = (motion.grid.crs.units_factor[0],) * 2
        _write_blocks(out, valid, extent, render, threads)


def write_confidence(
    motion: Motion,
    confidence: Lattice,
    measured: Array,
    valid: ValidPixels,
    path: PathLike,
    threads: int,
) -> None:
    """`measured` (n, 2) holds the positions of the accepted tie points."""
    flagged = np.clip(measured, 0, np.array(motion.grid.box.shape[::-1]) - 1).astype(int)
    flagged = flagged[np.argsort(flagged[:, 1])]
    rows = flagged[:, 1].copy()

    def render(box: Box, has_data: Array) -> Array:
        bands = np.zeros((2, *box.shape), np.uint8)
        steps = confidence_block(confidence, box)
        steps *= _CONFIDENCE_STEPS
        store(steps, bands[0], None)
        beside = flagged[slice(*np.searchsorted(rows, (box.top, box.bottom)))]
        column, row = (beside[box.holds(beside + 0.5)] - (box.left, box.top)).T
        bands[1, row, column] = 1
        return bands if has_data.all() else bands * has_data

    with cog_writer(path, motion.grid, 2, "uint8", None) as out:
        out.header.descriptions = ("confidence", "measured")
        out.header.scales = (1 / _CONFIDENCE_STEPS, 1)
        _write_blocks(out, valid, "overlap", render, threads)


def radius_in_metres(grid: Grid, radius: Lattice) -> Lattice:
    """An uncertainty given in pixels of `grid`, as metres on the ground."""
    nodes = radius.nodes
    metres = pixel_size(ground_steps(grid, nodes.points.reshape(-1, 2)))
    return Lattice(nodes, radius.values * metres.reshape(nodes.shape))


def write_uncertainty(motion: Motion, radius: Lattice, path: PathLike, extent: Extent) -> None:
    step = int(radius.nodes.spacing) // 2
    grid = motion.grid.scaled(step)
    box = grid.box if extent == "full" else motion.overlap.reduced(step).clipped(grid.box)
    xs, ys = (axis * step for axis in box.centres())
    metres = uncertainty_on(motion, radius, xs, ys)
    if extent != "full":
        # A cell with any corner in the overlap has pixels there.
        corners = mesh(np.append(xs, xs[-1] + step), np.append(ys, ys[-1] + step)) - step / 2
        edges = motion.covers(corners)
        metres[~(edges[1:, 1:] | edges[1:, :-1] | edges[:-1, 1:] | edges[:-1, :-1])] = np.nan
    with cog_writer(path, grid, 1, "float32", np.nan) as out:
        out.header.descriptions, out.header.units = ("uncertainty",), ("metre",)
        out.write(metres, box)


def _write_blocks(
    out: CogWriter,
    valid: ValidPixels,
    extent: Extent,
    render: Callable[[Box, Array], Array],
    threads: int,
) -> None:
    def write(block: tuple[Box, Array]) -> None:
        box, has_data = block
        # A tile at a time, which stays in the processor's cache until it is encoded.
        for tile in box.tiles(TILE):
            out.write(render(tile, has_data[tile.within(box)]), tile)

    with closing(valid.blocks(extent)) as blocks:
        for _ in ordered_map(write, blocks, threads):
            pass
