"""STAC items and catalogs for tests."""

import json
from pathlib import Path

import numpy as np
import shapely

from tests.support import imagery

COG = "image/tiff; application=geotiff; profile=cloud-optimized"
EO = "https://stac-extensions.github.io/eo/v1.1.0/schema.json"


def item_json(item_id="scene", assets=None, *, collection="scenes", properties=None, **fields):
    bbox = imagery.lonlat_box(0, 0, imagery.SIZE, imagery.SIZE)
    return {
        "type": "Feature",
        "stac_version": "1.0.0",
        "stac_extensions": [EO],
        "id": item_id,
        "collection": collection,
        "bbox": list(bbox),
        "geometry": json.loads(shapely.to_geojson(shapely.box(*bbox))),
        "properties": {"datetime": "2024-06-08T10:20:00Z", **(properties or {})},
        "links": [],
        "assets": assets or {},
        **fields,
    }


def asset_json(href, *common_names, **fields):
    bands = [{"name": name.upper(), "common_name": name} for name in common_names]
    described = {"eo:bands": bands} if bands else {}
    return {"href": str(href), "type": COG, "roles": ["data"], **described, **fields}


def write_json(path, document):
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    Path(path).write_text(json.dumps(document))
    return path


def write_scene(folder, name, *, moving, **grid):
    """An item like Sentinel-2's: red at 10 m, and short-wave infrared and classes at 20 m."""
    folder = folder / name
    red, swir = (imagery.pixels(moving=moving, coarser=coarser) for coarser in (1, 2))
    classes = np.where(swir > np.median(imagery.pixels()), 4, 6).astype("uint8")
    imagery.write_raster(folder / "B04.tif", red, **grid)
    imagery.write_raster(folder / "B11.tif", swir, pixel=20, **grid)
    imagery.write_raster(folder / "SCL.tif", classes, pixel=20, **grid)
    reflectance = {"nodata": 0, "data_type": "uint16", "scale": 0.0001, "offset": -0.1}
    bands = {"raster:bands": [{**reflectance, "statistics": {"mean": 1}}]}
    assets = {
        "B04": asset_json("B04.tif", "red", gsd=10, **bands),
        "B11": asset_json("./B11.tif", "swir16", gsd=20, **bands),
        "SCL": asset_json("SCL.tif", gsd=20),
        "metadata": {"href": "metadata.xml", "type": "application/xml"},
    }
    # The grid that it claims is wrong on purpose: only the header may be believed.
    stale = {"proj:epsg": 32634, "proj:transform": [10, 0, 5, 0, -10, 5], "proj:shape": [9, 9]}
    properties = {"platform": "sentinel-2a", "eo:cloud_cover": 3.5, **stale}
    return write_json(folder / f"{name}.json", item_json(name, assets, properties=properties))


def write_scenes(folder):
    return [write_scene(folder, name, moving=name == "moving") for name in ("reference", "moving")]


def write_catalog(path, *, children=(), items=(), catalog_id="catalog"):
    links = [{"rel": "child", "href": href} for href in children]
    links += [{"rel": "item", "href": href} for href in items]
    document = {"type": "Catalog", "stac_version": "1.0.0", "description": "For tests."}
    return write_json(path, {**document, "id": catalog_id, "links": links})
