"""The images of a reference, which are a mosaic if there are several."""

import os
from pathlib import Path
from typing import Any

import pystac

from scdf.arguments import side_of
from scdf.errors import BadInput
from scdf.inputs.held_items import scene_from
from scdf.inputs.matching import Image
from scdf.series.gathering.entries import Entries
from scdf.sources import ItemRef, Sources


def references_of(
    given: Any, catalog: str, sources: Sources, output: Path | None = None
) -> list[Image]:
    """One image or many, in order. A folder of tiles or a list of items gives what it holds."""
    is_list = isinstance(given, list | tuple)
    if is_list and not given:
        raise BadInput("reference: give at least one image.")
    return [
        image
        for member in (given if is_list else [given])
        for image in _images_in(member, catalog, sources, output)
    ]


def _images_in(given: Any, catalog: str, sources: Sources, output: Path | None) -> list[Image]:
    is_many = isinstance(given, pystac.ItemCollection | pystac.Catalog)
    is_many = is_many or hasattr(given, "items_as_dicts")
    is_many = is_many or (isinstance(given, dict) and "features" in given)
    refusal = BadInput("reference: what was given holds no image.")
    if not is_many:
        side = side_of(given, "reference", catalog)
        if isinstance(side, ItemRef) or not _may_be_many(side):
            return [side]
        try:
            return [scene_from(side, sources)]  # whatever is one scene is read as one
        except BadInput as error:
            refusal = error
    entries = Entries(sources, catalog, output)
    entries.read(given)
    if len(entries.found) < (1 if is_many else 2):
        raise refusal
    return list(entries.found)


def _may_be_many(side: str | pystac.Item) -> bool:
    if not isinstance(side, str):
        return False
    return os.path.isdir(side) or "*" in side or side.lower().endswith((".json", ".geojson"))  # noqa: PTH112
