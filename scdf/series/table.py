"""`shifts.csv`: a row for each input of a series."""

import csv
import io
from datetime import UTC, datetime

from scdf.series.summary import SeriesSummary

_COLUMNS = (
    *("id", "datetime", "verdict", "east_m", "north_m", "uncertainty_m", "misclosure_m"),
    *("confidence", "verified_fraction", "sensor", "orbit", "item_id", "reason"),
)
_FORMULA_MARKS = ("=", "+", "-", "@", "\t", "\r")


def shifts_csv(summary: SeriesSummary) -> bytes:
    """The table of a `summary`, in UTF-8. What is not known is left empty."""
    writer = csv.writer(text := io.StringIO())
    writer.writerow(_COLUMNS)
    writer.writerows([_cell(getattr(date, name)) for name in _COLUMNS] for date in summary.dates)
    return text.getvalue().encode(errors="backslashreplace")


def _cell(value: str | float | datetime | None) -> str:
    if isinstance(value, datetime):
        return value.astimezone(UTC).isoformat().replace("+00:00", "Z")
    if isinstance(value, str):
        # A spreadsheet would run a name that starts like a formula.
        return f"'{value}" if value.lstrip(" ").startswith(_FORMULA_MARKS) else value
    return "" if value is None else f"{round(value, 4) + 0.0:.4f}"
