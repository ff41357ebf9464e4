"""A data folder of the first release opens whole, on SQLite and with its rows in PostgreSQL."""

import json
from datetime import timedelta
from pathlib import Path

import pytest
import sqlalchemy as sa
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext

from scdf_cli.demo.catalog import serving
from scdf_service.database.tables import metadata, subscriptions
from scdf_service.jobs.model import Status
from scdf_service.results.retention import Retention
from scdf_service.service import Service
from scdf_service.settings import Settings
from scdf_service.workflows.event_handling import handle_due
from scdf_service.workflows.ordering import order_due
from scdf_service.workflows.polling import poll_due
from scdf_worker.runner import run_job
from tests.promises.databases import RELEASED_REVISION, connected, load_into_postgresql, rows_of
from tests.support.command import run_scdf
from tests.support.items import write_catalog, write_json
from tests.support.jobs import api_client, fall_due, stored_files
from tests.support.results import made, versions
from tests.support.validation import validate


@pytest.fixture(params=["sqlite", pytest.param("postgresql", marks=pytest.mark.scaled)])
def released_url(request, stored):
    """The database, not yet migrated."""
    embedded = f"sqlite:///{stored}/data/scdf.db"
    if request.param == "sqlite":
        return embedded
    server = request.getfixturevalue("postgres")
    url = server.url(server.new_database())
    load_into_postgresql(url, rows_of(embedded))
    return url


@pytest.fixture
def service(released_url):
    service = Service.open(Settings(data_dir="data", database_url=released_url))
    yield service
    service.engine.dispose()


@pytest.fixture
def api(service):
    return api_client(service)


@pytest.fixture
def jobs(stored):
    return json.loads(Path("answers.json").read_bytes())["jobs"]


def as_known_to(old, new):
    """`new` without the fields that have been added since `old`."""
    if isinstance(old, dict) and isinstance(new, dict):
        return {key: as_known_to(old[key], new[key]) for key in old if key in new}
    if isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
        return list(map(as_known_to, old, new))
    return new


def found(api, **search):
    answer = api.get("/stac/search", params=search).raise_for_status()
    return [item["id"][-12:] for item in answer.json()["features"]]


def test_migrating_keeps_every_row_and_builds_the_current_schema(released_url, request):
    before = rows_of(released_url)
    assert before.pop("scdf_version") == [{"version_num": RELEASED_REVISION}]
    assert all(before[name] for name in ("jobs", "items", "acquisitions", "pins", "events"))
    with request.getfixturevalue("service").engine.connect() as connection:
        context = MigrationContext.configure(connection, opts={"version_table": "scdf_version"})
        assert compare_metadata(context, metadata) == []
    after = rows_of(released_url)
    assert as_known_to(before, after) == before
    assert after["items"][0]["remaining_offset"] is None


def test_every_record_and_file_is_served_as_it_was(api, jobs):
    answers = json.loads(Path("answers.json").read_bytes())["answers"]
    for path, answer in answers.items():
        assert as_known_to(answer, api.get(path).json()) == answer, path
    (item,) = api.get("/stac/search").json()["features"]
    assert [item] == answers["/stac/search"]["features"]
    links = api.get(f"/jobs/{jobs['declined']['id']}").json()["links"]
    hrefs = [asset["href"] for asset in item["assets"].values()]
    hrefs += [link["href"] for link in links if link["rel"] == "report"]
    files = [path.read_bytes() for path in Path("data/assets").rglob("*") if path.is_file()]
    assert sorted(api.get(href).content for href in hrefs) == sorted(files)


def test_the_same_request_finds_the_same_job(api, service, jobs):
    for state, job in jobs.items():
        answer = api.post("/jobs", json=job["request"])
        if state in ("successful", "waiting", "abandoned"):
            assert (answer.status_code, answer.json()["id"]) == (200, job["id"]), state
        else:
            assert service.jobs.get(answer.json()["id"]).repeat == 1, state


def test_the_waiting_job_runs_and_its_result_is_searched_with_the_old_one(api, service, jobs):
    old, new = jobs["successful"]["id"], jobs["waiting"]["id"]
    run_job(service, new)
    assert (service.jobs.get(new).status, service.jobs.get(new).error) == (Status.SUCCESSFUL, None)
    old, new = old[-12:], new[-12:]
    both = "coreg:moving_id = 'shifted' AND coreg:verdict = 'verified' AND coreg:residual_ce90 < 9"
    area = {"bbox": "13,52,14,53", "datetime": "2024-06-01T00:00:00Z/.."}
    assert found(api, filter=both, sortby="created", **area) == [old, new]
    for name in ("remaining_offset", "supported_fraction", "left_out_fraction"):
        assert found(api, filter=f"coreg:{name} >= 0") == [new]
        assert found(api, filter=f"coreg:{name} IS NULL") == [old]
        assert sorted(found(api, sortby=f"coreg:{name}")) == sorted([old, new])
    for item in api.get("/stac/search").json()["features"]:
        validate(item)


def double_the_result(url):
    """As the release did for a reprocessed source. The newer source's job finished first."""
    with connected(url) as connection:
        tables = {
            n: sa.Table(n, sa.MetaData(), autoload_with=connection) for n in ("items", "jobs")
        }
        item = dict(connection.execute(sa.select(tables["items"])).mappings().one())
        its = sa.select(tables["jobs"]).where(tables["jobs"].c.item_id == item["id"])
        job = dict(connection.execute(its).mappings().one())
        del item["serial"], job["serial"]
        item |= {"id": "double", "created": item["created"] + timedelta(hours=1)}
        item["document"] = {**item["document"], "id": "double", "assets": {}}
        job |= {"id": "double", "item_id": "double", "repeat": 9}
        job["started"] -= timedelta(hours=1)
        connection.execute(sa.insert(tables["items"]), item)
        connection.execute(sa.insert(tables["jobs"]), job)


def test_a_stored_double_is_deprecated_by_the_migration(released_url, jobs, request):
    double_the_result(released_url)
    api = request.getfixturevalue("api")
    assert found(api) == [jobs["successful"]["id"][-12:]]
    double = api.get("/stac/collections/coregistered/items/double").json()
    assert double["properties"]["deprecated"]
    assert versions(double)["latest"].endswith(jobs["successful"]["id"][-12:])
    assert request.getfixturevalue("service").copies.update() == 2


def test_a_stored_result_is_replaced_by_a_new_one_and_is_deleted_whole(api, service, jobs):
    old = service.jobs.get(jobs["successful"]["id"])
    new = made(service, old.work, force=True, properties={"coreg:moving_id": "shifted"})
    assert found(api) == [new.id[-12:]]
    assert api.delete("/stac/collections/coregistered").status_code == 204
    assert [file.name for file in stored_files(service)] == ["declined.html"]


def test_stored_records_belong_to_nobody_and_can_be_retried_and_expire(released_url, jobs):
    tokens = {"ann": "a", "eve": {"token": "e", "own_work_only": True}}
    brief = {"keep_results_days": 1e-9, "keep_jobs_days": 1e-9}
    service = Service.open(
        Settings(data_dir="data", database_url=released_url, named_tokens=tokens, **brief)
    )
    ann, eve = api_client(service, "a"), api_client(service, "e")
    for path, kind in (("/stac/search", "features"), ("/jobs",) * 2, ("/subscriptions",) * 2):
        assert ann.get(path).json()[kind.strip("/")] and not eve.get(path).json()[kind.strip("/")]
    assert ann.post("/jobs/retry", json={}).json()["retried"] == 2
    Retention(service.settings, service.engine).expire()
    service.copies.delete_files()
    left = {state for state, job in jobs.items() if service.jobs.get(job["id"])}
    assert (left, stored_files(service)) == ({"waiting", "abandoned"}, [])
    assert ann.get("/metrics").is_success
    service.engine.dispose()


def test_a_job_whose_worker_was_stopped_for_the_upgrade_is_taken_back(service, jobs):
    fall_due(service)
    service.leases.take_back_lapsed()
    job = service.jobs.get(jobs["abandoned"]["id"])
    assert (job.status, job.attempts) == (Status.ACCEPTED, 1)


def test_the_subscription_keeps_its_pin_and_repeats_no_job(api, service):
    def publish(collection, old, new, **properties):
        bucket = Path("sources/imagery")
        item = json.loads((bucket / f"{old}.json").read_bytes())
        item |= {"id": new, "properties": item["properties"] | properties}
        write_json(bucket / f"{new}.json", item)
        path = bucket / f"{collection}.json"
        write_catalog(path, items=[f"./{old}.json", f"./{new}.json"], catalog_id=collection)
        write_json(path, json.loads(path.read_bytes()) | {"type": "Collection"})

    publish("bases", "base", "clearer", **{"eo:cloud_cover": 0})
    publish("scenes", "shifted", "later", datetime="2024-07-01T10:20:00Z")
    with service.engine.begin() as connection:
        connection.execute(sa.update(subscriptions).values(poll_due=subscriptions.c.created))
    assert (handle_due(service), poll_due(service)) == (1, 1)
    order_due(service)
    requests = [job["request"] for job in api.get("/jobs?collection=series").json()["jobs"]]
    pairs = [(request["moving"]["id"], request["reference"]["id"]) for request in requests]
    assert pairs == [("later", "base"), ("shifted", "base")]
    assert api.get("/events").json()["events"][0]["status"] == "handled"


def test_the_commands_show_and_download_its_jobs(api, jobs):
    def run(*words):
        return run_scdf(*words, "--url", url)

    with serving(api.app) as url:
        listed = run("jobs").stdout
        assert all(job["id"] in listed for job in jobs.values())
        assert "verified: " in run("jobs", jobs["successful"]["id"]).stdout
        assert run("download", jobs["successful"]["id"], "-o", "copy").exit_code == 0
        assert run("download", jobs["declined"]["id"], "-o", "refused").exit_code == 3
    for name, folder in (("red.tif", "copy"), ("declined.html", "refused")):
        assert Path(folder, name).read_bytes() == next(Path("data").rglob(name)).read_bytes()
    assert run_scdf("apply", "copy", "sources/imagery/shifted.tif", "-o", "a.tif").exit_code == 0
