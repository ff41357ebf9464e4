"""Writing each file of a result."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import pystac
from pystac import MediaType

from scdf.inputs.plan import Plan
from scdf.options import JobOptions
from scdf.outputs.assets import field_asset, file_asset
from scdf.outputs.compact import thinned, write_lattice_confidence
from scdf.outputs.outcome import Outcome
from scdf.outputs.report.result import drawings, result_report
from scdf.outputs.targets import OWN_FILES, Target, own_files
from scdf.outputs.thumbnail import write_source_thumbnail, write_thumbnail
from scdf.outputs.tie_point_file import write_tie_points
from scdf_core import InputError, Raster, Registration
from scdf_stac import AssetRole

_TRUE_COLOUR = ("red", "green", "blue")


def write_field(
    registration: Registration, folder: Path, options: JobOptions, threads: int
) -> dict[str, pystac.Asset]:
    """The correction and the evidence for it."""
    path = {key: folder / name for key, name in own_files(options.field).items()}
    # Untouched pixels are all kept, so the field is given for all of them.
    extent = "full" if options.resampling == "none" else options.extent
    registration.write_uncertainty(path["uncertainty"], extent=extent)
    registration.field.save(path["lattice"])
    points = registration.tie_points
    if options.field == "compact":
        points = thinned(points)
        write_lattice_confidence(registration, path["lattice"], path["lattice_confidence"])
    else:
        registration.write_displacement(path["displacement"], threads=threads, extent=extent)
        registration.write_confidence(path["confidence"], threads=threads)
    write_tie_points(points, path["tie_points"])
    rasters = {
        "displacement": ("Corrected minus original position: dx, dy", AssetRole.DISPLACEMENT),
        "confidence": ("Confidence, and where it was measured", AssetRole.CONFIDENCE),
        "uncertainty": ("Radius of 90% certainty, in metres", AssetRole.UNCERTAINTY),
        "lattice": ("The field in the form that `scdf apply` reads", AssetRole.DISPLACEMENT_MODEL),
        "lattice_confidence": ("Confidence at the lattice's nodes", AssetRole.CONFIDENCE),
    }
    assets = {key: field_asset(path[key], *about) for key, about in rasters.items() if key in path}
    count = len(registration.tie_points)
    title = "Tie points" if len(points) == count else f"{len(points):,} of {count:,} tie points"
    assets["tie_points"] = file_asset(
        path["tie_points"], MediaType.GEOJSON.value, title, "metadata", AssetRole.TIE_POINTS
    )
    return assets


def write_picture(
    outcome: Outcome, targets: Sequence[Target], warped: Mapping[str, pystac.Asset], folder: Path
) -> pystac.Asset:
    """The thumbnail: in true colour if those bands were warped, else the best band in grey."""
    path = folder / OWN_FILES["thumbnail"]
    if targets:
        write_thumbnail(_warped_channels(outcome.plan, targets, warped, folder), path)
    else:
        write_source_thumbnail(_source_channels(outcome.plan), outcome.registration.grid, path)
    return file_asset(path, MediaType.PNG.value, "Thumbnail", "thumbnail")


def _source_channels(plan: Plan) -> list[Raster]:
    colours: dict[str | None, Raster] = {}
    layers = plan.moving.scene.layers
    for key in sorted(plan.to_warp, key=lambda key: layers[key].rank):
        for band in layers[key].bands:
            colours.setdefault(band.common_name, replace(plan.to_warp[key], band=band.index))
    if colours.keys() >= set(_TRUE_COLOUR):
        with suppress(InputError):  # an item can list bands that its file lacks
            for colour in _TRUE_COLOUR:
                with colours[colour].open():
                    pass
            return [colours[colour] for colour in _TRUE_COLOUR]
    return [plan.moving.raster]


def _warped_channels(
    plan: Plan, targets: Sequence[Target], warped: Mapping[str, pystac.Asset], folder: Path
) -> list[tuple[Path, int]]:
    colours: dict[str | None, tuple[Path, int]] = {}
    for target in _best_first(plan, targets):
        for band in target.layer.bands[: len(warped[target.key].extra_fields["raster:bands"])]:
            colours.setdefault(band.common_name, (folder / target.file, band.index))
    if colours.keys() >= set(_TRUE_COLOUR):
        return [colours[colour] for colour in _TRUE_COLOUR]
    return [_best_band(plan, targets, folder)]


def draw_report(
    plan: Plan, registration: Registration, targets: Sequence[Target], folder: Path
) -> dict[str, Any]:
    """The report's pictures, once the field and the warped rasters are in `folder`."""
    files = {key: folder / name for key, name in own_files(plan.options.field).items()}
    backdrop = Raster(*_best_band(plan, targets, folder)) if targets else None
    return drawings(plan, registration, files, backdrop)


def write_report(outcome: Outcome, drawn: Mapping[str, Any], folder: Path) -> pystac.Asset:
    path = folder / OWN_FILES["report"]
    path.write_bytes(result_report(outcome, drawn))
    return file_asset(path, MediaType.HTML.value, "Report", "metadata", AssetRole.REPORT)


def _best_first(plan: Plan, targets: Sequence[Target]) -> list[Target]:
    matched = plan.moving.choice.layer
    return sorted(targets, key=lambda t: (t.layer is not matched, t.layer.is_categorical))


def _best_band(plan: Plan, targets: Sequence[Target], folder: Path) -> tuple[Path, int]:
    """The warped file and band that show the ground best: the matched one, if it was warped."""
    best, matched = _best_first(plan, targets)[0], plan.moving.choice
    return folder / best.file, matched.band.index if best.layer is matched.layer else 1
