"""Whole runs of `scdf.align` on small generated series."""

import csv

import numpy as np
import pytest
import rasterio
from affine import Affine

import scdf
from benchmarks.generated_series import PLACE, write_image, write_series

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


def test_a_series_is_aligned_resumed_and_added_to(dates, tmp_path):
    (broken := tmp_path / "=broken.tif").write_bytes(b"II*\0 and no more")
    write_image(dull := tmp_path / "dull.tif", np.random.default_rng(0).normal(5e3, 99, (96, 96)))
    write_image(
        far := tmp_path / "far.tif", pixels_of(dates[0]), Affine.translation(9e4, 0) @ PLACE
    )
    given, output = [*(date.path for date in dates[:3]), broken, dull, far], tmp_path / "out"
    with pytest.raises(Stop):
        scdf.align(given, output, progress=stop_at("warping"))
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
