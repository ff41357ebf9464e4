"""The results that a caller's items, searches, collections, paths and URLs stand for."""

import os
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

import pystac

from scdf.arguments import href_of, own_copy
from scdf.cube.doubles import NEWER, OLDER, newest, warn_of_rivals
from scdf.errors import BadInput
from scdf.outputs.folder import ITEM_FILE
from scdf.settings import Catalogs
from scdf.sources import Sources
from scdf.sources.documents import Document, parse_item
from scdf.sources.listed_items import at_home, item_documents
from scdf.stored_result import address_of, item_href
from scdf_stac import AssetRole, Relation

_LISTS = ("collection.json", "catalog.json")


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
    results = newest(results)
    warn_of_rivals(results)
    return results, catalogs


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
    for rel in (Relation.MOVING, *OLDER, *NEWER):
        for link in document.links(rel):
            item.links.append(pystac.Link(link["rel"], link["href"], link.get("type")))
    return item


def _address(entry: pystac.Item | Document) -> str:
    return entry.href if isinstance(entry, Document) else address_of(entry)


def _read(href: str, sources: Sources) -> Document:
    return sources.store_for(href).read_json(href)
