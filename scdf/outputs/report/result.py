"""The report of a result."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from scdf.inputs.plan import Plan
from scdf.outputs.field_samples import resampling_offset
from scdf.outputs.outcome import Outcome
from scdf.outputs.report.chips import make_chips
from scdf.outputs.report.declined import both_images
from scdf.outputs.report.maps import field_maps
from scdf.outputs.report.page import render
from scdf.outputs.report.pictures import data_uri, in_grey
from scdf.outputs.report.sampling import sample_raster
from scdf.outputs.report.scatter import scatter
from scdf.outputs.report.tie_point_map import tie_point_map
from scdf.outputs.report.view import View
from scdf.outputs.warped import moves_one_band
from scdf_core import Raster, Registration, Verdict
from scdf_core.geometry import pixel_sides


def drawings(
    plan: Plan, registration: Registration, files: Mapping[str, Path], backdrop: Raster | None
) -> dict[str, Any]:
    """The report's pictures. `files` are the written rasters of the field, by asset key.

    `backdrop` is a warped raster, if any was written. It has overviews, which the sources may lack.
    """
    view = View.of_field(registration, whole=plan.options.extent == "full")
    common = {"view": view, "points": tie_point_map(view, registration.tie_points)}
    if registration.verdict == Verdict.UNVERIFIED:
        return common | {"images": both_images(plan, view)}

    pixel, reference_pixel = (
        pixel_sides(grid).prod() ** 0.5 for grid in (registration.grid, registration.reference_grid)
    )
    chips = make_chips(registration, plan.reference.raster, plan.moving.raster)
    places = view.place(np.array([chip.place.position for chip in chips]).reshape(-1, 2))
    ground = view.moved_by(registration) if backdrop else view.grid
    return common | {
        "pixel": pixel,
        "reference_pixel": reference_pixel,
        "chips": chips,
        "chip_places": places.round(1).tolist(),
        "maps": field_maps(view, files, plan, registration, max(pixel, reference_pixel)),
        "backdrop": data_uri(in_grey(sample_raster(backdrop or plan.moving.raster, [ground])[0])),
        "scatter": scatter(registration.residuals),
    }


def result_report(outcome: Outcome, drawn: Mapping[str, Any]) -> bytes:
    """The page, around its `drawings`."""
    plan, summary, verdict = (
        outcome.plan,
        outcome.registration.summary,
        outcome.registration.verdict,
    )
    common = {**drawn, "summary": summary, "delivery": outcome.delivery, "verdict": verdict.value}
    if verdict == Verdict.UNVERIFIED:
        return render("declined.html", plan, **common, evidence=summary.thresholds)
    return render(
        "result.html",
        plan,
        **common,
        resampling_offset=resampling_offset(outcome) or 0,
        one_band=moves_one_band(plan),
    )
