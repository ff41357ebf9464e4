"""`register`: from two rasters to a field and its verdict."""

from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from typing import Literal

from affine import Affine
from rasterio.control import GroundControlPoint
from rasterio.crs import CRS

from scdf_core.cover import Cover
from scdf_core.errors import Declined, InputError, SmallOverlapDeclined
from scdf_core.estimate import Estimate, estimate
from scdf_core.features.matcher import Matcher, RootSift
from scdf_core.geometry.control_points import grid_through, rough_correction
from scdf_core.geometry.grid import Grid
from scdf_core.interpolation.global_model import MODELS, Model
from scdf_core.progress import Progress, ProgressCallback
from scdf_core.quality import Quality, assess, collapse, unverified
from scdf_core.raster.georeferencing import has_only_gcps
from scdf_core.raster.overlap import MIN_FOR_ONE_SHIFT, MIN_OVERLAP
from scdf_core.raster.pair import Pair
from scdf_core.raster.reader import Reader, raster_session
from scdf_core.raster.seen import SeenPixels
from scdf_core.raster.source import Raster, RasterLike
from scdf_core.remodel import including, reduced_to
from scdf_core.result import Inputs, Registration
from scdf_core.settings import Settings, preset_settings
from scdf_core.small.answer import one_shift
from scdf_core.threads import libraries_on_one_core

_PIXELS = CRS.from_wkt('LOCAL_CS["Pixels",UNIT["metre",1]]')
_FEW_WINDOWS = 2 * MIN_OVERLAP


def register(
    reference: RasterLike,
    moving: RasterLike,
    *,
    preset: str | Settings = "default",
    bbox: Sequence[float] | None = None,
    model: Model = "dense",
    tie_points: Sequence[GroundControlPoint] = (),
    threads: int = 1,
    on_collapse: Literal["fail", "identity"] = "fail",
    matcher: Matcher | None = None,
    progress: ProgressCallback | None = None,
) -> Registration:
    """Find where every pixel of `moving` truly lies, taking `reference` as right.

    Args:
        reference, moving: Paths, URLs, `Raster`s, or DataArrays from rioxarray or odc-geo. CRS,
            pixel size and extent may differ. Two bare NumPy arrays are taken to share their first
            corner; the field is then in columns and rows, and each pixel counts as a metre.
        preset: "default", or "paper" for the method as published.
        bbox: Only this area: west, south, east, north, in degrees.
        model: What is fitted to the measurements: a "dense" field, an "affine" map or one "shift".
            An overlap of 16 to 47 coarse pixels a side always gets one shift.
        tie_points: A first guess, for an image that is far out of place or turned. Each has the
            `row` and `col` of a place in `moving`, and its `x` and `y` in the reference's CRS. Two
            or more also place an image that has no georeferencing.
        threads: How many cores to use. The result does not depend on it.
        on_collapse: With no evidence for a field, "fail" raises `Declined` and "identity"
            returns a field of zeros with the verdict `unverified`.
        matcher: Replaces RootSIFT in the feature cascade.
        progress: Called with the stage's name and the share of the whole that is done.

    Returns:
        The field with its verdict, confidence and tie points. Its `warp` corrects an image.

    Raises:
        InputError: A raster is unreadable or has no CRS, or the two do not overlap.
        Declined: The measurements support no field.

    Examples:
        >>> import numpy as np
        >>> from scipy.ndimage import gaussian_filter
        >>> ground = gaussian_filter(np.random.default_rng(0).normal(size=(140, 140)), 1)
        >>> result = register(ground[:128, :128], ground[2:130, 5:133])
        >>> result.verdict.value, result.field.at([64, 64]).round(1).tolist()
        ('verified', [5.0, 2.0])

    References:
        Sun, Wang, Salati, Zhang, Wang and Ma, "Self-Calibrating Dense Displacement Fields for
        Reliable Co-Registration of Large Optical Satellite Imagery".
    """
    settings = preset_settings(preset)
    if on_collapse not in ("fail", "identity"):
        raise InputError(f"on_collapse is 'fail' or 'identity', not {on_collapse!r}.")
    if model not in MODELS:
        raise InputError(f"There is no model {model!r}. Choose from {', '.join(MODELS)}.")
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
        fixed, moved = _opened(reference, moving, tie_points, session)
        seen = moved.seen = SeenPixels()
        guess = placed = None
        if tie_points:
            guess = rough_correction(tie_points, fixed.grid.crs, moved.grid)
            placed = replace(moved.grid, transform=moved.grid.transform @ guess)
        pair = Pair(fixed, moved, area, placed=placed, least_side=_least_side(moved))
        pair.screen()
        refusal = None
        if wants_field := pair.side >= MIN_OVERLAP:
            found = estimate(pair, settings, matcher or RootSift(settings), threads, report)
            found, quality, refusal = _judged(found, pair, guess, model)
        # Just over the limit, too few windows may fit side by side to bear each other out.
        if not wants_field or (refusal and max(pair.overlap.shape) < _FEW_WINDOWS * pair.base):
            answer = one_shift(pair, settings)
            if not (wants_field and answer[2]):
                found, quality, refusal = answer
                found = found if guess is None else including(guess, found)
        if refusal and on_collapse == "fail":
            raise refusal if wants_field else _of_small_overlap(refusal, pair, fixed, moved)
        own = replace(moved.raster, grid=moved.grid)
        inputs = Inputs(
            replace(fixed.raster, grid=fixed.grid), own, fixed.grid, moved.grid, pair.cut, area
        )
        result = Registration(found, quality, settings, inputs, seen)
    report.part(1, 1, "verifying")(1)
    return result


def _of_small_overlap(refusal: Declined, pair: Pair, reference: Reader, moving: Reader) -> Declined:
    rows, columns = (side // pair.base for side in pair.overlap.shape)
    size = f"{moving.name} and {reference.name} overlap by only {columns} by {rows} coarse pixels."
    return SmallOverlapDeclined(f"{refusal} {size}", refusal.evidence)


def _least_side(moving: Reader) -> int:
    """A raster that only its own control points place is too roughly placed for one shift."""
    is_rough = moving.dataset is not None and has_only_gcps(moving.dataset)
    return MIN_OVERLAP if is_rough else MIN_FOR_ONE_SHIFT


def _judged(
    found: Estimate, pair: Pair, guess: Affine | None, model: Model
) -> tuple[Estimate, Quality, Declined | None]:
    cover = Cover.of(pair, found.field)
    refusal = collapse(found, cover)
    if guess is not None:
        found = including(guess, found)
    if model != "dense" and not refusal:
        found = reduced_to(model, found)
        refusal = collapse(found, cover)
    return found, unverified(found) if refusal else assess(found, cover), refusal


def _opened(
    reference: RasterLike,
    moving: RasterLike,
    tie_points: Sequence[GroundControlPoint],
    session: ExitStack,
) -> tuple[Reader, Reader]:
    fixed, moved = Raster.of(reference), Raster.of(moving)
    # Two bare arrays lie on one grid of pixels, with a corner in common.
    bare = _pixel_grid if moved.pixels and not moved.grid and fixed.pixels else None
    first = Reader(
        fixed if not fixed.pixels else replace(fixed, href="the reference"), session, bare
    )
    is_bare = bare and first.grid.crs == _PIXELS
    place = bare if is_bare else partial(_placed, tie_points, first.grid)
    return first, Reader(
        moved if not moved.pixels else replace(moved, href="the moving image"), session, place
    )


def _pixel_grid(width: int, height: int) -> Grid:
    return Grid(_PIXELS, Affine.identity(), width, height)


def _placed(
    points: Sequence[GroundControlPoint], reference: Grid, width: int, height: int
) -> Grid | None:
    if not points:
        return None
    if grid := grid_through(points, reference.crs, width, height):
        return grid
    raise InputError("An image with no georeferencing needs two or more tie points that differ.")
