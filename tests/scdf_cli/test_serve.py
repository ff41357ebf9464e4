"""`scdf serve` as a user runs it: API, Valkey and Celery in real processes."""

import json
import os
import re
import signal

import httpx
import numpy as np
import pystac_client
import pytest
import rasterio

from scdf_client import ApiError, Client
from scdf_core.synthetic import write_pair
from tests.support.command import run_scdf
from tests.support.deployment import MOVING, REFERENCE, Scenes, assert_whole
from tests.support.processes import free_port, scdf, serving_url
from tests.support.systems import starting_by
from tests.support.validation import validate
from tests.support.waiting import until

TOKEN = "a-token-for-tests"
AUTHORIZED = {"Authorization": f"Bearer {TOKEN}"}


def serve(folder, scenes, **settings):
    flags = [
        "--port",
        0,
        "--data-dir",
        folder / "dé jà",
        "--catalog",
        f"local={scenes.catalog_url}",
    ]
    return scdf("serve", *flags, log=folder / "serve.log", builtin_catalogs=False, **settings)


@pytest.fixture(scope="module", params=["fork", pytest.param("spawn", marks=pytest.mark.scaled)])
def start_method(request, tmp_path_factory):
    with starting_by(request.param, tmp_path_factory.mktemp("site")):
        yield request.param


@pytest.fixture(scope="module")
def scenes(tmp_path_factory, start_method):
    with Scenes(tmp_path_factory.mktemp("scenes")) as server:
        yield server


@pytest.fixture(scope="module")
def stack(tmp_path_factory, scenes):
    with serve(tmp_path_factory.mktemp("stack"), scenes, tokens=TOKEN) as process:
        process.url = serving_url(process)
        yield process


@pytest.fixture
def run(stack, scenes):
    environment = {"SCDF_URL": stack.url, "SCDF_TOKEN": TOKEN}
    yield lambda *arguments: run_scdf(*arguments, **environment)
    scenes.flowing.set()


@pytest.mark.scaled
def test_a_real_pair_goes_through_api_broker_worker_and_catalog(shared_data, stack, scenes):
    site = shared_data / "imagery" / "brandenburg-s2"
    scenes.add(site / "s2_20160608.tif", site / "s2_20160529.tif")
    with Client(stack.url, TOKEN) as client:
        job = client.wait(client.submit("scenes/s2_20160608", "s2_20160529").id, timeout=600)
    assert job.status == "successful", job.error

    catalog = pystac_client.Client.open(f"{stack.url}/stac", headers=AUTHORIZED)
    search = catalog.search(bbox=(12, 52, 14, 54), filter="coreg:moving_id = 's2_20160529'")
    (item,) = search.items()
    validate(item.to_dict(transform_hrefs=False), shared_data)
    with rasterio.Env(GDAL_HTTP_HEADERS=f"Authorization: Bearer {TOKEN}"):
        for asset in item.get_assets(media_type=item.assets["displacement"].media_type).values():
            with rasterio.open(asset.href) as raster:
                assert raster.read(1, out_shape=(32, 32), masked=True).count() > 0
        with rasterio.open(item.assets["displacement"].href) as raster:
            dx, dy = np.nanmedian(raster.read(), axis=(1, 2))
    print(f"median correction: {dx:.2f}, {dy:.2f} m")
    assert np.hypot(dx + 6, dy + 18) < 2


@pytest.mark.scaled
def test_submit_waits_for_a_result_and_jobs_lists_it(run, stack):
    submitted = run("submit", REFERENCE, MOVING, "--resampling", "cubic", "--wait", "--json")
    assert submitted.exit_code == 0, submitted.output
    job = json.loads(submitted.stdout)
    assert job["request"]["options"] == {"resampling": "cubic"}
    result = job["links"][1]["href"]
    assert_whole(httpx.get(result, headers=AUTHORIZED).json(), headers=AUTHORIZED)

    assert job["id"] in run("submit", REFERENCE, MOVING, "--resampling", "cubic").stdout
    assert result in run("jobs", job["id"]).stdout
    assert f"{job['id']}  successful" in run("jobs", "--status", "successful").stdout
    assert httpx.get(f"{stack.url}/ready").status_code == 200
    lines = [json.loads(line) for line in stack.log.read_text().splitlines() if line[0] == "{"]
    messages = [line["message"] for line in lines if line.get("job_id") == job["id"]]
    assert {"attempt 1 started", "successful"} <= set(messages)
    assert TOKEN not in stack.log.read_text()


def test_failures_have_one_message_and_their_exit_status(run, scenes, tmp_path):
    everywhere = tmp_path / "mask.geojson"
    ring = [[13, 52], [14, 52], [14, 53], [13, 53], [13, 52]]
    everywhere.write_text(json.dumps({"type": "Polygon", "coordinates": [ring]}), "utf-16")
    for arguments, status, cause in (
        (("submit", REFERENCE, "scenes/missing", "--wait"), 2, "missing"),
        (("submit", REFERENCE, "scenes/missing", "--dry-run"), 2, "missing"),
        (("submit", REFERENCE, MOVING, "--catalog", "other"), 2, "Configured catalogs: local"),
        (("submit", REFERENCE, MOVING, "--bbox", "1,2"), 2, "--bbox"),
        (
            ("submit", REFERENCE, MOVING, "--mask", str(everywhere), "--wait"),
            3,
            "declined.html shows why",
        ),
        (("jobs", "--token", "wrong"), 2, "SCDF_TOKEN"),
        (("cancel", "../health"), 2, "Not Found"),
        (("jobs", "--url", f"http://127.0.0.1:{free_port()}"), 1, "scdf serve"),
    ):
        outcome = run(*arguments)
        assert (outcome.exit_code, outcome.stdout) == (status, ""), (arguments, outcome.output)
        assert cause in outcome.stderr.splitlines()[-1]


def test_a_result_is_summed_up_and_downloaded_as_register_leaves_it(run, scenes, tmp_path):
    job, verdict, *figures = run("submit", REFERENCE, MOVING, "--wait").stdout.splitlines()
    assert verdict.startswith("verified: ") and "CE90" in figures[1]
    assert "CE90" in httpx.get(figures[-1].split()[-1], headers=AUTHORIZED).text
    job_id, out = job.split()[0], tmp_path / "out"
    some = json.loads(run("download", job_id, "-o", out, "--assets", "lattice", "--json").stdout)
    assert sorted(path.name for path in out.iterdir()) == ["item.json", "lattice.tif"]
    assert some["assets"]["lattice"] == str(out / "lattice.tif")
    assert some["assets"]["image"].startswith("http://")
    assert f"report    {out}/report.html" in run("download", job_id, "-o", out).stdout
    assert run("apply", out, scenes.pair.moving, "-o", tmp_path / "again.tif").exit_code == 0
    assert (tmp_path / "again.tif").read_bytes() == (out / "image.tif").read_bytes()
    for flags, cause in (
        (("-o", out, "--assets", "absent"), "no asset 'absent'"),
        (("-o", tmp_path / "again.tif"), "Cannot write into"),
    ):
        refused = run("download", job_id, *flags)
        assert refused.exit_code == 2 and cause in refused.stderr


def test_a_declined_job_has_a_report_and_no_item(run, stack, scenes, tmp_path):
    scenes.add(write_pair(tmp_path, size=256, seed=1).moving.rename(tmp_path / "elsewhere.tif"))
    job_id = run("submit", REFERENCE, "elsewhere", "--collection", "none").stdout.split()[0]
    saved = run("download", job_id, "-o", tmp_path / "out")
    assert saved.exit_code == 3 and "out/declined.html shows" in saved.stderr
    assert "No correction could be trusted" in (tmp_path / "out" / "declined.html").read_text()
    with Client(stack.url, TOKEN) as client:
        job = client.job(job_id)
    assert (job.status, job.error["code"], job.result_url) == ("failed", "declined", None)
    with pytest.raises(ApiError, match=r"it is failed\. The pair was declined"):
        client.result(job)
    assert job.report_url in run("jobs", job_id).stdout
    assert httpx.get(job.report_url).status_code == 401
    assert httpx.get(f"{stack.url}/stac/collections/none", headers=AUTHORIZED).status_code == 404


def test_a_running_job_is_cancelled_and_the_worker_goes_on(run, scenes):
    scenes.stall()
    job_id = run("submit", REFERENCE, MOVING, "--collection", "cancelled").stdout.split()[0]
    until(lambda: scenes.stalled)
    assert "dismissed" in run("cancel", job_id).stdout
    scenes.flowing.set()
    after = run("submit", REFERENCE, MOVING, "--force", "--wait")
    result = re.search(r"result +(\S+)", after.stdout)[1]
    collections = httpx.get(result.partition("/coregistered")[0], headers=AUTHORIZED).json()
    assert [collection["id"] for collection in collections["collections"]] == ["coregistered"]


@pytest.mark.scaled
def test_a_broker_that_dies_is_started_again(run, stack):
    (broker,) = (pid for pid, command in stack.members().items() if "valkey-server" in command)
    os.kill(broker, signal.SIGKILL)
    assert run("submit", REFERENCE, MOVING, "--force", "--wait").exit_code == 0


@pytest.mark.scaled
def test_a_poller_that_dies_is_started_again(stack):
    def pollers():
        return {pid for pid, command in stack.members().items() if "--polls" in command}

    (first,) = until(pollers)
    os.kill(first, signal.SIGKILL)
    until(lambda: pollers() - {first})


@pytest.mark.scaled
def test_a_job_survives_a_kill_and_then_a_ctrl_c(scenes, tmp_path, start_method):
    scenes.stall()
    with serve(tmp_path, scenes, lease_seconds=5, sweep_seconds=0.2) as stack:
        with Client(serving_url(stack)) as client:
            job = client.submit(REFERENCE, MOVING)
        until(lambda: scenes.stalled)
        assert len(stack.members()) == 6 + (start_method == "spawn")  # which adds a tracker
        stack.popen.kill()
        until(lambda: not stack.members())

        scenes.stall()
        stack.start()
        with Client(serving_url(stack)) as client:
            until(lambda: scenes.stalled)
            assert client.job(job.id).document["attempts"] == 2
            os.killpg(stack.popen.pid, signal.SIGINT)
            until(lambda: client.job(job.id).status == "accepted")
        scenes.flowing.set()
        assert stack.popen.wait(120) == 0
        assert stack.members() == {}

        stack.start()
        url = serving_url(stack)
        with Client(url) as client:
            job = client.wait(job.id, timeout=120)
        assert (job.status, job.document["attempts"]) == ("successful", 2)
        (item,) = httpx.get(f"{url}/stac/search").json()["features"]
        assert_whole(item)
        assert "Traceback" not in stack.log.read_text()


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["--host", "0.0.0.0"], "SCDF_TOKENS"),
        (["--catalog", "https://stac.example"], "NAME=URL"),
        (["--concurrency", "0"], "SCDF_CONCURRENCY"),
    ],
)
@pytest.mark.scaled
def test_serve_refuses_with_one_message(tmp_path, flags, cause):
    with scdf("serve", "--data-dir", tmp_path / "data", *flags, log=tmp_path / "log") as process:
        assert process.popen.wait(120) == 2
    (line,) = process.log.read_text().splitlines()
    assert cause in line


@pytest.mark.scaled
def test_one_folder_serves_one_stack(stack):
    folder = stack.log.parent
    with scdf(
        "serve", "--port", 0, "--data-dir", folder / "dé jà", log=folder / "second.log"
    ) as second:
        assert second.popen.wait(120) == 2
    assert "Another scdf serve" in second.log.read_text()


@pytest.mark.scaled
def test_a_job_that_hangs_for_good_gives_up_its_process(scenes, tmp_path, start_method):
    limit = 5 if start_method == "spawn" else 1  # a new interpreter is slower to reach the pixels
    scenes.stall()
    patient = json.dumps({"local": {"url": scenes.catalog_url, "timeout": 1000}})
    with (
        serve(tmp_path, scenes, job_seconds=limit, catalogs=patient) as stack,
        Client(serving_url(stack)) as client,
    ):
        job = client.submit(REFERENCE, MOVING)
        until(lambda: scenes.stalled)
        hung = stack.members().keys()
        assert client.wait(job.id, timeout=120).error["code"] == "time_limit"
        until(lambda: hung - stack.members().keys())
        assert (
            client.wait(client.submit(REFERENCE, MOVING).id, timeout=120).document["attempts"] == 1
        )
    scenes.flowing.set()


def test_the_client_retries_a_cancelled_job(stack, scenes):
    scenes.stall()
    with Client(stack.url, TOKEN) as client:
        cancelled = client.cancel(client.submit(REFERENCE, MOVING, collection="retried").id)
        scenes.flowing.set()
        again = client.wait(client.retry(cancelled.id).id)
        assert client.result(again).collection_id == "retried"
        assert client.job(cancelled.id).status == "dismissed"
