"""The dates of a series, from whatever a user gives."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Any

from scdf.errors import AccessDenied, BadInput, NotFound
from scdf.inputs.file_group import FileGroup
from scdf.inputs.products import is_on_disk
from scdf.inputs.products.dates import time_in_name
from scdf.inputs.products.parts import last_change
from scdf.series.gathering.acquisition import Acquisition, Gathered, LeftOut
from scdf.series.gathering.entries import Entries
from scdf.series.gathering.names import Names
from scdf.series.gathering.opening import acquisition_of, name_of
from scdf.series.gathering.search import described, found_by_search, require_dates, series_of
from scdf.series.gathering.selection import Selection
from scdf.sources import Sources
from scdf.sources.gdal_names import file_behind

_EVERYTHING = Selection()


def gather(
    images: Any,
    sources: Sources,
    *,
    catalog: str,
    search: str | Sequence[str] | None = None,
    selection: Selection = _EVERYTHING,
    output: Path | None = None,
    earlier: Names | None = None,
    least: int = 2,
    tick: Callable[[], object] = lambda: None,
) -> Gathered:
    """The series that `images` and a `search` of some collections make together.

    A file that cannot be read is left out, with the reason. One that does not exist is an error,
    since it is more likely mistyped.

    Args:
        images: One or many of: files, folders, patterns, items, lists of items, searches and IDs.
        sources: Reads them.
        catalog: Where IDs are looked up, and what is searched.
        search: Collections, as a list or with commas between them.
        selection: Which of the scenes are wanted.
        output: A folder whose contents are never inputs.
        earlier: The ID and the folder that a former run gave to each key.
        least: With fewer dates than this, BadInput is raised.
        tick: Called between scenes. It may raise, to stop.
    """
    entries = Entries(sources, catalog, output)
    entries.read(() if images is None else images)
    found, unread = [], []
    for source in entries.found:
        tick()
        try:
            found.append(acquisition_of(source, sources))
        except BadInput as error:
            is_there = isinstance(source, FileGroup) or is_on_disk(str(source))
            if isinstance(error, NotFound | AccessDenied) and not is_there:
                raise
            unread.append(LeftOut(name_of(source), time_in_name(name_of(source)), str(error)))
    if collections := _collections(search):
        found += found_by_search(catalog, collections, selection, sources)
    series = series_of(_dated_by_folders(found), selection, earlier)
    series = Gathered(_in_turn(series.acquisitions), unread + series.left_out, entries.notes)
    require_dates(series, least)
    return series


def _collections(search: str | Sequence[str] | None) -> list[str]:
    given = [search] if isinstance(search, str) else search or []
    if not (isinstance(given, list | tuple) and all(isinstance(text, str) for text in given)):
        raise BadInput("search: give a collection's name. A search that is made goes in images.")
    names = (name.strip() for text in given for name in text.split(","))
    return list(dict.fromkeys(filter(None, names)))


def _dated_by_folders(acquisitions: Sequence[Acquisition]) -> list[Acquisition]:
    """A folder's name dates the one scene in it, as in 2024-06-30/image.tif or 2024/06/30/."""
    company = Counter(each.origin for each in {each.key: each for each in acquisitions}.values())
    dated = []
    for each in acquisitions:
        if not each.time and company[each.origin] == 1:
            names = (*each.origin[:1], "-".join(part.zfill(2) for part in each.origin[2::-1]))
            if time := next(filter(None, map(time_in_name, names)), None):
                each = replace(each, time=time)
                each = each if each.sensor else described(each, {}, each.origin[0])
        dated.append(each)
    return dated


def _in_turn(acquisitions: Sequence[Acquisition]) -> list[Acquisition]:
    """STAC needs a time, and a cube sorts by it and merges equal ones. So each gets its own."""
    latest, stamped = datetime.min.replace(tzinfo=UTC), []
    for each in acquisitions:
        if not each.time:
            source = each.source
            path = source.path if isinstance(source, FileGroup) else file_behind(str(source))
            changed = last_change(path) if path and path.exists() else datetime.now(UTC)
            latest = max(changed.replace(microsecond=0), latest + timedelta(seconds=1))
            each = replace(each, stand_in_time=latest)
        stamped.append(each)
    return stamped
