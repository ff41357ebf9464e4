import json
from concurrent.futures import ThreadPoolExecutor

import sqlalchemy as sa

from scdf_service import clock
from scdf_service.database.tables import events
from scdf_service.jobs.model import Failure
from tests.support.doubles import StacApi, failing
from tests.support.items import write_json
from tests.support.loopback import Reply
from tests.support.watching import scene


def fates(found):
    return [event["status"] for event in found]


def test_repeated_and_stale_events_make_one_job_even_if_it_failed(watch):
    url = watch.subscribe()
    current = watch.publish(scene("a", updated="2024-06-02T00:00:00Z"))
    stale = scene("a", updated="2024-06-01T00:00:00Z")
    assert fates(watch.announce(current, stale, {"id": "a"})) == ["handled"] * 3
    (job,) = watch.jobs()
    assert (job.work.reference.id, job.work.options.grid) == ("base", "reference")

    watch.service.leases.fail(watch.service.leases.claim(job.id), Failure("declined", "Cloud."))
    watch.announce(current)
    watch.poll()
    assert watch.counts(url) == {"failed": 1}
    error = watch.api.get(url).json()["last_error"]
    assert (error["code"], error["job_id"]) == ("declined", job.id)


def test_many_processes_make_one_job_each_and_agree_on_the_reference(watch):
    watch.subscribe(reference={"collection": "bases"})
    names = [f"s{n}" for n in range(4)]
    watch.publish(*map(scene, names))
    watch.api.post("/events", json=[{"id": name} for name in names * 2])
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(lambda _: watch.work(), range(4)))
    assert watch.pairs() == [(name, "base") for name in names]
    assert len(watch.api.get("/subscriptions").json()["subscriptions"][0]["references"]) == 1


def test_an_item_reprocessed_under_a_running_job_gets_another_afterwards(watch):
    url, item, leases = watch.subscribe(), watch.publish(scene("a")), watch.service.leases
    watch.announce(item)
    lease = leases.claim(watch.jobs()[0].id)
    leases.record_sources(lease, lease.job.work, "reference:earlier")
    item["properties"]["created"] = "2030-01-01T00:00:00Z"
    watch.announce(item)
    assert watch.counts(url) == {"running": 1, "waiting": 1}
    with watch.service.engine.begin() as connection:
        leases.succeed(connection, lease)
    watch.poll()
    assert watch.counts(url) == {"successful": 1, "accepted": 1}


def test_an_event_that_comes_before_its_item_waits_and_blocks_nothing(watch):
    watch.subscribe()
    early, ready = scene("early"), watch.publish(scene("ready"))
    first, second = watch.announce(early, ready)
    assert fates([first, second]) == ["waiting", "handled"]
    assert first["reason"] == "early was not found in scenes of local."
    watch.publish(early)
    watch.let_time_pass()
    watch.work()
    assert watch.moved() == ["early", "ready"]


def test_an_event_that_ran_out_of_time_is_kept_and_can_be_replayed(watch):
    watch.restart(event_retry_seconds=0)
    watch.subscribe()
    (event,) = watch.announce(late := scene("late"))
    assert watch.api.get("/events?status=failed").json()["events"] == [event]
    assert 'scdf_events{status="failed"} 1' in watch.api.get("/metrics").text
    watch.publish(late)
    assert watch.api.post(f"/events/{event['id']}/replay").json()["status"] == "waiting"
    watch.work()
    assert watch.moved() == ["late"]


def test_nonsense_is_kept_with_its_reason_and_outlasts_the_rest(watch):
    bodies = [b"", b"\xff\x00{", b'{"id": "\\u0000\\ud800"}', b'{"a": "http://h/?sig=SECRET"}']
    for body in [*bodies, b'{"Event": "s3:TestEvent"}']:
        assert watch.api.post("/events", content=body).status_code == 202
    page = watch.api.get("/events?limit=3").json()
    listed = page["events"] + watch.api.get(page["links"][0]["href"]).json()["events"]
    assert fates(listed) == ["ignored"] + ["failed"] * 4
    assert all(event["reason"].startswith("Not understood: ") for event in listed[1:])
    assert listed[1]["message"] == '{"a": "http://h/?[redacted]"}'
    replays = [watch.api.post(f"/events/{event['id']}/replay").status_code for event in listed]
    assert replays == [409] + [202] * 4
    watch.work()

    with watch.service.engine.begin() as connection:
        connection.execute(sa.update(events).values(received=clock.after(-8 * 86_400)))
    watch.service.events.forget_old()
    assert fates(watch.api.get("/events").json()["events"]) == ["failed"] * 4


def test_only_wanted_items_get_jobs_and_the_far_ones_cost_no_request(watch):
    watch.subscribe(area=[13, 52, 13.5, 53], max_cloud_cover=50, filter="platform <> 'b'")
    watch.web.requests.clear()
    elsewhere = scene("far", (20, 52, 21, 53)), scene("other", collection="others")
    assert fates(watch.announce(*elsewhere)) == ["ignored"] * 2
    assert watch.web.requests == []

    items = [
        scene("clear", cloud=50, platform="a"),
        scene("unknown", cloud=-1, platform="a"),
        scene("cloudy", cloud=51, platform="a"),
        scene("filtered", platform="b"),
        scene("touching", (13.5, 52, 14, 53), platform="a"),
        scene("result", platform="a", **{"coreg:verdict": "verified"}),
    ]
    watch.publish(*items)
    found = watch.announce([{"id": item["id"]} for item in items])
    assert fates(found) == ["handled"] * 2 + ["ignored"] * 4
    watch.poll()
    assert watch.moved() == ["clear", "unknown"]


def test_a_link_is_followed_once_and_only_where_the_guard_allows(watch, other_web):
    watch.subscribe()
    items = [watch.publish(scene(name)) for name in "ab"]
    collection = write_json(watch.web.folder / "new.json", {"features": items})
    circle = write_json(watch.web.folder / "circle.json", {"href": watch.web.href("circle.json")})
    hrefs = [*map(watch.web.href, (collection, circle, "later.json")), other_web.url, collection]
    found = watch.announce([{"href": str(href)} for href in hrefs])
    assert fates(found) == ["handled", "failed", "waiting", "failed", "failed"]
    assert (watch.moved(), other_web.requests) == (["a", "b"], [])


def test_a_usgs_product_is_looked_up_under_the_id_that_the_catalog_gives_it(watch):
    watch.subscribe(collections=["landsat-c2-l2"])
    watch.publish(scene("LC08_L2SP_033032_20231008_02_T1", collection="landsat-c2-l2"))
    names = [f"LC08_{level}_033032_20231008_20231017_02_T1" for level in ("L2SP", "L1TP")]
    found = watch.announce([{"landsat_product_id": name} for name in names])
    assert fates(found) == ["handled", "ignored"]
    assert watch.moved() == ["LC08_L2SP_033032_20231008_02_T1"]


def test_one_catalog_s_outage_holds_up_no_other(watch, other_web):
    item = watch.publish(scene("a"))
    twin = {"url": StacApi(other_web, watch.items).url, "retries": 0}
    watch.restart(catalogs={"twin": twin, "local": watch.catalog})
    for catalog in ("twin", "local"):
        watch.subscribe(catalog=catalog)
    other_web.handlers.insert(0, failing(1, Reply(503)))
    own_link = {"rel": "self", "href": f"{watch.web.url}/a"}
    assert fates(watch.announce({**item, "links": [own_link]}, item)) == ["handled", "waiting"]
    assert [job.work.moving.catalog for job in watch.jobs()] == ["local"]
    watch.let_time_pass()
    watch.work()
    assert [job.work.moving.catalog for job in watch.jobs()] == ["local", "twin"]


def test_an_s3_event_is_read_only_from_a_bucket_that_is_allowed(watch, bucket, s3_endpoint):
    storage = {"s3_endpoint": s3_endpoint, "storage_hosts": [f"s3://{bucket.name}"]}
    watch.restart(catalogs={"local": watch.catalog | storage})
    watch.subscribe()
    bucket.put_object(Key="new scènes/a+1.json", Body=json.dumps(watch.publish(scene("a"))))
    key = {"key": "new+sc%C3%A8nes/a%2B1.json"}
    records = [
        {"eventName": "ObjectCreated:Put", "s3": {"bucket": {"name": name}, "object": key}}
        for name in (bucket.name, "payroll")
    ]
    allowed, other = watch.announce({"Records": records})
    assert (allowed["status"], watch.moved()) == ("handled", ["a"])
    assert (other["status"], "not allowed its bucket" in other["reason"]) == ("failed", True)
