"""What became of a series, from its shelf."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from scdf.series.gathering.acquisition import LeftOut
from scdf.series.records import Ledger, Survey, Written
from scdf.series.series import Series
from scdf.series.summary import DateSummary, LinkSummary, SeriesSummary
from scdf.series.survey import glance_of
from scdf_core.geometry import pixel_sides
from scdf_core.series import grid_from_json, unpacked

_UNWRITTEN = "Its place was found, but its result was not written."
_ALONE = "It is the reference, and has no result since no new date could be matched to it."


def finish(
    series: Series, left_out: Sequence[LeftOut] = (), notes: Sequence[str] = ()
) -> SeriesSummary:
    """What became of every date, and of the inputs that were `left_out`. It reads no image."""
    ledger, reference, keys = Ledger.read(series.shelf), series.reference_key, set(series.keys)
    dates = [_date(series, ledger, key, key == reference) for key in series.images]
    for at, each in enumerate(left_out):
        dates.append(DateSummary(f"/{at}", each.id, each.time, None, None, "declined", each.reason))
    dates.sort(key=lambda date: date.datetime.timestamp() if date.datetime else np.inf)
    links = [
        LinkSummary(note.moving, note.reference, note.status, note.reason, note.misclosure_m)
        for note in ledger.links
        if note.moving in keys and note.reference in keys
    ]
    name = reference and ledger.surveys[reference].id
    aligned, frame = [date for date in dates if date.verdict != "declined"], ledger.frame
    if not (aligned and frame.grid and frame.spot):
        return SeriesSummary(dates, links, series.options, name, notes=list(notes))
    grid = grid_from_json(frame.grid)
    shifts = np.array([(date.east_m, date.north_m) for date in aligned], float)
    kept = [link for link in links if link.status == "kept"]
    misclosures = [date.misclosure_m for date in aligned if date.misclosure_m is not None]
    has_loop = len(kept) >= len({key for link in kept for key in (link.moving, link.reference)})
    return SeriesSummary(
        dates,
        links,
        series.options,
        name,
        grid,
        float(np.sqrt(pixel_sides(grid).prod())),
        grid_from_json(frame.spot),
        float(np.median(np.linalg.norm(shifts - np.median(shifts, axis=0), axis=1))),
        float(np.median(misclosures)) if has_loop and misclosures else None,
        list(notes),
        frame.seams,
    )


def _date(series: Series, ledger: Ledger, key: str, is_reference: bool) -> DateSummary:
    survey = ledger.surveys.get(key) or Survey.read(series.shelf, key)
    facts: dict[str, Any] = {"clearness": ledger.clearness.get(key), "is_reference": is_reference}
    unplaced = survey.problem or ledger.reasons.get(key) or _ALONE
    written = Written(verdict="declined", reason=unplaced)
    if key in ledger.frame.placed:
        written = Written.find(series.shelf, key) or Written(verdict="declined", reason=_UNWRITTEN)
    if written.verdict != "declined":
        chips = unpacked(Written.attachment(series.shelf, key, "chips"))[1]
        facts |= {"item_id": written.item_id, **written.figures, **chips}
    elif not survey.problem:
        facts["before"] = glance_of(series.shelf, key).pixels
    known = survey.id, survey.time, survey.sensor, survey.orbit
    return DateSummary(key, *known, written.verdict, written.reason, **facts)
