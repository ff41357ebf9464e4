"""Everything that a user may give as images, as a flat list of sources."""

import glob
import os
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pystac

from scdf.arguments import href_of, own_copy, parse_side
from scdf.errors import BadInput, NotFound
from scdf.hrefs import local_path, suffix_of
from scdf.inputs.products import is_on_disk, is_product_metadata
from scdf.inputs.products.listing import is_zarr
from scdf.inputs.scenes import holds_json
from scdf.series.gathering.acquisition import Source
from scdf.series.gathering.folders import Contents, of_files, scenes_in
from scdf.series.gathering.opening import dates_in
from scdf.sources import ItemRef, Sources
from scdf.sources.documents import parse_item
from scdf.sources.listed_items import item_documents

_GROUPED = (".tif", ".tiff", ".gtiff", ".jp2")
_LISTS = ("collection.json", "catalog.json", "items.json")
# What `folder/*` names beside the images.
_SIDECARS = (".aux.xml", ".ovr", ".msk", ".tfw", ".tifw", ".wld", ".j2w", ".pgw", ".jgw", ".prj")


@dataclass
class Entries:
    """Reads what is given into `found`. `notes` are sentences on what it passed over."""

    sources: Sources
    catalog: str
    output: Path | None
    found: list[Source] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def read(self, given: Any) -> None:
        entries = list(self._flat(given))
        if entries[2:]:
            entries = [entry for entry in entries if not str(entry).lower().endswith(_SIDECARS)]
        files = list(dict.fromkeys(e for e in entries if isinstance(e, str) and _is_grouped(e)))
        hrefs = [entry for entry in entries if isinstance(entry, str)]
        together = of_files(files, hrefs, are_named=True)
        others = [entry for entry in entries if not (isinstance(entry, str) and entry in files)]
        # Two bands of one scene, and nothing else, are meant to be aligned to each other.
        self._add(together if others or together.scenes[1:] else Contents(list(files)))
        for entry in others:
            if isinstance(entry, str):
                self._read_href(entry, is_one_of_many=len(files) > 1)
            else:
                self.found.append(entry)

    def _add(self, contents: Contents) -> None:
        self.notes += contents.notes
        for scene in contents.scenes:
            self.found += dates_in(scene, self.sources) if isinstance(scene, str) else [scene]

    def _flat(self, given: Any) -> Iterator[Source]:
        if isinstance(given, str):
            yield from self._in_text(given)
        elif isinstance(given, os.PathLike):
            yield href_of(given, "images")
        elif isinstance(given, ItemRef):
            yield given
        elif isinstance(given, Mapping) and "features" in given:
            yield from self._flat(given["features"])
        elif isinstance(given, pystac.Item | Mapping):
            yield own_copy(given)
        elif isinstance(given, pystac.Catalog):
            yield from self._flat(given.get_items(recursive=True))
        elif hasattr(given, "items_as_dicts"):  # a search of pystac-client
            yield from self._flat(given.items_as_dicts())
        elif isinstance(given, Iterable) and not (isinstance(given, bytes) or _is_array(given)):
            for member in given:
                yield from self._flat(member)
        else:
            raise BadInput(
                "images: give paths, folders, URLs, IDs, items or a search, not "
                f"{type(given).__name__}. For arrays, use scdf_core.register."
            )

    def _in_text(self, text: str) -> list[Source]:
        # Windows' shells, and Python, leave a pattern as it was typed.
        if glob.has_magic(text) and local_path(text) and not is_on_disk(text):
            if matches := sorted(glob.glob(os.path.expanduser(text), recursive=True)):  # noqa: PTH111, PTH207
                return list(matches)
            if "*" in text:
                raise NotFound(f"No file matches {text}.")
        return [parse_side(text, self.catalog)]

    def _read_href(self, href: str, *, is_one_of_many: bool) -> None:
        path, store = local_path(href), self.sources.store_for(href)
        if path and path.is_dir() and not is_zarr(path):
            self._read_folder(path, is_one_of_many=is_one_of_many)
        elif is_one_of_many and is_product_metadata(href):
            return
        elif is_one_of_many and suffix_of(href) in (".txt", ".csv", ".md", ".log", ".html", ".xml"):
            self.notes.append(f"Passed over {Path(href).name}, which is not an image.")
        elif holds_json(store, href) and not is_product_metadata(href):
            self._read_json(href, is_one_of_many=is_one_of_many)
        else:
            self._add(Contents([href]))

    def _read_folder(self, folder: Path, *, is_one_of_many: bool) -> None:
        if self.output and is_one_of_many and folder.resolve() == self.output.resolve():
            return
        contents = scenes_in(folder, self.output)
        lists = [path for name in _LISTS if (path := folder / name).is_file()]
        if lists and not contents.scenes:
            self._read_json(str(lists[0]), is_one_of_many=False)
        elif contents.scenes:
            self._add(contents)
        else:
            self.notes += [*contents.notes, f"{folder} holds no image."]

    def _read_json(self, href: str, *, is_one_of_many: bool) -> None:
        document = self.sources.store_for(href).read_json(href)
        kind = document.content.get("type")
        if is_one_of_many and "stac_version" not in str(document.content):
            self.notes.append(f"Passed over {Path(href).name}, which is not a STAC item.")
        elif "features" in document.content or kind in ("Catalog", "Collection"):
            self.found += map(parse_item, item_documents(document, self.sources))
        else:
            self.found.append(href)


def _is_grouped(href: str) -> bool:
    return suffix_of(href) in _GROUPED and os.path.isfile(href)  # noqa: PTH113


def _is_array(given: Any) -> bool:
    """An array of numbers, as against one of paths."""
    return (
        hasattr(given, "data_vars") or getattr(getattr(given, "dtype", 0), "kind", "O") not in "OU"
    )
