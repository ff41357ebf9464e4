import pytest

from scdf.errors import Unavailable
from scdf_cli.demo.catalog import write_catalog
from scdf_service.priorities import Priority
from scdf_service.results.retention import Retention
from scdf_service.workflows import stacking
from tests.support.items import asset_json
from tests.support.jobs import api_client
from tests.support.series_jobs import QuickStages, work_off, write_dates
from tests.support.watching import scene

WEST, EAST = (13, 52, 13.5, 53), (13.5, 52, 14, 53)


def date(name, days_ago, *bbox, **properties):
    assets = {"red": asset_json(f"{name}.tif", "red")}
    return scene(name, *bbox, days_ago=days_ago, **properties) | {"assets": assets}


def series_of(watch):
    return watch.api.get("/series").json()["series"][::-1]


def run(watch):
    watch.poll()
    watch.poll()  # a stack waits a round for what else may come
    work_off(watch.service)
    watch.work()


def test_a_list_is_a_mosaic_and_none_of_its_items_is_moved(watch):
    watch.publish(scene("west", WEST), scene("east", EAST), scene("a", (13.6, 52, 15, 53)))
    url = watch.subscribe(reference=["scenes/west", {"id": "east"}])
    watch.poll()
    (job,) = watch.jobs()
    assert [ref.id for ref in job.work.items] == ["west", "east", "a"]
    assert watch.counts(url) == {"accepted": 1, "skipped": 2}
    for bad in ([], ["scenes/west", "scenes/absent"], ["west", {"collection": "scenes"}], [1]):
        assert watch.api.patch(url, json={"reference": bad}).status_code == 422


def test_a_backfill_is_one_series_and_later_dates_are_added_to_it(watch, monkeypatch):
    stages = QuickStages(monkeypatch)
    watch.publish(date("a", 30, tile="A"), date("cloud", 20, tile="A"), date("b", 10, tile="WRS"))
    watch.publish(date("alone", 5, (20, 52, 21, 53), tile="B"))
    url = watch.subscribe(series=True, reference=None, start="2020-01-01")
    assert watch.api.get(f"{url}/preview").json()["pairs"][0]["skipped"] is None
    watch.poll()
    watch.poll()
    watch.announce(watch.publish(date("early bird", 2, tile="A")))
    assert watch.counts(url) == {"running": 3, "waiting": 2}
    assert watch.api.patch(url, json={"options": {"model": "shift"}}).status_code == 409
    for _ in range(2):
        run(watch)
    first, second = series_of(watch)
    assert (first["priority"], second["priority"]) == (Priority.BACKFILL, Priority.BULK)
    assert (second["continues"], stages.done["warp"]) == (first["id"], 3)
    assert watch.counts(url) == {"successful": 3, "failed": 1, "waiting": 1}
    assert watch.api.get(url).json()["health"] == "ok"


@pytest.mark.scaled
def test_a_series_that_met_an_outage_shows_it_and_is_resumed(watch, monkeypatch):
    def down(step, key):
        raise Unavailable("The bucket is away.")

    watch.restart(max_attempts=1)
    stages = QuickStages(monkeypatch)
    stages.before, working = down, stages.before
    watch.publish(date("a", 3), date("b", 2))
    url = watch.subscribe(series=True, reference=None)
    run(watch)
    shown = watch.api.get(url).json()
    assert (shown["health"], "bucket is away" in shown["last_error"]["message"]) == (
        "failing",
        True,
    )
    stages.before = working
    monkeypatch.setattr(stacking, "_OUTAGE", stacking.timedelta(0))
    run(watch)
    assert (watch.counts(url), watch.api.get(url).json()["errors"]) == ({"successful": 2}, [])


@pytest.mark.scaled
def test_a_later_date_lands_in_the_frame_of_the_backfill(watch):
    (folder := watch.web.folder / "dates").mkdir()
    times, corrections = write_dates(folder, 4)
    watch.restart(catalogs={"local": watch.web.href(folder / "catalog.json")})
    watch.subscribe(series=True, reference=None, start="2024-01-01")
    for count in (3, 4):
        write_catalog(folder, "scenes", dict(list(times.items())[:count]))
        run(watch)
    dates = watch.api.get(f"/series/{series_of(watch)[-1]['id']}/dates").json()["dates"]
    misses = [corrections[each["id"]] - (each["east_m"], each["north_m"]) for each in dates]
    assert len(watch.api.get("/stac/search").json()["features"]) == 4
    assert abs(misses - misses[0]).max() < 0.5


@pytest.mark.scaled
def test_a_backfill_beyond_its_owner_s_quota_is_aligned_in_parts(watch, monkeypatch):
    QuickStages(monkeypatch)
    watch.restart(named_tokens={"ann": {"token": "A", "quota": 2}})
    watch.api = api_client(watch.service, "A")
    watch.publish(*(date(name, 30 - n) for n, name in enumerate(["cloud", "cloudy", "a", "b"])))
    url = watch.subscribe(series=True, reference=None, start="2020-01-01")
    for _ in range(2):
        run(watch)
    assert [each["dates"]["total"] for each in series_of(watch)] == [2, 4]
    assert watch.counts(url) == {"successful": 2, "failed": 2}


@pytest.mark.scaled
def test_its_frame_outlasts_retention_until_the_subscription_is_deleted(watch, monkeypatch):
    def expire():
        brief = {"keep_results_days": 1e-9, "keep_jobs_days": 1e-9}
        retention = Retention(watch.service.settings.model_copy(update=brief), watch.service.engine)
        while retention.expire():
            pass

    stages = QuickStages(monkeypatch)
    watch.publish(date("a", 3), date("b", 2))
    url = watch.subscribe(series=True, reference=None)
    run(watch)
    expire()
    watch.publish(date("c", 1))
    run(watch)
    first, second = series_of(watch)
    assert (second["continues"], stages.done["warp"]) == (first["id"], 3)
    watch.api.delete(url)
    expire()
    assert series_of(watch) == []


@pytest.mark.scaled
def test_a_deleted_date_is_made_anew_by_a_retry_and_only_by_that(watch, monkeypatch):
    def published():
        items = watch.api.get("/stac/search").json()["features"]
        return {item["properties"]["coreg:moving_id"]: item["id"] for item in items}

    stages = QuickStages(monkeypatch)
    watch.publish(date("a", 3), date("b", 2))
    watch.subscribe(series=True, reference=None)
    run(watch)
    watch.api.delete(f"/stac/collections/coregistered/items/{published()['a']}")
    watch.publish(date("c", 1))
    run(watch)
    assert published().keys() == {"b", "c"}
    (job,) = watch.api.get("/jobs?error_code=deleted").json()["jobs"]
    for status in (201, 200):
        assert watch.api.post(f"/jobs/{job['id']}/retry").status_code == status
        run(watch)
    assert (published().keys(), stages.done["warp"]) == ({"a", "b", "c"}, 4)
