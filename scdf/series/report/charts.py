"""What the charts draw: the shifts, the jitter and the network, each along the timeline."""

import math
from collections import Counter
from dataclasses import dataclass
from statistics import median

from scdf.series.report.axes import Scale, Timeline
from scdf.series.summary import DateSummary, SeriesSummary

_STYLES = 8


@dataclass(frozen=True)
class Group:
    """The dates of one sensor and orbit. `style` numbers its colour and its shape."""

    name: str
    style: int
    dates: list[DateSummary]

    def typical(self, figure: str) -> float:
        return float(median(getattr(date, figure) or 0 for date in self.dates))


def groups_of(summary: SeriesSummary) -> list[Group]:
    """The largest first. Those for which no style is left share the last."""
    names = {
        date.key: ", ".join(filter(None, (date.sensor, date.orbit))) or "Unknown sensor"
        for date in summary.aligned
    }
    common = [name for name, _ in Counter(names.values()).most_common()]
    if len(common) > _STYLES:
        common[_STYLES - 1 :] = ["Others"]
        names = {key: name if name in common else "Others" for key, name in names.items()}
    return [
        Group(name, style, [date for date in summary.aligned if names[date.key] == name])
        for style, name in enumerate(common)
    ]


def shift_scales(summary: SeriesSummary) -> dict[str, Scale]:
    least = 0.2 * (summary.pixel_m or 1)
    return {
        figure: Scale.around([getattr(date, figure) or 0 for date in summary.aligned], least)
        for figure in ("east_m", "north_m")
    }


@dataclass(frozen=True)
class Jitter:
    """Each date with its distance from the median position before, and its misclosure after."""

    dates: list[tuple[DateSummary, float, float | None]]
    scale: Scale

    @classmethod
    def of(cls, summary: SeriesSummary) -> "Jitter":
        shifts = [(date.east_m or 0, date.north_m or 0) for date in summary.aligned]
        middle = [median(axis) for axis in zip(*shifts, strict=True)]
        kept = [link for link in summary.links if link.status == "kept"]
        counts = Counter(key for link in kept for key in (link.moving, link.reference))
        # A date's only link, like a chain with no loop, closes whatever its error.
        checked = {key for key, count in counts.items() if count > 1}
        checked = checked if summary.jitter_after_m is not None else set()
        dates = [
            (date, math.dist(shift, middle), date.misclosure_m if date.key in checked else None)
            for date, shift in zip(summary.aligned, shifts, strict=True)
        ]
        values = [metres for _, *both in dates for metres in both if metres is not None]
        return cls(dates, Scale.by_decades(values, 0.001 * (summary.pixel_m or 1)))


def arcs_of(summary: SeriesSummary, timeline: Timeline) -> dict[str, str]:
    """An SVG path for each status, in a square of 100. Kept links arch above the line at 62."""
    paths: dict[str, list[str]] = {"kept": [], "failed": [], "unused": [], "rejected": []}
    for link in summary.links:
        start, end = (timeline.places.get(key) for key in (link.moving, link.reference))
        room = -58 if link.status == "kept" else 34
        if start is not None and end is not None:
            # By the root of its span, so that links between neighbours can be seen too.
            bend = 62 + 4 / 3 * room * math.sqrt(max(abs(end - start), 0.3) / 95)
            paths[link.status].append(f"M{start} 62C{start} {bend:.0f} {end} {bend:.0f} {end} 62")
        elif start is not None:  # to the reference, which has no place in time
            paths[link.status].append(f"M{start} 62v{room}")
    return {status: "".join(arcs) for status, arcs in paths.items()}
