import csv
import json
import shutil

import numpy as np
import pytest
import rasterio
from affine import Affine
from rasterio.crs import CRS
from rasterio.warp import Resampling, reproject, transform
from scipy import ndimage

from tests.support import scenes
from tests.support.command import run_scdf

SHIFTS = scenes.wave(256)
INSIDE = np.s_[24:-24, 24:-24]


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    folder = tmp_path_factory.mktemp("stored")
    assert (
        run_scdf("register", *scenes.pair_with(folder, SHIFTS), "-o", folder / "out").exit_code == 0
    )
    return folder


@pytest.fixture(autouse=True)
def here(stored, tmp_path, monkeypatch):
    shutil.copytree(stored, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)


def errors_in_pixels(crs, original, corrected):
    """How far each pair of coordinates is from the distortion that the moving image was given."""
    start, end = (
        np.array(~scenes.PLACE @ np.array(transform(crs, scenes.UTM, *np.transpose(points))))
        for points in (original, corrected)
    )
    truth = [ndimage.map_coordinates(s, start[::-1] - 0.5, order=1, mode="nearest") for s in SHIFTS]
    return np.hypot(*(end - start - truth))


def test_gdal_warps_the_raster_onto_the_reference_with_the_gcps():
    assert run_scdf("gcps", "out", "moving.tif", "-o", "sub/a & b.vrt").exit_code == 0
    with rasterio.open("sub/a & b.vrt") as vrt:
        (points, crs), pixels = vrt.gcps, vrt.read(1)
        assert vrt.transform.is_identity and crs == scenes.UTM
    warped = np.zeros_like(pixels)
    grid = {"dst_transform": scenes.PLACE, "dst_crs": crs, "resampling": Resampling.lanczos}
    reproject(pixels, warped, gcps=points, src_crs=crs, SRC_METHOD="GCP_TPS", **grid)
    # What is left must be less than a tenth of a pixel's shift would leave.
    tenth = 0.1 * np.abs(np.diff(scenes.ground())).mean()
    assert np.abs(warped - scenes.ground())[INSIDE].mean() < tenth
    assert np.abs(pixels - scenes.ground())[INSIDE].mean() > 10 * tenth


@pytest.mark.parametrize("crs", [scenes.UTM, "EPSG:4326"])
def test_both_formats_hold_the_same_true_points_on_any_grid(tmp_path, crs):
    scenes.reprojected("other.tif", scenes.ground(), scenes.PLACE, scenes.UTM, crs, (2, 3), turn=5)
    for name in ("a.points", "a.vrt"):
        outcome = run_scdf("gcps", "out", "other.tif", "-o", name, "--max-points", 40)
    first, *table = (tmp_path / "a.points").read_text().splitlines()
    rows = list(csv.DictReader(table))
    assert CRS.from_wkt(first.removeprefix("#CRS: ")) == crs
    assert 25 <= len(rows) <= 40 and f": {len(rows)} ground" in outcome.stdout
    assert {row["enable"] for row in rows} == {"1"}
    original, corrected = (
        np.array([(row[f"{side}X"], row[f"{side}Y"]) for row in rows], float)
        for side in ("source", "map")
    )
    assert np.median(errors_in_pixels(crs, original, corrected)) < 0.1
    with rasterio.open("a.vrt") as vrt, rasterio.open("other.tif") as raster:
        points, pixel = vrt.gcps[0], raster.res[0]
        placed = [(*raster.transform @ (p.col, p.row), p.x, p.y) for p in points]
        assert np.ptp([p.row for p in points]) > 0.7 * raster.height
    assert np.abs(placed - np.hstack([original, corrected])).max() < pixel / 1000


def test_a_remote_raster_is_named_without_its_signature(web, tmp_path):
    shutil.copytree("out", web.folder / "out")
    shutil.copy("moving.tif", web.folder)
    signed = web.href("moving.tif") + "?sig=SECRET"
    assert run_scdf("gcps", web.href("out/item.json"), signed, "-o", "a.vrt").exit_code == 0
    text = (tmp_path / "a.vrt").read_text()
    assert f">/vsicurl/{web.href('moving.tif')}<" in text and "SECRET" not in text


@pytest.mark.parametrize(
    ("arguments", "phrase"),
    [
        ("out moving.tif -o a.csv", ".points"),
        ("out far.tif -o a.vrt", "far.tif gets 0"),
        ("out no-crs.tif -o a.vrt", "no CRS"),
        ("out out/warped.tif -o a.vrt", "corrected already"),
        ("out out/item.json -o a.vrt", "is a STAC item"),
        ("bare.json moving.tif -o a.vrt", "not a result"),
        ("edited moving.tif -o a.vrt", "not the file that its item describes"),
        ("out mine.vrt -o mine.vrt", "is an input"),
    ],
)
def test_bad_input_is_named_and_nothing_is_written(tmp_path, arguments, phrase):
    scenes.write("far.tif", scenes.ground(), Affine.translation(50_000, 0) @ scenes.PLACE)
    scenes.write("no-crs.tif", scenes.ground(), crs=None)
    rasterio.shutil.copy("moving.tif", "mine.vrt", driver="VRT")
    item = json.loads((tmp_path / "out" / "item.json").read_text())
    (tmp_path / "bare.json").write_text(json.dumps(item | {"assets": {}}))
    shutil.copytree("out", "edited")
    (tmp_path / "edited" / "tie_points.geojson").write_text("{}")
    before = set(tmp_path.iterdir())
    outcome = run_scdf("gcps", *arguments.split())
    assert outcome.exit_code == 2 and phrase in outcome.stderr
    assert set(tmp_path.iterdir()) == before
