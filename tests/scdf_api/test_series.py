import csv
from concurrent.futures import ThreadPoolExecutor

import pytest
import sqlalchemy as sa

from scdf.errors import Unavailable
from scdf.options import JobOptions
from scdf.sources import ItemRef
from scdf_service.database.tables.of_series import series_files
from scdf_service.errors import Conflict
from scdf_service.jobs.dispatch import send_due
from scdf_service.jobs.model import Origin
from scdf_service.jobs.uploads import clear_leftovers
from scdf_service.results.retention import Retention
from scdf_service.series.work import SeriesWork
from scdf_service.workflows.series_intake import SeriesOrder, add_dates, submit_series
from scdf_worker.runner import run_job
from tests.support.jobs import api_client, fall_due, stored_files
from tests.support.loopback import Reply
from tests.support.series_jobs import Fifo, QuickStages, work_off

IMAGES = ["scenes/a", "scenes/b", "c"]
SEARCH = {"search": "scenes", "bbox": [13, 52, 14, 53], "start": "2024"}


@pytest.fixture
def service(open_service, web):
    return open_service(max_attempts=2, webhook_secret="secret", allowed_hosts=web.url)


@pytest.fixture
def api(service):
    return api_client(service)


@pytest.fixture(autouse=True)
def stages(monkeypatch):
    return QuickStages(monkeypatch)


def ask(api, **body):
    return api.post("/series", json=body or {"images": IMAGES})


def now(api, asked):
    return api.get(asked.headers["Location"]).json()


def linked(api, series, rel):
    return api.get(next(link["href"] for link in series["links"] if link["rel"] == rel))


def published(api):
    items = api.get("/stac/search?limit=100").json()["features"]
    return sorted((item["properties"]["coreg:moving_id"], item["id"]) for item in items)


def assert_no_orphan(service, api):
    while clear_leftovers(service.engine, service.storage) or service.copies.delete_files():
        pass
    with service.engine.connect() as connection:
        folders = set(connection.scalars(sa.select(series_files.c.folder)))
    for item in api.get("/stac/search?limit=100").json()["features"]:
        folders.add(item["assets"]["report"]["href"].split("/assets/")[1].rpartition("/")[0])
    root = service.settings.data_dir / "assets"
    keys = [path.relative_to(root).as_posix() for path in stored_files(service)]
    assert [key for key in keys if not key.startswith(tuple(folders))] == []


def test_a_series_runs_as_jobs_with_one_status_and_one_webhook(service, api, source_catalog, web):
    web.handlers.append(lambda _: Reply(200))
    source_catalog.put("cloudy")
    asked = ask(api, images=[*IMAGES, "cloudy", "missing"], name="Berlin", webhook=web.url)
    assert (asked.status_code, source_catalog.server.requests) == (201, [])
    assert api.get(f"{asked.headers['Location']}/shifts.csv").status_code == 404
    seen = []
    work_off(service, until=lambda: seen.append(now(api, asked)) or service.webhooks.deliver_due())
    series, progress = seen[-1], [each["progress"] for each in seen]
    assert (progress, progress[-1], series["status"]) == (sorted(progress), 100, "successful")
    steps = [None, "survey", "link", "measure", "solve", "warp", "report"]
    assert list(dict.fromkeys(each["stage"] for each in seen)) == steps
    assert series["dates"] == {"total": 5, "aligned": 3, "declined": 2}
    assert [call.json() for call in web.requests] == [series]

    dates = {date["id"]: date for date in linked(api, series, "dates").json()["dates"]}
    assert (dates["cloudy"]["reason"], dates["c"]["east_m"]) == ("Only cloud.", 1.5)
    assert "missing" in dates["missing"]["reason"]
    assert published(api) == [(name, dates[name]["item_id"]) for name in "abc"]
    assert linked(api, dates["a"], "result").json()["id"] == dates["a"]["item_id"]
    table = csv.DictReader(linked(api, series, "shifts").text.splitlines())
    assert {row["id"]: row["verdict"] for row in table} == {
        k: d["verdict"] for k, d in dates.items()
    }
    assert "Only cloud." in linked(api, series, "report").text
    assert api.get(f"/series/{series['id']}/{dates['a']['item_id']}/report.html").text == "p"
    jobs = linked(api, series, "jobs").json()["jobs"]
    assert (len(jobs), {job["priority"] for job in jobs}) == (series["jobs"]["successful"], {-10})
    assert api.delete(f"/series/{series['id']}").status_code == 409
    assert_no_orphan(service, api)


def test_asking_again_adds_only_what_is_new(service, api, source_catalog, stages):
    first = ask(api, **SEARCH)
    assert ask(api, **SEARCH).json()["id"] == first.json()["id"]
    assert ask(api, **{**SEARCH, "start": "2023"}).status_code == 409
    work_off(service)
    earlier, same = published(api), ask(api, **first.json()["request"])
    assert (same.status_code, same.json()["id"], len(earlier)) == (200, first.json()["id"], 3)

    source_catalog.put("d")
    cost = api.post("/series?dry_run=true", json=SEARCH).json()["cost"]
    assert (cost["dates"], cost["most_estimates"]) == (1, 3)
    second = ask(api, **SEARCH)
    assert (second.status_code, second.json()["continues"]) == (201, first.json()["id"])
    work_off(service)
    assert published(api)[:3] == earlier
    assert stages.done == {"survey": 4, "measure": 3, "warp": 4}
    for other in ({"force": True}, {"collection": "trial"}, {"start": "2024-02"}):
        assert ask(api, **{**SEARCH, **other}).json()["continues"] is None
    listed = api.get("/series?status=successful&limit=1").json()
    assert listed["series"] == [now(api, second)]
    assert linked(api, listed, "next").json()["series"] == [now(api, first)]
    assert_no_orphan(service, api)


@pytest.mark.scaled
def test_deleted_and_lost_results_are_made_anew_and_none_is_left_behind(service, api, stages):
    def forget_what_has_ended():
        settings = service.settings.model_copy(update={"keep_jobs_days": 1e-9})
        Retention(settings, service.engine).expire()

    first = ask(api)
    work_off(service)
    (_, deleted), (_, lost), kept = published(api)
    forget_what_has_ended()
    assert now(api, first)["jobs"]["successful"] == 13
    next(path for path in stored_files(service) if lost in str(path)).unlink()
    assert ask(api).status_code == 201
    api.delete(f"/stac/collections/coregistered/items/{deleted}")
    work_off(service)
    a, b, c = published(api)
    assert (a[1] != deleted, b[1] != lost, c, stages.done["measure"]) == (True, True, kept, 2)
    assert ask(api).status_code == 200

    api.delete(ask(api, images=IMAGES, collection="other").headers["Location"])
    assert api.delete("/stac/collections/coregistered").status_code == 204
    assert [each["status"] for each in api.get("/series").json()["series"]] == ["dismissed"]
    forget_what_has_ended()
    service.copies.delete_files()
    assert (api.get("/jobs").json()["jobs"], stored_files(service)) == ([], [])
    assert ask(api).json()["continues"] is None


@pytest.mark.scaled
def test_a_forced_series_deprecates_the_results_that_it_replaces(service, api):
    ask(api, images=IMAGES[:2])
    work_off(service)
    forced = ask(api, images=IMAGES[:2], force=True)
    work_off(service)
    dates = linked(api, now(api, forced), "dates").json()["dates"]
    assert published(api) == [(date["id"], date["item_id"]) for date in dates]


@pytest.mark.scaled
def test_no_date_joins_a_series_whose_reference_has_changed(service, api, source_catalog):
    ask(api, images=["b", "c"], reference="a")
    work_off(service)
    source_catalog.put("a", version="2")
    assert "reprocessed" in ask(api, images=["b", "c"], reference="a").json()["detail"]
    more = ask(api, images=["b", "c", "far"], reference="a")
    work_off(service)
    assert (now(api, more)["error"]["code"], len(published(api))) == ("conflict", 2)


@pytest.mark.scaled
def test_a_subscription_adds_dates_when_its_series_has_ended(service, api, source_catalog):
    a, b, c = (ItemRef("local", "scenes", name) for name in "abc")
    origin = Origin(subscription="nightly")
    first = submit_series(
        service, SeriesOrder(SeriesWork(images=(a, b), options=JobOptions()), origin)
    )
    with pytest.raises(Conflict):
        add_dates(service, first.id, [c], origin)
    work_off(service)
    source_catalog.put("b", version="2")
    before = service.series.dates(first)
    api.delete(f"/stac/collections/coregistered/items/{before[0].item_id}")
    second = add_dates(service, first.id, [c], origin)
    work_off(service)
    after = service.series.dates(second)
    assert [date.source for date in after if date.item_id] == [b, c]
    assert published(api) == [(date.id, date.item_id) for date in after[1:]]
    assert after[1].item_id != before[1].item_id


@pytest.mark.parametrize("step", ["survey", "measure", "warp"])
def test_a_worker_that_has_lost_its_lease_changes_nothing(service, api, stages, step):
    queue = Fifo()

    def freeze_until_another_has_finished(doing, _):
        if doing == step:
            stages.before = lambda *_: None
            fall_due(service)
            service.leases.take_back_lapsed()
            work_off(service, queue)

    stages.before = freeze_until_another_has_finished
    asked = ask(api)
    work_off(service, queue)
    series = now(api, asked)
    assert (series["status"], series["jobs"]["successful"]) == ("successful", 13)
    assert [name for name, _ in published(api)] == ["a", "b", "c"]
    assert_no_orphan(service, api)


@pytest.mark.scaled
def test_an_outage_fails_it_and_a_retry_goes_on_from_there(service, api, stages):
    def down(step, key):
        if step == "warp" and not key.startswith("a"):
            raise Unavailable("The catalog is down.")

    stages.before, asked, queue = down, ask(api), Fifo()
    work_off(service, queue, until=lambda: now(api, asked)["error"])
    assert now(api, asked)["status"] == "running"
    work_off(service, queue)
    error = now(api, asked)["error"]
    assert error["code"] == "unavailable"
    assert "warp step failed for b and 1 more: The catalog is down." in error["message"]
    stages.before = lambda *_: None
    assert [api.post("/jobs/retry", json={}).json()["retried"] for _ in range(2)] == [1, 0]
    work_off(service)
    again = api.post(f"{asked.headers['Location']}/retry")
    assert (again.status_code, again.json()["status"]) == (200, "successful")
    assert stages.done == {"survey": 3, "measure": 2, "warp": 3}


def test_cancelling_stops_the_running_step_and_the_waiting_ones(service, api, stages):
    asked = ask(api)

    def cancel(step, _):
        if step == "warp":
            job = api.get("/jobs?status=running").json()["jobs"][0]
            assert "cancel that instead" in api.delete(f"/jobs/{job['id']}").json()["detail"]
            api.delete(asked.headers["Location"])

    stages.before = cancel
    work_off(service)
    series = now(api, asked)
    assert (series["status"], series["jobs"]["dismissed"], published(api)) == ("dismissed", 3, [])
    assert api.delete(asked.headers["Location"]).json() == series
    assert_no_orphan(service, api)


def test_a_series_of_cloud_is_declined_with_its_report(service, api, source_catalog):
    source_catalog.put("cloudy")
    asked = ask(api, images=["a", "cloudy"])
    work_off(service)
    series = now(api, asked)
    assert (series["status"], series["error"]["code"]) == ("failed", "declined")
    assert "Only cloud." in linked(api, series, "report").text


@pytest.mark.scaled
def test_many_callers_and_workers_at_once_make_each_step_once(service, api):
    queue = Fifo()
    with ThreadPoolExecutor(4) as pool:
        (series_id,) = set(pool.map(lambda _: ask(api).json()["id"], range(4)))
        while send_due(service.engine, queue):
            list(pool.map(lambda job_id: run_job(service, job_id), [*queue, *queue]))
            queue.clear()
    series = api.get(f"/series/{series_id}").json()
    assert (series["status"], sum(series["jobs"].values())) == ("successful", 13)


@pytest.mark.scaled
def test_a_series_is_held_to_its_owner_and_counts_against_a_quota(open_service):
    held = {"token": "of-guest", "own_work_only": True, "quota": 2}
    service = open_service(named_tokens={"guest": held, "ann": "of-ann"})
    guest, ann = api_client(service, "of-guest"), api_client(service, "of-ann")
    anns = ask(ann, images=IMAGES[:2]).headers["Location"]
    assert {guest.get(anns + path).status_code for path in ("", "/dates")} == {404}
    assert (guest.delete(anns).status_code, guest.get("/series").json()["series"]) == (404, [])
    assert "ask for fewer dates" in ask(guest).json()["detail"]
    assert ask(guest, images=IMAGES[:2]).status_code == 201
    assert guest.post("/jobs", json={"reference": "a", "moving": "b"}).status_code == 429
    work_off(service)
    assert ask(guest).status_code == 201
    searched = ask(guest, **SEARCH)
    work_off(service)
    assert now(guest, searched)["error"]["code"] == "quota_exceeded"


def test_a_bad_request_is_refused_with_its_cause(api):
    for body, cause in (
        ({"name": "x"}, "either images or a search"),
        ({"images": ["a", "a"]}, "this has 1"),
        ({"search": "scenes", "start": "2024"}, "needs a bbox"),
        ({**SEARCH, "start": "June"}, "not a date"),
        ({"images": IMAGES, "end": "2024"}, "narrow a search"),
        ({"images": IMAGES, "catalog": "x"}, "Configured catalogs"),
        ({"images": IMAGES, "reference": "https://stac.example/a"}, "not URLs"),
        ({"images": IMAGES, "options": {"on_collapse": "identity"}}, "on_collapse"),
        ({"images": IMAGES, "options": {"mask": "/masks/a.tif"}}, "local files"),
        ({"images": IMAGES, "options": {"assets": "rde"}}, "No date has an asset 'rde'"),
        ({**SEARCH, "search": "scnes"}, "scnes"),
    ):
        assert cause in api.post("/series?dry_run=true", json=body).json()["detail"]
    options = ask(api).json()["request"]["options"]
    assert options == {"grid": "reference", "resampling": "auto", "extent": "full"}


def test_a_retry_of_an_earlier_series_drops_no_date_of_its_sequel(service, api):
    first = ask(api, images=IMAGES[:2])
    work_off(service)
    api.delete(ask(api).headers["Location"])
    assert len(api.post(f"{first.headers['Location']}/retry").json()["request"]["images"]) == 3
