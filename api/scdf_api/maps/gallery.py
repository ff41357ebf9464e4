"""Keeps what was opened lately, since a map asks for many tiles of the same few rasters."""

import re
import threading
import time
import weakref
from collections.abc import Callable, Hashable
from functools import cached_property, partial
from typing import Annotated, Any, Literal, TypeVar

import anyio
from cachetools import TTLCache
from fastapi import Depends, HTTPException, Request

from scdf.errors import ServiceError
from scdf.options import Bbox
from scdf.redaction import public_href
from scdf.sources import CatalogConfig, ItemRef
from scdf.sources.rasters import RasterSource
from scdf.sources.store import Store
from scdf_api.maps.field import Field
from scdf_api.maps.mercator import View
from scdf_api.maps.result_images import Look, ResultImages
from scdf_api.maps.scene_pictures import ScenePictures
from scdf_service.results.store import Document
from scdf_service.service import Service
from scdf_service.storage import FolderStorage

T = TypeVar("T")
Layer = Literal["before", "after", "reference", "confidence", "unsupported"]
_KEPT, _KEPT_SECONDS, _FAILED_SECONDS = 24, 300, 5
# Drawing has threads of its own, so that a slow catalog cannot hold up the rest of the API.
_DRAWN_AT_ONCE = 6


class _Kept:
    """Tiles come together, so the first makes the thing and the others share it, or its failure."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._made: Any = None
        self._failure: tuple[ServiceError, float] | None = None

    def get(self, make: Callable[[], T]) -> T:
        with self._lock:
            if self._failure and time.monotonic() < self._failure[1]:
                raise self._failure[0]
            try:
                self._made = self._made or make()
            except ServiceError as error:
                self._failure = error, time.monotonic() + _FAILED_SECONDS
                raise
            return self._made


class Gallery:
    def __init__(self, service: Service) -> None:
        self._service, self._sources = service, service.sources(impatient=True)
        self._kept: TTLCache[Hashable, _Kept] = TTLCache(_KEPT, _KEPT_SECONDS)
        self._lock, self._threads = threading.Lock(), anyio.CapacityLimiter(_DRAWN_AT_ONCE)
        weakref.finalize(self, self._sources.close)

    async def run(self, request: Request, draw: Callable[[], T]) -> T:
        """Draw when a thread is free, unless the map has moved on by then."""
        async with self._threads:
            if await request.is_disconnected():
                raise HTTPException(408, "The caller stopped waiting.")
            return await anyio.to_thread.run_sync(draw)

    def field(self, item: Document) -> Field:
        return self._keep((_version(item), "field"), lambda: Field(item["assets"], self._stored))

    def result_png(self, item: Document, layer: Layer, look: Look, view: View) -> bytes:
        if layer == "confidence":
            return self.field(item).confidence_png(view)
        if layer == "unsupported":
            return self.field(item).unsupported_png(view)
        images = ResultImages(item, self._store_for, self._stored)
        if layer == "after" and not images.written:
            layer, view = "before", self.field(item).origin_of(view)
        picture = self._keep((_version(item), layer, look), partial(images.picture, layer, look))
        return picture.png(view)

    def scene(self, ref: ItemRef, bbox: Bbox | None) -> ScenePictures:
        return ScenePictures(self._sources.store(ref.catalog), self._sources.resolve(ref), bbox)

    def scene_png(self, ref: ItemRef, bbox: Bbox | None, view: View) -> bytes:
        return self._keep((ref, bbox), lambda: self.scene(ref, bbox).picture()).png(view)

    def _keep(self, key: Hashable, make: Callable[[], T]) -> T:
        with self._lock:
            kept = self._kept.setdefault(key, _Kept())
        return kept.get(make)

    def _store_for(self, href: str) -> Store:
        """The reader of the catalog that an item lies in."""
        for name, catalog in self._service.settings.source_catalogs.items():
            folder = re.sub(r"/([^/]*json)?$", "", public_href(catalog.url))
            if href.startswith(f"{folder}/"):
                return self._sources.store(name)
        return self._sources.store_for(href)

    def _stored(self, key: str) -> RasterSource:
        storage, store = self._service.storage, self._storage_reader
        if isinstance(storage, FolderStorage):
            return RasterSource(store, [str(storage.path(key))])
        return RasterSource(store, [f"{store.config.url.rstrip('/')}/{key}"])

    @cached_property
    def _storage_reader(self) -> Store:
        """The service wrote these files and chose their keys, so they need no guard."""
        settings = self._service.settings
        url, endpoint = settings.storage_url or ".", settings.s3_endpoint_url
        return Store(CatalogConfig(url=url, s3_endpoint=endpoint, anonymous=False), None)


def _version(item: Document) -> Hashable:
    """Each attempt of a job stores its files under keys of its own."""
    return item["id"], *(asset["href"] for asset in item["assets"].values())


async def _gallery(request: Request) -> Gallery:
    state = request.app.state
    if not hasattr(state, "gallery"):
        state.gallery = Gallery(state.service)
    return state.gallery


TheGallery = Annotated[Gallery, Depends(_gallery)]
