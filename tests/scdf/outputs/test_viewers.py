"""What tile servers and browsers need in order to draw a result."""

from urllib.parse import urlsplit

import cv2
import numpy as np
import pytest
from fastapi import FastAPI
from fastapi.testclient import TestClient

pytest.importorskip("titiler.extensions", reason="it has no wheels for Python 3.15")

from rio_tiler.colormap import cmap
from rio_tiler.io import STACReader
from titiler.core.factory import MultiBaseTilerFactory
from titiler.extensions import stacRenderExtension

from scdf.outputs.assets import raster_asset
from tests.support.imagery import read, write_raster


@pytest.fixture
def titiler():
    tiler = MultiBaseTilerFactory(
        reader=STACReader,
        get_renders=lambda reader: reader.item.properties["renders"],
        extensions=[stacRenderExtension()],
    )
    app = FastAPI()
    app.include_router(tiler.router)
    with TestClient(app) as client:
        yield client


def place_on_scale(png, colours):
    """From 0 to 1: where a picture's median colour lies on its colour map."""
    picture = cv2.imdecode(np.frombuffer(png, np.uint8), cv2.IMREAD_COLOR_RGB)
    scale = [cmap.get(colours)[step][:3] if colours else [step] * 3 for step in range(256)]
    return np.abs(scale - np.median(picture, axis=(0, 1))).sum(axis=1).argmin() / 255


def test_titiler_draws_each_render_from_its_band(result, titiler):
    renders = titiler.get("/renders", params={"url": result / "item.json"}).json()["renders"]
    assert renders.keys() == {"dx", "dy", "confidence", "uncertainty"}
    drawn = {}
    for name, render in renders.items():
        tiles = next(link for link in render["links"] if link["rel"] == "tilesets-map")
        png = titiler.get(f"/preview.png?{urlsplit(tiles['href']).query}").raise_for_status()
        drawn[name] = place_on_scale(png.content, render["params"].get("colormap_name"))
    assert (drawn["dx"], drawn["dy"]) == pytest.approx((0.75, 0), abs=0.02)
    assert 0.5 < drawn["confidence"] < 1 and 0.1 < drawn["uncertainty"] <= 1


def test_each_render_chooses_the_same_band_by_name_and_by_number(document):
    for name, render in document["properties"]["renders"].items():
        bands = document["assets"][render["assets"][0]]["bands"]
        assert render["bands"] == [[bands[render["bidx"][0] - 1]["name"]]] == [[name]]


@pytest.mark.parametrize("key", ["B04", "displacement", "uncertainty"])
def test_a_raster_gives_the_range_of_its_values_without_fill(result, document, key):
    asset = document["assets"][key]
    bands = range(1, len(asset["raster:bands"]) + 1)
    values = np.array([read(result / asset["href"], band) for band in bands], float)
    values = values[np.isfinite(values) & (values != 0)]
    low, high = asset["statistics"]["minimum"], asset["statistics"]["maximum"]
    assert values.min() <= low <= np.quantile(values, 0.01)
    assert values.max() >= high >= np.quantile(values, 0.99)


@pytest.mark.parametrize("value", [np.nan, np.inf, -9999])
def test_a_raster_with_no_values_gives_no_range(tmp_path, value):
    path = write_raster(tmp_path / "empty.tif", np.full((8, 8), value, "float32"), nodata=-9999)
    assert "statistics" not in raster_asset(path, "Empty").extra_fields
