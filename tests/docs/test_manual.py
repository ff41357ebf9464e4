"""The manual's commands and snippets, with loopback standing in for the public catalogs."""

import json
import re

import httpx
import numpy as np
import pystac_client
import pytest
import rasterio

from scdf import load
from scdf_client import Client
from scdf_service.settings import Settings
from tests.support import imagery
from tests.support.command import assert_parses, run_scdf
from tests.support.doubles import StacApi
from tests.support.items import asset_json, item_json
from tests.support.loopback import LoopbackServer, Reply
from tests.support.manual import PAGES, ROOT, blocks, commands
from tests.support.processes import scdf, serving_url
from tests.support.waiting import until

SECRET = "the-secret-of-webhooks"
LOCAL = "http://127.0.0.1:8000"
README_IDS = re.findall(r"sentinel-2-l2a/(\w+)", (ROOT / "README.md").read_text("utf-8"))
SEATTLE = {"crs": "EPSG:32610", "origin": (562_000, 5_276_000)}


def scene(web, name, day, *, moving, **place):
    path = imagery.write_raster(web.folder / f"{name}.tif", imagery.pixels(moving=moving), **place)
    assets = {
        key: asset_json(web.href(path), band) for key, band in (("B04", "red"), ("B08", "nir"))
    }
    date = {"datetime": f"2025-06-{day}T10:20:00Z", "eo:cloud_cover": 10 * moving}
    return item_json(name, assets, collection="sentinel-2-l2a", properties=date)


@pytest.fixture(scope="module")
def catalog(tmp_path_factory):
    with LoopbackServer(tmp_path_factory.mktemp("catalog")) as web:
        names = ["ID1", "ID2", "ID3", "ID4", "REFERENCE_ID", "MOVING_ID"]
        items = [scene(web, name, 10 + n, moving=n % 2) for n, name in enumerate(names)]
        # The README's scenes are older than any that the subscription takes.
        for n, name in enumerate(dict.fromkeys(README_IDS)):
            items.append(scene(web, name, 10, moving=n, **SEATTLE))
            items[-1]["properties"]["datetime"] = "2024-06-25T19:00:00Z"
            items[-1] |= {"geometry": None, "bbox": [-122.18, 47.61, -122.14, 47.64]}
        web.handlers.append(lambda request: Reply(503) if request.path == "/down" else None)
        web.handlers.append(lambda request: Reply(200) if request.path == "/hook" else None)
        urls = dict.fromkeys(["planetary-computer", "earth-search"], StacApi(web, items).url)
        down = {"url": f"{web.url}/down", "retries": 0}
        web.settings = {"builtin_catalogs": False, "catalogs": json.dumps({**urls, "down": down})}
        yield web


@pytest.fixture(autouse=True)
def here(tmp_path, monkeypatch, catalog):
    monkeypatch.chdir(tmp_path)
    for name, value in catalog.settings.items():
        monkeypatch.setenv(f"SCDF_{name.upper()}", str(value))
    for name in ("before", "reference", "after", "target", "ndvi"):
        is_moving = name not in ("before", "reference")
        imagery.write_raster(tmp_path / f"{name}.tif", imagery.pixels(moving=is_moving))


@pytest.fixture(scope="module")
def url(tmp_path_factory, catalog):
    folder = tmp_path_factory.mktemp("service")
    settings = {**catalog.settings, "webhook_secret": SECRET, "data_dir": folder, "port": 0}
    with scdf("serve", log=folder / "log", **settings) as stack:
        yield serving_url(stack)


def run(program, *arguments, url=None):
    """What it printed. curl's part is played here, so that the tests need only Python."""
    if program == "curl":
        address, _, body = arguments
        form = {"Content-Type": "application/x-www-form-urlencoded"}
        answer = httpx.post(address.replace(LOCAL, url), content=body, headers=form)
        return answer.raise_for_status().text
    outcome = run_scdf(*arguments, SCDF_URL=url)
    assert outcome.exit_code == 0, outcome.output
    return outcome.stdout


def execute(snippet, url=LOCAL):
    exec(snippet.replace(LOCAL, url), names := {})
    return names


def is_aligned(pixels):
    """A full extent grows only right and down here, since that is where the image moves."""
    shared = pixels[: imagery.SIZE, : imagery.SIZE].astype(int)
    return np.abs(shared - imagery.pixels())[16:-16, 16:-16].mean() < 1


def test_every_scdf_command_has_flags_that_exist():
    scripts = [s for page in PAGES for s in blocks(page, "sh") if re.search(r"^\S*scdf ", s, re.M)]
    found = [words for program, *words in commands("\n".join(scripts)) if program == "scdf"]
    assert {"register", "serve", "worker", "subscribe"} <= {name for name, *_ in found}
    for words in found:
        assert_parses(words)


@pytest.mark.parametrize("page", [*PAGES, "CONTRIBUTING.md", "stac_ext/README.md"])
def test_every_link_leads_somewhere(page):
    for target in re.findall(r"\]\((?!http)([^)]+)\)", (ROOT / page).read_text("utf-8")):
        path, _, anchor = target.partition("#")
        linked = (ROOT / page).parent / path if path else ROOT / page
        assert linked.exists(), target
        if anchor:
            titles = re.findall(r"^#+ (.*)", linked.read_text("utf-8").lower(), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", t).replace(" ", "-") for t in titles], target


def test_the_readme_and_loading_its_result():
    (command,) = commands(blocks("README.md", "sh")[1])
    assert "report    aligned/report.html" in run(*command)
    assert is_aligned(execute(*blocks("docs/outputs.md", "python"))["cube"].red[0].values)


def test_the_readme_registers_arrays():
    names = execute(blocks("README.md", "python")[1])
    assert names["result"].verdict == "verified"
    errors = np.abs(names["aligned"] - names["reference"])[8:-8, 8:-8]
    assert errors.max() < 0.01 * names["reference"].std()


def test_the_readme_registers_two_ids_and_loads_a_lazy_cube(capsys):
    names = execute("import scdf\n" + blocks("README.md", "python")[2])
    assert capsys.readouterr().out.startswith("verified 0.0")
    assert "B04" not in names["item"].assets and is_aligned(names["red"][0].values)


@pytest.fixture
def scenes(tmp_path):
    for day in (1, 2, 3):
        pixels = imagery.pixels(moving=day == 2)
        imagery.write_raster(tmp_path / f"scenes/2024060{day}.tif", pixels, nodata=0)


def stands_still(dates):
    return np.ptp(dates.values[:, 16:-16, 16:-16], axis=0).mean() < 4


@pytest.mark.scaled
def test_the_readme_aligns_series(scenes):
    aligning = [words for words in commands(blocks("README.md", "sh")[0]) if words[0] == "scdf"]
    assert [run(*words).split()[1] for words in aligning] == ["2", "3", "2"]
    assert stands_still(load("seattle").B08)
    assert stands_still(execute(blocks("README.md", "python")[0])["cube"].warped)


@pytest.mark.scaled
def test_the_series_page(scenes):
    (pair, stack, dry_run), (fixed,) = map(commands, blocks("docs/series.md", "sh"))
    assert run(*pair).startswith("aligned 2 of 2") and run(*stack).startswith("aligned 3 of 3")
    assert "6 scenes, with about" in run(*dry_run)
    run(*fixed)
    assert all(map(is_aligned, load("fixed").warped.values))
    names = execute("\n".join(blocks("docs/series.md", "python")))
    assert stands_still(names["cube"].warped)
    np.testing.assert_array_equal(names["same_cube"].warped, names["cube"].warped)


@pytest.mark.scaled
def test_the_command_line_page():
    (by_path, by_id), (apply,), (gcps, _) = map(commands, blocks("docs/cli.md", "sh"))
    assert run(*by_id).startswith("verified") and is_aligned(imagery.read("aligned/B08.tif"))
    assert run(*by_path).startswith("verified") and is_aligned(imagery.read("aligned/warped.tif"))
    run(*apply)
    assert is_aligned(imagery.read("ndvi-aligned.tif"))
    run(*gcps)
    with rasterio.open("after.vrt") as virtual:
        assert len(virtual.gcps[0]) > 100


def test_the_page_for_those_who_come_from_arosics():
    (command,) = commands(*blocks("docs/arosics.md", "sh"))
    run(*command)
    assert is_aligned(imagery.read("aligned/warped.tif"))


def test_the_python_page(capsys):
    execute(*blocks("docs/python.md", "python"))
    assert capsys.readouterr().out.startswith("verified ")
    assert imagery.read("aligned.tif", 3).shape == (512, 512)


@pytest.mark.scaled
def test_the_library_page(capsys):
    names = execute("\n".join(blocks("docs/library.md", "python")))
    assert capsys.readouterr().out.startswith("verified 44.")
    assert names["item"].properties["coreg:parameters"]["masks"][0]["share"] > 0.01
    assert is_aligned(imagery.read("ndvi-aligned.tif")) and names["cube"].sizes["time"] == 2
    assert is_aligned(names["mean_red"].fillna(0).values)


def test_the_catalogs_page(monkeypatch):
    ((_, catalogs),) = commands(
        blocks("docs/catalogs.md", "sh")[0] + 'cat "$(printf %s $SCDF_CATALOGS)"'
    )
    monkeypatch.setenv("SCDF_CATALOGS", catalogs)
    settings = Settings.load()
    assert (settings.unnamed_catalog, settings.catalogs["cdse"].s3_profile) == ("own", "cdse")


@pytest.mark.scaled
def test_the_api_page(url, catalog, tmp_path, capsys):
    (curl,), (submit, *by_job, listing, cancel), (batch,) = map(
        commands, blocks("docs/api.md", "sh")
    )
    search, webhook, client = blocks("docs/api.md", "python")
    job_id = json.loads(run(*curl, url=url))["id"]
    assert run(*submit, url=url).startswith(f"{job_id}  successful")
    for command in by_job:
        assert "verified: " in run(*(word.replace("JOB_ID", job_id) for word in command), url=url)
    assert is_aligned(imagery.read("aligned/B04.tif"))
    assert run(*listing, url=url) == "No jobs.\n"
    with Client(url) as api:
        waiting = api.submit("a", "b", catalog="down", webhook=f"{catalog.url}/hook")
    assert "dismissed" in run(*cancel[:-1], waiting.id, url=url)

    (call, *_) = until(lambda: catalog.requests_for("/hook"))
    is_genuine = execute(webhook)["is_genuine"]
    assert [is_genuine(call.headers, call.body, key) for key in (SECRET, "other")] == [True, False]
    execute(search, url)
    assert capsys.readouterr().out.endswith("/displacement.tif\n")
    assert is_aligned(imagery.read(execute(client, url)["copy"].assets["B04"].get_absolute_href()))
    (tmp_path / "pairs.csv").write_text(*blocks("docs/api.md", "csv"))
    assert run(*batch, url=url).count(" successful ") == 2


@pytest.mark.scaled
def test_the_series_and_the_retries_of_the_api_page(url):
    (curl,), (submit, *by_series), (_, *in_bulk), *_ = map(commands, blocks("docs/api.md", "bash"))
    series_id = json.loads(run(*curl, url=url))["id"]
    assert run(*submit, url=url).startswith(f"{series_id}  successful")
    for command in by_series:
        words = (word.replace("SERIES_ID", series_id) for word in command)
        assert " m east" in run(*words, url=url)
    assert load("berlin").sizes["time"] > 1
    for command in in_bulk:
        assert run(*command, url=url).startswith("Retried")


@pytest.mark.scaled
def test_the_events_page(url):
    (preview,), (curl,) = map(commands, blocks("docs/events.md", "sh"))
    assert "Wanted: 6 of" in run(*preview, url=url)
    subscription = run(*preview[:-1], url=url).split()[0]
    assert json.loads(run(*curl[:-1], curl[-1].replace("ITEM_ID", "ID2"), url=url))["events"]
    with Client(url) as api:
        assert api.announce({"collection": "sentinel-2-l2a", "id": "ID4"})[0]["status"] == "waiting"
    until(lambda: "5 successful" in run("scdf", "subscriptions", subscription, url=url), 600)
    cube = execute(*blocks("docs/events.md", "python"), url)["cube"]
    assert [is_aligned(date) for date in cube.B08.values] == [True] * 5


@pytest.mark.scaled
def test_a_compact_result_of_the_service_is_loaded_from_there_and_from_a_download(url):
    flags = "--assets", "none", "--field", "compact", "--resampling", "auto", "--wait"
    job_id = run("scdf", "submit", "REFERENCE_ID", "ID4", *flags, url=url).split()[0]
    assert "no corrected raster" in run("scdf", "download", job_id, "-o", "copy", url=url)
    search = pystac_client.Client.open(f"{url}/stac").search(
        filter={"op": "=", "args": [{"property": "coreg:reference_id"}, "REFERENCE_ID"]}
    )
    with Client(url) as api:
        published = api.result(api.job(job_id))
    assert "displacement" not in published.assets
    for results in (search, published, published.get_self_href(), "copy"):
        assert all(map(is_aligned, load(results, "nir").nir.values))
