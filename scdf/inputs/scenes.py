"""One side of a pair: a STAC item, a product on disk, or a plain raster with one asset."""

import math
import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from functools import cached_property
from pathlib import Path

import numpy as np
import pystac

from scdf.errors import BadInput, NoRanges
from scdf.hrefs import local_path, suffix_of
from scdf.inputs.file_group import FileGroup
from scdf.inputs.layers import Layer, header_bands, is_twin, layers_of
from scdf.inputs.products import Product, is_product_metadata, open_product, resolve_id
from scdf.inputs.products.dates import acquisition_time, parse_time
from scdf.inputs.products.groups import open_group
from scdf.redaction import public_href
from scdf.sources import ItemRef, Sources
from scdf.sources.documents import looks_like_json, parse_item
from scdf.sources.gdal_names import file_behind
from scdf.sources.locations import asset_source
from scdf.sources.rasters import RasterSource
from scdf.sources.store import Store
from scdf.sources.time_axis import band_dates
from scdf_core import Raster

PLAIN_KEY = "warped"
JSON_SUFFIXES = (".json", ".geojson")
RASTER_SUFFIXES = (".tif", ".tiff", ".jp2", ".vrt", ".img")
_CLOUD_MASK_KEY = re.compile(r"(?i)(.*_)?(clouds?(_?masks?)?|cld|clm|fmask|qa60|udm)|masks?")

Side = ItemRef | FileGroup | str | os.PathLike[str]


@dataclass(frozen=True)
class Scene:
    """A plain raster has no `item`. A `product` of several files has one that was made for it.

    A series may know its `time` better than it does itself, or give it a `stand_in_time`. Of the
    layers named in `sidecar_masks`, only their content can tell how to read them.
    """

    id: str
    href: str
    layers: Mapping[str, Layer]
    store: Store
    item: pystac.Item | None = None
    product: Product | None = None
    time: datetime | None = None
    stand_in_time: datetime | None = None
    sidecar_masks: tuple[str, ...] = ()

    @property
    def label(self) -> str:
        """How a message names it."""
        if self.product and self.product.parts:
            return self.href
        return f"Item {self.id}" if self.item else self.href

    @property
    def is_stac(self) -> bool:
        """Whether `href` names a STAC item."""
        return self.item is not None and self.product is None

    @property
    def path(self) -> Path | None:
        """The local file, archive or folder that it comes from."""
        return self.product.path if self.product else file_behind(self.href)

    @property
    def question_of_date(self) -> str | None:
        """The error for matching it without saying which date, if its bands are several dates."""
        return self.product.question_of_date if self.product else None

    @cached_property
    def acquired(self) -> datetime | None:
        """When it was taken, if its metadata or its name tells."""
        if self.time or self.stand_in_time:
            return self.time
        if self.item and self.is_stac:
            return self.item.datetime or self.item.common_metadata.start_datetime
        if self.product and self.product.metadata.time:
            return self.product.metadata.time
        with self.source(self.main_layers[0]).open() as dataset:
            return acquisition_time(dataset, self.id)

    @cached_property
    def main_layers(self) -> list[Layer]:
        """Every band and mask, once."""
        return [
            layer
            for layer in self.layers.values()
            if not layer.is_preview and not is_twin(layer, self.layers)
        ]

    def dated_by(self, layer: Layer, band: int) -> "Scene":
        """The scene with the time of that band, if its bands are several dates."""
        if not (self.product and self.question_of_date):
            return self
        with self.source(layer).open() as dataset:
            time = parse_time(band_dates(dataset)[band - 1])
        metadata = replace(self.product.metadata, time=time or self.product.metadata.time)
        return replace(self, product=replace(self.product, metadata=metadata))

    def select(self, keys: Sequence[str] | None) -> list[Layer]:
        """The layers that `--assets` names; by default the main ones."""
        if keys is None:
            return self.main_layers
        if missing := [key for key in keys if key not in self.layers]:
            raise BadInput(
                f"{self.label} has no raster asset {', '.join(map(repr, missing))}. "
                f"Choose among: {', '.join(self.layers)}."
            )
        return [layer for key, layer in self.layers.items() if key in keys]

    def source(self, layer: Layer) -> RasterSource:
        if self.item is None:
            return RasterSource(self.store, [self.href])
        return asset_source(self.store, self.item, layer.key)

    def raster(self, layer: Layer) -> Raster:
        """The layer for the core. It is opened here, so that a bad asset fails at once."""
        source = self.source(layer)
        with source.open() as dataset:
            nodata = (
                layer.nodata if dataset.count and _fits(layer.nodata, dataset.dtypes[0]) else None
            )
        return Raster(public_href(source.href), nodata=nodata, opener=source.open)


def load_scene(side: Side, sources: Sources) -> Scene:
    if isinstance(side, ItemRef):
        return item_scene(resolve_id(side, sources), sources.store(side.catalog))
    if isinstance(side, FileGroup):
        store = sources.store_for(side.files[0])
        scene = _product_scene(open_group(side, store), side.files[0], store)
        return replace(scene, sidecar_masks=tuple(filter(_CLOUD_MASK_KEY.fullmatch, scene.layers)))
    href = os.fspath(side)
    store = sources.store_for(href)
    if href.startswith("~") and not (store.guard or os.path.lexists(href)):
        href = os.path.expanduser(href)  # noqa: PTH111
    if holds_json(store, href) and (store.guard or not is_product_metadata(href)):
        return item_scene(parse_item(store.read_json(href)), store)
    if not store.guard and (product := open_product(href, store)):
        return _product_scene(product, href, store)
    scene = Scene(Path(public_href(href)).stem, href, {}, store)
    return _described_by_header(scene, Layer(PLAIN_KEY, ()))


def holds_json(store: Store, href: str) -> bool:
    """Whether an href names JSON, not a raster: by its extension, or else by its first bytes."""
    suffix, path = suffix_of(href), local_path(href)
    if suffix in JSON_SUFFIXES + RASTER_SUFFIXES or (path and not os.path.isfile(path)):  # noqa: PTH113
        return suffix in JSON_SUFFIXES
    try:
        return looks_like_json(store.read_range(href, 0, 1024).data)
    except NoRanges:
        return True  # APIs serve JSON whole, and a raster served so could not be read anyway


def item_scene(item: pystac.Item, store: Store) -> Scene:
    href = next(link.target for link in item.links if link.rel == "self")
    scene = Scene(item.id, str(href), layers_of(item), store, item)
    if not scene.main_layers:
        raise BadInput(
            f"{scene.label} has no GeoTIFF or JPEG 2000 data among its assets "
            f"({', '.join(item.assets) or 'it has none'})."
        )
    images = [layer for layer in scene.main_layers if not layer.is_categorical]
    if len(images) == 1 and not any(band.eo or band.common_name for band in images[0].bands):
        return _described_by_header(scene, images[0])
    return scene


def _product_scene(product: Product, href: str, store: Store) -> Scene:
    if product.item:
        scene = item_scene(product.item, store)
        return replace(scene, product=product) if product.path.is_file() else scene
    if product.raster:
        scene = Scene(product.id, product.raster, {}, store, product=product)
        return _described_by_header(scene, Layer(PLAIN_KEY, ()))
    item = product.as_item()
    # The href as given, since one file can hold both sides: two dates, or two folders.
    scene = Scene(product.id, href, layers_of(item), store, item, product)
    for part in product.parts:
        layer = scene.layers[part.key]
        if part.header.count > 1 or not (layer.is_categorical or layer.bands[0].common_name):
            described = _described_by_header(scene, layer)
            if part.header.count > 1 or described.layers[part.key].bands[0].is_spectral:
                scene = described
    return scene


def _described_by_header(scene: Scene, layer: Layer) -> Scene:
    with scene.source(layer).open() as dataset:
        bands = list(header_bands(dataset, scene.id))
    if not bands:
        raise BadInput(f"{scene.label} has no bands. If it holds subdatasets, save one as GeoTIFF.")
    for position, declared in enumerate(layer.bands[: len(bands)]):
        band = bands[position]
        polarisation = band.polarisation or declared.polarisation
        bands[position] = replace(band, raster=declared.raster, polarisation=polarisation)
    return replace(scene, layers={**scene.layers, layer.key: replace(layer, bands=tuple(bands))})


def _fits(value: float | None, dtype: str) -> bool:
    """Metadata can describe another version of the file, with a fill that this one cannot hold."""
    if value is None or not dtype.startswith(("int", "uint")):
        return True
    limits = np.iinfo(dtype)
    return math.isfinite(value) and value == int(value) and limits.min <= value <= limits.max
