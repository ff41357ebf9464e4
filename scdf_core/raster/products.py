"""The displacement, confidence and uncertainty rasters."""

import math
from collections.abc import Callable, Generator
from contextlib import closing

import numpy as np
from rasterio.io import DatasetWriter
from rasterio.windows import Window

from scdf_core.arrays import Array
from scdf_core.geometry.grid import Box, Grid, mesh
from scdf_core.geometry.ground import ground_steps, pixel_size
from scdf_core.geometry.lattice import Lattice
from scdf_core.geometry.motion import Motion
from scdf_core.geometry.pixel_map import shared_box
from scdf_core.raster.cog import BLOCK, PathLike, cog_writer
from scdf_core.raster.reader import Reader, raster_session
from scdf_core.raster.source import Raster
from scdf_core.raster.validity import Footprint
from scdf_core.threads import ordered_map

_CONFIDENCE_STEPS = 250
# Rounding to a power of two near this share of a pixel clears the low bits, which then compress.
_DISPLACEMENT_QUANTUM = 1 / 1024


class ValidPixels:
    """Which pixels of the overlap hold data. The moving raster is read for it only once."""

    def __init__(self, motion: Motion, moving: Raster, cut: Box) -> None:
        self._motion, self._moving, self._cut = motion, moving, cut
        self._packed: dict[Box, Array] | None = None

    def blocks(self) -> Generator[tuple[Box, Array], None, None]:
        if self._packed is not None:
            for box, bits in self._packed.items():
                yield box, np.unpackbits(bits, count=box.area).reshape(box.shape).view(bool)
            return
        motion, corner, packed = self._motion, (self._cut.left, self._cut.top), {}
        overlap = shared_box(motion.grid, motion.reference_grid)
        with raster_session() as session:
            reader = Reader(self._moving, session)
            footprint = Footprint(reader, self._moving.band, overlap.moved(*corner))
            for box in overlap.tiles(BLOCK):
                valid = footprint.read(box.moved(*corner))[1] & motion.covered_pixels(box)
                packed[box] = np.packbits(valid)
                yield box, valid
        self._packed = packed


def window_box(grid: Grid, window: Window | None) -> Box:
    if window is None:
        return grid.box
    (top, bottom), (left, right) = window.toranges()
    return Box(round(left), round(top), round(right), round(bottom))


def displacement_block(motion: Motion, box: Box) -> Array:
    """dx and dy in CRS units for the pixel centres of a box, NaN outside the overlap."""
    field = motion.shifts_in_crs.on(*box.centres(), np.float32)
    for part in box.split(4 * BLOCK):
        covered = motion.covered_pixels(part)
        if not covered.all():
            field[(slice(None), *part.within(box))][:, ~covered] = np.nan
    return field


def confidence_block(confidence: Lattice, box: Box) -> Array:
    """It ends half-way between a supported node and the next, as the verified fraction counts."""
    values, support = confidence.linear_on(*box.centres())
    return values * (support >= 0.5)


def write_displacement(motion: Motion, valid: ValidPixels, path: PathLike, threads: int) -> None:
    pixel = np.linalg.norm(motion.grid.linear, axis=0).min()
    quantum = np.float32(2.0 ** math.floor(math.log2(pixel * _DISPLACEMENT_QUANTUM) + 0.5))

    in_quanta = Lattice(motion.shifts.nodes, motion.shifts_in_crs.values / quantum)

    def render(box: Box, has_data: Array) -> Array:
        field = in_quanta.on(*box.centres(), np.float32)
        np.rint(field, out=field)
        field *= quantum
        # Adding zero turns -0.0 into 0.0, so that a still field is one run of equal bytes.
        field += 0
        if not has_data.all():
            np.copyto(field, np.nan, where=~has_data)
        return field

    with cog_writer(path, motion.grid, 2, "float32", np.nan, threads=threads) as out:
        out.descriptions = ("dx", "dy")
        out.units = (motion.grid.crs.units_factor[0],) * 2
        _write_blocks(out, valid, render, threads)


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

    def render(box: Box, has_data: Array) -> Array:
        bands = np.zeros((2, *box.shape), np.uint8)
        bands[0] = np.rint(confidence_block(confidence, box) * _CONFIDENCE_STEPS)
        column, row = (flagged[box.holds(flagged + 0.5)] - (box.left, box.top)).T
        bands[1, row, column] = 1
        return bands * has_data

    with cog_writer(path, motion.grid, 2, "uint8", None, threads=threads) as out:
        out.descriptions = ("confidence", "measured")
        out.scales = (1 / _CONFIDENCE_STEPS, 1)
        _write_blocks(out, valid, render, threads)


def radius_in_metres(grid: Grid, radius: Lattice) -> Lattice:
    """An uncertainty given in pixels of `grid`, as metres on the ground."""
    nodes = radius.nodes
    metres = pixel_size(ground_steps(grid, nodes.points.reshape(-1, 2)))
    return Lattice(nodes, radius.values * metres.reshape(nodes.shape))


def write_uncertainty(motion: Motion, radius: Lattice, path: PathLike) -> None:
    step = int(radius.nodes.spacing) // 2
    grid = motion.grid.scaled(step)
    overlap = shared_box(motion.grid, motion.reference_grid).reduced(step).clipped(grid.box)
    xs, ys = (axis * step for axis in overlap.centres())
    metres = radius.linear_on(xs, ys)[0]
    # A cell with any corner in the overlap has pixels there.
    edges = motion.covers(
        mesh(np.append(xs, xs[-1] + step), np.append(ys, ys[-1] + step)) - step / 2
    )
    metres[~(edges[1:, 1:] | edges[1:, :-1] | edges[:-1, 1:] | edges[:-1, :-1])] = np.nan
    with cog_writer(path, grid, 1, "float32", np.nan) as out:
        out.descriptions, out.units = ("uncertainty",), ("metre",)
        out.write(metres, 1, window=overlap.window)


def _write_blocks(
    out: DatasetWriter, valid: ValidPixels, render: Callable[[Box, Array], Array], threads: int
) -> None:
    with closing(valid.blocks()) as blocks:
        for box, block in ordered_map(lambda task: (task[0], render(*task)), blocks, threads):
            out.write(block, window=box.window)
