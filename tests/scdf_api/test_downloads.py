"""A result as one file, and links that need no header."""

import io
import json
import time
import zipfile
from pathlib import Path

import pystac
import pytest

from scdf.series import stages
from scdf_api.downloads.archive import zipped
from scdf_api.downloads.tickets import TICKET_SECONDS
from scdf_service.jobs.model import Origin
from scdf_worker.runner import run_job
from tests.support.jobs import FIELD, api_client, submit, write_result
from tests.support.series_jobs import QuickStages, work_off

TOKENS = {
    "ann": {"token": "anns-token", "read_only": True},
    "bob": {"token": "bobs-token", "own_work_only": True},
}


@pytest.fixture
def database_url():
    """None of this depends on the database."""


def archive_path(service):
    job = submit(service, origin=Origin(owner="ann"))
    run_job(service, job.id, register=write_result)
    return f"/downloads/results/coregistered/{service.jobs.get(job.id).item_id}"


def link_to(path, service, token=None):
    return api_client(service, token).get("/downloads/link", params={"path": path}).json()["href"]


def test_an_unpacked_result_opens_with_no_service(service, tmp_path):
    path = archive_path(service)
    assert link_to(path, service) == path[1:]
    answer = api_client(service).get(path)
    assert answer.headers["content-disposition"].endswith(f'"{Path(path).name}.zip"')
    zipfile.ZipFile(io.BytesIO(answer.content)).extractall(tmp_path)
    folder = tmp_path / Path(path).name
    assert (folder / "field #1.tif").read_bytes() == FIELD
    copy = pystac.Item.from_file(folder / "item.json")
    assert copy.assets["displacement"].href == "./field%20%231.tif"


def test_a_link_fetches_one_file_for_a_minute_from_any_copy_of_the_api(open_service, monkeypatch):
    service = open_service(named_tokens=TOKENS)
    path, anyone = archive_path(service), api_client(open_service(named_tokens=TOKENS))
    href = link_to(path, service, "anns-token")
    assert "anns-token" not in href
    ticket = href.partition("?")[2]
    assert anyone.get(f"/{href}").content.startswith(b"PK")
    for method, url in (
        ("GET", path),
        ("GET", f"{path}?ticket=é"),
        ("GET", f"/jobs?{ticket}"),
        ("GET", f"/downloads/link?path={path}&{ticket}"),
        ("DELETE", f"/{href}"),
    ):
        assert anyone.request(method, url).status_code == 401
    later = time.time() + TICKET_SECONDS + 2
    monkeypatch.setattr(time, "time", lambda: later)
    assert "has lapsed" in anyone.get(f"/{href}").json()["detail"]


def test_a_link_has_only_its_askers_rights(open_service):
    service = open_service(named_tokens=TOKENS)
    href = link_to(archive_path(service), service, "bobs-token")
    assert api_client(service).get(f"/{href}").status_code == 404
    assert api_client(service, "bobs-token").get("/downloads/link?path=/jobs").status_code == 422


def test_an_archive_is_sent_as_it_is_read_and_a_broken_one_does_not_open():
    def failing():
        yield b"the first part"
        raise OSError

    sent = []
    with pytest.raises(OSError):
        sent.extend(zipped([("a", [b"whole"]), ("b", failing())]))
    assert b"the first part" in b"".join(sent)
    assert not zipfile.is_zipfile(io.BytesIO(b"".join(sent)))


@pytest.mark.parametrize(("name", "folder"), [("...", "series-"), ('../Köln "1"', "Koln__1")])
def test_a_series_unpacks_into_one_folder_whatever_its_name(service, monkeypatch, name, folder):
    QuickStages(monkeypatch)
    api = api_client(service)
    series = api.post("/series", json={"images": ["a", "b"], "name": name}).json()
    work_off(service)
    archive = zipfile.ZipFile(io.BytesIO(api.get(f"/downloads/series/{series['id']}").content))
    (top,) = {member.partition("/")[0] for member in archive.namelist()}
    assert top.startswith(folder)


def test_a_series_gives_each_scene_once_with_links_that_work(service, monkeypatch):
    def write_date(series, key, folder, **named):
        write(series, key, folder, **named)
        item = json.loads((folder / "item.json").read_text())
        processed = {"landsat:scene_id": "ONE", "landsat:product_generated": str(ord(key[0]))}
        item["properties"] |= processed
        return (folder / "item.json").write_text(json.dumps(item))

    write = QuickStages(monkeypatch).write_date
    monkeypatch.setattr(stages, "write_date", write_date)
    api = api_client(service)
    series = api.post("/series", json={"images": ["a", "b"]}).json()
    work_off(service)
    archive = zipfile.ZipFile(io.BytesIO(api.get(f"/downloads/series/{series['id']}").content))
    (item,) = (json.loads(archive.read(m)) for m in archive.namelist() if m.endswith("item.json"))
    (older,) = (link["href"] for link in item["links"] if link["rel"] == "predecessor-version")
    assert api.get(older).json()["properties"]["coreg:moving_id"] == "a"
