"""The results that a caller's items, searches, collections, paths and URLs stand for."""

import os
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

import pystac

from scdf.arguments import href_of, own_copy
from scdf.errors import BadInput
from scdf.outputs.folder import ITEM_FILE
from scdf.settings import Catalogs
from scdf.sources import Sources
from scdf.sources.documents import Document, parse_item
from scdf.sources.listed_items import at_home, item_documents
from scdf.stored_result import address_of, item_href
from scdf_stac import AssetRole, Relation

_LISTS = ("collection.json", "catalog.json")
_OLDER, _NEWER = ("predecessor-version",), ("successor-version", "latest-version")


def results_in(
    given: Any, catalogs: Catalogs, token: str | None
) -> tuple[list[pystac.Item], Catalogs]:
    """Copies of the results with absolute hrefs, and the catalogs with the token for them."""
    entries = list(_entries(given))
    addresses = (entry if isinstance(entry, str) else _address(entry) for entry in entries)
    catalogs = catalogs.with_token(token, addresses)
    results: list[pystac.Item] = []
    with catalogs.open() as sources:
        for entry in entries:
            if isinstance(entry, pystac.Item):
                results.append(entry)
            else:
                found = _read(entry, sources) if isinstance(entry, str) else entry
                results += map(_result, item_documents(found, sources))
    if not results:
        raise BadInput("There is no result to load: what was given holds no item.")
    for result in results:
        if not result.get_assets(role=AssetRole.DISPLACEMENT_MODEL):
            raise BadInput(
                f"Item {result.id} is not a result of scdf: it has no lattice. "
                "Register it first, or load it uncorrected with odc.stac.load."
            )
    return _newest(results), catalogs


def _newest(results: list[pystac.Item]) -> list[pystac.Item]:
    """Without those that another of them replaces, since pgstac and buckets list every version."""

    def linked(result: pystac.Item, rels: tuple[str, ...]) -> set[str]:
        hrefs = (str(link.target) for link in result.links if link.rel in rels)
        return {href.rpartition("/")[2].removesuffix(".json") for href in hrefs} - {result.id}

    given = {result.id for result in results}
    # An item that was saved before it was deprecated does not know of its successor.
    older = {name for result in results for name in linked(result, _OLDER)}
    return [r for r in results if r.id not in older and not given & linked(r, _NEWER)] or results


def _entries(given: Any) -> Iterator[pystac.Item | Document | str]:
    if isinstance(given, str | os.PathLike):
        yield from _hrefs_in(href_of(given, "items"))
    elif isinstance(given, pystac.Item):
        yield from _entries(given.to_dict(transform_hrefs=False))
    elif isinstance(given, Mapping):
        if "features" in given:
            yield from _entries(given["features"])
        elif given.get("type") in ("Collection", "Catalog"):
            yield at_home(given, "catalog")
        else:
            yield _with_links(own_copy(given), at_home(given, "item"))
    elif isinstance(given, pystac.Catalog):
        yield from _entries(given.get_items(recursive=True))
    elif hasattr(given, "items_as_dicts"):  # a search of pystac-client
        yield from _entries(given.items_as_dicts())
    elif (
        isinstance(given, Iterable) and not isinstance(given, bytes) and not hasattr(given, "shape")
    ):
        for member in given:
            yield from _entries(member)
    else:
        raise BadInput(
            "items: give results as items, a search, a collection, paths or URLs, "
            f"not {type(given).__name__}."
        )


def _hrefs_in(href: str) -> list[str]:
    if os.path.isdir(href) and not Path(href, ITEM_FILE).exists():  # noqa: PTH112
        lists = [path for name in _LISTS if (path := Path(href, name)).exists()]
        below = (p for p in Path(href).glob(f"*/{ITEM_FILE}") if not p.parent.name.startswith("."))
        if found := lists[:1] or sorted(below):
            return list(map(str, found))
    return [item_href(href)]


def _result(document: Document) -> pystac.Item:
    return _with_links(parse_item(document), document)


def _with_links(item: pystac.Item, document: Document) -> pystac.Item:
    """Parsing drops these, with every other link that pystac might follow."""
    for rel in (Relation.MOVING, *_OLDER, *_NEWER):
        for link in document.links(rel):
            item.links.append(pystac.Link(link["rel"], link["href"], link.get("type")))
    return item


def _address(entry: pystac.Item | Document) -> str:
    return entry.href if isinstance(entry, Document) else address_of(entry)


def _read(href: str, sources: Sources) -> Document:
    return sources.store_for(href).read_json(href)
