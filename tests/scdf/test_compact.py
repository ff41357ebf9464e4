"""`--assets none` and `--field compact`."""

import json

import cv2
import numpy as np
import pytest
import rasterio
from rio_cogeo import cog_validate

from scdf.options import JobOptions
from scdf.outputs.compact import thinned
from scdf.outputs.report import result as report
from scdf_core import Registration, TiePoints
from tests.support import imagery
from tests.support.command import run_scdf
from tests.support.scenes import pair_with, wave
from tests.support.validation import validate


@pytest.fixture(scope="module")
def compact(result, tmp_path_factory):
    """The shared result's pair again: its folder, what was printed, and the report's maps."""
    folder, maps, draw = tmp_path_factory.mktemp("compact"), [], report.field_maps
    sides = [result.parent / name / f"{name}.json" for name in ("reference", "moving")]
    with pytest.MonkeyPatch.context() as patch:
        patch.delattr(Registration, "write_displacement")
        patch.delattr(Registration, "write_confidence")
        patch.setattr(report, "field_maps", lambda *given: maps.append(draw(*given)) or maps[0])
        flags = "--assets", "none", "--field", "compact", "--resampling", "cubic"
        outcome = run_scdf("register", *sides, "-o", folder, *flags, SCDF_BUILTIN_CATALOGS="false")
    assert outcome.exit_code == 0, outcome.output
    return folder, outcome.stdout, maps[0]


def test_it_holds_no_large_raster_and_the_same_figures(compact, result, document):
    folder, printed, _ = compact
    item = json.loads((folder / "item.json").read_text())
    validate(item)
    kept = {"uncertainty", "lattice", "lattice_confidence", "tie_points", "thumbnail", "report"}
    assert set(item["assets"]) == kept == {path.stem for path in folder.iterdir()} - {"item"}
    assert (folder / "lattice.tif").read_bytes() == (result / "lattice.tif").read_bytes()
    for name in ("remaining_offset", "left_out_fraction", "shift_median"):
        figure = document["properties"][f"coreg:{name}"]
        assert item["properties"][f"coreg:{name}"] == pytest.approx(figure, abs=0.01)
    assert {key for each in item["properties"]["renders"].values() for key in each["assets"]} < kept
    assert "no corrected raster" in printed


def test_it_describes_each_raster_as_it_would_be_written(compact, document):
    item = json.loads((compact[0] / "item.json").read_text())
    sources = item["properties"]["coreg:parameters"]["sources"]
    assert list(sources) == ["B04", "B11", "SCL"]
    for key, source in sources.items():
        assert source["corrected"].items() <= document["assets"][key].items()
        assert {"raster:bands", "proj:transform"} <= source["corrected"].keys()


def test_the_confidence_is_kept_at_the_nodes(compact, result):
    path = compact[0] / "lattice_confidence.tif"
    assert cog_validate(path, quiet=True)[0]
    with rasterio.open(path) as coarse, rasterio.open(result / "confidence.tif") as fine:
        rows, columns = np.indices(coarse.shape)[:, 1:-1, 1:-1].reshape(2, -1)
        there = [value[0] for value in fine.sample(zip(*coarse.xy(rows, columns), strict=True))]
        assert coarse.scales[0] == fine.scales[0] and np.median(there) > 100
        assert np.abs(coarse.read(1)[rows, columns] - np.array(there, int)).max() <= 3


def test_its_pictures_show_the_ground_and_the_field(compact):
    folder, _, maps = compact
    grey = cv2.imread(str(folder / "thumbnail.png"))[..., 0]
    assert np.corrcoef(grey.ravel(), imagery.pixels(moving=True).ravel())[0, 1] > 0.9
    angles = [angle for _, _, angle, _ in maps.arrows.rows]
    assert np.median(angles) == pytest.approx(np.degrees(np.arctan2(4, 2)), abs=1)
    assert 0 < maps.median_uncertainty < 5


@pytest.mark.parametrize(("command", "name"), [("apply", "out.tif"), ("gcps", "out.points")])
def test_it_is_applied_and_exported_as_a_full_one_is(compact, result, tmp_path, command, name):
    raster = result.parent / "moving" / "B11.tif"
    for at, folder in enumerate((compact[0], result)):
        assert run_scdf(command, folder, raster, "-o", tmp_path / f"{at}{name}").exit_code == 0
    assert (tmp_path / f"0{name}").read_bytes() == (tmp_path / f"1{name}").read_bytes()


def test_the_new_options_enter_a_digest_only_when_they_are_chosen():
    assert JobOptions(field="full").model_dump(exclude_defaults=True) == {}
    chosen = JobOptions(assets="none", field="compact")
    assert (
        JobOptions.model_validate(chosen.model_dump(mode="json", exclude_defaults=True)) == chosen
    )


def test_many_tie_points_are_thinned_but_rare_accepted_ones_all_stay():
    position = np.random.default_rng(1).uniform(0, 1000, (50_000, 2))
    rejection = np.where(position[:, 0] < 20, "", "weak")
    points = TiePoints(None, position, 2 * position, position[:, 0], rejection, rejection)
    few = thinned(points)
    assert len(few) < 4000 and few.accepted.sum() == points.accepted.sum()
    assert np.array_equal(few.shift, 2 * few.position) and few.position.max() > 990
    assert thinned(few) is few


@pytest.mark.scaled
def test_it_stays_under_five_megabytes_at_8192_pixels(tmp_path):
    pair, folder = pair_with(tmp_path, wave(1700)), tmp_path / "result"
    flags = "-o", folder, "--assets", "none", "--field", "compact"
    assert run_scdf("register", *pair, *flags, SCDF_BUILTIN_CATALOGS="false").exit_code == 0
    # The tie points and the pictures are at their largest here. Only the rasters grow on.
    assert " of " in json.loads((folder / "item.json").read_text())["assets"]["tie_points"]["title"]
    with rasterio.open(folder / "lattice.tif") as lattice:
        growth = (8192 / 48 + 2) ** 2 / (lattice.width * lattice.height)
    sizes = [p.stat().st_size * (growth if p.suffix == ".tif" else 1) for p in folder.iterdir()]
    assert sum(sizes) < 5e6
