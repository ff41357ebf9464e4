"""What became of a series: all that its table and its report show. Lengths are in metres."""

from dataclasses import dataclass, field
from datetime import datetime
from typing import Literal

from scdf.inputs.seams import Seam
from scdf.options import JobOptions
from scdf_core import Grid
from scdf_core.reading import Array


@dataclass(frozen=True)
class DateSummary:
    """One input. The figures of a declined date are None.

    Attributes:
        key: Its key in the `Series`, by which links name it.
        id: The item's ID, or the file's stem. Two dates can share one.
        datetime: When it was taken, if its metadata or its name tells.
        sensor: Its platform, such as "sentinel-2a", if that is known.
        orbit: Its relative orbit or path, if that is known.
        verdict: As for a pair, or "declined".
        reason: Why it was declined, in whole sentences.
        clearness: From 0 to 1, how well it resembles other dates, against the best of them.
        is_reference: Whether it was held fixed.
        item_id: The ID of its result. In a folder, that is `<item_id>/item.json`.
        east_m: The median correction on supported ground.
        north_m: Likewise.
        uncertainty_m: The median there of the radius that holds the truth nine times in ten.
        misclosure_m: By how much its links typically miss the solution. None if it has only one.
        confidence: The mean confidence on supported ground, from 0 to 1.
        verified_fraction: The supported share of its unmasked ground, from 0 to 1.
        before: The matched band on the summary's `spot` as it came, with NaN for no data. For a
            declined date, a small picture of all of it.
        after: The same, corrected.
    """

    key: str
    id: str
    datetime: datetime | None
    sensor: str | None
    orbit: str | None
    verdict: Literal["verified", "partial", "declined"]
    reason: str | None = None
    clearness: float | None = None
    is_reference: bool = False
    item_id: str | None = None
    east_m: float | None = None
    north_m: float | None = None
    uncertainty_m: float | None = None
    misclosure_m: float | None = None
    confidence: float | None = None
    verified_fraction: float | None = None
    before: Array | None = field(default=None, repr=False, compare=False)
    after: Array | None = field(default=None, repr=False, compare=False)


@dataclass(frozen=True)
class LinkSummary:
    """One estimate between two dates, which are named by their keys.

    Attributes:
        moving: The date whose windows were measured.
        reference: The date that they were sought in, or `series.REFERENCE`.
        status: "kept" in the solution, "rejected" since the other links contradict it, "unused"
            since its dates were declined, or "failed" to match.
        reason: Why it failed.
        misclosure_m: The median distance between it and the solution, if kept or rejected.
    """

    moving: str
    reference: str
    status: Literal["kept", "rejected", "unused", "failed"]
    reason: str | None = None
    misclosure_m: float | None = None


@dataclass(frozen=True)
class SeriesSummary:
    """A whole series.

    Attributes:
        dates: One for each input, in order of time, with undated ones last.
        links: Every estimate that was made.
        options: What it was aligned with.
        reference: The name of what was held fixed; None if the frame is the mean position.
        grid: The grid of the results; None if nothing was aligned.
        pixel_m: The side of that grid's pixels.
        spot: A small grid on textured ground that many dates see.
        jitter_before_m: The median distance of the dates from their median position, as they came.
        jitter_after_m: The median misclosure of the dates. None if the links form no loop, since
            nothing then checks them.
        notes: Sentences about the inputs, such as files that were passed over.
        seams: Where the parts of a reference meet.
    """

    dates: list[DateSummary]
    links: list[LinkSummary]
    options: JobOptions
    reference: str | None = None
    grid: Grid | None = None
    pixel_m: float | None = None
    spot: Grid | None = None
    jitter_before_m: float | None = None
    jitter_after_m: float | None = None
    notes: list[str] = field(default_factory=list)
    seams: list[Seam] = field(default_factory=list)

    @property
    def aligned(self) -> list[DateSummary]:
        """The dates that have a result."""
        return [date for date in self.dates if date.verdict != "declined"]
