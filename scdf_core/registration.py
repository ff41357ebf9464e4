"""`register` and its result."""

from collections.abc import Sequence
from typing import Literal

import numpy as np
from rasterio.windows import Window

from scdf_core.arrays import Array
from scdf_core.errors import InputError
from scdf_core.estimate import Estimate, estimate
from scdf_core.features.matcher import Matcher, RootSift
from scdf_core.field import DisplacementField
from scdf_core.geometry.grid import Box, Grid
from scdf_core.geometry.lattice import Lattice
from scdf_core.geometry.motion import Motion
from scdf_core.geometry.resample import Resampling
from scdf_core.points import Rejection
from scdf_core.progress import Progress, ProgressCallback
from scdf_core.quality import Quality, Verdict, assess, collapse, unverified
from scdf_core.raster import products
from scdf_core.raster.cog import PathLike
from scdf_core.raster.pair import Pair
from scdf_core.raster.reader import Reader, raster_session
from scdf_core.raster.source import Raster, RasterLike, as_raster
from scdf_core.settings import Settings, preset_settings
from scdf_core.summary import Summary, held_out_residuals, summarise
from scdf_core.threads import libraries_on_one_core
from scdf_core.tie_points import TiePoints, tie_points


def register(
    reference: RasterLike,
    moving: RasterLike,
    *,
    preset: str | Settings = "default",
    bbox: Sequence[float] | None = None,
    threads: int = 1,
    on_collapse: Literal["fail", "identity"] = "fail",
    matcher: Matcher | None = None,
    progress: ProgressCallback | None = None,
) -> "Registration":
    """Find where every pixel of `moving` truly lies, taking `reference` as right.

    Args:
        reference, moving: Paths, URLs or `Raster`s. CRS, pixel size and extent may differ.
        preset: "default", or "paper" for the method as published.
        bbox: Only this area: west, south, east, north, in degrees.
        threads: How many cores to use. The result does not depend on it.
        on_collapse: With no evidence for a field, "fail" raises `Declined` and "identity"
            returns a field of zeros with the verdict `unverified`.
        matcher: Replaces RootSIFT in the feature cascade.
        progress: Called with the stage's name and the share of the whole that is done.

    Raises:
        InputError: A raster is unreadable or has no CRS, or the two do not overlap.
        Declined: The measurements support no field.
    """
    settings = preset_settings(preset)
    if on_collapse not in ("fail", "identity"):
        raise InputError(f"on_collapse is 'fail' or 'identity', not {on_collapse!r}.")
    if threads < 1:
        raise InputError(f"threads must be at least 1, not {threads}.")
    if bbox is not None and len(bbox) != 4:
        raise InputError(f"A bbox is four numbers, west,south,east,north, not {len(bbox)}.")
    area = (
        None if bbox is None else (float(bbox[0]), float(bbox[1]), float(bbox[2]), float(bbox[3]))
    )

    with libraries_on_one_core(), raster_session() as session:
        report = Progress(progress, "reading")
        report(0)
        fixed, moved = Reader(as_raster(reference), session), Reader(as_raster(moving), session)
        pair = Pair(fixed, moved, area)
        found = estimate(pair, settings, matcher or RootSift(settings), threads, report)
        if (refusal := collapse(found)) and on_collapse == "fail":
            raise refusal
        quality = unverified(found) if refusal else assess(found)
        result = Registration(
            found, quality, settings, moved.raster, moved.grid, fixed.grid, pair.cut, area
        )
    report.part(1, 1, "verifying")(1)
    return result


class Registration:
    """What `register` found. Windows and tie points are on `grid`.

    Attributes:
        field: The displacement field.
        verdict: How much of the overlap the measurements support.
        summary: Shifts and residuals in metres.
        residuals: What the summary's residuals are taken from: (n, 2) in metres east and north,
            each a measurement less its prediction from windows that share no pixel with it.
        tie_points: Every measurement, accepted or rejected.
    """

    def __init__(
        self,
        found: Estimate,
        quality: Quality,
        settings: Settings,
        moving: Raster,
        moving_grid: Grid,
        reference_grid: Grid,
        cut: Box,
        bbox: tuple[float, float, float, float] | None,
    ) -> None:
        shifts, points = found.field, found.points
        if quality.verdict == Verdict.UNVERIFIED:
            nodes = found.survey.layout.nodes
            shifts = Lattice(nodes, np.zeros((2, *nodes.shape)))
            points = points.rejecting(np.ones(len(points.kept), bool), Rejection.UNCORROBORATED)
        self._motion = Motion(
            moving_grid.cut(cut), reference_grid, shifts.counted_from(cut.corner), bbox
        )
        self._valid = products.ValidPixels(self._motion, moving, cut)
        self._confidence = quality.confidence.counted_from(cut.corner)
        radius = quality.uncertainty.counted_from(cut.corner)
        self._uncertainty = products.radius_in_metres(self._motion.grid, radius)
        self.field: DisplacementField = DisplacementField(self._motion)
        self.verdict: Verdict = quality.verdict
        self.residuals: Array = held_out_residuals(found, quality, moving_grid)
        self.summary: Summary = summarise(found, quality, self.residuals, moving_grid, settings)
        self.tie_points: TiePoints = tie_points(points, self.grid, cut.corner)

    @property
    def grid(self) -> Grid:
        return self.field.grid

    @property
    def reference_grid(self) -> Grid:
        return self.field.reference_grid

    def confidence(self, window: Window | None = None) -> Array:
        """The paper's C from 0 to 1, filled in between tie points; 0 with no support."""
        return products.confidence_block(self._confidence, products.window_box(self.grid, window))

    def uncertainty(self, window: Window | None = None) -> Array:
        """The radius in metres that holds the true position nine times in ten."""
        axes = products.window_box(self.grid, window).centres()
        return self._uncertainty.linear_on(*axes)[0]

    def write_displacement(self, path: PathLike, threads: int = 1) -> None:
        """A COG of dx and dy in CRS units, NaN outside the overlap and on nodata."""
        with libraries_on_one_core(), raster_session():
            products.write_displacement(self._motion, self._valid, path, threads)

    def write_confidence(self, path: PathLike, threads: int = 1) -> None:
        """A COG of the confidence, and of a flag on each pixel that holds a tie point."""
        measured = self.tie_points.position[self.tie_points.accepted]
        with libraries_on_one_core(), raster_session():
            products.write_confidence(
                self._motion, self._confidence, measured, self._valid, path, threads
            )

    def write_uncertainty(self, path: PathLike) -> None:
        """A COG of the uncertainty, on a coarser grid."""
        with libraries_on_one_core(), raster_session():
            products.write_uncertainty(self._motion, self._uncertainty, path)

    def warp(
        self,
        raster: RasterLike,
        path: PathLike,
        *,
        resampling: Resampling = "nearest",
        align_to: Grid | None = None,
        threads: int = 1,
    ) -> Grid:
        """Write a corrected copy of `raster`. See `DisplacementField.warp`."""
        return self.field.warp(
            raster, path, resampling=resampling, align_to=align_to, threads=threads
        )
