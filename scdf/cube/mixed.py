"""Dates of different sensors, which keep one colour under different keys or band numbers.

odc-stac looks a name up once for a whole collection. It would give the other sensor's dates as
nodata or, worse, in another colour. So here each name gets an asset of its own on every date.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import pystac

from scdf.cube.recipe import Recipe

ABSENT = "scdf://absent"
# Landsat has only the narrow near infrared, and many sensors only the broad one.
_STAND_INS = {"nir": "nir08", "nir08": "nir"}

_Place = tuple[str, int]


def are_mixed(items: Sequence[pystac.Item]) -> bool:
    """Whether one colour lies in different places, or one place holds different colours."""
    colours = {found for item in items for found in _colours(item).items()}
    return not len(colours) == len({name for name, _ in colours}) == len({at for _, at in colours})


def with_an_asset_for_each(items: Sequence[pystac.Item], names: Sequence[str]) -> list[str]:
    """Give the items one asset for each name and no others. Returns the names, by default all."""
    places = [{n: at for n in names if (at := _place_of(n, item))} for item in items]
    places = places if names else [_every_band(item) for item in items]
    assets = [
        {name: _one_band(item.assets[key], band) for name, (key, band) in own.items()}
        for item, own in zip(items, places, strict=True)
    ]
    models = {name: asset for own in assets for name, asset in own.items()}
    if set(names) - models.keys():
        return list(names)  # for odc-stac to refuse
    for item, own in zip(items, assets, strict=True):
        item.assets = {}
        for name, model in models.items():
            absent = {**model.to_dict(), "href": ABSENT}
            item.add_asset(name, own.get(name) or pystac.Asset.from_dict(absent))
    return list(names or models)


def _bands(item: pystac.Item) -> Iterator[tuple[_Place, Mapping[str, Any]]]:
    """Measurements before pictures, and a file of its own before a part of a stack."""

    def count(key: str) -> int:
        return len(item.assets[key].extra_fields.get("raster:bands") or [None])

    for key in sorted(item.assets, key=lambda k: (item.assets[k].has_role("visual"), count(k))):
        described = item.assets[key].extra_fields.get("eo:bands") or []
        for band in range(count(key)):
            yield (key, band + 1), described[band] if band < len(described) else {}


def _colours(item: pystac.Item) -> dict[str, _Place]:
    colours: dict[str, _Place] = {}
    for place, band in _bands(item):
        if name := band.get("common_name"):
            colours.setdefault(name, place)
    return colours


def _place_of(name: str, item: pystac.Item) -> _Place | None:
    if name in item.assets:
        return name, 1
    colours = _colours(item)
    named = (at for at, band in _bands(item) if name in (band.get("name"), "{}.{}".format(*at)))
    return colours.get(name) or next(named, None) or colours.get(_STAND_INS.get(name, ""))


def _every_band(item: pystac.Item) -> dict[str, _Place]:
    """By its colour, or else by its place."""
    names = {place: name for name, place in _colours(item).items()}
    bands = dict(_bands(item))
    return {
        names.get((key, band), f"{key}.{band}" if (key, 2) in bands else key): (key, band)
        for key, band in bands
    }


def _one_band(asset: pystac.Asset, band: int) -> pystac.Asset:
    fields = asset.to_dict()
    fields["href"] = replace(Recipe.from_href(asset.href), band=band).href
    fields["raster:bands"] = [dict(fields["raster:bands"][band - 1])]
    fields.pop("eo:bands", None)
    return pystac.Asset.from_dict(fields)
