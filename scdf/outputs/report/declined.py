"""The short report of a pair that was declined."""

from scdf.inputs.plan import Matched, Plan
from scdf.outputs.report.page import render
from scdf.outputs.report.pictures import data_uri, in_grey
from scdf.outputs.report.sampling import sample_raster
from scdf.outputs.report.view import View
from scdf_core import Declined
from scdf_core.reading import Reader, raster_session


def declined_report(plan: Plan, refusal: Declined, cause: str) -> bytes:
    with raster_session() as session:
        grids = [Reader(side.raster, session).grid for side in (plan.moving, plan.reference)]
    view = View.of_overlap(grids[0], grids[1], plan.options.bbox)
    return render(
        "declined.html",
        plan,
        verdict="declined",
        view=view,
        images=both_images(plan, view),
        cause=cause,
        evidence=refusal.evidence,
    )


def both_images(plan: Plan, view: View) -> dict[str, str]:
    """The matched bands over the same ground, which is where cloud or a wrong place shows."""

    def picture(side: Matched) -> str:
        return data_uri(in_grey(sample_raster(side.raster, [view.grid])[0]))

    return {"Reference": picture(plan.reference), "Moving": picture(plan.moving)}
