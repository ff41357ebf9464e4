"""Finds the items that a series' request means. It reads catalogs, and no pixels."""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from datetime import UTC, datetime

import pystac

from scdf.errors import NotFound
from scdf.hrefs import safe_name
from scdf.series.gathering.acquisition import Acquisition, Gathered, LeftOut
from scdf.series.gathering.search import found_by_search, of_item, require_dates, series_of
from scdf.series.gathering.selection import Selection
from scdf.sources import ItemRef, Sources, fingerprint
from scdf_service.errors import Conflict
from scdf_service.series.model import DECLINED, Roster, SeriesDate
from scdf_service.series.work import SeriesWork

_LOOKUPS_AT_ONCE = 8


def gather(work: SeriesWork, sources: Sources, earlier: Roster) -> tuple[Roster, Gathered]:
    """The roster, and the items behind it. Each `earlier` date stays, unless it was reprocessed."""
    references = [sources.resolve(ref) for ref in work.references]
    versions = [fingerprint(item) for item in references]
    if earlier.dates and versions != earlier.reference_versions:
        raise Conflict(
            "The reference has been reprocessed since the earlier dates were aligned to it. "
            "Ask again with force, to align them all anew."
        )
    selection = (work.search or Selection()).model_copy(update={"bbox": work.options.bbox})
    absent: dict[ItemRef, str] = {}
    if search := work.search:
        found = found_by_search(search.catalog, search.collections, selection, sources)
    else:
        found, absent = _looked_up(work.images, sources)
    settled = {date.source: date for date in earlier.dates if date.key and date.source}
    names = {
        f"{ref.collection or ''}/{ref.id}": (date.id, date.id) for ref, date in settled.items()
    }
    gathered = series_of(found, selection, names)
    left_out = [*gathered.left_out, *(LeftOut(ref.id, None, why) for ref, why in absent.items())]
    if not settled:
        require_dates(replace(gathered, left_out=left_out), 1 if references else 2)

    dates = dict(settled)
    for date in map(_date, gathered.acquisitions):
        assert date.source
        if date.source not in settled or settled[date.source].key != date.key:
            dates[date.source] = date
    source_of = {ref.id: ref for ref in absent} | {each.id: each.source for each in found}
    taking_part = {date.id for date in dates.values()}
    declined = [_declined(e, source_of.get(e.id)) for e in left_out if e.id not in taking_part]
    roster = Roster(
        dates=sorted([*dates.values(), *declined], key=_time),
        references=list(map(_exact, work.references, references)),
        reference_versions=versions,
    )
    return roster, gathered


def _looked_up(
    refs: Sequence[ItemRef], sources: Sources
) -> tuple[list[Acquisition], dict[ItemRef, str]]:
    """Those that exist, and why each of the others does not."""
    found, absent = [], {}
    pool = ThreadPoolExecutor(_LOOKUPS_AT_ONCE)
    try:
        for ref, lookup in [(ref, pool.submit(sources.resolve, ref)) for ref in refs]:
            try:
                found.append(of_item(item := lookup.result(), _exact(ref, item)))
            except NotFound as error:
                absent[ref] = str(error)
    finally:
        pool.shutdown(cancel_futures=True)  # an outage must not be sat through for each item
    return found, absent


def _exact(ref: ItemRef, item: pystac.Item) -> ItemRef:
    return replace(ref, collection=item.collection_id or ref.collection)


def _date(each: Acquisition) -> SeriesDate:
    assert each.item and isinstance(each.source, ItemRef)
    return SeriesDate(
        id=each.id,
        source=each.source,
        # The engine takes one key for the same pixels, so a reprocessed item gets another.
        key=f"{safe_name(each.id)[:80]}-{fingerprint(each.item)[:12]}",
        datetime=each.time,
        sensor=each.sensor,
        orbit=each.orbit,
    )


def _declined(each: LeftOut, source: object) -> SeriesDate:
    row = {"id": each.id, "source": source, "datetime": each.time, "reason": each.reason}
    return SeriesDate.model_validate({**row, "verdict": DECLINED})


def _time(date: SeriesDate) -> datetime:
    return date.datetime or datetime.max.replace(tzinfo=UTC)
