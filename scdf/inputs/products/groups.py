"""Opening some of a folder's files as one scene."""

import os
from dataclasses import replace
from pathlib import Path
from typing import cast

from scdf.inputs.file_group import FileGroup
from scdf.inputs.products.bundles import open_bundle
from scdf.inputs.products.listing import Listing, file_reader
from scdf.inputs.products.naming import Kind
from scdf.inputs.products.parts import Header, Metadata, Part, Product
from scdf.sources.rasters import RasterSource
from scdf.sources.store import Store


def open_group(group: FileGroup, store: Store) -> Product:
    if group.image is None:
        return replace(open_bundle(_listing(group), group.id, store), path=group.path)
    parts = []
    for path in group.files:
        key, kind = group.companions.get(path, (group.image, "unknown"))
        with RasterSource(store, [path]).open() as dataset:
            parts.append(Part(key, cast(Kind, kind), path, Header.of(dataset)))
    return Product(group.id, group.path, parts=parts, metadata=Metadata(time=parts[0].header.time))


def _listing(group: FileGroup) -> Listing:
    paths = [Path(path).absolute() for path in (*group.files, *group.metadata)]
    folder = Path(os.path.commonpath([path.parent for path in paths]))
    hrefs = {path.relative_to(folder).as_posix(): str(path) for path in paths}
    return Listing(f"{group.id} in {folder}", folder, hrefs, file_reader(folder))
