"""A search that every kind of catalog can answer: by collection, place and time."""

import logging
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime

import pystac
from pystac.utils import datetime_to_str
from shapely.geometry.base import BaseGeometry

from scdf.errors import BadInput
from scdf.options import Bbox
from scdf.sources.documents import Document, parse_item
from scdf.sources.footprints import WORLD, bbox_of, item_footprint

log = logging.getLogger(__name__)

_LEFT_OUT = "scdf:assets_left_out"


@dataclass(frozen=True)
class Query:
    """The last three fields save requests and bytes, and only some catalogs heed them.

    `lowest_first` names a property to sort by, and the latest item comes first among equals.
    """

    collections: Sequence[str]
    area: BaseGeometry = WORLD
    start: datetime | None = None
    end: datetime | None = None
    lowest_first: str | None = None
    page_size: int = 100
    needs_assets: bool = True

    @property
    def bbox(self) -> Bbox | None:
        return None if self.area.equals(WORLD) else bbox_of(self.area)

    @property
    def interval(self) -> str | None:
        ends = [datetime_to_str(time) if time else ".." for time in (self.start, self.end)]
        return "/".join(ends) if self.start or self.end else None

    def selects(self, item: pystac.Item) -> bool:
        first, last = acquisition_span(item)
        return (
            item.collection_id in self.collections
            and (self.start is None or last >= self.start)
            and (self.end is None or first <= self.end)
            and self.area.intersects(item_footprint(item))
        )


def without_assets(entry: Document) -> Document:
    """An item of a search that asked the catalog to leave its assets out."""
    return Document({"assets": {}, _LEFT_OUT: True, **entry.content}, entry.href)


def may_have_assets(item: pystac.Item) -> bool:
    return bool(item.assets) or _LEFT_OUT in item.extra_fields


def acquisition_span(item: pystac.Item) -> tuple[datetime, datetime]:
    """The earliest and the latest time that the item states. Catalogs search by either."""
    common = item.common_metadata
    stated = filter(None, (item.datetime, common.start_datetime, common.end_datetime))
    times = [time if time.tzinfo else time.replace(tzinfo=UTC) for time in stated]
    if not times:
        raise ValueError("it has no time")
    return min(times), max(times)


def checked_item(entry: Document) -> pystac.Item:
    """The item, if it has the names and the times that records are kept by; else BadInput."""
    item = parse_item(entry)
    try:
        acquisition_span(item)
        if not (item.id + (item.collection_id or "")).isprintable():
            raise ValueError("its ID cannot be printed")
    except (AttributeError, TypeError, ValueError, OverflowError) as error:
        raise BadInput(f"{entry.href!a} is not a valid STAC item: {error}.") from None
    return item


def valid_items(entries: Iterable[Document]) -> Iterator[pystac.Item]:
    """One malformed item must not hide the rest."""
    for entry in entries:
        try:
            yield checked_item(entry)
        except BadInput as error:
            log.warning("passed over: %s", error)
