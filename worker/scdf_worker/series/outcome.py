"""The last step of a series: its table, its report and each date's figures."""

from scdf.series import stages
from scdf.series.gathering.acquisition import LeftOut
from scdf.series.report import series_report
from scdf.series.series import Series as Alignment
from scdf.series.summary import SeriesSummary
from scdf.series.table import shifts_csv
from scdf_service.series.model import REPORT_FILE, SHIFTS_FILE, Roster

_FIGURES = ("verdict", "reason", "east_m", "north_m", "uncertainty_m")


def write_outcome(alignment: Alignment, roster: Roster) -> tuple[Roster, int, str | None]:
    """The roster with its figures, how many dates are aligned, and why, if those are too few."""
    left_out = [LeftOut(d.id, d.datetime, d.reason or "") for d in roster.dates if not d.key]
    summary = stages.finish(alignment, left_out)
    alignment.shelf.put(SHIFTS_FILE, shifts_csv(summary))
    alignment.shelf.put(REPORT_FILE, series_report(summary))
    figures = {date.key: {name: getattr(date, name) for name in _FIGURES} for date in summary.dates}
    dates = [date.model_copy(update=figures.get(date.key or "")) for date in roster.dates]
    return roster.model_copy(update={"dates": dates}), len(summary.aligned), _refusal(summary)


def _refusal(summary: SeriesSummary) -> str | None:
    least = 1 if summary.reference and not any(d.is_reference for d in summary.dates) else 2
    if len(summary.aligned) >= least:
        return None
    reasons = [f"{date.id}: {date.reason}" for date in summary.dates if date.reason]
    return " ".join(["Too few of the dates could be aligned.", *reasons[:2]])
