"""From results and a caller's options to the call of odc-stac."""

import inspect
from collections.abc import Mapping, Sequence
from difflib import get_close_matches
from typing import Any

import odc.stac
import pystac
import xarray

from scdf.cube.access import Access
from scdf.cube.driver import Driver
from scdf.cube.mixed import are_mixed, with_an_asset_for_each
from scdf.cube.regridding import kernel_named
from scdf.cube.stand_ins import agree_on_types, stand_in
from scdf.errors import BadInput
from scdf_stac import Relation

# Two of the warp's blocks, so that a chunk that straddles them computes few pixels in vain.
_CHUNK_SIDE = 2048
_UNLISTED_OPTIONS = ("align", "debug", "measurements", "nodata", "output_crs", "use_overviews")


def lazy_cube(
    results: Sequence[pystac.Item],
    bands: str | Sequence[str] | None,
    access: Access,
    options: Mapping[str, Any],
) -> xarray.Dataset:
    _check(options)
    options = {"chunks": {"x": _CHUNK_SIDE, "y": _CHUNK_SIDE}, **options}
    bands = options.pop("measurements", None) if bands is None else bands
    names = [bands] if isinstance(bands, str) else list(() if bands is None else bands)
    if not all(isinstance(name, str) for name in names):
        raise BadInput('bands: give asset keys, common names or "KEY.2", as text.')
    configured = _configured_aliases(options.get("stac_cfg") or {})
    wanted = [configured.get(name, name) for name in names]
    items = [stand_in(result, wanted, access) for result in results]
    if wanted == names and are_mixed(items):
        names = with_an_asset_for_each(items, names)
    agree_on_types(items)
    # odc-stac takes the bands that there are from the first item.
    fullest = max(range(len(items)), key=lambda at: len(items[at].assets))
    if not options.get("preserve_original_order") and options.get("groupby", "") not in (
        "id",
        None,
    ):
        items.insert(0, items.pop(fullest))
        results = [results[fullest], *results[:fullest], *results[fullest + 1 :]]
    files = {at for at, result in enumerate(results) if not _is_of_an_item(result)}
    # A file's time may be only that of its last change, which is no reason to merge two.
    options.setdefault(
        "groupby", lambda _, parsed, at: (parsed.nominal_datetime, at if at in files else -1)
    )
    for result in results:
        if result.geometry is None:
            raise BadInput(
                f"{result.id} is on a grid that has no place on Earth, which odc-stac needs. "
                "Use scdf.apply."
            )
    try:
        return odc.stac.load(items, names or None, driver=Driver(access), **options)
    except (ValueError, KeyError) as error:
        there = ", ".join(dict.fromkeys(key for item in items for key in item.assets))
        is_band = isinstance(error, KeyError) or "band" in str(error)
        advice = f" The results have: {there}." if is_band else ""
        raise BadInput(f"The cube cannot be made: {str(error).rstrip('.')}.{advice}") from error


def _check(options: Mapping[str, Any]) -> None:
    """odc-stac passes over an option that it does not know, and so would hide a misspelling."""
    known = {*inspect.signature(odc.stac.load).parameters, *_UNLISTED_OPTIONS} - {"driver", "kw"}
    for name in options.keys() - known:
        advice = "".join(f" Did you mean {close}?" for close in get_close_matches(name, known, 1))
        raise BadInput(f"scdf.load has no option {name!r}.{advice}")
    chosen = options.get("resampling") or "nearest"
    for kernel in chosen.values() if isinstance(chosen, Mapping) else [chosen]:
        kernel_named(kernel)


def _configured_aliases(stac_cfg: Mapping[str, Any]) -> dict[str, str]:
    sections = [stac_cfg, *(each for each in stac_cfg.values() if isinstance(each, Mapping))]
    return {
        alias: target if isinstance(target, str) else target[0]
        for section in sections
        for alias, target in section.get("aliases", {}).items()
    }


def _is_of_an_item(result: pystac.Item) -> bool:
    link = result.get_single_link(Relation.MOVING.value)
    has_collection = "coreg:moving_collection" in result.properties
    return has_collection or bool(link and link.media_type)
