"""The options that shape the warped raster, from the command to its pixels, item and report."""

import json
import re
from pathlib import Path

import numpy as np
import pytest
import rasterio
import shapely
from affine import Affine
from rasterio.control import GroundControlPoint
from rasterio.crs import CRS

from tests.support import imagery
from tests.support.command import run_scdf
from tests.support.items import asset_json, item_json, write_json, write_scenes
from tests.support.scenes import PLACE, UTM, distorted, ground, misplaced, read, write
from tests.support.validation import validate

IMAGE = ground().astype("uint16")
INNER = np.s_[10:-10, 10:-10]


@pytest.fixture(autouse=True)
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("SCDF_BUILTIN_CATALOGS", "false")
    write("r.tif", IMAGE)


class Result:
    def __init__(self, *arguments, sides=("r.tif", "m.tif")):
        outcome = run_scdf("register", *sides, "-o", "out", *arguments)
        assert outcome.exit_code == 0, outcome.output
        self.summary, self.item = outcome.stdout, json.loads(Path("out/item.json").read_text())
        page = re.sub(r"<[^>]+>", " ", Path("out/report.html").read_text("utf-8"))
        self.report = " ".join(page.split())
        validate(self.item)

    def __getitem__(self, name):
        return self.item["properties"][f"coreg:{name}"]


def test_every_surface_gives_the_share_that_was_left_out():
    write("m.tif", IMAGE, PLACE @ Affine.translation(40, 24), nodata=0)
    result = Result()
    assert np.count_nonzero(read("out/warped.tif")) == 216 * 232
    assert result["left_out_fraction"] == pytest.approx(1 - 216 * 232 / 256**2, abs=1e-6)
    assert "left out  24% of the moving image's data, leaving 76%" in result.summary
    assert "24% of the moving image's data is not in the warped files" in result.report

    assert run_scdf("apply", "out", "m.tif", "-o", "all.tif", "--extent", "full").exit_code == 0
    assert (read("all.tif")[0, :256, :256] == IMAGE).all()


@pytest.mark.scaled
def test_a_full_extent_keeps_a_flight_that_barely_overlaps():
    write("r.tif", IMAGE[:, :110])
    write("m.tif", IMAGE, PLACE @ Affine.translation(-6, 0), nodata=0)
    result = Result("--extent", "full", "--grid", "reference", "--resampling", "auto")
    assert np.abs(read("out/warped.tif")[0].astype(int) - IMAGE).max() <= 2
    assert result["left_out_fraction"] == 0 and "left out " not in result.summary
    assert np.isfinite(read("out/displacement.tif")).all()
    east_end = shapely.box(*imagery.lonlat_box(252, 100, 255, 103))
    assert shapely.geometry.shape(result.item["geometry"]).contains(east_end)
    assert run_scdf("apply", "out", "m.tif", "-o", "again.tif").exit_code == 0
    assert Path("again.tif").read_bytes() == Path("out/warped.tif").read_bytes()


def test_every_surface_gives_the_remaining_offset_and_the_supported_share():
    write("m.tif", IMAGE, Affine.translation(4.9, 4.9) @ PLACE)
    write("cloud.tif", np.uint8(np.indices(IMAGE.shape)[0] >= 64))
    result = Result("--mask", "cloud.tif")
    assert (read("out/warped.tif")[0] == IMAGE)[INNER].all()
    assert (result["verdict"], result["remaining_offset"]) == (
        "verified",
        pytest.approx(6.93, 0.01),
    )
    assert result["supported_fraction"] == pytest.approx(0.25, abs=0.01)
    assert re.search(r"supporting 2[45]% of the overlap \(\d+% of its unmasked", result.summary)
    assert re.search(r"still 6\.9\d m out, .* --resampling auto", result.summary)
    assert re.search(r"cloud\.tif, read as .*, covers 75% of the moving image", result.summary)
    assert re.search(r"Offset remaining 6\.9 m .* Overlap supported 2[45]%", result.report)
    assert re.search(r"cloud\.tif was read as .*, and covers 75% of the image", result.report)


@pytest.mark.scaled
def test_the_matched_band_is_checked_even_if_only_others_are_written(tmp_path):
    result = Result("--assets", "SCL", "--resampling", "auto", sides=write_scenes(tmp_path))
    assert result["remaining_offset"] < 0.1 and result["resampling_offset"] == 0
    assert "matched   moving B04 (red)" in result.summary


@pytest.mark.scaled
def test_auto_follows_what_an_item_says_of_each_band():
    # Too many to be told from a measurement by their values.
    parcels = np.random.default_rng(0).integers(1, 5000, IMAGE.shape).astype("uint16")
    write("m.tif", [IMAGE, parcels], misplaced())
    bands = [{"eo:common_name": "red"}, {"classification:classes": [{"value": 1, "name": "a"}]}]
    write_json("m.json", item_json(assets={"stack": asset_json("m.tif", bands=bands)}))
    result = Result("--resampling", "auto", sides=("r.tif", "m.json"))
    assert (read("out/stack.tif")[1, 2:, 2:] == parcels[:-2, :-2])[INNER].all()
    assert result["remaining_offset"] < 0.2


def test_resampling_none_delivers_untouched_pixels_and_the_one_shift_that_moved_them():
    rows = np.indices(IMAGE.shape)[0]
    pixels = distorted(ground(), np.stack([2.3 + (rows - 128) / 400, 0 * rows + 1.6]))
    write("m.tif", pixels)
    result = Result("--resampling", "none")
    assert np.array_equal(read("out/warped.tif")[0], pixels, equal_nan=True)
    with rasterio.open("out/warped.tif") as file:
        moved = file.transform.c - PLACE.c, file.transform.f - PLACE.f
    assert moved == pytest.approx((23, -16), abs=0.3)
    field = read("out/displacement.tif")
    assert np.nanmax(np.abs(field - np.reshape(moved, (2, 1, 1)))) < 0.01
    assert (result["interpolator"], result["left_out_fraction"]) == ("shift", 0)
    assert result["remaining_offset"] == pytest.approx(1.5, abs=0.6)


def test_when_both_sides_are_one_file_only_the_named_band_moves():
    stack = np.stack([IMAGE, np.roll(IMAGE, (3, -4), (0, 1)), IMAGE + 7])
    write("m.tif", stack)
    result = Result("--reference-band", "1", "--band", "2", sides=("m.tif", "./m.tif"))
    assert run_scdf("apply", "out", "m.tif", "-o", "again.tif").exit_code == 0
    for warped in map(read, ("out/warped.tif", "again.tif")):
        assert (warped[[0, 2]] == stack[[0, 2]]).all() and (warped[1] == IMAGE)[INNER].all()
    assert "moved     only that band" in result.summary


def test_when_both_sides_are_one_item_its_other_assets_stay():
    write("nir.tif", np.roll(IMAGE, (3, -4), (0, 1)))
    assets = {"red": asset_json("r.tif", "red"), "nir": asset_json("nir.tif", "nir")}
    write_json("scene.json", item_json(assets=assets))
    Result("--reference-band", "red", "--band", "nir", sides=["scene.json"] * 2)
    assert (read("out/red.tif")[0] == IMAGE).all() and (read("out/nir.tif")[0] == IMAGE)[
        INNER
    ].all()


def test_a_local_grid_gives_an_item_with_no_footprint_and_points_in_its_own_crs():
    site = CRS.from_wkt('LOCAL_CS["Site",LOCAL_DATUM["Site",0],UNIT["metre",1]]')
    write("r.tif", IMAGE, PLACE, site)
    write("m.tif", IMAGE, PLACE @ Affine.translation(-2, 3), site)
    result = Result("--grid", "reference")
    assert (read("out/warped.tif")[0] == IMAGE).all()
    assert result.item["geometry"] is None and result["shift_east"] == pytest.approx(20, abs=0.05)
    assert run_scdf("gcps", "out", "m.tif", "-o", "m.vrt").exit_code == 0
    with rasterio.open("m.vrt") as file:
        point = file.gcps[0][0]
    assert (point.x, point.y) == pytest.approx(PLACE @ (point.col, point.row), abs=1)


@pytest.mark.filterwarnings("ignore::rasterio.errors.NotGeoreferencedWarning")
def test_a_raster_with_only_gcps_is_corrected_and_gets_better_ones():
    corners = [(0, 0), (0, 256), (256, 0), (256, 256)]
    rough = [GroundControlPoint(row, col, *(misplaced() @ (col, row))) for col, row in corners]
    write("m.tif", IMAGE, None, gcps=rough)
    Result("--grid", "reference")
    assert (read("out/warped.tif")[0] == IMAGE).all()
    assert run_scdf("gcps", "out", "m.tif", "-o", "m.points").exit_code == 0
    x, y, column, minus_row = np.loadtxt("m.points", delimiter=",", skiprows=2)[0, :4]
    assert (x, y) == pytest.approx(PLACE @ (column, -minus_row), abs=1)


@pytest.mark.filterwarnings("ignore::rasterio.errors.NotGeoreferencedWarning")
@pytest.mark.parametrize("place", [None, PLACE @ Affine.translation(900, 0)], ids=["scan", "far"])
@pytest.mark.scaled
def test_tie_points_place_a_turned_picture(place):
    write("m.tif", [np.rot90(IMAGE)] * 3, place, place and UTM)
    truth = PLACE @ Affine.rotation(90, (128, 128)) @ Affine.translation(1.5, -1)
    rows = [(col, row, *(truth @ (col, row))) for col, row in [(9, 9), (240, 20), (30, 230)]]
    np.savetxt("points.csv", rows, "%.1f", ",", header="col,row,map_x,map_y", comments="")
    result = Result("--tie-points", "points.csv", "--grid", "reference")
    assert (read("out/warped.tif") == IMAGE).all()
    assert result["verdict"] == "verified" and result["remaining_offset"] < 0.1
    exact = PLACE @ Affine.rotation(90, (128, 128))
    for name in ("m.vrt", "m.points"):
        assert run_scdf("gcps", "out", "m.tif", "-o", name).exit_code == 0
    with rasterio.open("m.vrt") as file:
        points, crs = file.gcps
    assert crs == UTM and len(points) > 3
    assert np.allclose([(p.x, p.y) for p in points], [exact @ (p.col, p.row) for p in points], 0, 3)
    if place is None:
        x, y, column, minus_row = np.loadtxt("m.points", delimiter=",", skiprows=2)[0, :4]
        assert (x, y) == pytest.approx(exact @ (column, -minus_row), abs=3)
        write("other.tif", IMAGE[:99], None, None)
        assert "not the size" in run_scdf("gcps", "out", "other.tif", "-o", "o.vrt").output


def test_a_mask_that_touches_nothing_is_named_on_every_surface():
    write("m.tif", IMAGE, misplaced())
    west, south, east, north = imagery.lonlat_box(0, 0, 256, 128)
    write_json("swapped.geojson", shapely.box(south, west, north, east).__geo_interface__)
    result = Result("--mask", "swapped.geojson")
    (mask,) = result["parameters"]["masks"]
    assert mask["share"] == 0 and re.search(r"swapped\.geojson touches none", mask["warning"])
    assert f"warning   {mask['warning']}" in result.summary
    assert "swapped.geojson touches none" in result.report


@pytest.mark.filterwarnings("ignore::rasterio.errors.NotGeoreferencedWarning")
def test_a_paletted_picture_has_a_thumbnail_in_its_colours():
    grey = ((ground() - 900) / 9).astype("uint8")
    write("m.tif", 255 - grey, misplaced())
    with rasterio.open("m.tif", "r+") as file:
        file.write_colormap(1, {255 - level: (level, level, 9, 255) for level in range(256)})
    assert Result("--resampling", "auto")["resampling_offset"] == pytest.approx(5, abs=0.1)
    red = read("out/thumbnail.png")[0, 2:, 2:]
    assert np.corrcoef(red[INNER].ravel(), grey[:-2, :-2][INNER].ravel())[0, 1] > 0.95
