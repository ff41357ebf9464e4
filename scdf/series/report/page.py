"""The report's figures, put into its template."""

import re
from collections import Counter
from dataclasses import replace
from math import hypot
from statistics import median

from scdf.outputs.report.page import filled, seams_shown
from scdf.outputs.report.pictures import round_below
from scdf.redaction import redact
from scdf.series.report.axes import Timeline
from scdf.series.report.charts import Jitter, arcs_of, groups_of, shift_scales
from scdf.series.report.pictures import frame_side, thumbnails, time_lapse
from scdf.series.summary import SeriesSummary
from scdf_core.geometry import pixel_sides

# Up to the last slash of a path or a URL.
_FOLDERS = re.compile(r"(?<![\w/])(?:[a-z][a-z0-9+]*:/)?/(?:[^\s/]*/)+")


def series_report(summary: SeriesSummary) -> bytes:
    """A page that needs no other file. It links to each date's own, as `ITEM_ID/report.html`."""
    dates = [replace(date, reason=date.reason and _public(date.reason)) for date in summary.dates]
    summary = replace(summary, dates=dates)
    aligned, declined = summary.aligned, [date for date in dates if date.verdict == "declined"]
    moved = [date for date in aligned if not date.is_reference]
    timeline = Timeline.of(dates)
    times = [date.datetime for date in dates if date.datetime]
    uncertainties = [date.uncertainty_m for date in aligned if date.uncertainty_m]
    is_whole = all(date.verdict == "verified" for date in dates)
    return filled(
        "series.html",
        verdict="verified" if aligned and is_whole else "partial" if aligned else "declined",
        summary=summary,
        options=summary.options,
        reference=summary.reference and _public(summary.reference),
        notes=list(map(_public, summary.notes)),
        aligned=aligned,
        declined=declined,
        span=(min(times), max(times)) if times else None,
        uncertainty=median(uncertainties) if uncertainties else None,
        shift=median(hypot(d.east_m or 0, d.north_m or 0) for d in moved) if moved else None,
        timeline=timeline,
        groups=groups_of(summary),
        scales=shift_scales(summary) if aligned else None,
        jitter=Jitter.of(summary) if aligned else None,
        arcs=arcs_of(summary, timeline),
        fates=Counter(link.status for link in summary.links),
        time_lapse=time_lapse(summary),
        thumbnails=thumbnails(declined),
        ruler=_ruler(summary),
        **seams_shown(summary.seams),
    )


def _public(text: str) -> str:
    """A report is passed around, so it names no folder, host or secret."""
    return _FOLDERS.sub("", redact(text))


def _ruler(summary: SeriesSummary) -> tuple[float, float] | None:
    """A round length in metres, and its share of a frame's width."""
    if not summary.spot:
        return None
    width = frame_side(summary) * float(pixel_sides(summary.spot)[0])
    return (metres := round_below(width / 3)), metres / width
