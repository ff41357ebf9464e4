"""From a date to its scene, and from a file's or a product's header to its date."""

import os
from contextlib import suppress
from dataclasses import replace
from datetime import datetime
from pathlib import Path

import pystac
from rasterio.io import DatasetReader

from scdf.errors import BadInput, ServiceError
from scdf.hrefs import local_path, suffix_of
from scdf.inputs.file_group import FileGroup
from scdf.inputs.held_items import scene_from
from scdf.inputs.products.dates import acquisition_time, recorded_time, time_in_name
from scdf.inputs.scenes import Scene, item_scene
from scdf.outputs.outline import outline
from scdf.redaction import public_href
from scdf.series.gathering.acquisition import Acquisition, Source
from scdf.series.gathering.search import described, of_item
from scdf.sources import ItemRef, Sources
from scdf.sources.gdal_names import Subdataset, split_date
from scdf.sources.local_rasters import subdatasets_of
from scdf.sources.rasters import RasterSource
from scdf.sources.time_axis import band_dates
from scdf_core import InputError
from scdf_core.geometry import is_on_earth
from scdf_core.reading import grid_of

_PLATFORM_TAGS = ("platform", "spacecraft_name", "spacecraft_id", "satelliteid", "satellite")
_CLOUD_TAGS = ("eo:cloud_cover", "cloud_cover", "cloudcover", "cloudy_pixel_percentage")
_CONTAINERS = (".nc", ".nc4", ".zarr")


def scene_of(acquisition: Acquisition, sources: Sources) -> Scene:
    """Its scene, dated as the series dates it."""
    source = acquisition.source
    if isinstance(source, ItemRef) and acquisition.item:
        return item_scene(acquisition.item, sources.store(source.catalog))
    scene = scene_from(source, sources)
    return replace(scene, time=acquisition.time, stand_in_time=acquisition.stand_in_time)


def acquisition_of(source: Source, sources: Sources) -> Acquisition:
    """What its item or its header says; BadInput if that cannot be read."""
    scene = scene_from(source, sources)
    if scene.item and scene.is_stac:
        acquisition = of_item(scene.item, source)
        if acquisition.item and not acquisition.item.collection_id and scene.path:
            return replace(acquisition, key=_key(source), origin=_origin(scene))
        return acquisition
    if scene.question_of_date:
        raise BadInput(scene.question_of_date)
    with scene.source(scene.main_layers[0]).open() as dataset:
        time, properties = _time(scene, dataset), _properties(dataset)
        footprint = None
        with suppress(InputError):
            grid = grid_of(dataset)
            footprint = outline(grid) if grid.crs and is_on_earth(grid.crs) else None
    properties |= scene.item.properties if scene.item else {}
    is_header = isinstance(source, str) and suffix_of(source) == ".hdr"
    key = _key(scene.href if is_header else source)
    found = Acquisition(
        scene.id, key, source, time=time, footprint=footprint, origin=_origin(scene)
    )
    return described(found, properties, scene.id)


def dates_in(href: str, sources: Sources) -> list[str]:
    """A NetCDF file or a Zarr store with a time axis, as one href for each time. Else itself."""
    part = Subdataset.parse(href)
    is_container = part or href.rstrip("/").lower().endswith(_CONTAINERS)
    if not is_container or split_date(href)[1] or not (part or local_path(href)):
        return [href]
    store, dates = sources.store_for(href), []
    with suppress(BadInput), RasterSource(store, [href]).open() as dataset:
        dates, variables = band_dates(dataset), subdatasets_of(dataset)
        while variables and not dates:
            with suppress(BadInput), RasterSource(store, [str(variables.pop())]).open() as variable:
                dates = band_dates(variable)
    dates = list(dict.fromkeys(dates))
    days = [date.partition("T")[0] for date in dates]
    shown = days if len(set(days)) == len(dates) else dates
    return [f"{href.rstrip('/')}@{date}" for date in shown] if dates[1:] else [href]


def size_on_server(sources: Sources, acquisition: Acquisition, href: str) -> int | None:
    """Of one of its files, if the server tells."""
    source = acquisition.source
    store = (
        sources.store(source.catalog) if isinstance(source, ItemRef) else sources.store_for(href)
    )
    with suppress(ServiceError):
        return store.read_range(href, 0, 1).file_size
    return None


def name_of(source: Source) -> str:
    """The ID of what may not open."""
    if isinstance(source, str):
        return Path(public_href(source)).stem
    return source.id


def _time(scene: Scene, dataset: DatasetReader) -> datetime | None:
    """A TIFF's own date often tells only when it was written, so the name's day overrules it."""
    if stated := (scene.product and scene.product.metadata.time) or recorded_time(dataset):
        return stated
    in_name, any_time = time_in_name(scene.id), acquisition_time(dataset, scene.id)
    return in_name if in_name and any_time and in_name.date() != any_time.date() else any_time


def _properties(dataset: DatasetReader) -> dict[str, object]:
    """Its tags, as the STAC properties that they stand for."""
    tags = {k.lower(): v for k, v in (dataset.tags() | dataset.tags(ns="IMAGERY")).items()}
    properties: dict[str, object] = {
        "platform": next(filter(None, map(tags.get, _PLATFORM_TAGS)), None),
        "sat:relative_orbit": tags.get("sensing_orbit_number") or tags.get("sat:relative_orbit"),
        "landsat:wrs_path": tags.get("wrs_path"),
    }
    with suppress(StopIteration, ValueError):
        properties["eo:cloud_cover"] = float(next(filter(None, map(tags.get, _CLOUD_TAGS))))
    return properties


def _key(source: Source) -> str:
    assert not isinstance(source, ItemRef)
    if isinstance(source, pystac.Item):
        return f"{source.get_self_href()}#{source.id}"
    if isinstance(source, FileGroup):
        source = source.files[0]
    path = local_path(source)
    # A link's own name may be all that tells its date, so only its folder is resolved.
    return str(path.absolute().parent.resolve() / path.name) if path else public_href(source)


def _origin(scene: Scene) -> tuple[str, ...]:
    path = Path(os.path.abspath(scene.path)) if scene.path else Path(public_href(scene.href))  # noqa: PTH100
    return path.parent.parts[:0:-1]
