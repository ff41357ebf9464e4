"""The images of a reference, which are a mosaic if there are several."""

import os
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import pystac

from scdf.arguments import side_of
from scdf.errors import BadInput
from scdf.inputs.held_items import scene_from
from scdf.inputs.matching import Image, grid_of_scene
from scdf.series.gathering.entries import Entries
from scdf.sources import ItemRef, Sources
from scdf_core.geometry import shared_box

_SAME_GROUND = 0.8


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
    if not (entries.found and (is_many or "*" in str(given) or _are_tiles(entries.found, sources))):
        raise refusal
    return list(entries.found)


def _are_tiles(images: Sequence[Image], sources: Sources) -> bool:
    """A folder of one ground on several dates is more likely a mistake than a mosaic."""
    with suppress(BadInput):
        others = (grid_of_scene(scene_from(image, sources)) for image in images)
        first = next(others)
        return any(
            shared_box(a, b).area < _SAME_GROUND * a.box.area
            for other in others
            if first and other
            for a, b in ((first, other), (other, first))
        )
    return False


def _may_be_many(side: str | pystac.Item) -> bool:
    if not isinstance(side, str):
        return False
    return os.path.isdir(side) or "*" in side or side.lower().endswith((".json", ".geojson"))  # noqa: PTH112
