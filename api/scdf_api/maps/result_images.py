"""A result's image before and after its correction, and its reference."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from typing import Any, Literal

import pystac

from scdf.errors import BadInput, NotFound
from scdf.sources import ItemRef
from scdf.sources.documents import parse_item
from scdf.sources.locations import asset_source
from scdf.sources.lookup import find_item
from scdf.sources.rasters import RasterSource
from scdf.sources.store import Store
from scdf_api.maps.channels import Assets, Channel, imagery_in, one_band, true_colour
from scdf_api.maps.picture import Bands, Picture, bands_of
from scdf_service.results.store import Document

Look = Literal["band", "colour"]


class ResultImages:
    """`stored` opens a storage key, and `store_for` gives the reader of a source item."""

    def __init__(
        self,
        item: Document,
        store_for: Callable[[str], Store],
        stored: Callable[[str], RasterSource],
    ) -> None:
        self._item, self._store_for, self._stored = item, store_for, stored
        self.written = imagery_in(item["assets"])

    def picture(self, layer: str, look: Look) -> Picture:
        """Of "before", "after" or "reference"."""
        if not (bbox := self._item.get("bbox")):
            raise BadInput("This result has no place on a map of the Earth.")
        return Picture(self._scenes(layer, look), bbox)

    def _scenes(self, layer: str, look: Look) -> list[Bands]:
        if layer == "after":
            channels = self._channels(self.written, "moving", look)
            return [bands_of(channels, lambda key: self._stored(self.written[key]["href"]))]
        side = "moving" if layer == "before" else "reference"
        series = (self._value("parameters") or {}).get("series")
        if side == "reference" and series and series["reference"] != self._value("reference_id"):
            # Its original lies off the series' frame, and would make this result look wrong.
            raise NotFound("Its reference is another date of its series: draw that date's result.")
        links = [link for link in self._item["links"] if link["rel"] == f"coreg-{side}"]
        if not links:
            raise NotFound(f"This result names no {side} image.")
        return [self._original(link, side, look) for link in links]

    def _original(self, link: Document, side: str, look: Look) -> Bands:
        store = self._store_for(link["href"])
        item = _item_at(store, link, self._value(f"{side}_collection"))
        assets = {key: asset.to_dict() for key, asset in item.assets.items()}
        if side == "moving":  # the same bands as After, so that only the position differs
            assets = {key: assets[key] for key in self.written if key in assets} or assets
        return bands_of(self._channels(assets, side, look), partial(asset_source, store, item))

    def _channels(self, assets: Assets, side: str, look: Look) -> Sequence[Channel]:
        if look == "colour" and (channels := true_colour(assets)):
            return channels
        if (key := self._value(f"{side}_asset")) in assets:
            return [Channel(key, self._value(f"{side}_band") or 1)]
        return one_band(assets)

    def _value(self, name: str) -> Any:
        return self._item["properties"].get(f"coreg:{name}")


def _item_at(store: Store, link: Document, collection: str | None) -> pystac.Item:
    try:
        return parse_item(store.read_json(link["href"]))
    except BadInput:
        # Items that are listed inside their catalog have no address of their own.
        with suppress(BadInput):
            return find_item(store, ItemRef(store.config.url, collection, link.get("title", "")))
        raise
