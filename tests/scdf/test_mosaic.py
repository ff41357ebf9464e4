import json

import numpy as np
import pytest
from affine import Affine

import scdf
from scdf.inputs.plan import plan_job, plan_matching
from scdf.options import JobOptions
from scdf.series.gathering.references import references_of
from scdf.sources import Sources
from scdf_core import Raster, register
from tests.support.command import run_scdf
from tests.support.items import asset_json, item_json, write_json
from tests.support.scenes import EAST, NORTH, PLACE, UTM, ground, misplaced, reprojected, write
from tests.support.validation import validate

GROUND = ground(256)


def tile(path, left, right, east=0.0, pixels=GROUND):
    path.parent.mkdir(exist_ok=True)
    place = Affine.translation(east, 0) @ PLACE @ Affine.translation(left, 0)
    return write(path, pixels[:, left:right], place)


def planned(references, tmp_path):
    moving = write(tmp_path / "moving.tif", GROUND, misplaced())
    return plan_job(references, moving, JobOptions(), Sources({}), lambda: None)


@pytest.mark.parametrize("overlap", [0, 40])
@pytest.mark.parametrize("east", [0, 15])
def test_a_seam_is_measured_whether_the_tiles_overlap_or_only_touch(tmp_path, overlap, east):
    west = tile(tmp_path / "a.tif", 0, 128 + overlap)
    (seam,) = planned([west, tile(tmp_path / "b.tif", 128, 256, east)], tmp_path).seams
    assert (seam.first, seam.second, seam.disagrees) == ("a", "b", bool(east))
    assert (seam.east_m, seam.north_m) == pytest.approx((-east, 0), abs=1)


@pytest.mark.scaled
def test_a_folder_of_tiles_in_two_crss_is_one_reference(tmp_path):
    tile(tmp_path / "tiles/a.tif", 0, 150)
    east = PLACE @ Affine.translation(110, 0)
    reprojected(tmp_path / "tiles/b.tif", GROUND[:, 110:], east, UTM, "EPSG:32632")
    tile(tmp_path / "tiles/far.tif", 0, 99, east=50_000)
    moving = write(tmp_path / "moving.tif", GROUND, misplaced())
    run = run_scdf("register", tmp_path / "tiles", moving, "-o", tmp_path / "out")
    assert "2 of the 3 images lie on this ground, which agree to" in run.stdout
    item = json.loads((tmp_path / "out/item.json").read_text())
    validate(item)
    found = item["properties"]
    assert found["coreg:reference_ids"] == ["a", "b"] and found["coreg:supported_fraction"] > 0.95
    shift = found["coreg:shift_east"], found["coreg:shift_north"]
    assert shift == pytest.approx((EAST, NORTH), abs=0.3)
    assert [link["rel"] for link in item["links"]].count("coreg-reference") == 2


def test_a_folder_of_dates_is_no_mosaic(tmp_path):
    for name in ("20240601.tif", "20240701.tif"):
        tile(tmp_path / name, 0, 64)
    with pytest.raises(scdf.BadInput, match="images of 2 dates"):
        references_of(tmp_path, "none", Sources({}))


@pytest.mark.scaled
def test_tiles_that_disagree_are_reported(tmp_path):
    tiles = [tile(tmp_path / "a.tif", 0, 150), tile(tmp_path / "<b>.tif", 110, 256, east=8)]
    moving = write(tmp_path / "moving.tif", GROUND, misplaced())
    with pytest.warns(UserWarning, match=r"a and <b> are (7\.9|8)"):
        item = scdf.register(tiles, moving, tmp_path / "out", field="compact")
    assert item.properties["coreg:reference_disagreement"] == pytest.approx(8, abs=0.2)
    page = (tmp_path / "out/report.html").read_text()
    assert "images disagree: a and &lt;b&gt;" in page and "images meet" in page


def test_each_item_of_a_list_brings_its_own_cloud_mask(tmp_path):
    cloudy, classes = GROUND.copy(), np.full(GROUND.shape, 4, "uint8")
    cloudy[:, 120:], classes[:, 120:] = 9000, 9
    tile(tmp_path / "a.tif", 0, 160, pixels=cloudy), tile(tmp_path / "b.tif", 100, 256)
    tile(tmp_path / "scl.tif", 0, 160, pixels=classes)
    items = [
        item_json("a", {"red": asset_json("a.tif", "red"), "SCL": asset_json("scl.tif")}),
        item_json("b", {"B04": asset_json("b.tif", "red")}),
    ]
    listed = write_json(tmp_path / "list.json", {"type": "FeatureCollection", "features": items})
    parts = references_of(listed, "none", Sources({}))
    mosaic, _ = plan_matching(parts, tmp_path / "b.tif", JobOptions(), Sources({}))
    assert np.array_equal(mosaic.raster.read()[0], GROUND)


@pytest.mark.scaled
def test_fine_tiles_of_different_types_leave_no_gap_under_a_coarse_image():
    fine, step = ground(768), PLACE @ Affine.scale(1 / 4)
    eight_bit = np.interp(fine, (500, 3500), (0, 255)).astype("uint8")
    parts = [
        Raster.from_array(pixels[:, a:b], step @ Affine.translation(a, 0), UTM)
        for pixels, a, b in ((fine, 0, 251), (eight_bit, 251, 510), (fine, 510, 768))
    ]
    coarse = fine.reshape(192, 4, 192, 4).mean(axis=(1, 3))
    with Raster.mosaic(parts).open() as mosaic:
        shown = mosaic.pixels.read(1, mosaic.grid.box, coarse.shape, average=True)
    assert np.abs(shown.data - coarse).mean() < 0.2 * coarse.std()
    result = register(Raster.mosaic(parts), Raster.from_array(coarse, misplaced(), UTM))
    assert np.nanmax(np.abs(result.field.read() - np.reshape([EAST, NORTH], (2, 1, 1)))) < 0.5
