"""Results of the same work on one acquisition, chained by STAC's version extension.

A chain is worked out afresh from its members, so the order in which they came does not matter.
"""

from collections.abc import Sequence
from typing import Any

import sqlalchemy as sa

from scdf_service.database.tables import items
from scdf_service.results import outbox
from scdf_service.results.provenance import Document, processed

SCHEMA = "https://stac-extensions.github.io/version/v1.2.0/schema.json"
PREDECESSOR, SUCCESSOR, LATEST = "predecessor-version", "successor-version", "latest-version"
_RELS = (PREDECESSOR, SUCCESSOR, LATEST)

# The columns that `relink` needs of a member.
FAMILY = (items.c.recipe, items.c.moving_id, items.c.acquisition)

_Row = sa.Row[*tuple[Any, ...]]


def relink(connection: sa.Connection, member: _Row) -> None:
    """Bring a family up to date after it gained or lost `member`. Hold its collection's row."""
    for chain in _chains(_family(connection, member)):
        ids = [row.document["id"] for row in chain]
        for place, row in enumerate(chain):
            document = _linked(row.document, ids[:place], ids[place + 1 :])
            if document != row.document:
                change = {"document": document, "deprecated": place + 1 < len(chain)}
                connection.execute(sa.update(items).where(items.c.serial == row.serial), change)
                outbox.note_changed(connection, items.c.serial == row.serial)


def linked_id(item: Document, rel: str) -> str | None:
    return next((_id_in(link) for link in item["links"] if link["rel"] == rel), None)


def with_version_urls(item: Document, stac_url: str) -> Document:
    """A stored item whose links to other versions lead into this STAC API."""
    folder = f"{stac_url}/collections/{item['collection']}/items"
    links = [
        {**link, "href": f"{folder}/{_id_in(link)}"} if link["rel"] in _RELS else link
        for link in item["links"]
    ]
    return {**item, "links": links}


def _id_in(link: Document) -> str:
    return link["href"].removeprefix("./").removesuffix(".json")


def _family(connection: sa.Connection, member: _Row) -> Sequence[_Row]:
    """The results of its recipe that share a moving ID or an acquisition, at any remove."""
    if member.recipe is None:
        return []
    columns = (*FAMILY, items.c.serial, items.c.sources_read, items.c.document)
    found: Sequence[_Row] = []
    while True:
        same_id = items.c.moving_id.in_({row.moving_id for row in (member, *found)} - {None})
        same_scene = items.c.acquisition.in_({row.acquisition for row in (member, *found)} - {None})
        query = sa.select(*columns).where(items.c.recipe == member.recipe, same_id | same_scene)
        known, found = len(found), connection.execute(query).all()
        if len(found) == known:
            return found


def _chains(family: Sequence[_Row]) -> list[list[_Row]]:
    """Each runs from the oldest to the newest.

    Under one ID, the attempt that began later read the later source. Several IDs make one chain
    only if each says when it was processed, and no two say the same.
    """
    by_id: dict[str, list[_Row]] = {}
    for row in sorted(family, key=lambda row: (row.sources_read, row.serial)):
        by_id.setdefault(row.moving_id, []).append(row)
    by_time = {processed(rows[-1].document["properties"]): rows for rows in by_id.values()}
    if "" in by_time or len(by_time) < len(by_id):
        return list(by_id.values())
    return [[row for time in sorted(by_time) for row in by_time[time]]]


def _linked(item: Document, older: list[str], newer: list[str]) -> Document:
    """Hrefs are those of the copies in a bucket, which lie side by side."""
    targets = {PREDECESSOR: older[-1:], SUCCESSOR: newer[:1], LATEST: newer[-1:]}
    links = [link for link in item["links"] if link["rel"] not in _RELS]
    links += [
        {"rel": rel, "href": f"./{item_id}.json", "type": "application/geo+json"}
        for rel, ids in targets.items()
        for item_id in ids
    ]
    item = {**item, "links": links}
    schemas = [uri for uri in item.get("stac_extensions", ()) if uri != SCHEMA]
    if newer:
        properties = {**item["properties"], "deprecated": True}
        return item | {"properties": properties, "stac_extensions": [*schemas, SCHEMA]}
    if "deprecated" in item["properties"]:  # what replaced it was deleted
        properties = {k: v for k, v in item["properties"].items() if k != "deprecated"}
        return item | {"properties": properties, "stac_extensions": schemas}
    return item
