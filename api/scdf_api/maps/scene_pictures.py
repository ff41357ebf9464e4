"""What can be drawn of a source scene, and what it would cost to read."""

from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import partial

import pystac
import shapely
from pydantic import BaseModel, Field

from scdf.errors import BadInput
from scdf.options import Bbox
from scdf.sources.footprints import bbox_of, box_footprint, item_footprint
from scdf.sources.locations import asset_source
from scdf.sources.store import Store
from scdf_api.maps.channels import imagery_in, one_band, roles_of, true_colour
from scdf_api.maps.mercator import View, ground_of
from scdf_api.maps.picture import Picture, bands_of

_THUMBNAIL_SIZE = 128
_HEADERS_AT_ONCE = 8
_LARGEST_THUMBNAIL = 8 * 2**20
# By their first bytes. Nothing else from a catalog is relayed, since a browser might run it.
_PICTURE_TYPES = {b"\x89PNG": "image/png", b"\xff\xd8\xff": "image/jpeg"}


class Size(BaseModel):
    pixels: int = Field(description="In the area, counting each band.")
    bytes: int = Field(description="The area's share of the file.")


class ScenePictures:
    """Of the scene's part in `bbox`, or of all of it."""

    def __init__(self, store: Store, item: pystac.Item, bbox: Bbox | None) -> None:
        self._store, self._source = store, partial(asset_source, store, item)
        self._assets = {key: asset.to_dict() for key, asset in item.assets.items()}
        footprint = item_footprint(item)
        self._area = box_footprint(bbox) if bbox else None
        inside = footprint & self._area if bbox else footprint
        self._bbox = bbox_of(inside if inside.area else footprint)

    def picture(self) -> Picture:
        channels = true_colour(self._assets) or one_band(self._assets)
        return Picture([bands_of(channels, self._source)], self._bbox)

    def thumbnail(self) -> tuple[bytes, str]:
        """With its media type. The catalog's own is cheaper, but does not show a small area."""
        if self._area is None and (own := self._own_thumbnail()):
            return own
        try:
            return self.picture().png(View.around(self._bbox, _THUMBNAIL_SIZE)), "image/png"
        except BadInput:
            if self._area is not None and (own := self._own_thumbnail()):
                return own
            raise

    def sizes(self) -> dict[str, Size]:
        """By asset key, from the files' headers. Those that may not be read are left out."""
        keys = list(imagery_in(self._assets))
        with ThreadPoolExecutor(_HEADERS_AT_ONCE) as pool:
            sizes = zip(keys, pool.map(self._size_of, keys), strict=True)
        return {key: size for key, size in sizes if size}

    def _size_of(self, key: str) -> Size | None:
        try:
            source = self._source(key)
            with source.open() as dataset:
                ground = box_footprint(ground_of(dataset))
                pixels = dataset.width * dataset.height * dataset.count
        except BadInput:
            return None
        share = shapely.area(ground & self._area) / ground.area if self._area else 1
        stored = self._store.read_range(source.href, 0, 1).file_size
        return Size(pixels=round(share * pixels), bytes=round(share * stored))

    def _own_thumbnail(self) -> tuple[bytes, str] | None:
        for key, asset in self._assets.items():
            is_preview = {key, *roles_of(asset)} & {"thumbnail", "overview", "browse"}
            if is_preview and "tif" not in str(asset.get("type")):
                with suppress(BadInput):
                    chunk = self._store.read_range(self._source(key).href, 0, _LARGEST_THUMBNAIL)
                    for start, media_type in _PICTURE_TYPES.items():
                        if chunk.data.startswith(start) and len(chunk.data) == chunk.file_size:
                            return chunk.data, media_type
        return None
