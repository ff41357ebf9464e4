"""What an operator sees of a subscription, and who may see it."""

import hashlib
import json
import shutil
from types import SimpleNamespace

import pytest
import sqlalchemy as sa

from scdf_service import clock
from scdf_service.database.tables import acquisitions, jobs, subscriptions
from scdf_service.priorities import Priority
from tests.support.doubles import failing
from tests.support.jobs import api_client
from tests.support.loopback import Reply
from tests.support.watching import scene


def standing(watch, url):
    shown = watch.api.get(url).json()
    return shown["health"], {(error["source"], error["code"]) for error in shown["errors"]}


def change(watch, table, **columns):
    with watch.service.engine.begin() as connection:
        connection.execute(sa.update(table).values(columns))


def test_errors_stand_side_by_side_and_each_clears_on_its_own_success(watch):
    url = watch.subscribe(collections=["scenes", "later"], reference={"collection": "bases"})
    east = (20, 52, 21, 53)
    watch.publish(scene("a", tile="A"), scene("b", tile="B"), scene("far", east, tile="C"))
    watch.poll()
    watch.end("a", "access_denied")
    watch.end("b")
    watch.web.handlers.insert(0, failing(1, Reply(503), "/search"))
    watch.poll()
    job, waiting = ("job", "access_denied"), ("waiting", "no_reference")
    others = {("poll", "unavailable"), ("collection", "not_found")}
    assert standing(watch, url) == ("failing", {job, waiting, *others})
    watch.publish(scene("c", collection="later", tile="A"))
    watch.poll()
    assert standing(watch, url) == ("degraded", {job, waiting})
    watch.end("c")
    watch.publish(scene("east", east, "bases"))
    watch.poll()
    assert (*standing(watch, url), watch.api.get(url).json()["last_error"]) == ("ok", set(), None)


@pytest.mark.scaled
def test_a_long_run_of_declines_and_a_poll_that_nobody_makes_are_not_green(watch):
    watch.publish(*map(scene, "abcdef"))
    url = watch.subscribe()
    watch.poll()
    watch.end("a")
    for name in "bcdef":
        assert standing(watch, url)[0] == "ok"
        watch.end(name, "declined", at_fault="moving")
    assert standing(watch, url) == ("degraded", {("job", "declined")})
    watch.api.post("/jobs/retry", json={"subscription": url.rpartition("/")[2]})
    assert standing(watch, url) == ("ok", set())
    change(watch, subscriptions, poll_due=clock.after(-3600))
    assert standing(watch, url) == ("failing", {("catalog", "not_polled")})
    words = [watch.api.patch(url, json={"paused": p}).json()["health"] for p in (True, False)]
    assert words == ["paused", "ok"]


@pytest.mark.scaled
def test_counts_and_metrics_outlast_the_jobs(watch):
    watch.publish(scene("a"), scene("b"))
    url = watch.subscribe(name='Café "north"')
    watch.poll()
    watch.end("a", "bad_input")
    watch.end("b")
    with watch.service.engine.begin() as connection:
        connection.execute(sa.delete(jobs))
    watch.poll()
    assert (watch.counts(url), watch.jobs()) == ({"failed": 1, "successful": 1}, [])
    change(watch, subscriptions, polled=clock.after(-500))
    text, name = watch.api.get("/metrics").text, r'name="Café \"north\""'
    which = f'subscription="{url.rpartition("/")[2]}"'
    assert f'scdf_subscription_items{{{name},state="failed",{which}}} 1' in text
    assert f'scdf_subscription_items{{{name},state="waiting",{which}}} 0' in text
    assert f"scdf_subscription_poll_age_seconds{{{name},{which}}} 5" in text


@pytest.mark.scaled
def test_its_jobs_are_its_owner_s_and_a_backfill_s_come_last(watch):
    tokens = {"ann": {"token": "A", "own_work_only": True}, "bob": {"token": "B"}}
    watch.restart(named_tokens=tokens | {"eve": {"token": "E", "own_work_only": True}})
    watch.api, bob, eve = (api_client(watch.service, token) for token in "ABE")
    url = watch.subscribe(start="2020-01-01")
    watch.publish(scene("old", days_ago=50))
    watch.poll()
    watch.publish(scene("new"))
    watch.poll()
    origins = [(job.origin.owner, job.origin.priority) for job in watch.jobs()]
    assert origins == [("ann", Priority.BACKFILL), ("ann", Priority.BULK)]
    assert bob.get(url).json()["owner"] == "ann"
    assert bob.get("/subscriptions?owner=bob").json()["subscriptions"] == []
    tries = [eve.get(url), eve.get(f"{url}/preview"), eve.patch(url, json={}), eve.delete(url)]
    assert [answer.status_code for answer in (*tries, eve.get("/events"))] == [404] * 4 + [403]
    assert eve.get("/subscriptions").json()["subscriptions"] == []
    assert url.rpartition("/")[2] not in eve.get("/metrics").text


def test_a_list_leaves_out_inline_masks_and_a_job_keeps_them(watch):
    mask = {
        "type": "MultiPolygon",
        "coordinates": [watch.publish(scene("a"))["geometry"]["coordinates"]] * 20,
    }
    url = watch.subscribe(options={"mask": mask})
    (listed,) = watch.api.get("/subscriptions").json()["subscriptions"]
    assert "coordinates" not in json.dumps(listed)
    watch.announce({"id": "a"})
    assert watch.api.get(url).json()["request"]["options"]["mask"] == mask
    assert watch.service.jobs.get(watch.job_of("a").id).work.options.mask == mask


def test_a_preview_checks_assets_as_a_dry_run_does(watch):
    watch.publish(scene("a") | {"assets": {"red": {"href": "red.tif"}}})
    asked = {"reference": "bases/base", "options": {"assets": ["B04"]}}
    of_job = watch.api.post("/jobs?dry_run=true", json=asked | {"moving": "scenes/a"}).json()
    asked["collections"] = ["scenes"]
    refused = watch.api.post("/subscriptions?dry_run=true", json=asked)
    assert (refused.status_code, refused.json()["detail"]) == (422, of_job["detail"])
    watch.publish(scene("b") | {"assets": {"B04": {"href": "B04.tif"}}})
    pairs = watch.api.post("/subscriptions?dry_run=true", json=asked).json()["pairs"]
    assert [pair["skipped"] for pair in pairs] == [of_job["detail"], None]


def as_released(item):
    processing = [None, item["properties"].get("updated"), *[None] * 6]
    identity = {"item": [item["collection"], item["id"]], "processing": processing, "assets": {}}
    return hashlib.sha256(json.dumps(identity, sort_keys=True).encode()).hexdigest()


def test_neither_an_upgrade_nor_a_change_of_updated_alone_makes_a_job(watch):
    item = watch.publish(scene("a", updated="2024-06-01T00:00:00Z"))
    url = watch.subscribe()
    watch.poll()
    watch.end("a")
    change(watch, acquisitions, fingerprint=as_released(item))
    change(watch, jobs, fingerprint=f"{as_released(watch.items[0])}:{as_released(item)}")
    twin = watch.subscribe()
    watch.poll()
    assert watch.counts(url) == watch.counts(twin) == {"successful": 1}
    item["properties"]["updated"] = "2025-06-01T00:00:00Z"
    watch.poll()
    assert len(watch.jobs()) == 1
    item["properties"]["created"] = "2025-06-01T00:00:00Z"
    watch.poll()
    assert watch.counts(url) == {"successful": 1, "accepted": 1}


def test_a_full_disk_is_a_want_of_room_and_loses_no_item(watch, monkeypatch):
    disk = SimpleNamespace(total=100e9, free=0)
    monkeypatch.setattr(shutil, "disk_usage", lambda _: disk)
    url = watch.subscribe()
    watch.publish(scene("a"))
    watch.poll()
    shown = watch.api.get(url).json()
    assert (shown["health"], shown["last_error"]["code"]) == ("degraded", "disk_full")
    disk.free = 50e9
    watch.poll()
    watch.end("a", "disk_full")
    watch.poll()
    assert [job.status for job in watch.jobs()] == ["failed", "accepted"]
