"""Where tiles put the ground, and which bands they show."""

import io
import math

import numpy as np
import pytest
from affine import Affine
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image
from pyproj import Transformer
from scipy import ndimage

from scdf.sources import CatalogConfig
from scdf.sources.rasters import RasterSource
from scdf.sources.store import Store
from scdf_api.maps.channels import imagery_in, one_band, true_colour
from scdf_api.maps.mercator import View, ground_of, read_view
from scdf_api.maps.picture import Picture
from tests.support import scenes

SIDE = 128
TIFF = "image/tiff; application=geotiff"


def spot(path, crs, place, pixel):
    """A raster that is dark but for a soft spot at its centre, which lies at `place`."""
    x, y = Transformer.from_crs("OGC:CRS84", crs, always_xy=True).transform(*place)
    rows, columns = np.indices((SIDE, SIDE)) + 0.5 - SIDE / 2
    values = (1 + 9000 * np.exp(-(rows**2 + columns**2) / 18)).astype("uint16")
    corner = Affine(pixel, 0, x - pixel * SIDE / 2, 0, -pixel, y + pixel * SIDE / 2)
    scenes.write(path, values, corner, crs, driver="COG")
    return RasterSource(Store(CatalogConfig(url="."), None), [str(path)])


@pytest.mark.parametrize("size", [48, 700])
@pytest.mark.parametrize(
    ("crs", "place", "pixel"),
    [
        ("EPSG:32633", (13.4, 52.3), 10),
        ("EPSG:4326", (-70.2, -33.1), 1e-4),
        ("EPSG:3413", (-60.0, 76.0), 10),
        ("EPSG:32660", (179.9995, -17.0), 10),
    ],
)
def test_ground_is_drawn_where_it_lies_to_a_twentieth_of_a_pixel(tmp_path, crs, place, pixel, size):
    source = spot(tmp_path / "spot.tif", crs, place, pixel)
    x, y = Transformer.from_crs("OGC:CRS84", "EPSG:3857", always_xy=True).transform(*place)
    stretch = 1 / math.cos(math.radians(place[1]))
    view = View(x - 410 * stretch, y + 530 * stretch, 1000 * stretch, size)
    values = read_view(source, [1], view, "cubic")[0].filled(1) - 1
    row, column = np.array(ndimage.center_of_mass(values)) + 0.5
    miss = math.hypot(view.left + column * view.step - x, view.top - row * view.step - y)
    assert miss / stretch < 0.5


def test_a_far_view_is_clear_but_for_the_raster(tmp_path):
    source = spot(tmp_path / "spot.tif", "EPSG:32633", (13.4, 52.3), 100)
    picture = Picture([[(source, [1])]], (13.3, 52.2, 13.5, 52.4))

    def shown(*tile):
        return np.count_nonzero(
            np.array(Image.open(io.BytesIO(picture.png(View.of_tile(*tile)))))[..., -1]
        )

    assert shown(5, 17, 10) == pytest.approx(18, abs=8)  # 12.8 km, in pixels of 3 km
    assert shown(5, 16, 10) == shown(0, 0, 0) == 0


@pytest.mark.parametrize(("crs", "place"), [(32633, (13.4, 52.3)), (32660, (179.99, -17.0))])
def test_a_far_view_reads_only_an_overview(web, crs, place):
    x, y = Transformer.from_crs(4326, crs, always_xy=True).transform(*place)
    noise = np.random.default_rng(0).integers(1, 255, (1024, 1024), "uint8")
    corner = Affine(10, 0, x - 5120, 0, -10, y + 5120)
    layout = {"driver": "COG", "blocksize": 128, "compress": "none"}
    scenes.write(web.folder / "noise.tif", noise, corner, f"EPSG:{crs}", **layout)
    source = RasterSource(Store(CatalogConfig(url=web.url), None), [web.href("noise.tif")])
    with source.open() as dataset:
        view = View.around(ground_of(dataset), 64)
    assert read_view(source, [1], view).count() > 0.8 * 64**2
    assert web.bytes_served() < noise.size / 4


def test_a_mosaic_shows_each_of_its_scenes(tmp_path):
    places = (13.38, 52.3), (13.42, 52.3)
    parts = [[(spot(tmp_path / f"{p}.tif", "EPSG:32633", p, 10), [1])] for p in places]
    bbox = (13.36, 52.29, 13.44, 52.31)
    drawn = np.array(Image.open(io.BytesIO(Picture(parts, bbox).png(View.around(bbox, 64)))))
    assert drawn[32, [16, 32, 48], -1].tolist() == [255, 0, 255]


@given(st.floats(-180, 180), st.floats(0.001, 20), st.floats(-80, 70), st.floats(0.001, 10))
def test_a_view_around_a_box_holds_its_middle(west, width, south, height):
    east = (west + width + 180) % 360 - 180
    view = View.around((west, south, east, south + height), 64)
    to_map = Transformer.from_crs("OGC:CRS84", "EPSG:3857", always_xy=True, force_over=True)
    x, y = to_map.transform(west + width / 2, south + height / 2)
    assert x == pytest.approx(view.left + view.side / 2, abs=1)
    assert view.top - view.side < y < view.top


def asset(*colours, **fields):
    bands = {"eo:bands": [{"common_name": colour} for colour in colours]} if colours else {}
    return {"href": "a", "type": TIFF, **bands, **fields}


@pytest.mark.parametrize(
    ("assets", "channels"),
    [
        ({"B2": asset("blue"), "B3": asset("green"), "B4": asset("red")}, "B4.1 B3.1 B2.1"),
        ({name: asset() for name in ("red", "green", "blue")}, "red.1 green.1 blue.1"),
        ({"B4": asset("red"), "all": asset("blue", "green", "red")}, "all.3 all.2 all.1"),
        ({"B8": asset("nir"), "tci": asset(roles=["visual"])}, "tci.1 tci.2 tci.3"),
        ({name: asset() for name in ("B02", "B03", "B04")}, "B04.1 B03.1 B02.1"),
        ({"nbart_red_edge_1": asset(), "nbart_red": asset()}, "nbart_red.1"),
        ({"image": asset("nir", "red")}, "image.2"),
        ({"small": asset(roles=["overview"]), "vv": asset()}, "vv.1"),
        ({"text": {"href": "a.xml"}}, ""),
    ],
)
def test_the_bands_to_draw_are_found(assets, channels):
    found = true_colour(assets) or one_band(assets)
    assert " ".join(f"{key}.{band}" for key, band in found) == channels


def test_jpeg_2000_counts_only_without_geotiff():
    copy = {"red-jp2": asset(type="image/jp2")}
    assert list(imagery_in(copy)) == ["red-jp2"]
    assert list(imagery_in({**copy, "red": asset()})) == ["red"]
