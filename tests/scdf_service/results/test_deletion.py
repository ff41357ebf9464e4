"""Deleting results, by request and by age."""

import json
from dataclasses import replace

import httpx
import pytest
import sqlalchemy as sa

from scdf.errors import PairDeclined, Unavailable
from scdf_service import clock
from scdf_service.database.tables import items, jobs
from scdf_service.results.deletion import delete_items
from scdf_service.results.retention import Retention
from scdf_worker.runner import run_job
from tests.support import servers
from tests.support.jobs import api_client, item, store, stored_files, submit, work
from tests.support.loopback import LoopbackServer
from tests.support.results import OtherCatalog, current, made, path_of, versions

PUBLIC = "http://127.0.0.1"
TRIAL = replace(work(), collection="trial")


@pytest.fixture
def other(tmp_path):
    with LoopbackServer(tmp_path / "other") as server:
        yield OtherCatalog(server)


def counters(api):
    lines = api.get("/metrics").text.splitlines()
    return [line for line in lines if "_total" in line or "duration" in line]


def test_a_deleted_result_is_gone_and_is_made_anew_when_asked_for(service):
    api, job, kept = api_client(service), made(service), made(service, work("c"))
    href, before = api.get(path_of(job)).json()["assets"]["displacement"]["href"], counters(api)
    assert [api.delete(path_of(job)).status_code for _ in range(2)] == [204, 404]
    assert api.get(path_of(job)).status_code == api.get(href).status_code == 404
    assert (current(service), len(stored_files(service))) == ({kept.item_id}, 1)
    shown = api.get(f"/jobs/{job.id}").json()
    assert (shown["status"], shown["error"]["code"]) == ("dismissed", "deleted")
    assert [link["rel"] for link in shown["links"]] == ["self"]
    assert counters(api) == before
    assert made(service).item_id not in (None, job.item_id)


def test_a_result_whose_file_is_lost_is_made_anew_when_asked_for(service):
    job = made(service)
    assert made(service).id == job.id
    stored_files(service)[0].unlink()
    assert current(service) == {job.item_id} != {made(service).item_id} == current(service)


def test_deleting_outlasts_a_kill_and_an_outage(open_service, other):
    service = open_service(stac_url=other.url, public_url=PUBLIC)
    job = made(service)
    with service.engine.begin() as connection:  # and nothing after it
        delete_items(connection, items.c.id == job.item_id)
    other.is_down = True
    with pytest.raises(Unavailable):
        service.copies.update()
    assert (service.copies.delete_files(), stored_files(service)) == (1, [])
    other.is_down = False
    assert [service.copies.update() for _ in range(2)] == [1, 0]
    assert list(other.documents) == ["/collections/coregistered"]


def test_a_result_can_be_deleted_while_its_job_waits_for_the_other_catalog(open_service, other):
    service, other.is_down = open_service(stac_url=other.url, public_url=PUBLIC), True
    job = made(service)
    assert (job.status, api_client(service).delete(path_of(job)).status_code) == ("accepted", 204)
    other.is_down = False
    run_job(service, job.id)
    assert (service.jobs.get(job.id).status, other.documents) == ("dismissed", {})


def test_a_collection_goes_but_not_what_others_put_in_its_copy(open_service, other):
    service = open_service(stac_url=other.url, public_url=PUBLIC)
    api, kept = api_client(service), made(service)
    for foreign in ([], ["/collections/trial/items/theirs"]):
        older, _ = made(service, TRIAL), made(service, TRIAL, force=True)
        assert other.documents[path_of(older).removeprefix("/stac")]["properties"]["deprecated"]
        other.documents.update({path: {} for path in foreign})
        assert [api.delete("/stac/collections/trial").status_code for _ in range(2)] == [204, 404]
        left = [path for path in other.documents if "trial" in path]
        assert left == (["/collections/trial", *foreign] if foreign else [])
    assert (current(service), len(stored_files(service))) == ({kept.item_id}, 1)


@pytest.mark.scaled
def test_copies_in_real_pgstac_and_a_bucket_follow(
    open_service, postgres, bucket, s3_endpoint, tmp_path, database_url
):
    if database_url.startswith("sqlite"):
        pytest.skip("once is enough")
    with servers.pgstac(tmp_path, postgres) as pgstac:
        storage = {"storage_url": f"s3://{bucket.name}/in", "s3_endpoint_url": s3_endpoint}
        service = open_service(stac_url=pgstac.url, public_url=PUBLIC, **storage)
        api, older, newer = (
            api_client(service),
            made(service, TRIAL),
            made(service, TRIAL, force=True),
        )

        def copy(job):
            return httpx.get(pgstac.url + path_of(job).removeprefix("/stac"))

        assert copy(older).json()["properties"]["deprecated"]
        assert versions(copy(older).json())["successor"] == newer.item_id
        beside = json.load(bucket.Object(f"in/trial/{older.item_id}.json").get()["Body"])
        assert versions(beside)["successor"] == f"{newer.item_id}.json"
        api.delete(path_of(newer))
        service.copies.update()
        assert copy(newer).status_code == 404
        assert "deprecated" not in copy(older).json()["properties"]
        api.delete("/stac/collections/trial")
        service.copies.update()
        assert httpx.get(f"{pgstac.url}/collections/trial").status_code == 404
        assert list(bucket.objects.all()) == []


def test_a_token_reaches_only_what_it_may(open_service):
    held = {"token": "e", "own_work_only": True}
    service = open_service(named_tokens={"ann": "a", "eve": held}, read_tokens="r")
    ann, eve, reader = (api_client(service, token) for token in "aer")
    anns, eves = (made(service, TRIAL, owner=name) for name in ("ann", "eve"))
    made(service, replace(TRIAL, collection="anns"), owner="ann")
    (own,) = eve.get("/stac/search").json()["features"]
    assert (own["id"], own["properties"]["owner"]) == (eves.item_id, "eve")
    assert ann.get("/stac/search?filter=owner='eve'").json()["features"] == [own]
    href = ann.get(path_of(anns)).json()["assets"]["displacement"]["href"]
    assert eve.get(own["assets"]["displacement"]["href"]).is_success
    for path in (path_of(anns), "/stac/collections/anns"):
        assert (eve.get(path).status_code, eve.delete(path).status_code) == (404, 404)
        assert reader.delete(path).status_code == 403
    assert (eve.get(href).status_code, reader.get(href).status_code) == (404, 200)
    assert eve.delete("/stac/collections/trial").status_code == 204
    assert [ann.get(path_of(job)).status_code for job in (anns, eves)] == [200, 404]


@pytest.mark.parametrize("sort", ["", "&sortby=-cloud", "&sortby=deprecated,id&bbox=13,52,14,53"])
def test_a_search_can_be_paged_while_what_it_finds_is_deleted(service, sort):
    store(service, *(item(str(n), cloud=n % 3 or None) for n in range(7)))
    api, onward, seen = api_client(service), [f"/stac/search?limit=2{sort}"], []
    while onward:
        page = api.get(onward[0]).raise_for_status().json()
        seen += [api.delete(f["links"][0]["href"]).status_code for f in page["features"]]
        onward = [link["href"] for link in page["links"] if link["rel"] == "next"]
    assert (seen, current(service)) == ([204] * 7, set())


def test_results_and_jobs_expire_only_if_the_settings_say_so(open_service):
    def expire(**days):
        changed = open_service(**days)
        count = Retention(changed.settings, changed.engine).expire()
        changed.copies.delete_files()
        return count

    def decline(*_, **__):
        raise PairDeclined("Only cloud.", b"<p>Cloud")

    service = open_service()
    old, declined, waiting = made(service), submit(service, work("far")), submit(service, TRIAL)
    run_job(service, declined.id, register=decline)
    with service.engine.begin() as connection:
        long_ago = clock.after(-10 * 86_400)
        connection.execute(sa.update(items).values(created=long_ago))
        connection.execute(sa.update(jobs).where(jobs.c.id != waiting.id).values(finished=long_ago))
    young, before = made(service, work("c")), counters(api_client(service))

    assert expire() == expire(keep_results_days=11, keep_jobs_days=11) == 0
    assert (expire(keep_jobs_days=9), service.jobs.get(declined.id)) == (1, None)
    assert (made(service).id, len(stored_files(service))) == (old.id, 2)
    assert (expire(keep_results_days=9), current(service)) == (1, {young.item_id})
    assert "expired after 9 days" in service.jobs.get(old.id).error.message
    assert (expire(keep_jobs_days=9), service.jobs.get(old.id)) == (1, None)
    assert (service.jobs.get(waiting.id).status, len(stored_files(service))) == ("accepted", 1)
    assert counters(api_client(service)) == before
