"""A solved date as a `Registration`, judged and written as that of a pair is."""

from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import dataclass, replace

import numpy as np

from scdf_core.arrays import Array
from scdf_core.correlation.offset_grid import OffsetGrid
from scdf_core.errors import Declined
from scdf_core.estimate import Estimate
from scdf_core.geometry.grid import Grid
from scdf_core.geometry.output_grid import output_grid
from scdf_core.geometry.pixel_map import PixelMap, jacobian_at
from scdf_core.interpolation.global_model import Model
from scdf_core.pixels.corrected import corrected_pixels
from scdf_core.pixels.protocol import Pixels
from scdf_core.points import CONFIDENCE_LIMITS, Origin, Points, Rejection
from scdf_core.quality import assess
from scdf_core.raster.reader import Reader
from scdf_core.raster.source import Raster
from scdf_core.raster.warp import WarpOptions
from scdf_core.remodel import reduced_to
from scdf_core.result import Inputs, Registration
from scdf_core.series.correction import Correction
from scdf_core.series.frame import box_on
from scdf_core.series.glance import Glance
from scdf_core.series.link import Link
from scdf_core.settings import preset_settings
from scdf_core.support import Support
from scdf_core.threads import libraries_on_one_core

Bbox = tuple[float, float, float, float] | None
_RIM, _RIM_SHARE = 8, 0.02


@dataclass(frozen=True, eq=False)
class Tie:
    """One of a date's links. The `partner` is the other date's correction, unless that stays."""

    link: Link
    is_moving: bool
    partner: Correction | None


@dataclass(frozen=True, eq=False)
class PlacedDate:
    """A date, and the `correction` that the network gave it."""

    glance: Glance
    correction: Correction
    bbox: Bbox

    def view(self, raster: Raster, grid: Grid) -> Raster:
        """Its `raster` as it is corrected, on its own pixels. `grid` is that of the series."""
        motion = self.correction.motion_within(self.glance.cut, grid, self.bbox)

        def pixels(session: ExitStack) -> Pixels:
            # Only small windows are read, for which whole blocks are not worth computing.
            options = WarpOptions("auto", extent="full")
            return corrected_pixels(motion, Reader(raster, session), options, as_written=False)

        return replace(raster, nodata=None, masks=(), pixels=pixels)

    def registration(
        self,
        ties: Sequence[Tie],
        rasters: tuple[Raster, Raster],
        grid: Grid,
        *,
        model: Model = "dense",
        preset: str = "default",
    ) -> Registration:
        """Its result on the series' `grid`, with the windows of its `ties` as tie points.

        Args:
            ties: Its links, the best first.
            rasters: Something that lies in the frame, to check it against, and its own band.
            grid: Stands for the reference's.
            model, preset: As for `register`.

        Raises:
            Declined: The measurements support too little of the field, or of the `model`.
        """
        with libraries_on_one_core():
            found = _estimate(self.correction, ties, preset)
            if model != "dense" and found.gates.accepted.any():
                found = reduced_to(model, found)
            if not found.gates.accepted.any():
                raise Declined("The date was declined: none of its windows lie on its own ground.")
            if not ((support := Support.of(found)).agreeing & support.supported).any() or (
                model != "dense" and not support.is_real
            ):
                figures = f"{found.gates.accepted.sum():,} windows matched other dates"
                raise Declined(f"The date was declined: {support.why_too_little(figures)}.")
            quality = assess(found, self.glance.cover_within(self.correction.box))
            own = replace(rasters[1], grid=self.glance.grid)
            inputs = Inputs(rasters[0], own, grid, self.glance.grid, self.glance.cut, self.bbox)
            return Registration(found, quality, found.settings, inputs)


def typical_quality(registration: Registration) -> tuple[float, float]:
    """The uncertainty in metres and the confidence on a `registration`'s supported ground."""
    quality = registration._quality
    radius = np.median(registration._uncertainty.values[0][quality.supported])
    return float(radius), float(quality.confidence.values[0][quality.supported].mean())


def only_rim_sticks_out(registration: Registration) -> bool:
    """Whether a `registration` lands beyond the series' grid, but by too little to leave it for.

    The first solution fixes that grid, so a later date can overhang it by its own shift.
    """
    motion = registration._motion
    grid = motion.reference_grid
    grown = box_on(grid, output_grid(motion, motion.grid, grid, "full"))
    allowed = grid.box.padded(max(_RIM, round(_RIM_SHARE * min(grid.box.shape))))
    return grown.clipped(grid.box) != grown == grown.clipped(allowed)


def _estimate(correction: Correction, ties: Sequence[Tie], preset: str) -> Estimate:
    """At each node, the most precise window that any link has there."""
    layout, nodes, field = correction.layout, correction.layout.nodes, correction.field
    parts, residuals = zip(*(_windows(correction, tie) for tie in ties), strict=True)
    points, held_out = Points.joined(*parts), np.concatenate(residuals)
    cell = np.rint((np.nan_to_num(points.position, nan=-1e9) - (nodes.x, nodes.y)) / nodes.spacing)
    inside = np.flatnonzero(((cell >= 0) & (cell < (nodes.columns, nodes.rows))).all(axis=1))
    ranked = inside[np.lexsort((points.variance[inside], points.rejection[inside] != 0))]
    flat, first = np.unique((cell @ (1, nodes.columns))[ranked].astype(int), return_index=True)
    points, where = points[ranked[first]], np.unravel_index(flat, nodes.shape)

    offsets = OffsetGrid.blank(layout)
    departure = points.shift - field.at(points.position)
    offsets.usable[where], offsets.response[where] = True, points.confidence
    offsets.shift[where] = field.at(nodes.points[where]) + departure
    offsets.variance[where] = np.nan_to_num(points.variance, nan=np.inf) / layout.factor**2
    rejection = np.full(nodes.shape, Rejection.RESPONSE, np.uint8)
    residual = np.full((*nodes.shape, 2), np.nan)
    rejection[where], residual[where] = points.rejection, held_out[ranked[first]]
    best = ties[0].link
    to_own = PixelMap(best.correction.grid, correction.grid)
    representation = best.windows.representation.on_axes(
        jacobian_at(to_own, best.correction.box.centre) * (1 if ties[0].is_moving else -1)
    )
    return Estimate(
        points,
        offsets,
        best.windows.gates(rejection, offsets.usable),
        field,
        "network",
        correction.variance / layout.factor**2,
        preset_settings(preset),
        held_out=residual,
        representation=representation,
    )


def _windows(correction: Correction, tie: Tie) -> tuple[Points, Array]:
    """A link's windows as shifts from the date to the frame, and their held-out residuals."""
    link, windows, grid = tie.link.correction, tie.link.windows, correction.grid
    starts = link.layout.nodes.points.reshape(-1, 2)[windows.node]
    to_own, fitted = PixelMap(link.grid, grid), starts + link.field.at(starts)
    here, there = (to_own(starts), to_own(fitted))[:: 1 if tie.is_moving else -1]
    landed = tie.partner.corrected(there, grid) if tie.partner else there
    steps = jacobian_at(to_own, link.box.centre).T * (1 if tie.is_moving else -1)
    shifts = landed - here + windows.departure @ steps
    points = Points.of(here, shifts, windows.response.clip(*CONFIDENCE_LIMITS), Origin.LATTICE)
    variance = windows.deviation**2 * abs(np.linalg.det(steps))
    misclosure = landed - correction.motion.corrected(here)
    held_out = misclosure + windows.held_out @ steps
    return replace(points, rejection=windows.rejection, variance=variance), held_out
