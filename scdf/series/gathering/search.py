"""The dates of a series from STAC items, and from a search of a catalog."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from datetime import UTC, datetime
from itertools import islice
from typing import Any

import pystac

from scdf.errors import BadInput
from scdf.series.gathering.acquisition import Acquisition, Gathered, LeftOut, Source
from scdf.series.gathering.names import Names, named
from scdf.series.gathering.platforms import orbit_of, satellite_of, version_of
from scdf.series.gathering.repeats import without_repeats
from scdf.series.gathering.selection import Selection
from scdf.sources import ItemRef, Sources
from scdf.sources.footprints import WORLD, box_footprint, item_footprint
from scdf.sources.lookup import unknown_collection
from scdf.sources.query import Query

MOST_SCENES = 2000


def search_series(
    catalog: str,
    collections: Sequence[str],
    selection: Selection,
    sources: Sources,
    most: int = MOST_SCENES,
) -> Gathered:
    """The series that a search finds; BadInput unless it has from two to `most` scenes."""
    series = series_of(found_by_search(catalog, collections, selection, sources, most), selection)
    require_dates(series, 2)
    return series


def found_by_search(
    catalog: str,
    collections: Sequence[str],
    selection: Selection,
    sources: Sources,
    most: int = MOST_SCENES,
) -> list[Acquisition]:
    if not (selection.bbox and selection.start):
        raise BadInput("A search needs an area and a first date: give a bbox and a start.")
    opened = sources.catalog(catalog)
    query = Query(collections, box_footprint(selection.bbox), selection.start, selection.end)
    seen: list[float] = []

    def is_wanted(acquisition: Acquisition) -> bool:
        seen.append(acquisition.cloud_cover or 0)
        return selection.wants(acquisition)

    every = (of_item(i, ItemRef(catalog, i.collection_id, i.id)) for i in opened.search(query))
    found = list(islice(filter(is_wanted, every), most + 1))
    if len(found) > most:
        raise BadInput(
            f"The search finds over {most:,} scenes. Ask for a smaller area, fewer dates or "
            "less cloud."
        )
    is_absent = set(collections) - {each.origin[0] for each in found}
    if is_absent and (unknown := unknown_collection(opened, sorted(is_absent))):
        raise unknown
    if not found:
        raise BadInput(_nothing_found(collections, seen))
    return found


def _nothing_found(collections: Sequence[str], clouds: Sequence[float]) -> str:
    where = f"of {', '.join(collections)} in that area and those dates"
    if clouds:
        return (
            f"Every scene {where} has more cloud than was allowed. The clearest of the "
            f"{len(clouds)} has {min(clouds):g}%."
        )
    return f"There is no scene {where}. The order of a bbox is west,south,east,north."


def of_item(item: pystac.Item, source: Source) -> Acquisition:
    time = item.datetime or item.common_metadata.start_datetime
    time = time and (time.astimezone(UTC) if time.tzinfo else time.replace(tzinfo=UTC))
    footprint = item_footprint(item)
    acquisition = Acquisition(
        item.id,
        f"{item.collection_id or ''}/{item.id}",
        source,
        item,
        time=time,
        footprint=None if footprint.equals(WORLD) else footprint,
        origin=(item.collection_id or "item",),
    )
    return described(acquisition, item.properties, f"{item.id} {item.collection_id}")


def described(acquisition: Acquisition, properties: Mapping[str, Any], name: str) -> Acquisition:
    """With what STAC properties and a name say of its sensor, orbit, cloud and version."""
    sensor, platform = satellite_of(properties, name)
    cloud = properties.get("eo:cloud_cover")
    return replace(
        acquisition,
        sensor=sensor,
        platform=platform,
        orbit=orbit_of(properties, name, sensor, acquisition.time),
        cloud_cover=cloud if isinstance(cloud, int | float) and 0 <= cloud <= 100 else None,
        processed=version_of(properties, name),
    )


def series_of(
    acquisitions: Iterable[Acquisition], selection: Selection, earlier: Names | None = None
) -> Gathered:
    """Those that are wanted, each once, in order and with names of their own.

    `earlier` gives the ID and the folder that a former run gave to each key.
    """
    wanted = {each.key: each for each in acquisitions if selection.wants(each)}.values()
    area = box_footprint(selection.bbox) if selection.bbox else None
    inside, left_out = [], []
    for each in named(list(wanted), earlier or {}):
        if area and each.footprint and not each.footprint.intersects(area):
            left_out.append(LeftOut(each.id, each.time, "It lies outside the bbox."))
        else:
            inside.append(each)
    kept, repeats = without_repeats(inside, area, set(earlier or ()))
    kept.sort(key=lambda each: each.time or datetime.max.replace(tzinfo=UTC))
    return Gathered(kept, left_out + repeats)


def require_dates(series: Gathered, least: int) -> None:
    if len(series.acquisitions) >= least:
        return
    there = f"only {series.acquisitions[0].id}" if series.acquisitions else "none"
    reasons = [f"{each.id} was left out: {each.reason}" for each in series.left_out]
    advice = " ".join([*reasons, *series.notes][:3]) or "Give more, or widen the dates and cloud."
    need = "two or more images" if least > 1 else "an image"
    raise BadInput(f"A series needs {need}, and there is {there}. {advice}")
