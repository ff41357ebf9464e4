import json
from pathlib import Path

import numpy as np
import pytest
import rasterio

from scdf.errors import BadInput
from scdf.guard import Guard
from scdf.inputs.scenes import load_scene
from scdf.sources import ItemRef, Sources
from scdf_cli.arguments import parse_side
from tests.support import products
from tests.support.command import run_scdf
from tests.support.items import asset_json, item_json
from tests.support.products import EAST, LANDSAT, NORTH, PIXELS, SAFE, SIDE, band_file
from tests.support.scenes import PLACE, ground, write

# Rows and columns of the reference that the corrected image has too.
MARGIN = 8
INSIDE = np.s_[MARGIN:-MARGIN, MARGIN:-MARGIN]


@pytest.fixture(autouse=True)
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("SCDF_BUILTIN_CATALOGS", "false")
    monkeypatch.setenv("HOME", str(tmp_path))
    write(tmp_path / "ref.tif", PIXELS)


def registered(moving, *options):
    outcome = run_scdf("register", "ref.tif", moving, "-o", "out", "--grid", "reference", *options)
    assert outcome.exit_code == 0, outcome.output
    return json.loads(Path("out/item.json").read_text())


def on_reference(path):
    with rasterio.open(path) as file:
        left, top = map(round, ~file.transform @ (PLACE @ (MARGIN, MARGIN)))
        return file.read(1)[top:, left:][: SIDE - 2 * MARGIN, : SIDE - 2 * MARGIN]


def source_link(item):
    return next(link for link in item["links"] if link["rel"] == "coreg-moving")


@pytest.mark.scaled
def test_a_safe_zip(tmp_path):
    folder = products.safe(tmp_path, PIXELS)
    archive = products.zipped(folder, tmp_path / "download.zip", f"{folder.name}/")
    item = registered("download.zip", "--assets", "B04,SCL")
    assert (on_reference("out/B04.tif") == PIXELS[INSIDE]).all()
    assert item["properties"]["datetime"] == "2024-01-02T10:03:09.024000Z"
    assert item["properties"]["platform"] == "sentinel-2b"
    assert item["assets"]["B04"]["raster:bands"][0].items() >= {"offset": -0.1, "nodata": 0}.items()
    assert source_link(item) == {"rel": "coreg-moving", "href": str(archive), "title": SAFE}


def test_a_landsat_tar_is_matched_outside_its_cloud(tmp_path):
    cloud, cloudy = 3 * ground(SIDE, 1).astype("uint16"), np.indices(PIXELS.shape)[0] < 110
    write(tmp_path / "ref.tif", np.where(cloudy, cloud, PIXELS))
    pixels = np.where(cloudy, np.roll(cloud, 6, axis=1), PIXELS)
    quality = np.where(cloudy, 22280, 21824).astype("uint16")
    products.tarred(products.landsat(tmp_path / "in", pixels, quality), tmp_path / "scene.tar")
    item = registered("scene.tar", "--assets", "SR_B4,QA_PIXEL")
    assert (on_reference("out/SR_B4.tif") == pixels[INSIDE]).all()
    assert (on_reference("out/QA_PIXEL.tif") == quality[INSIDE]).all()
    assert item["properties"]["coreg:moving_id"] == LANDSAT
    assert item["properties"]["coreg:moving_asset"] == "SR_B4"


@pytest.mark.scaled
def test_a_zarr_store(tmp_path):
    products.zarr(tmp_path / "mov.zarr", ["red", "nir"], PIXELS)
    item = registered("mov.zarr/")
    assert (on_reference("out/nir.tif") == PIXELS[INSIDE]).all()
    assert item["properties"]["datetime"] == "2021-03-04T06:00:00Z"


@pytest.mark.parametrize("name", ["mov.nc", "mov.zarr"])
@pytest.mark.scaled
def test_a_cube_is_dated_by_its_matched_band(tmp_path, name):
    writer = products.netcdf if name.endswith(".nc") else products.zarr
    writer(tmp_path / name, ["red"], PIXELS, days=(0, 5, 40))
    assert registered(name, "--band", "2")["properties"]["datetime"] == "2021-03-09T06:00:00Z"
    assert (on_reference("out/warped.tif") == PIXELS[INSIDE]).all()


def test_a_date_of_a_netcdf_variable(tmp_path):
    path = products.netcdf(tmp_path / "mov.nc", ["red", "nir"], PIXELS, days=(0, 5))
    side = "NETCDF:mov.nc:red@2021-03-09"
    item = registered(side)
    assert (on_reference("out/warped.tif") == PIXELS[INSIDE] + 5).all()
    assert item["properties"]["datetime"] == "2021-03-09T06:00:00Z"
    assert source_link(item)["href"] == str(path)
    assert run_scdf("gcps", "out", side, "-o", "points/a.vrt").exit_code == 0
    with rasterio.open("points/a.vrt") as file:
        assert (file.read() == PIXELS + 5).all()
    assert "would be replaced" in run_scdf("apply", "out", side, "-o", "mov.nc").output
    assert sorted(file.name for file in tmp_path.iterdir()) == [
        "mov.nc",
        "out",
        "points",
        "ref.tif",
    ]


@pytest.mark.scaled
def test_an_envi_header_and_what_apply_takes(tmp_path):
    products.envi(tmp_path / "mov.dat", PIXELS)
    item = registered("mov.hdr")
    assert (on_reference("out/warped.tif") == PIXELS[INSIDE]).all()
    assert item["properties"]["datetime"] == "2021-06-01T10:00:00Z"
    shift = [item["properties"][f"coreg:shift_{way}"] for way in ("east", "north")]
    assert shift == pytest.approx([EAST, NORTH], abs=0.5)

    assert run_scdf("apply", "out", "mov.hdr", "-o", "again.tif").exit_code == 0
    assert (on_reference("again.tif") == PIXELS[INSIDE]).all()
    products.zipped(products.folder_of(tmp_path / "one", "a.tif"), tmp_path / "one.zip")
    products.zipped(products.folder_of(tmp_path / "two", "B4.tif", "B5.tif"), tmp_path / "two.zip")
    products.zarr(tmp_path / "a.zarr", ["red"])
    for raster, output, problem in [
        ("mov.hdr", "mov.dat", "would be replaced"),
        ("mov.dat", "mov.hdr", "would be replaced"),
        ("one.zip", "one.zip", "would be replaced"),
        ("a.zarr", "a.zarr/x/0", "would be replaced"),
        ("two.zip", "b.tif", "holds 2 rasters (B4, B5)"),
        ("out", "b.tif", "holds a STAC item"),
    ]:
        outcome = run_scdf("apply", "out", raster, "-o", output)
        assert (outcome.exit_code, problem in outcome.output) == (2, True), outcome.output


def test_nothing_on_disk_is_an_id(tmp_path):
    for name in ("scene", "a: b", " padded", "a@2020"):
        (tmp_path / name).mkdir()
    (tmp_path / "dangling").symlink_to("gone")
    products.zipped(products.folder_of(tmp_path / "scene", "a/B4.tif"), tmp_path / "x.zip")
    on_disk = ["scene", "scene/", "a: b", " padded", "a@2020", "dangling", ".", "x.zip/a"]
    for text in (*on_disk, "NETCDF:gone.nc:red", "GTIFF_DIR:1:ref.tif", "gone/", "c.nc@2020"):
        assert parse_side(text, "c") == text
    assert parse_side("~/scene", "c") == str(tmp_path / "scene")
    for text in ("S2A_1", "scene/S2A_1", "urn:x:scene", "EO:ESA:scene", "a" * 300):
        assert isinstance(parse_side(text, "c"), ItemRef)
    outcome = run_scdf("register", "ref.tif", "dangling", "-o", "out")
    assert "dangling is a link to gone, which does not exist" in outcome.output


@pytest.mark.parametrize("name", ["x.zip", "data/x.SAFE", "x.tar.gz", "x.hdr", "x.zarr"])
def test_a_missing_product_is_missing_unless_a_catalog_has_that_id(tmp_path, sources_at, name):
    catalog = tmp_path / "catalog.json"
    item = item_json(name, {"red": asset_json(band_file(tmp_path / "a.tif").name, "red")})
    catalog.write_text(json.dumps({"type": "FeatureCollection", "features": []}))
    for options in ([], ["--catalog", catalog]):
        outcome = run_scdf("register", "ref.tif", name, "-o", "out", *options)
        assert (outcome.exit_code, f"{name} does not exist" in outcome.output) == (2, True)
    catalog.write_text(json.dumps({"type": "FeatureCollection", "features": [item]}))
    assert load_scene(parse_side(name, "test"), sources_at(catalog)).id == name


def test_the_service_refuses_products_even_in_its_own_folders(tmp_path):
    folder = products.folder_of(tmp_path / "scene", "B04.tif", "B08.tif")
    sides = [
        folder,
        products.zipped(folder, tmp_path / "a.zip"),
        products.tarred(folder, tmp_path / "a.tar"),
        products.envi(tmp_path / "a.img"),
        products.zarr(tmp_path / "a.zarr", ["red"]),
        products.netcdf(tmp_path / "a.nc", ["red"]),
        products.landsat(tmp_path / "landsat") / f"{LANDSAT}_MTL.txt",
        "NETCDF:a.nc:red",
        f"/vsizip/{tmp_path}/a.zip/B04.tif",
    ]
    sources = Sources({}, Guard(allowed_folders=(tmp_path,)))
    assert load_scene(folder / "B04.tif", sources).id == "B04"
    for side in sides:
        with pytest.raises(BadInput) as refusal:
            load_scene(side, sources)
        assert refusal.value.code == "refused", side
