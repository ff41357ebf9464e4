"""The scenes in a folder, whatever else lies in it."""

import os
import posixpath
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from scdf.errors import BadInput
from scdf.inputs.file_group import FileGroup
from scdf.inputs.layers import layers_of
from scdf.inputs.products.archives import ARCHIVE_SUFFIXES, UNREAD_SUFFIXES
from scdf.inputs.products.bundles import rasters_in
from scdf.inputs.products.listing import Listing, list_folder
from scdf.inputs.products.naming import natural_order
from scdf.inputs.products.stac_files import is_result, item_in, members_of
from scdf.series.gathering.grouping import grouped
from scdf.sources.documents import Document, parse_item
from scdf.sources.time_axis import listed

_ARCHIVES = ARCHIVE_SUFFIXES + UNREAD_SUFFIXES


@dataclass(frozen=True)
class Contents:
    """Each of `scenes` is a group of files, or the path of an item, a product or a raster."""

    scenes: list[FileGroup | str]
    notes: list[str] = field(default_factory=list)


def scenes_in(folder: Path, output: Path | None) -> Contents:
    """Earlier results count only in a folder that holds nothing else, and never in `output`."""
    listing = list_folder(folder)
    if output and (inner := _inside(output, folder)):
        listing = _without(listing, [inner])
    files = [name for name in listing.hrefs if name.lower().endswith(".json")]
    items = {name: item for name in files if (item := item_in(listing, name))}
    results = [name for name, item in items.items() if is_result(item)]
    written = [own for name in results for own in _files_of_result(items.pop(name), name)]
    found = _scenes(_without(listing, written), items)
    if found.scenes or (output and output.resolve() == folder.resolve()):
        return found
    return Contents([listing.hrefs[name] for name in results], found.notes)


def of_files(paths: Sequence[str], others: Sequence[str], *, are_named: bool = False) -> Contents:
    scenes, strays = grouped(paths, others, are_named=are_named)
    if not strays:
        return Contents(scenes)
    note = (
        f"Passed over {listed([Path(path).name for path in strays])}: by name, a mask or another "
        "layer that belongs to no one date. To mask every date with a file, give it as --mask."
    )
    return Contents(scenes, [note])


def _scenes(listing: Listing, items: Mapping[str, Mapping[str, Any]]) -> Contents:
    safes = {name.partition("GRANULE/")[0] for name in listing.hrefs if "/GRANULE/" in f"/{name}"}
    if "" in safes:
        return Contents([str(listing.path)])
    whole = [name.rstrip("/") for name in safes] + sorted(listing.stores & listing.hrefs.keys())
    listing = _without(listing, whole)
    here = {name: _local_rasters(listing, name, item) for name, item in items.items()}
    described = [name for name, rasters in here.items() if rasters and name in listing.hrefs]
    claimed = [own for name in described for own in members_of(items[name], name).values()]
    listing = _without(listing, claimed)
    rasters = sorted(rasters_in(listing), key=natural_order)
    if whole or described:  # beside real scenes, a picture is only a preview
        rasters = [name for name in rasters if not name.lower().endswith((".png", ".jpg", ".jpeg"))]
    # Beside rasters, an item whose assets are elsewhere is only a record of their download.
    described = described if rasters else [name for name in items if name in listing.hrefs]
    loose = of_files([listing.hrefs[name] for name in rasters], list(listing.hrefs.values()))
    unpacked = {_bare(name) for name in whole} | {p for n in rasters for p in n.split("/")[:-1]}
    unpacked |= {scene.id for scene in loose.scenes if isinstance(scene, FileGroup)}
    archives = [
        name
        for name in listing.hrefs
        if name.lower().endswith(_ARCHIVES) and _bare(name) not in unpacked
    ]
    named = sorted([*whole, *described, *archives], key=natural_order)
    return Contents([*(str(listing.path / name) for name in named), *loose.scenes], loose.notes)


def _local_rasters(listing: Listing, name: str, document: Mapping[str, Any]) -> bool:
    """Whether the item has rasters, and all of them lie in the folder."""
    with suppress(BadInput):
        keys = layers_of(item := parse_item(Document(document, listing.hrefs.get(name, name))))
        return bool(keys) and all(os.path.isfile(item.assets[key].href) for key in keys)  # noqa: PTH113
    return False


def _files_of_result(document: Mapping[str, Any], name: str) -> list[str]:
    return [name, *members_of(document, name).values()]


def _without(listing: Listing, names: Iterable[str]) -> Listing:
    """Without those files and folders."""
    gone = set(names)

    def is_gone(name: str) -> bool:
        return name in gone or ("/" in name and is_gone(posixpath.dirname(name)))

    return listing.only(name for name in listing.hrefs if not is_gone(name))


def _inside(path: Path, folder: Path) -> str | None:
    path, folder = path.resolve(), folder.resolve()
    return path.relative_to(folder).as_posix() if folder in path.parents else None


def _bare(name: str) -> str:
    """A product's name, whether it is packed or not."""
    name = posixpath.basename(name)
    for suffix in (*sorted(_ARCHIVES, key=len, reverse=True), ".safe"):
        name = name[: -len(suffix)] if name.lower().endswith(suffix) else name
    return name
