"""Whole runs of `scdf.align` on small generated series."""

import csv
import shutil

import numpy as np
import pytest
import rasterio
from affine import Affine
from rasterio.warp import Resampling, calculate_default_transform, reproject, transform_bounds

import scdf
import scdf_core
from benchmarks.generated_series import PLACE, write_image, write_series
from scdf.options import JobOptions
from scdf.series import companions
from scdf.series.folder import SeriesFolder
from scdf.series.options import for_link
from scdf.series.summary import DateSummary, SeriesSummary
from scdf.series.table import shifts_csv
from scdf_core.series import blended

SIZE = 96


class Stop(Exception):
    pass


@pytest.fixture(autouse=True)
def no_public_catalog(monkeypatch):
    monkeypatch.setenv("SCDF_BUILTIN_CATALOGS", "false")


@pytest.fixture(scope="module")
def dates(tmp_path_factory):
    folder = tmp_path_factory.mktemp("dates")
    return write_series(folder, 5, SIZE, days_apart=5, cloudy=0, bend=0.1)


def rows_of(folder):
    with (folder / "shifts.csv").open(newline="") as file:
        return {row["id"]: row for row in csv.DictReader(file)}


def shift_in(row):
    return np.array([float(row["east_m"]), -float(row["north_m"])]) / 10


def true_shift(date):
    return np.median(date.truth(*np.mgrid[:SIZE:8, :SIZE:8]), axis=(1, 2))


def errors_of(folder, dates):
    rows = rows_of(folder)
    return np.array([shift_in(rows[date.path.stem]) - true_shift(date) for date in dates])


def grids_of(collection):
    grids = set()
    for item in collection.get_items():
        with rasterio.open(item.assets["warped"].get_absolute_href()) as warped:
            grids.add((warped.crs, warped.transform, warped.shape))
    return grids


def files_of(folder):
    return {path: path.stat().st_mtime_ns for path in folder.glob("s_*/*")}


def pixels_of(date):
    with rasterio.open(date.path) as dataset:
        return dataset.read(1)


def stop_at(wanted):
    def progress(stage, fraction):
        if stage == wanted:
            raise Stop

    return progress


@pytest.mark.scaled
def test_a_series_is_aligned_resumed_and_added_to(dates, tmp_path):
    (broken := tmp_path / "=broken.tif").write_bytes(b"II*\0 and no more")
    write_image(dull := tmp_path / "dull.tif", np.random.default_rng(0).normal(5e3, 99, (96, 96)))
    write_image(
        far := tmp_path / "far.tif", pixels_of(dates[0]), Affine.translation(9e4, 0) @ PLACE
    )
    given, output = [*(date.path for date in dates[:3]), broken, dull, far], tmp_path / "out"
    with pytest.raises(Stop):
        scdf.align(given, output, progress=stop_at("writing"))
    stages = []
    collection = scdf.align(given, output, progress=lambda *step: stages.append(step))

    assert "measuring" not in dict(stages)
    assert [fraction for _, fraction in stages] == sorted(f for _, f in stages)
    assert [item.id for item in collection.get_items()] == [date.path.stem for date in dates[:3]]
    rows, errors = rows_of(output), errors_of(output, dates[:3])
    assert np.ptp(errors, axis=0).max() < 0.05
    assert {rows[name]["verdict"] for name in ("'=broken", "dull", "far")} == {"declined"}
    assert "could not be matched" in rows["dull"]["reason"]
    assert "does not overlap" in rows["far"]["reason"]

    earlier = files_of(output)
    collection = scdf.align([dates[3].path], output)
    assert files_of(output).items() > earlier.items()
    assert np.abs(errors_of(output, dates[:4]) - errors.mean(axis=0)).max() < 0.05
    assert len(grids_of(collection)) == 1
    assert scdf.load(collection).sizes["time"] == 4
    with pytest.raises(scdf.BadInput, match='aligned with resampling "auto"'):
        scdf.align(given, output, resampling="nearest")
    with pytest.raises(scdf.BadInput, match="aligned with no reference"):
        scdf.align(given, output, reference=dates[0].path)


def warped(folder, name):
    return folder / name / "warped.tif"


def remaining(reference, moving):
    """In metres, between two rasters that should agree."""
    return scdf_core.register(reference, moving).summary.shift_median


def test_two_images_with_a_reference_get_the_field_that_a_pair_gets(dates, tmp_path):
    first, second = dates[0].path, dates[1].path
    collection = scdf.align([first, second], tmp_path, reference=first)
    pair, rows = scdf_core.register(first, second), rows_of(tmp_path)
    field = scdf_core.DisplacementField.load(tmp_path / second.stem / "lattice.tif")
    places = pair.grid.box.padded(-4).mesh(9)
    assert field.at(places) == pytest.approx(pair.field.at(places), abs=0.02)
    radius = np.median(pair.uncertainty())
    assert float(rows[second.stem]["uncertainty_m"]) == pytest.approx(radius, rel=0.15)
    assert not shift_in(rows[first.stem]).any()
    assert len(grids_of(collection)) == 1
    with rasterio.open(warped(tmp_path, first.stem)) as held:
        window = held.window(*rasterio.transform.array_bounds(SIZE, SIZE, PLACE))
        assert (held.read(1, window=window) == pixels_of(dates[0])).all()


def test_a_date_that_its_own_band_calls_cloud_is_declined_and_a_probability_is_no_mask(
    dates, tmp_path
):
    cloud = {"overcast": 1, "probable": np.arange(SIZE) + 1}
    for name, values in cloud.items():
        with rasterio.open(dates[0].path) as source:
            profile, pixels = source.profile | {"count": 2}, source.read(1)
        with rasterio.open(tmp_path / f"{name}.tif", "w", **profile) as stack:
            stack.write(np.stack([pixels, np.zeros_like(pixels) + values]))
            stack.descriptions = ("red", "cloud")
    with pytest.raises(scdf.BadInput, match=r"only probable can be used\. Masks hide all of"):
        scdf.align([tmp_path / f"{name}.tif" for name in cloud], tmp_path / "out")


def test_images_that_do_not_overlap_are_bad_input(dates, tmp_path):
    far = Affine.translation(9e4, 0) @ PLACE
    write_image(tmp_path / "far.tif", pixels_of(dates[0]), far)
    with pytest.raises(scdf.BadInput, match="does not overlap"):
        scdf.align([dates[0].path, tmp_path / "far.tif"], tmp_path / "out")


def test_the_table_keeps_text_from_being_a_formula_and_numbers_as_numbers():
    date = DateSummary("key", '=1,"2"', None, "@sat", None, "partial", east_m=-1.5, north_m=-1e-9)
    text = shifts_csv(SeriesSummary([date], [], JobOptions())).decode()
    [row] = csv.DictReader(text.splitlines())
    cells = [row[name] for name in ("id", "sensor", "east_m", "north_m", "datetime")]
    assert cells == ['\'=1,"2"', "'@sat", "-1.5000", "0.0000", ""]


def test_dates_share_their_band_and_mask_and_the_reference_may_have_its_own():
    options = JobOptions(band="red", mask="sea.tif", reference_mask="town.tif")
    sides = [(False, True), (True, True), (True, False)]
    links = [for_link(options, to_reference=held, is_a_date=date) for held, date in sides]
    fixed = [(link.reference_band, link.reference_mask) for link in links]
    assert fixed == [("red", "sea.tif"), ("red", "town.tif"), (None, "town.tif")]


def test_files_of_others_and_a_running_series_are_left_alone(dates, tmp_path):
    files = [date.path for date in dates]
    with SeriesFolder(tmp_path).locked(), pytest.raises(scdf.BadInput, match="Another run"):
        scdf.align(files, tmp_path)
    (tmp_path / "shifts.csv").write_text("mine")
    with pytest.raises(scdf.BadInput, match="in the way"):
        scdf.align(files, tmp_path)
    assert (tmp_path / "shifts.csv").read_text() == "mine"


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"reference_band": "nir"}, "give a reference too"),
        ({"start": "soon"}, "start: 'soon' is not a date"),
        ({"band": "swir16"}, "has no band 'swir16'"),
        ({"bbox": (0, 0, 1, 1)}, "two or more images"),
    ],
)
def test_a_bad_option_is_named(dates, tmp_path, options, message):
    with pytest.raises(scdf.BadInput, match=message):
        scdf.align([date.path for date in dates[:2]], tmp_path, **options)


@pytest.mark.scaled
def test_a_run_that_aligns_nothing_says_why_and_binds_no_later_run(dates, tmp_path):
    write_image(dull := tmp_path / "dull.tif", np.random.default_rng(0).normal(5e3, 99, (96, 96)))
    output = tmp_path / "out"
    with pytest.raises(scdf.PairDeclined, match="could not be matched"):
        scdf.align([dates[0].path, dull], output)
    assert [row["verdict"] for row in rows_of(output).values()] == ["declined"] * 2
    assert not (output / "collection.json").exists()
    scdf.align([dates[0].path, dull, dates[1].path], output)
    assert np.ptp(errors_of(output, dates[:2]), axis=0).max() < 0.05


@pytest.mark.scaled
def test_a_changed_file_is_aligned_again_and_a_moved_one_is_not(dates, tmp_path):
    (given := tmp_path / "given").mkdir()
    for date in dates[:3]:
        shutil.copy(date.path, given)
    output, name = tmp_path / "out", dates[2].path.stem
    scdf.align(given, output, assets="none")
    before, earlier = shift_in(rows_of(output)[name]), files_of(output)
    write_image(given / f"{name}.tif", pixels_of(dates[2]), PLACE @ Affine.translation(3, 0))
    collection = scdf.align(shutil.copytree(given, tmp_path / "moved"), output, assets="none")
    assert shift_in(rows_of(output)[name]) == pytest.approx(before - (3, 0), abs=0.03)
    assert {path.parent.name for path, _ in files_of(output).items() - earlier.items()} == {name}
    assert "has changed" in collection.extra_fields["series"]["notes"][0]
    assert scdf.load(collection).sizes["time"] == 3


@pytest.mark.scaled
def test_winter_is_declined_until_spring_joins_it_to_summer(tmp_path):
    year = write_series(tmp_path / "in", 7, SIZE, days_apart=30, lasting=0, cloudy=0, bend=0)
    output, options = tmp_path / "out", {"assets": "none", "field": "compact"}
    write_image(twin := tmp_path / "s_20210702.tif", pixels_of(year[0]))
    scdf.align([year[0].path, twin, year[6].path], output, **options)
    assert rows_of(output)[year[6].path.stem]["verdict"] == "declined"
    scdf.align([year[at].path for at in (0, 3, 6)], output, **options)
    assert np.ptp(errors_of(output, year[::3]), axis=0).max() < 0.15


@pytest.mark.scaled
def test_other_pixels_crss_and_ground_come_onto_one_grid(tmp_path):
    whole = write_series(tmp_path / "in", 4, 240, days_apart=3, cloudy=0)
    write_image(whole[0].path, pixels_of(whole[0])[:, :150])
    write_image(whole[1].path, pixels_of(whole[1])[:, 90:], PLACE @ Affine.translation(115, -20))
    bounds = rasterio.transform.array_bounds(240, 240, PLACE)
    place, *size = calculate_default_transform(32633, 32632, 240, 240, *bounds, resolution=20)
    coarse, onto = np.zeros(size[::-1], "uint16"), {"dst_transform": place, "dst_crs": 32632}
    source = {"src_transform": PLACE, "src_crs": 32633}
    reproject(pixels_of(whole[2]), coarse, **source, **onto, resampling=Resampling.lanczos)
    write_image(whole[2].path, coarse, place, "EPSG:32632")

    collection = scdf.align(tmp_path / "in", output := tmp_path / "out")
    [(crs, transform, _)] = grids_of(collection)
    assert (crs.to_epsg(), transform.a) == (32633, 10)
    *parts, last = (warped(output, date.path.stem) for date in whole)
    assert max(remaining(last, part) for part in parts) < 1


@pytest.mark.scaled
def test_a_mosaic_is_held_fixed_within_a_bbox_and_gets_no_result(dates, tmp_path):
    ground, tiles = pixels_of(dates[0]), [tmp_path / "west.tif", tmp_path / "east.tif"]
    write_image(tiles[0], ground[:, :50])
    write_image(tiles[1], ground[:, 50:], PLACE @ Affine.translation(50, 0))
    bbox = transform_bounds(32633, 4326, 400_100, 5_799_150, 400_850, 5_799_900)
    output = tmp_path / "out"
    collection = scdf.align([dates[1].path, dates[2].path], output, reference=tiles, bbox=bbox)
    [(_, _, shape)] = grids_of(collection)
    assert max(shape) < 85
    assert len(rows_of(output)) == 2
    assert np.abs(errors_of(output, dates[1:3]) + true_shift(dates[0])).max() < 0.08


@pytest.mark.scaled
@pytest.mark.parametrize(
    "options", [{"resampling": "none"}, {"model": "affine", "extent": "overlap"}]
)
def test_a_simpler_model_is_fitted_to_each_date(dates, tmp_path, options):
    collection = scdf.align([date.path for date in dates[:2]], tmp_path, **options)
    models = {item.properties["coreg:interpolator"] for item in collection.get_items()}
    assert models == {options.get("model", "shift")}
    assert remaining(*(warped(tmp_path, date.path.stem) for date in dates[:2])) < 1.5


@pytest.mark.scaled
def test_chips_too_small_for_a_field_get_one_shift_each(tmp_path):
    chips = write_series(tmp_path / "in", 3, 40, days_apart=3, cloudy=0, bend=0)
    scdf.align(tmp_path / "in", tmp_path / "out")
    assert np.ptp(errors_of(tmp_path / "out", chips), axis=0).max() < 0.1


@pytest.mark.scaled
def test_a_date_that_matches_nothing_is_also_tried_against_a_blend_of_clear_ones(
    dates, tmp_path, monkeypatch
):
    blends = []
    monkeypatch.setattr(companions, "blended", lambda *a: blends.append(a) or blended(*a))
    write_image(dull := tmp_path / "dull.tif", np.random.default_rng(0).normal(5e3, 99, (96, 96)))
    scdf.align([*(date.path for date in dates[:3]), dull], tmp_path / "out", assets="none")
    assert blends
    assert "windows locked" in rows_of(tmp_path / "out")["dull"]["reason"]
