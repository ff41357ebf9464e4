"""What `register` returns."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, replace
from typing import Any, Unpack, overload

import numpy as np
from rasterio.windows import Window

from scdf_core import display
from scdf_core.arrays import Array
from scdf_core.delivery import Delivery, Spots, remaining_offset
from scdf_core.estimate import Estimate
from scdf_core.field import DisplacementField, Image, WarpChoices
from scdf_core.geometry.grid import Box, Grid
from scdf_core.geometry.lattice import Lattice
from scdf_core.geometry.motion import Motion
from scdf_core.geometry.output_grid import Extent
from scdf_core.geometry.resample import Resampling
from scdf_core.pixels.corrected import corrected_pixels
from scdf_core.points import Rejection
from scdf_core.quality import Quality, Verdict
from scdf_core.raster import products
from scdf_core.raster.cog import PathLike
from scdf_core.raster.kernels import kernel_for
from scdf_core.raster.reader import Reader, raster_session
from scdf_core.raster.seen import SeenPixels
from scdf_core.raster.source import Raster, RasterLike
from scdf_core.raster.valid_pixels import ValidPixels
from scdf_core.raster.validity import Footprint
from scdf_core.raster.warp import WarpOptions
from scdf_core.settings import Settings
from scdf_core.summary import Summary, held_out_residuals, summarise
from scdf_core.threads import libraries_on_one_core
from scdf_core.tie_points import TiePoints, tie_points


@dataclass(frozen=True)
class Inputs:
    """The two rasters with their grids, and the part of the moving one to keep."""

    reference: Raster
    moving: Raster
    reference_grid: Grid
    moving_grid: Grid
    cut: Box
    bbox: tuple[float, float, float, float] | None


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
        inputs: Inputs,
        seen: SeenPixels | None = None,
    ) -> None:
        self._found, self._quality = found, quality
        self._inputs, moving_grid, cut = inputs, inputs.moving_grid, inputs.cut
        shifts, points, self._representation = found.field, found.points, found.representation
        if quality.verdict == Verdict.UNVERIFIED:
            nodes = found.offsets.layout.nodes
            shifts = Lattice(nodes, np.zeros((2, *nodes.shape)))
            points = points.rejecting(np.ones(len(points.kept), bool), Rejection.UNCORROBORATED)
        self._motion = Motion(
            moving_grid.cut(cut),
            inputs.reference_grid,
            shifts.counted_from(cut.corner),
            inputs.bbox,
        )
        self._valid = ValidPixels(self._motion, inputs.moving, cut, seen)
        self._confidence = quality.confidence.counted_from(cut.corner)
        radius = quality.uncertainty.counted_from(cut.corner)
        self._uncertainty = products.radius_in_metres(self._motion.grid, radius)
        self.field: DisplacementField = DisplacementField(self._motion, moving_grid)
        self.verdict: Verdict = quality.verdict
        self.residuals: Array = held_out_residuals(found, quality, moving_grid)
        self.summary: Summary = summarise(found, quality, self.residuals, moving_grid, settings)
        self.tie_points: TiePoints = tie_points(points, self.grid, cut.corner)

    def __repr__(self) -> str:
        summary = self.summary
        if summary.residual_ce90 is None:
            return f"<Registration {self.verdict}: nothing was moved>"
        return (
            f"<Registration {self.verdict}: median shift {summary.shift_median:.3g} m, "
            f"CE90 {summary.residual_ce90:.3g} m, "
            f"{int(100 * summary.supported_fraction)}% of the overlap supported>"
        )

    def _repr_html_(self) -> str:
        xs, ys = display.picture_axes(self.grid.width, self.grid.height)
        return display.as_html(self, xs, ys, products.confidence_on(self._confidence, xs, ys))

    @property
    def grid(self) -> Grid:
        """The moving raster's grid, cut to the bbox if there was one."""
        return self.field.grid

    @property
    def reference_grid(self) -> Grid:
        """The reference's grid. Give it as `align_to` to stack a warp on the reference."""
        return self.field.reference_grid

    def confidence(self, window: Window | None = None) -> Array:
        """The paper's C from 0 to 1, filled in between tie points; 0 with no support.

        Args:
            window: A rasterio window of `grid`. By default, all of it.

        Returns:
            float32, (rows, columns).
        """
        return products.confidence_block(self._confidence, Box.of_window(window, self.grid))

    def uncertainty(self, window: Window | None = None) -> Array:
        """The radius in metres that holds the true position nine times in ten.

        Args:
            window: A rasterio window of `grid`. By default, all of it.

        Returns:
            float32, (rows, columns). NaN if the verdict is `unverified`.
        """
        axes = Box.of_window(window, self.grid).centres()
        return products.uncertainty_on(self._motion, self._uncertainty, *axes)

    def write_displacement(
        self, path: PathLike, threads: int = 1, *, extent: Extent = "overlap"
    ) -> None:
        """Write a COG of dx and dy in the units of the CRS, NaN on nodata.

        Args:
            path: The file to write.
            threads: How many cores to use.
            extent: With "overlap" it is NaN outside that too. "full" gives the trend there.
        """
        with libraries_on_one_core(), raster_session():
            products.write_displacement(self._motion, self._valid, path, extent, threads)

    def write_confidence(self, path: PathLike, threads: int = 1) -> None:
        """Write a COG of the confidence, and of a flag on each pixel that holds a tie point.

        Args:
            path: The file to write.
            threads: How many cores to use.
        """
        measured = self.tie_points.position[self.tie_points.accepted]
        with libraries_on_one_core(), raster_session():
            products.write_confidence(
                self._motion, self._confidence, measured, self._valid, path, threads
            )

    def write_uncertainty(self, path: PathLike, *, extent: Extent = "overlap") -> None:
        """Write a COG of the uncertainty in metres, on a coarser grid.

        Args:
            path: The file to write.
            extent: Whether it covers the "overlap" or the "full" grid.
        """
        with libraries_on_one_core(), raster_session():
            products.write_uncertainty(self._motion, self._uncertainty, path, extent)

    @overload
    def warp(self, raster: RasterLike, path: PathLike, **options: Unpack[WarpChoices]) -> Grid: ...

    @overload
    def warp(self, raster: Image, path: None = None, **options: Unpack[WarpChoices]) -> Image: ...

    def warp(
        self,
        raster: RasterLike,
        path: PathLike | None = None,
        *,
        resampling: Resampling | Sequence[Resampling] = "nearest",
        align_to: Grid | None = None,
        extent: Extent = "overlap",
        bands: Collection[int] | None = None,
        threads: int = 1,
    ) -> Any:
        """Correct every band of an image, into a COG or in memory.

        Args:
            raster: The moving image, or anything that shares its misplacement, on any grid.
            path: The COG to write. Without it the corrected image is returned.
            resampling: "auto" is cubic for measurements and nearest for classes. "nearest"
                moves by whole pixels. See `DisplacementField.warp` for the rest.
            align_to: The grid to put it on, such as `reference_grid`. By default, its own.
            extent: "overlap" keeps what lands on that grid and on the reference. "full" keeps
                every pixel, and the grid grows.
            bands: The bands to move, counted from 1, if not all.
            threads: How many cores to write with.

        Returns:
            The file's grid. Without a `path`, an image of the kind that was given: an array, a
            DataArray, or a `Raster` in memory.
        """
        warp: Callable[..., Any] = self.field.warp
        return warp(
            raster,
            path,
            resampling=resampling,
            align_to=align_to,
            extent=extent,
            bands=bands,
            threads=threads,
        )

    def check(
        self,
        warped: RasterLike | None = None,
        *,
        resampling: Resampling | Sequence[Resampling] = "nearest",
        align_to: Grid | None = None,
        extent: Extent = "overlap",
    ) -> Delivery:
        """Measure a corrected copy of the moving raster: what offset remains, and what it lacks.

        Args:
            warped: What `warp` wrote or returned. Without it, the windows that are needed are
                computed as `warp` would write them.
            resampling, align_to, extent: As they were given to `warp`.
        """
        options, motion = WarpOptions(resampling, align_to, extent), self._motion
        with libraries_on_one_core(), raster_session() as session:
            moving = self._inputs.moving
            source = Reader(moving, session)
            if warped is not None:
                own = Raster.of(warped, band=moving.band, masks=moving.masks)
            else:
                pixels = corrected_pixels(motion, source, options, as_written=False)
                own = replace(moving, nodata=None, pixels=lambda _: pixels)
            grid = (copy := Reader(own, session, lambda *_: self._inputs.moving_grid)).grid
            spots = Spots.among(self.tie_points, motion, grid, self._representation)
            reference = Reader(self._inputs.reference, session)
            offset = remaining_offset(reference, copy, spots, self.summary)
            if resampling == "none":
                return Delivery(grid, "none", offset, 0.0)
            bands = [Footprint(source, band, self._inputs.cut) for band in source.indexes]
            kernel = kernel_for(moving.band, bands, resampling)
            return Delivery(grid, kernel, offset, self._valid.share_left_out(grid, extent))
