"""One page of the items that match a search."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from itertools import islice
from typing import Any

import shapely
import sqlalchemy as sa

from scdf.errors import BadInput
from scdf_service.callers import Caller
from scdf_service.database.tables import items
from scdf_service.results import conditions, cql, paging
from scdf_service.results.conditions import Condition, Intersects
from scdf_service.results.paging import Marks, SortKey
from scdf_service.results.queryables import Properties

MAX_SORT_FIELDS = 5
_LARGEST_BATCH = 10_000


@dataclass(frozen=True)
class SortField:
    name: str
    descending: bool = False


@dataclass(frozen=True)
class Search:
    collections: Sequence[str] = ()
    ids: Sequence[str] = ()
    area: shapely.Geometry | None = None
    start: datetime | None = None
    end: datetime | None = None
    filter: Any = None
    sort: Sequence[SortField] = ()
    limit: int = 10
    token: str | None = None


@dataclass(frozen=True)
class Page:
    """`next_token` marks a place, not a count, so new and deleted results shift no later page."""

    items: list[dict[str, Any]]
    next_token: str | None


def find(connection: sa.Connection, search: Search, caller: Caller) -> Page:
    properties = Properties(connection.dialect.name)
    condition, keys = _condition(search, properties, caller), _sort_keys(search, properties)
    start = None if search.token is None else paging.marks_of(connection, keys, search.token)
    matches = _matches(connection, condition, keys, start, batch=search.limit + 1)
    found = list(islice(matches, search.limit + 1))
    serials = [marks[-1] for marks in found[: search.limit]]
    read = sa.select(items.c.serial, items.c.document).where(items.c.serial.in_(serials))
    documents = {row.serial: row.document for row in connection.execute(read)}
    return Page(
        [documents[serial] for serial in serials if serial in documents],  # unless just deleted
        paging.token_of(found[search.limit - 1]) if len(found) > search.limit else None,
    )


def _condition(search: Search, properties: Properties, caller: Caller) -> Condition:
    if len(search.ids) + len(search.collections) > cql.MAX_VALUES:
        raise BadInput(f"A search may name {cql.MAX_VALUES} items and collections.")
    parts: list[Condition] = [caller.visible(items.c.owner)]
    if search.collections:
        parts.append(items.c.collection.in_(search.collections))
    if search.ids:
        parts.append(items.c.id.in_(search.ids))
    if search.start:
        parts.append(items.c.end_datetime >= search.start)
    if search.end:
        parts.append(items.c.start_datetime <= search.end)
    if search.area is not None:
        parts.append(Intersects(search.area))
    if search.filter is not None:
        parts.append(cql.condition_of(search.filter, properties))
    if not (search.ids or "deprecated" in properties.used):
        parts.append(items.c.deprecated == sa.false())
    return conditions.join(parts, every=True)


def _sort_keys(search: Search, properties: Properties) -> list[SortKey]:
    if len(search.sort) > MAX_SORT_FIELDS:
        raise BadInput(f"A search may sort by {MAX_SORT_FIELDS} fields.")
    fields = search.sort or [SortField("datetime", descending=True)]
    keys = [SortKey(key, f.descending) for f in fields for key in properties.sort_keys(f.name)]
    return [*keys, SortKey(items.c.serial, fields[0].descending)]


def _matches(
    connection: sa.Connection,
    condition: Condition,
    keys: list[SortKey],
    start: Marks | None,
    batch: int,
) -> Iterator[Marks]:
    """The sort keys of the matching items, the last being the serial, in batches that grow."""
    candidates = sa.select(*(key.value.label(None) for key in keys))
    candidates = candidates.where(conditions.bound(condition))
    candidates = candidates.order_by(*(key.clause for key in keys))
    while True:
        rest = candidates if start is None else candidates.where(paging.after(keys, start))
        found = connection.execute(rest.limit(batch)).all()
        yield from _exact(connection, condition, found)
        if len(found) < batch:
            return
        start, batch = found[-1], min(8 * batch, _LARGEST_BATCH)


def _exact(
    connection: sa.Connection, condition: Condition, found: Sequence[Marks]
) -> Iterator[Marks]:
    if isinstance(condition, sa.ColumnElement):
        yield from found
        return
    parts = list(conditions.sql_parts(condition))
    truths = (sa.case((part, 1), else_=0) for part in parts)
    these = items.c.serial.in_([marks[-1] for marks in found])
    query = sa.select(items.c.serial, items.c.footprint, *truths).where(these)
    rows = {row.serial: row for row in connection.execute(query)}
    for marks in found:
        if marks[-1] in rows:  # unless just deleted
            _, footprint, *values = rows[marks[-1]]
            true = {part for part, value in zip(parts, values, strict=True) if value}
            if conditions.holds(condition, shapely.from_wkb(footprint), true.__contains__):
                yield marks
