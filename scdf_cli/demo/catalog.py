"""Rasters as a static STAC catalog on loopback."""

import socket
import threading
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from datetime import datetime
from pathlib import Path
from typing import Any

import cv2
import numpy as np
import pystac
import rasterio
import uvicorn
from rasterio.warp import transform_bounds
from shapely.geometry import box, mapping
from starlette.types import ASGIApp

_THUMBNAIL_SIDE, _WHITE = 192, 2500


def write_catalog(folder: Path, collection_id: str, rasters: Mapping[Path, datetime]) -> None:
    """One item for each raster in `folder`, with the file's stem as its ID."""
    write_collections(folder, {collection_id: [item_of(*dated) for dated in rasters.items()]})


def write_collections(folder: Path, collections: Mapping[str, Sequence[pystac.Item]]) -> None:
    catalog = pystac.Catalog("demo", "Images to co-register.")
    for name, items in collections.items():
        collection = pystac.Collection(name, name, pystac.Extent.from_items(items))
        collection.add_items(items)
        catalog.add_child(collection)
    catalog.normalize_hrefs(str(folder.absolute()))
    catalog.make_all_asset_hrefs_relative()
    catalog.save(pystac.CatalogType.SELF_CONTAINED)


@contextmanager
def serving(app: ASGIApp) -> Iterator[str]:
    """The URL of a loopback server that runs the application in a thread."""
    config = uvicorn.Config(app, log_config=None, lifespan="off", ws="none")
    server = uvicorn.Server(config)
    with socket.create_server(("127.0.0.1", 0)) as listener:
        listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        thread = threading.Thread(target=server.run, args=([listener],), daemon=True)
        thread.start()
        try:
            yield f"http://127.0.0.1:{listener.getsockname()[1]}"
        finally:
            server.should_exit = True
            thread.join()


def pictured_item(raster: Path, acquired: datetime, properties: Mapping[str, Any]) -> pystac.Item:
    """With a thumbnail beside its raster, whose bands are reflectance in red, green and blue."""
    item, path = item_of(raster, acquired), raster.with_suffix(".png")
    with rasterio.open(raster) as dataset:
        colours = dataset.read([3, 2, 1], out_shape=(3, _THUMBNAIL_SIDE, _THUMBNAIL_SIDE))
    picture = 255 * (np.moveaxis(colours, 0, -1) / _WHITE).clip(0, 1) ** 0.7
    path.write_bytes(cv2.imencode(".png", picture.astype(np.uint8))[1].tobytes())
    thumbnail = pystac.Asset(str(path.absolute()), None, None, pystac.MediaType.PNG, ["thumbnail"])
    item.add_asset("thumbnail", thumbnail)
    item.properties |= properties
    return item


def item_of(raster: Path, acquired: datetime) -> pystac.Item:
    with rasterio.open(raster) as dataset:
        bbox = transform_bounds(dataset.crs, "EPSG:4326", *dataset.bounds)
        bands = [{"name": name} for name in dataset.descriptions if name]
    item = pystac.Item(raster.stem, mapping(box(*bbox)), list(bbox), acquired, {})
    fields = {"bands": bands} if bands else {}
    href = str(raster.absolute())
    asset = pystac.Asset(href, media_type=pystac.MediaType.COG, roles=["data"], extra_fields=fields)
    item.add_asset("image", asset)
    return item
