"""A series of real pixels, from the command line through a service to a cube on disk."""

import csv
import json

import numpy as np
import pytest
import rasterio
from typer.testing import CliRunner

import scdf
from scdf_api.app import create_app
from scdf_cli.demo.catalog import serving, write_catalog
from scdf_cli.main import app
from tests.support import scenes
from tests.support.series_jobs import Fifo, work_off, write_dates


@pytest.fixture
def database_url():
    """None of this depends on the database."""


@pytest.fixture
def command(service):
    with serving(create_app(service, Fifo())) as url:

        def run(*words, status=0):
            result = CliRunner().invoke(app, [*map(str, words), "--url", url])
            assert result.exit_code == status, result.output
            return json.loads(result.stdout) if "--json" in words else result.output

        yield run


def test_a_job_is_submitted_with_a_priority_and_a_mosaic(command):
    job = command("submit", "a", "c", "--reference", "b", "--priority", -5, "--json")
    assert job["priority"] == -5
    assert "c to a and 1 more" in command("jobs", "--collection", "coregistered")
    command("cancel", job["id"])
    assert command("retry", job["id"], "--priority", 7, "--json")[0]["priority"] == 7
    assert "Give either" in command("retry", status=2)
    assert "Retried 0" in command("retry", "--failed")


@pytest.mark.scaled
def test_a_series_is_cancelled_retried_followed_extended_and_saved(
    service, source_catalog, command, tmp_path
):
    times, truth = write_dates(source_catalog.server.folder, 3, size=128)
    write_catalog(source_catalog.server.folder, "dates", times)
    first, *_ = names = list(truth)
    ask = ("submit-series", "--reference", first, "--collection", "cube", "--priority", 3)
    assert "To align: 2 date(s)" in command(*ask, *names[:2], "--dry-run")
    cancelled = command(*ask, *names[:2], "--json")["id"]
    assert "dismissed" in command("cancel", cancelled)
    (retried,) = command("retry", cancelled, "--json")
    assert (retried["continues"], retried["priority"]) == (cancelled, 3)
    work_off(service)
    assert "cube: 2 of 2 dates" in command("series", retried["id"], "--wait")
    folder = tmp_path / "cube"
    command("download", retried["id"], "-o", folder)
    earlier = set(folder.glob("*/image.tif"))

    extended = command(*ask, *names, "--json")["id"]
    work_off(service)
    assert command("series").count("series-") == 3
    assert command("jobs", "--series", extended).count("warp") == 1
    command("download", extended, "-o", folder)
    for row in csv.DictReader((folder / "shifts.csv").read_text().splitlines()):
        found = float(row["east_m"]), float(row["north_m"])
        assert found == pytest.approx(truth[row["id"]] - truth[first], abs=0.5)
    rasters = set(folder.glob("*/image.tif"))
    assert (len(earlier), len(rasters - earlier)) == (2, 1)
    grids = set()
    for path in rasters:
        with rasterio.open(path) as raster:
            grids.add((raster.transform, raster.shape))
    assert len(grids) == 1
    cube = scdf.load(folder / "collection.json")["image"].values[:, 30:-30, 30:-30].astype(float)
    assert np.abs(cube - cube[0]).mean() < 0.1 * scenes.ground(128).std()

    (tmp_path / "shifts.csv").write_text("mine")
    assert "is in the way" in command("download", extended, "-o", tmp_path, status=2)
