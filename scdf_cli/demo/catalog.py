"""Rasters as a static STAC catalog on loopback."""

import socket
import threading
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from datetime import datetime
from pathlib import Path

import pystac
import rasterio
import uvicorn
from rasterio.warp import transform_bounds
from shapely.geometry import box, mapping
from starlette.types import ASGIApp


def write_catalog(folder: Path, collection_id: str, rasters: Mapping[Path, datetime]) -> None:
    """One item for each raster in `folder`, with the file's stem as its ID."""
    items = [_item(raster, acquired) for raster, acquired in rasters.items()]
    collection = pystac.Collection(collection_id, collection_id, pystac.Extent.from_items(items))
    collection.add_items(items)
    catalog = pystac.Catalog("demo", "Images to co-register.")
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


def _item(raster: Path, acquired: datetime) -> pystac.Item:
    with rasterio.open(raster) as dataset:
        bbox = transform_bounds(dataset.crs, "EPSG:4326", *dataset.bounds)
        bands = [{"name": name} for name in dataset.descriptions if name]
    item = pystac.Item(raster.stem, mapping(box(*bbox)), list(bbox), acquired, {})
    fields = {"bands": bands} if bands else {}
    href = str(raster.absolute())
    asset = pystac.Asset(href, media_type=pystac.MediaType.COG, roles=["data"], extra_fields=fields)
    item.add_asset("image", asset)
    return item
