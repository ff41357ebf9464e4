"""References are checked before they are pinned, replaced if nothing locks, and can be set."""

import numpy as np
import pytest

from scdf_service.subscriptions import checks
from scdf_service.workflows import replacing
from scdf_worker.runner import run_job
from scdf_worker.watching import check_due
from tests.support import imagery
from tests.support.clouds import cloud
from tests.support.items import asset_json
from tests.support.watching import scene

PLACE = imagery.lonlat_box(0, 0, imagery.SIZE, imagery.SIZE)
CHOICES = {"collection": "choices"}


def pictured(watch, name, pixels, collection="choices", classes=None, **properties):
    def asset(key, values, *colour):
        path = imagery.write_raster(watch.web.folder / f"{name}-{key}.tif", values)
        return {key: asset_json(watch.web.href(path), *colour)}

    assets = asset("B04", pixels, "red") | ({} if classes is None else asset("SCL", classes))
    return watch.publish(scene(name, PLACE, collection, **properties) | {"assets": assets})


def choice(name, **properties):
    return scene(name, collection="choices", **properties)


def settle(watch):
    watch.poll()
    while check_due(watch.service):
        watch.work()


def rejected(watch, url):
    return {each["id"]: each["reason"] for each in watch.api.get(url).json()["rejected_references"]}


def test_where_metadata_cannot_tell_a_worker_looks_before_anything_is_pinned(watch):
    ground = imagery.pixels()
    pictured(watch, "masked", ground, classes=np.full(ground.shape, 9, "uint8"))
    pictured(watch, "white", np.full_like(ground, 9000), days_ago=2)
    pictured(watch, "billows", cloud(), days_ago=3)
    watch.publish(choice("unreadable", bbox=PLACE, days_ago=4) | {"assets": {"a": {"href": "a"}}})
    pictured(watch, "clear", ground, days_ago=5)
    watch.publish(scene("a", PLACE))
    url = watch.subscribe(reference=CHOICES)
    watch.poll()
    assert (watch.counts(url), watch.api.get(url).json()["health"]) == ({"waiting": 1}, "ok")
    assert watch.api.get(f"{url}/preview").json()["pairs"][0]["provisional"]
    assert watch.web.requests_for(".tif") == []
    settle(watch)
    assert watch.pairs() == [("a", "clear")]
    assert rejected(watch, url).keys() == {"masked", "white"}


@pytest.mark.scaled
def test_a_little_cloud_is_believed_of_a_tile_but_not_of_a_corner_of_it(watch, monkeypatch):
    pictured(watch, "base", imagery.pixels(), cloud=5)
    watch.publish(scene("a", PLACE))
    whole = watch.subscribe(reference=CHOICES)
    corner = watch.subscribe(reference=CHOICES, area=imagery.lonlat_box(0, 0, 64, 64))
    watch.poll()
    assert (watch.counts(whole), watch.counts(corner)) == ({"accepted": 1}, {"waiting": 1})
    monkeypatch.setattr(checks, "_PATIENCE_SECONDS", 0)  # no worker ever looks
    watch.poll()
    assert watch.counts(corner) == {"accepted": 1}


def test_an_overcast_item_is_not_pinned_even_if_it_is_the_only_one(watch):
    url = watch.subscribe(reference=CHOICES)
    watch.announce(watch.publish(scene("a"), choice("overcast", cloud=100)))
    shown = watch.api.get(url).json()
    assert (shown["references"], shown["health"]) == ([], "failing")
    assert "overcast: it states 100% cloud" in shown["last_error"]["message"]
    watch.publish(choice("hazy", cloud=40))
    watch.poll()
    assert watch.pairs() == [("a", "hazy")]
    assert (watch.api.get(url).json()["errors"], watch.api.get(url).json()["health"]) == ([], "ok")


@pytest.mark.scaled
def test_a_reference_that_lies_about_its_cloud_is_blamed_replaced_and_its_scene_aligned(watch):
    pictured(watch, "liar", cloud(), cloud=0)
    pictured(watch, "clear", imagery.pixels(), cloud=3)
    pictured(watch, "a", imagery.pixels(moving=True), "scenes")
    url = watch.subscribe(reference=CHOICES)
    watch.poll()
    for _ in range(2):
        run_job(watch.service, watch.jobs()[-1].id)
        watch.work()
    aligned, declined = watch.api.get(watch.api.get(url).json()["jobs_url"]).json()["jobs"]
    assert (declined["at_fault"], aligned["status"]) == ("reference", "successful")
    assert (watch.counts(url), watch.api.get(url).json()["health"]) == ({"successful": 1}, "ok")


def test_a_blamed_reference_is_replaced_and_all_its_items_are_tried_again(watch):
    watch.publish(scene("liar", cloud=0), scene("clear", cloud=3), scene("a", cloud=9))
    url = watch.subscribe(reference={"collection": "scenes"})
    watch.poll()
    watch.end("a", "declined", at_fault="reference")
    assert watch.unfinished() == [("a", "clear"), ("liar", "clear")]
    assert watch.counts(url) == {"accepted": 2, "skipped": 1}
    assert "nothing locks on it" in rejected(watch, url)["liar"]
    retry = {"subscription": url.rpartition("/")[2]}
    assert watch.api.post("/jobs/retry", json=retry).json()["retried"] == 0


@pytest.mark.scaled
def test_a_reference_stays_if_the_scenes_were_at_fault_or_one_has_locked(watch):
    watch.publish(choice("first", cloud=0), choice("second", cloud=1), *map(scene, "abc"))
    url = watch.subscribe(reference=CHOICES)
    watch.poll()
    for name in "abc":
        watch.end(name, "declined", at_fault="moving")
    assert watch.api.get(url).json()["health"] == "failing"
    watch.publish(*map(scene, "de"))
    watch.poll()
    watch.end("d")
    watch.end("e", "declined", at_fault="reference")
    shown = watch.api.get(url).json()
    assert shown["tiles"] == [{"tile": None, "reference": "first", "locked": 1, "declined": 4}]
    assert (shown["health"], [error["count"] for error in shown["errors"]]) == ("ok", [1])


@pytest.mark.scaled
def test_unexplained_declines_replace_it_once_there_is_another_but_not_for_ever(watch, monkeypatch):
    monkeypatch.setattr(replacing, "_MOST_REPLACEMENTS", 1)
    watch.publish(choice("first", cloud=0), scene("a"), scene("b"))
    url = watch.subscribe(reference=CHOICES)
    watch.poll()
    for name in "ab":
        watch.end(name, "declined")
    (_, error) = watch.api.get(url).json()["errors"]
    assert "none of 2 items locks on it. No better one" in error["message"]
    watch.publish(choice("second", cloud=1), choice("third", cloud=2))
    watch.poll()
    assert watch.unfinished() == [("a", "second"), ("b", "second")]
    for name in "ab":
        watch.end(name, "declined")
    assert (watch.unfinished(), watch.api.get(url).json()["health"]) == ([], "failing")


def test_a_new_reference_takes_over_the_items_that_have_no_result(watch):
    watch.publish(choice("other"), *map(scene, ("done", "declined", "waiting", "cancelled")))
    url = watch.subscribe()
    watch.poll()
    watch.end("done")
    watch.end("declined", "declined", at_fault="reference")
    watch.service.jobs.dismiss(watch.job_of("cancelled").id)
    assert watch.api.patch(url, json={"reference": "choices/absent"}).status_code == 422
    assert watch.api.patch(url, json={"reference": "choices/other"}).status_code == 200
    watch.work()
    assert watch.unfinished() == [("declined", "other"), ("waiting", "other")]
    assert watch.counts(url) == {"successful": 1, "accepted": 2, "dismissed": 1}


@pytest.mark.scaled
def test_options_are_merged_and_keep_the_pins(watch):
    watch.publish(choice("first", cloud=1), scene("a"))
    url = watch.subscribe(reference=CHOICES, options={"band": "nir", "model": "shift"})
    watch.poll()
    watch.end("a", "bad_input")
    watch.publish(choice("clearer", cloud=0))
    refused = watch.api.patch(url, json={"options": {"mask": str(watch.web.folder / "m.tif")}})
    assert refused.status_code == 422
    shown = watch.api.patch(url, json={"options": {"band": None, "resampling": "auto"}}).json()
    expected = {"grid": "reference", "model": "shift", "resampling": "auto"}
    assert shown["request"]["options"] == expected
    watch.work()
    assert (watch.unfinished(), watch.job_of("a").work.options.band) == ([("a", "first")], None)
