"""Real items from the public catalogs, with their rasters swapped for generated ones."""

import json

import numpy as np
import pytest

from scdf.inputs.bands.choosing import choose_bands
from scdf.inputs.masks.cloud import find_cloud_mask
from scdf.inputs.scenes import load_scene
from scdf.options import JobOptions
from scdf.pipeline import register_pair
from tests.support import imagery
from tests.support.items import write_json
from tests.support.validation import validate

PLANET = "20210129_075502_95_2223_3B_{}_clip_tif"
# The asset and band that are matched, the cloud mask, and how many assets are warped.
EXPECTED = {
    "antimeridian-dep-landsat-geomad": ("red", 1, None, 10),
    "antimeridian-s2-01WCQ-multipolygon": ("red", 1, "scl", 37),
    "antimeridian-s2-01WCQ-unsplit": ("red", 1, "scl", 37),
    "cdse-sentinel-2-l2a-stac11": ("B04_10m", 1, "SCL_20m", 36),
    "cmr-hls-l30-v15": ("B04", 1, "Fmask", 15),
    "dea-australia-s2-ard": ("nbart_red", 1, "oa_fmask", 27),
    "es-landsat-c2-l2": ("red", 1, "qa_pixel", 19),
    "es-sentinel-2-c1-l2a-13TDE": ("red", 1, "scl", 18),
    "es-sentinel-2-c1-l2a-20EPT": ("red", 1, "scl", 18),
    "es-sentinel-2-l2a-13TDE": ("red", 1, "scl", 16),
    "es-sentinel-2-l2a-20EPT": ("red", 1, "scl", 18),
    "maxar-opendata-eoapi": ("ms_analytic", 5, None, 3),
    "maxar-opendata-static": ("ms_analytic", 5, None, 3),
    "pc-landsat-c2-l2": ("red", 1, "qa_pixel", 19),
    "pc-naip": ("image", 1, None, 1),
    "pc-planet-nicfi-analytic": ("data", 3, None, 1),
    "pc-sentinel-2-l2a-pb0212": ("B04", 1, "SCL", 16),
    "pc-sentinel-2-l2a-pb0400": ("B04", 1, "SCL", 16),
    "pc-sentinel-2-l2a-pb0511-13TDE": ("B04", 1, "SCL", 16),
    "planet-psscene": (PLANET.format("AnalyticMS"), 3, PLANET.format("udm2"), 2),
    "usgs-landsatlook-c2l2-sr-l9": ("red", 1, "qa_pixel", 10),
}
CLEAR_SKY = {"qa_pixel": 0b1000000, "Fmask": 0, "oa_fmask": 1}
SIZE = 192
QUICK = ("maxar-opendata-static", "planet-psscene", "usgs-landsatlook-c2l2-sr-l9")


def on_loopback(item, web, side, name):
    """Only the band that should be matched shows the landscape; any other would be declined."""
    key, band, mask, _ = EXPECTED[name]
    moving = side == "moving"
    item = {**item, "links": [], "assets": dict(item["assets"])}
    for asset_key, asset in item["assets"].items():
        count = len(asset.get("eo:bands") or asset.get("bands") or [None])
        size = SIZE if asset_key == key else SIZE // 6
        bands = np.full((count, size, size), CLEAR_SKY.get(asset_key, 4), "uint16")
        if asset_key == key:
            bands[band - 1] = imagery.pixels(moving=moving, size=SIZE)
        suffix = ".jp2" if asset.get("type") == "image/jp2" else ".tif"
        stem = f"{side}-{asset_key}" if asset_key in (key, mask) else f"blank-{count}"
        if not (path := web.folder / f"{stem}{suffix}").exists():
            imagery.write_raster(path, bands, pixel=imagery.PIXEL * SIZE / size)
        item["assets"][asset_key] = {**asset, "href": web.href(path), "alternate": {}}
    return web.href(write_json(web.folder / f"{side}.json", item))


@pytest.mark.parametrize("name", EXPECTED)
def test_choices(shared_data, sources_at, name):
    scene = load_scene(shared_data / "stac" / "items" / f"{name}.json", sources_at())
    choice, mask = choose_bands(scene, scene, None, None)[1], find_cloud_mask(scene)
    found = choice.layer.key, choice.band.index, mask and mask.layer.key, len(scene.main_layers)
    assert found == EXPECTED[name]


@pytest.mark.parametrize(
    "name",
    [pytest.param(name, marks=() if name in QUICK else pytest.mark.scaled) for name in EXPECTED],
)
@pytest.mark.scaled
def test_registers_with_no_options(shared_data, web, sources_at, tmp_path, name):
    recorded = json.loads((shared_data / "stac" / "items" / f"{name}.json").read_text())
    sides = [on_loopback(recorded, web, side, name) for side in ("reference", "moving")]
    item = register_pair(*sides, JobOptions(), tmp_path / "out", sources=sources_at())
    assert imagery.shift_in_pixels(item) == pytest.approx(imagery.SHIFT, abs=0.05)
    assert (
        item.properties["coreg:moving_asset"],
        item.properties["coreg:moving_band"],
        next(iter(item.properties["coreg:parameters"]["moving_masks"]), None),
        len(item.get_assets(role="coregistered")),
    ) == EXPECTED[name]
    validate(json.loads((tmp_path / "out" / "item.json").read_text()), shared_data)
