"""The axes of the report's charts. A place on one is a percentage, so a chart fits any width."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta

import numpy as np

from scdf.outputs.report.pictures import round_below
from scdf.series.summary import DateSummary

_MOST_TICKS = 7
_MARGIN = 2.5

Tick = tuple[float, str]


@dataclass(frozen=True)
class Timeline:
    """`places` is by each date's key. Unless times tell the dates apart, they stand in order."""

    places: dict[str, float]
    ticks: list[Tick]
    is_time: bool

    @classmethod
    def of(cls, dates: Sequence[DateSummary]) -> "Timeline":
        times = [date.datetime for date in dates if date.datetime]
        is_time = all(date.datetime for date in dates if date.verdict != "declined")
        if is_time := is_time and bool(times) and max(times) - min(times) >= timedelta(days=1):
            values = {date.key: date.datetime.timestamp() for date in dates if date.datetime}
            marks = [(time.timestamp(), text) for time, text in _calendar(min(times), max(times))]
        else:
            values = {date.key: float(number) for number, date in enumerate(dates, 1)}
            step = max(1, round(round_below(max(len(dates), 1) / 3)))
            marks = [(number, str(number)) for number in range(step, len(dates) + 1, step)]
        low, high = min(values.values(), default=0), max(values.values(), default=0)

        def place(value: float) -> float:
            return round(_MARGIN + (100 - 2 * _MARGIN) * (value - low) / (high - low or 1), 2)

        ticks = [(place(value), text) for value, text in marks]
        return cls({key: place(value) for key, value in values.items()}, ticks, is_time)


@dataclass(frozen=True)
class Scale:
    """Metres up a chart, whose top is at 0%."""

    low: float
    high: float
    marks: list[float]
    is_log: bool = False

    @classmethod
    def around(cls, values: Sequence[float], least: float) -> "Scale":
        """Holding zero and all the values, and spanning at least `least`."""
        low, high = min(*values, -least / 2), max(*values, least / 2)
        step, margin = round_below((high - low) / 2.5), (high - low) / 12
        low, high = low - margin, high + margin
        marks = np.arange(math.ceil(low / step), math.floor(high / step) + 1) * step
        return cls(low, high, (marks + 0.0).tolist())

    @classmethod
    def by_decades(cls, values: Sequence[float], least: float) -> "Scale":
        """Logarithmic. A value under `least` lies on its lower edge."""
        low = math.floor(math.log10(max(min(values), least)))
        high = max(math.log10(max(*values, least)) + 0.15, low + 1.15)
        return cls(low - 0.1, high, [10.0**n for n in range(low, math.floor(high) + 1)], True)

    def place(self, metres: float) -> float:
        value = math.log10(max(metres, self.marks[0])) if self.is_log else metres
        return round(min(max(100 * (self.high - value) / (self.high - self.low), 0), 100), 1)

    @property
    def ticks(self) -> list[Tick]:
        return [(self.place(m), f"{m:.6g}".replace("-", "\N{MINUS SIGN}")) for m in self.marks]


def _calendar(first: datetime, last: datetime) -> list[tuple[datetime, str]]:
    """A few round dates between the two."""
    months = range(12 * first.year + first.month - 1, 12 * last.year + last.month)
    starts = [datetime(month // 12, month % 12 + 1, 1, tzinfo=UTC) for month in months]
    starts = [start for start in starts if start >= first]
    if len(starts) < 3:
        midnight = first.replace(hour=0, minute=0, second=0, microsecond=0)
        step = (last - first).days // _MOST_TICKS + 1
        days = (midnight + timedelta(n) for n in range(0, (last - midnight).days + 1, step))
        return [(day, f"{day.day} {day:%b}") for day in days if day >= first]
    for step in (1, 2, 3, 6, 12, 24, 60, 120, 240, 12_000):
        chosen = [s for s in starts if (12 * s.year + s.month - 1) % step == 0]
        if len(chosen) <= _MOST_TICKS:
            break
    return [(start, f"{start:%Y}" if start.month == 1 else f"{start:%b}") for start in chosen]
