"""Writing one solved date as an ordinary result."""

import json
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np
import pystac

from scdf.errors import BadInput
from scdf.hrefs import safe_name
from scdf.inputs.plan import Plan, plan_job
from scdf.outputs.folder import ITEM_FILE
from scdf.outputs.report.sampling import sample_raster
from scdf.outputs.scratch import draft_of
from scdf.pipeline import write_result
from scdf.reporting import ProgressCallback, reported
from scdf.series.mask_bands import with_mask_band
from scdf.series.measuring import correction_of
from scdf.series.records import Frame, LinkNote, Placement, Survey, Written
from scdf.series.series import REFERENCE, Series
from scdf.series.survey import glance_of, matched_by_itself
from scdf_core import Grid, InputError, Registration, ScdfError
from scdf_core.series import (
    Correction,
    Link,
    PlacedDate,
    Tie,
    Windows,
    grid_from_json,
    only_rim_sticks_out,
    packed,
    typical_quality,
)

# A date takes its tie points from this many of its best links.
_MOST_TIES = 6


def write_date(
    series: Series,
    key: str,
    folder: Path,
    *,
    item_id: str | None = None,
    progress: ProgressCallback | None = None,
) -> pystac.Item | None:
    """Write a solved date's result into `folder`, as `register_pair` does.

    None if it is declined after all: a raster proves unreadable, or the model does not fit it.
    """
    shelf, frame = series.shelf, Frame.read(series.shelf)
    placement = Placement.read(shelf, key)
    assert frame.grid and frame.spot
    grid, spot = grid_from_json(frame.grid), grid_from_json(frame.spot)
    with reported(progress) as report:
        report("writing", 0)
        try:
            plan, registration = _prepared(series, key, placement, frame, grid)
            chips = _chips(plan, registration, spot)
            item_id = item_id or safe_name(Survey.read(shelf, key).id)
            item = write_result(
                plan,
                registration,
                folder,
                item_id=item_id,
                threads=series.threads,
                progress=report.span(0, 1, "writing"),
            )
        except (BadInput, ScdfError) as error:
            if report.interruption:
                raise
            Written(verdict="declined", reason=str(error)).store(shelf, key)
            return None
        _describe_series(item, series, key, placement)
        save_item(item, folder)
        summary, (uncertainty, confidence) = registration.summary, typical_quality(registration)
        figures = {
            "east_m": summary.shift_east,
            "north_m": summary.shift_north,
            "uncertainty_m": round(uncertainty, 4),
            "misclosure_m": placement.misclosure_m,
            "confidence": round(confidence, 3),
            "verified_fraction": round(summary.verified_fraction, 3),
        }
        written = Written.model_validate(
            {"verdict": registration.verdict.value, "item_id": item.id, "figures": figures}
        )
        written.store(shelf, key, chips=chips)
    return item


def save_item(item: pystac.Item, folder: Path) -> None:
    document = item.to_dict(include_self_link=False, transform_hrefs=False)
    with draft_of(folder / ITEM_FILE) as draft:
        draft.write_text(json.dumps(document, indent=2, allow_nan=False) + "\n")


def placed_date(series: Series, key: str) -> PlacedDate:
    shelf = series.shelf
    return PlacedDate(glance_of(shelf, key), correction_of(shelf, key), series.options.bbox)


def ties_of(series: Series, key: str, placement: Placement) -> list[Tie]:
    ties = []
    for note in placement.links[:_MOST_TIES]:
        field, windows = (
            LinkNote.attachment(series.shelf, note.name, k) for k in ("field", "windows")
        )
        is_moving = note.moving == key
        stays = is_moving and note.to_frame
        partner = None if stays else correction_of(series.shelf, note.other_than(key))
        link = Link(Correction.from_bytes(field), Windows.from_bytes(windows))
        ties.append(Tie(link, is_moving, partner))
    return ties


def _prepared(
    series: Series, key: str, placement: Placement, frame: Frame, grid: Grid
) -> tuple[Plan, Registration]:
    """The plan of a pair whose reference is the date's best partner, as that is corrected."""
    partners = [note.other_than(key) for note in placement.links]
    partners.sort(key=lambda other: other != series.reference_key)
    present = {REFERENCE, *series.images.keys() & frame.placed}
    partner = next((other for other in (*partners, *frame.placed) if other in present), key)
    options, date = series.options_against(partner), placed_date(series, key)
    sides = series.fixed_side(partner), series.date(key)
    plan = plan_job(
        *sides, options, series.sources, lambda: None, frame.seams * (partner == REFERENCE)
    )
    plan = replace(plan, moving=with_mask_band(plan.moving, options))
    with plan.moving.raster.open() as reader:
        if reader.grid != date.glance.grid:  # this partner asks for a band of other pixels
            plan = replace(plan, moving=matched_by_itself(series, key))
    if partner != series.reference_key and partner not in series.results:
        view = placed_date(series, partner).view(plan.reference.raster, grid)
        plan = replace(plan, reference=replace(plan.reference, raster=view))
    registration = date.registration(
        ties_of(series, key, placement),
        (plan.reference.raster, plan.moving.raster),
        grid,
        model="shift" if options.resampling == "none" else options.model,
        preset=options.preset,
    )
    if options.grid == "reference" and only_rim_sticks_out(registration):
        plan = replace(plan, options=options.model_copy(update={"extent": "overlap"}))
    return plan, registration


def _chips(plan: Plan, registration: Registration, spot: Grid) -> bytes:
    """The matched band on the `spot`, before and after."""
    raster = plan.moving.raster
    after = before = sample_raster(raster, [spot], "cubic")[0]
    if np.isfinite(before).any():
        with suppress(InputError):  # the correction takes it off the spot
            view = registration.field.view(raster, resampling="cubic", align_to=spot)
            after = sample_raster(view, [spot], "nearest")[0]
    return packed({}, before=before, after=after)


def _describe_series(item: pystac.Item, series: Series, key: str, placement: Placement) -> None:
    def name(other: str) -> str:
        return Survey.read(series.shelf, other).id

    reference = series.reference_key and name(series.reference_key)
    item.properties["coreg:parameters"]["series"] = {
        "reference": reference,
        "linked_to": [name(note.other_than(key)) for note in placement.links],
        "misclosure": placement.misclosure_m,
    }
    frame = reference or "the mean position of its dates"
    item.properties["processing:lineage"] = f"{name(key)} co-registered in a series to {frame}"
