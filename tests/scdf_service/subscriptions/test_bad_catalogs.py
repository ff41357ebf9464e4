"""A catalog that stalls, fails or is huge costs little, and holds up no other."""

import json
import socket
import threading
import time
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from types import SimpleNamespace

import pytest
import sqlalchemy as sa
from hypothesis import given
from hypothesis import strategies as st
from pystac import Item

from scdf.errors import Unavailable
from scdf_service import clock
from scdf_service.database.tables.of_subscriptions import outages
from scdf_service.side_by_side import work_off
from scdf_service.subscriptions.filters import passes, period_of
from scdf_service.sweeper import subscription_chores
from scdf_service.workflows import timed_sources
from scdf_service.workflows.timed_sources import Deadline, TimedSources
from scdf_worker import aws_lambda
from scdf_worker.watching import watching_chores
from tests.support.doubles import StacApi
from tests.support.loopback import Reply
from tests.support.series_jobs import Fifo
from tests.support.watching import scene


@pytest.fixture
def bad(watch, other_web):
    """A second catalog, whose server a test makes misbehave."""
    second = {"url": StacApi(other_web, watch.items).url, "retries": 0}
    watch.restart(catalogs={"bad": second, "local": watch.catalog}, default_catalog="local")
    return other_web


def test_a_silent_catalog_holds_up_no_other_and_is_left_at_the_deadline(watch, bad, monkeypatch):
    monkeypatch.setattr(timed_sources, "GRACE_SECONDS", 0.2)
    watch.publish(scene("polled"), scene("announced", days_ago=99))
    urls = [
        watch.subscribe(catalog=name, reference={"collection": "bases"}) for name in ("bad",) * 2
    ]
    watch.subscribe(reference={"collection": "bases"})
    watch.api.post("/events", json={"id": "announced", "catalog": "local"})
    over = threading.Event()
    bad.handlers.insert(0, lambda _: over.wait(60) and None)

    def must_stop():
        return len(bad.requests) > 0 and len(watch.jobs()) == 2

    chores = subscription_chores(watch.service, must_stop) | watching_chores(
        watch.service, must_stop
    )
    assert work_off(chores, must_stop, interval=1) == []
    over.set()
    assert (watch.moved(), len(bad.requests)) == (["announced", "polled"], 1)
    assert "Time ran out" in watch.api.get(urls[0]).json()["last_error"]["message"]


@pytest.mark.scaled
def test_a_failing_catalog_is_given_a_rest_by_polls_and_events_alike(watch, bad):
    watch.publish(scene("a"))
    urls = [watch.subscribe(catalog="bad") for _ in range(5)]
    bad.handlers.insert(0, lambda _: Reply(503))
    bad.requests.clear()
    watch.poll()
    (event,) = watch.announce({"id": "a"})
    assert (len(bad.requests), event["status"]) == (2, "waiting")
    assert watch.api.get(urls[-1]).json()["errors"][0]["source"] == "catalog"
    assert 'scdf_catalog_down{catalog="bad"} 1' in watch.api.get("/metrics").text

    del bad.handlers[0]
    with watch.service.engine.begin() as connection:
        connection.execute(sa.update(outages).values(due=clock.now()))
    watch.poll()
    assert [watch.api.get(url).json()["health"] for url in urls] == ["ok"] * 5


def test_a_server_that_drips_meets_the_deadline_too(open_service):
    def drip():
        with suppress(OSError), server.accept()[0] as connection:
            connection.sendall(b"HTTP/1.1 200 OK\r\nContent-Length: 999\r\n\r\n")
            while not over.wait(0.02):
                connection.sendall(b" ")

    with socket.create_server(("127.0.0.1", 0)) as server:
        over, url = threading.Event(), f"http://127.0.0.1:{server.getsockname()[1]}"
        threading.Thread(target=drip, daemon=True).start()
        service = open_service(catalogs={"slow": url})
        with TimedSources(service, Deadline(0.2), impatient=False) as sources:  # noqa: SIM117
            with pytest.raises(Unavailable, match="Time ran out"):
                sources.catalog("slow")
        over.set()


def test_one_chore_s_fault_stops_no_other_and_one_s_find_wakes_the_next():
    made, sent = [1, 2, 3], []
    ready = []
    chores = {
        "sending": lambda: ready and not sent.append(ready.pop(0)),
        "failing": lambda: 1 / 0,
        "making": lambda: made and not ready.append(made.pop(0)),
    }
    (fault,) = work_off(chores, lambda: False, interval=60)
    assert (sent, type(fault)) == ([1, 2, 3], ZeroDivisionError)


@pytest.mark.parametrize(("extensions", "most_pages"), [(("sort", "fields"), 1), ((), 4)])
def test_a_reference_is_chosen_from_a_few_small_pages(watch, extensions, most_pages):
    assets = {"assets": {f"B{n}": {"href": "x" * 999} for n in range(40)}}
    archive = [scene(f"s{n}", collection="big", cloud=n and 3 + n % 5) | assets for n in range(300)]
    archive.reverse()

    def serve(request):
        if request.path == "/api":
            root = json.loads(watch.web.handlers[1](request).body)
            return Reply.json(root | {"conformsTo": [f"item-search#{e}" for e in extensions]})
        if b'"big"' not in request.body:
            return None
        asked = request.json()
        start, stop = asked.get("from", 0), asked.get("from", 0) + asked["limit"]
        by_cloud = sorted(archive, key=lambda item: item["properties"]["eo:cloud_cover"])
        kept = asked.get("fields", {}).get("include", archive[0])
        page = (by_cloud if "sortby" in asked else archive)[start:stop]
        link = {"rel": "next", "href": "search", "method": "POST", "body": asked | {"from": stop}}
        features = [{key: item[key] for key in kept} for item in page]
        return Reply.json({"features": features, "links": [link] if page else []})

    watch.web.handlers.insert(0, serve)
    watch.subscribe(reference={"collection": "big"})
    watch.announce(watch.publish(scene("a")))
    assert len(watch.web.requests_for("/search")) == most_pages
    assert watch.pairs() == [("a", "s0" if extensions else "s295")]
    assert watch.web.bytes_served() < (20_000 if extensions else 5e6)


DAYS = st.integers(0, 9).map(lambda n: datetime(2024, 6, 1, 12, tzinfo=UTC) + timedelta(days=n))
TERMS = st.builds(
    "datetime {} TIMESTAMP('{:%Y-%m-%dT%H:%M:%SZ}')".format,
    st.sampled_from(["<", ">=", "<>"]),
    DAYS,
)


@given(TERMS, st.sampled_from(["AND", "OR", "AND NOT"]), TERMS, DAYS)
def test_the_period_asked_for_holds_all_that_the_filter_passes(first, joint, second, moment):
    text = f"{first} {joint} ({second})"
    start, end = period_of(text)
    if passes(Item.from_dict(scene("a", datetime=f"{moment:%Y-%m-%dT%H:%M:%SZ}")), text):
        assert (start or moment) <= moment <= (end or moment)


def test_a_filter_s_summer_is_all_that_is_asked_for():
    summer = "T_INTERSECTS(datetime, INTERVAL('2023-06-01', '2023-08-31')) AND eo:cloud_cover < 5"
    assert [f"{end:%F}" for end in period_of(summer)] == ["2023-06-01", "2023-09-01"]


@pytest.mark.scaled
def test_lambda_s_timer_serves_the_rest_and_ends_in_time(watch, bad, monkeypatch):
    monkeypatch.setattr(aws_lambda, "warm_start", lambda: (watch.service, queue))
    queue, over = Fifo(), threading.Event()
    watch.publish(scene("a"))
    for catalog in ("bad", "local"):
        watch.subscribe(catalog=catalog)
    bad.handlers.insert(0, lambda _: over.wait(120) and None)
    began = time.monotonic()
    nearly_over = SimpleNamespace(get_remaining_time_in_millis=lambda: 29_000 if queue else 99_000)
    aws_lambda.timer({}, nearly_over)
    assert time.monotonic() - began < 25  # the catalog's own time-out is 30 s
    over.set()
    assert [job.work.moving.catalog for job in watch.jobs()] == ["local"]
