"""Which bands of a STAC item to draw."""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from scdf.hrefs import suffix_of
from scdf.sources.documents import objects_in

Assets = Mapping[str, Mapping[str, Any]]

# With the names that Sentinel-2 and HLS give those bands.
_COLOURS = {"red": "b04", "green": "b03", "blue": "b02"}
_NOT_IMAGERY = {"thumbnail", "overview", "graphic", "metadata"}


class Channel(NamedTuple):
    asset: str
    band: int


def imagery_in(assets: Assets) -> Assets:
    """The rasters that are not previews. JPEG 2000 counts only where there is no GeoTIFF."""
    found: dict[str, dict[str, Any]] = {"tif": {}, "jp2": {}}
    for key, asset in assets.items():
        kind = f"{asset.get('type')} {suffix_of(asset['href'])}".lower()
        is_imagery = "data" in roles_of(asset) or not roles_of(asset) & _NOT_IMAGERY
        is_twin = key.startswith("s3_") and key[3:] in assets
        if (
            is_imagery
            and not is_twin
            and (name := next((name for name in found if name in kind), None))
        ):
            found[name][key] = asset
    return found["tif"] or found["jp2"]


def roles_of(asset: Mapping[str, Any]) -> set[str]:
    roles = asset.get("roles")
    return set(map(str, roles)) if isinstance(roles, list) else set()


def true_colour(assets: Assets) -> list[Channel]:
    """Red, green and blue, from one file if one has them all. Empty if there are not all three."""
    imagery = imagery_in(assets)
    for choice in (*({key: asset} for key, asset in imagery.items()), imagery):
        channels = [next(_named(choice, colour), None) for colour in _COLOURS]
        if all(channels):
            return [channel for channel in channels if channel]
    visual = next((key for key, asset in imagery.items() if "visual" in roles_of(asset)), None)
    return [Channel(visual, band) for band in (1, 2, 3)] if visual else []


def one_band(assets: Assets) -> list[Channel]:
    """Red, or else the first band of the first raster. Empty if there is no raster."""
    imagery = imagery_in(assets)
    return [*_named(imagery, "red"), *(Channel(key, 1) for key in imagery)][:1]


def _named(assets: Assets, colour: str) -> Iterator[Channel]:
    for key, asset in assets.items():
        bands = objects_in(asset.get("eo:bands")) or objects_in(asset.get("bands")) or [{}]
        for index, band in enumerate(bands, 1):
            names = [band.get(field) for field in ("common_name", "eo:common_name", "name")]
            names += [asset.get("eo:common_name"), key] if len(bands) == 1 else []
            words = {str(name).lower().rpartition("_")[2] for name in names}
            is_described = any(names[:2])
            if colour in words or (_COLOURS[colour] in words and not is_described):
                yield Channel(key, index)
