"""STAC items that lie in a folder or an archive, our own results among them."""

import posixpath
from collections.abc import Mapping, Sequence
from contextlib import suppress
from os.path import realpath
from typing import Any
from urllib.parse import unquote

import pystac

from scdf.errors import BadInput
from scdf.inputs.layers import layers_of
from scdf.inputs.products.listing import Listing
from scdf.sources.documents import Document, objects_in, parse_item, parse_json
from scdf.sources.time_axis import listed
from scdf_stac import SCHEMA_URI, Relation

_MOST_ITEMS = 64


def without_results(listing: Listing) -> Listing:
    """The listing without the earlier results that were written into it."""
    top, left_out = _top(listing), set()
    for name in listing.hrefs:
        folder, file = posixpath.split(name)
        if file != "item.json" or not is_result(document := item_in(listing, name)):
            continue
        if folder != top:
            left_out |= {other for other in listing.hrefs if other.startswith(f"{folder}/")}
        elif _was_made_from(document, listing):
            left_out |= {name, *members_of(document, name).values()}
    return listing.only(name for name in listing.hrefs if name not in left_out)


def own_item(listing: Listing, rasters: Sequence[str]) -> pystac.Item | None:
    """The item at the top, unless it describes other files than the rasters that are there."""
    top, items = _top(listing), {}
    files = [
        n for n in listing.hrefs if n.lower().endswith(".json") and posixpath.dirname(n) == top
    ]
    for name in sorted(files, key=lambda name: not name.endswith("item.json"))[:_MOST_ITEMS]:
        if not (document := item_in(listing, name)):
            continue
        item = parse_item(Document(document, str((listing.path / name).absolute())))
        members, keys = members_of(document, name), layers_of(item)
        for key in keys if listing.is_archive else ():
            item.assets[key].href = listing.hrefs.get(members[key], item.assets[key].href)
        here = {realpath(listing.hrefs[raster]) for raster in rasters}
        is_here = all(realpath(item.assets[key].href) in here for key in keys)
        if keys and (is_here or not rasters or is_result(document)):
            items[name] = item
    if len({item.id for item in items.values()}) > 1:
        raise BadInput(
            f"{listing.label} holds several STAC items ({listed(list(items))}). Give one."
        )
    return next(iter(items.values()), None)


def _top(listing: Listing) -> str:
    """An archive often wraps its contents in one folder."""
    folders = [posixpath.dirname(name) for name in listing.hrefs]
    return posixpath.commonpath(folders) if listing.is_archive and folders else ""


def item_in(listing: Listing, name: str) -> Mapping[str, Any]:
    """Empty if the file is anything else, as most JSON beside rasters is."""
    with suppress(BadInput):
        document = parse_json(listing.read(name), name)
        assets = document.get("assets")
        is_item = document.get("type") == "Feature" and "stac_version" in document
        if (
            is_item
            and isinstance(assets, dict)
            and all(isinstance(a, dict) for a in assets.values())
        ):
            return document
    return {}


def is_result(document: Mapping[str, Any]) -> bool:
    return SCHEMA_URI.rsplit("/", 2)[0] in str(document.get("stac_extensions"))


def _was_made_from(document: Mapping[str, Any], listing: Listing) -> bool:
    return any(
        link.get("rel") in (Relation.MOVING, Relation.REFERENCE)
        and realpath(str(link.get("href"))) == realpath(listing.path)
        for link in objects_in(document.get("links"))
    )


def members_of(document: Mapping[str, Any], name: str) -> dict[str, str]:
    folder = posixpath.dirname(name)
    return {
        key: posixpath.normpath(posixpath.join(folder, unquote(str(asset.get("href")))))
        for key, asset in document["assets"].items()
    }
