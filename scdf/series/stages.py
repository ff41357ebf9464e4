"""The stages of a series, which may run in different processes that share its shelf.

    for key in series.keys: survey_date(series, key)                    # side by side
    while links := choose_links(series):                                # a few rounds
        for moving, reference in links: measure_link(series, moving, reference)   # side by side
    for key in solve(series): write_date(series, key, folder)           # side by side
    summary = finish(series)

Each may be killed and run again, and all but `write_date` return at once if their work is on the
shelf. `progress(stage, fraction)` counts one call from 0 to 1, and may raise to stop it. A date
that is unreadable or matches nothing is noted, and raises nothing. `Unavailable` asks for a retry.
"""

from collections.abc import Sequence
from pathlib import Path

import pystac

from scdf.options import JobOptions
from scdf.reporting import ProgressCallback
from scdf.series.series import Image, Series
from scdf.series.summary import SeriesSummary
from scdf.sources import Sources


def survey_date(series: Series, key: str, progress: ProgressCallback | None = None) -> None:
    """Note a date's grid, time, sensor and orbit, and a small picture of it."""
    raise NotImplementedError


def choose_links(series: Series) -> list[tuple[str, str]]:
    """The keys (moving, reference) to measure next; none when the series is ready to solve.

    It reads no image. Links that were chosen before and are not measured yet come back first.

    Raises:
        BadInput: The reference, or all but one of the images, cannot be used.
    """
    raise NotImplementedError


def measure_link(
    series: Series, moving: str, reference: str, progress: ProgressCallback | None = None
) -> None:
    """Make one estimate, and note its field or why it failed."""
    raise NotImplementedError


def solve(series: Series, progress: ProgressCallback | None = None) -> list[str]:
    """Solve the network, and give the keys of all dates that have a place in it, if any have."""
    raise NotImplementedError


def write_date(
    series: Series,
    key: str,
    folder: Path,
    *,
    item_id: str | None = None,
    progress: ProgressCallback | None = None,
) -> pystac.Item | None:
    """Write a solved date's result into `folder`, as `register_pair` does.

    None if one of its rasters proves unreadable. `finish` then lists the date as declined.
    """
    raise NotImplementedError


def finish(series: Series) -> SeriesSummary:
    """What became of every date. It reads only the shelf."""
    raise NotImplementedError


def register_to_aligned(
    aligned: Sequence[Image],
    moving: Image,
    options: JobOptions,
    output_dir: Path,
    *,
    sources: Sources,
    item_id: str | None = None,
    threads: int = 1,
    progress: ProgressCallback | None = None,
) -> pystac.Item:
    """`register_pair` against several images that already agree, such as earlier results.

    It uses the three or so that `moving` resembles most, and the grid of the first.

    Raises:
        BadInput, Unavailable, PairDeclined
    """
    raise NotImplementedError
