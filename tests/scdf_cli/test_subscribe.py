"""Subscriptions on a running `scdf serve`: API, Valkey, Celery and beat in real processes."""

import json
import os
import signal
from datetime import UTC, datetime

import numpy as np
import odc.stac
import pystac_client
import pytest
import rasterio

from scdf_cli.demo.catalog import write_catalog
from scdf_client import Client
from tests.support.command import run_scdf
from tests.support.deployment import REFERENCE, Scenes
from tests.support.loopback import LoopbackServer
from tests.support.processes import scdf, serving_url


@pytest.fixture(scope="module")
def stack(tmp_path_factory):
    folder = tmp_path_factory.mktemp("stack")
    with Scenes(folder / "scenes") as scenes, LoopbackServer(folder / "naip") as naip:
        catalogs = json.dumps({"local": scenes.catalog_url, "naip": naip.href("catalog.json")})
        settings = {"catalogs": catalogs, "builtin_catalogs": False, "sweep_seconds": 0.2}
        flags = ("--port", 0, "--data-dir", folder / "data")
        with scdf("serve", *flags, log=folder / "serve.log", **settings) as process:
            process.url, process.scenes, process.naip = serving_url(process), scenes, naip
            with Client(process.url) as process.client:
                yield process


@pytest.fixture
def run(stack):
    def run(*arguments, status=0):
        outcome = run_scdf(*arguments, SCDF_URL=stack.url)
        assert outcome.exit_code == status, outcome.output
        return outcome.output

    return run


def finished(stack, subscription_id, count):
    def check():
        shown = stack.client.subscription(subscription_id)
        assert shown["last_error"] is None
        return shown["counts"]["successful"] == count

    stack.until(check)


@pytest.mark.scaled
def test_posted_and_polled_dates_end_on_one_grid_and_load_as_one_cube(shared_data, stack, run):
    site, naip = shared_data / "imagery" / "cottonwood-naip", stack.naip

    def publish(*days):
        """In a new folder, so that no poll meets a half-written catalog."""
        folder = naip.folder / "next"
        folder.mkdir()
        for name in (
            *(f"naip_{day}.tif" for day in days),
            *(r.name for r in naip.folder.glob("*.tif")),
        ):
            (folder / name).symlink_to(site / name)
        rasters = folder.glob("*.tif")
        dates = {r: datetime.strptime(r.stem, "naip_%Y%m%d").replace(tzinfo=UTC) for r in rasters}
        write_catalog(folder, "naip", dates)
        naip.folder = folder

    def subscribe(*flags):
        same = ("naip", "--catalog", "naip", "--reference", "naip/naip_20180716")
        return run("subscribe", *same, "--collection", "series", *flags).split()[0]

    publish(20120731, 20180716)
    by_event = subscribe("--poll-seconds", 0)
    stack.client.announce(json.loads(next(naip.folder.rglob("naip_20120731.json")).read_text()))
    finished(stack, by_event, 1)

    publish(20150926)
    by_poll = subscribe("--start", "2015-01-01", "--poll-seconds", 1)
    finished(stack, by_poll, 1)
    publish(20200831)
    finished(stack, by_poll, 2)

    catalog = pystac_client.Client.open(f"{stack.url}/stac")
    items = list(catalog.search(collections=["series"]).items())
    with rasterio.open(site / "naip_20180716.tif") as reference:
        crs, grid = reference.crs, reference.transform
    cube = odc.stac.load(items, bands=["image"])
    assert cube.time.dt.year.values.tolist() == [2012, 2015, 2020]
    for item in items:
        with rasterio.open(item.assets["image"].href) as raster:
            for transform in (raster.transform, cube.odc.geobox.affine):
                offset = np.array((~grid @ transform)[:6])
                assert offset == pytest.approx(
                    [1, 0, round(offset[2]), 0, 1, round(offset[5])], abs=1e-6
                )
            assert raster.crs == crs
            # The cube holds each file's own pixels, so nothing was resampled on the way.
            left, top = map(
                round, ~cube.odc.geobox.affine @ (raster.bounds.left, raster.bounds.top)
            )
            layer = cube.image.sel(time=str(item.datetime.year))[0].values
            inside = layer[top + 50 : top + 650, left + 50 : left + 850]
            assert np.array_equal(inside, raster.read(1)[50:650, 50:850])
            assert inside.all()


@pytest.mark.scaled
def test_a_subscription_s_whole_life_from_the_command_line(stack, run, tmp_path):
    area, ring = tmp_path / "área.geojson", [[0, 40], [30, 40], [30, 60], [0, 60], [0, 40]]
    area.write_text(json.dumps({"type": "Polygon", "coordinates": [ring]}), "utf-16")
    wanted = ("scenes", "--area", area, "--start", "2024-01-01", "--resampling", "cubic")
    assert "moving to reference" in run("subscribe", *wanted, "--dry-run")
    # The backfill needs beat and the worker to find the broker again.
    (broker,) = (pid for pid, command in stack.members().items() if "valkey-server" in command)
    os.kill(broker, signal.SIGKILL)
    created = json.loads(run("subscribe", *wanted, "--json"))
    name = created["id"]
    assert created["request"]["options"] == {"grid": "reference", "resampling": "cubic"}
    finished(stack, name, 1)
    assert f"{name}  active  scenes  1 skipped, 1 successful" in run("subscriptions")
    assert "Reference: reference" in run("subscriptions", name)
    assert "paused" in run("subscriptions", name, "--pause")
    assert "active" in run("subscriptions", name, "--resume")
    assert "reference (It is the reference.)" in run("subscriptions", name, "--preview")
    run("unsubscribe", name)
    assert "There is no subscription" in run("subscriptions", name, status=2)

    (event,) = stack.client.announce({"hello": "\x1b[2J"})
    assert f"{event['id']}  failed   Not understood" in run("events", "--status", "failed")
    assert event["id"] in run("events", "--replay", "failed")


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["--area", "1,2,3"], "area: give four numbers"),
        (["--area", "absent.geojson"], "absent.geojson does not exist"),
        (["--reference", REFERENCE, "--reference-from", "scenes"], "not both"),
        (["--start", "01/02/2024"], "start: "),
    ],
)
def test_subscribe_refuses_with_one_message(run, flags, cause):
    (line,) = run("subscribe", "scenes", *flags, status=2).splitlines()
    assert cause in line
