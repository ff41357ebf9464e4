"""Each kind of token on each of the app's routes. A new route fails until it is listed here."""

import re

import pytest
import sqlalchemy as sa

from scdf_service.database.tables import items
from scdf_service.jobs.model import Failure, Origin
from tests.support.jobs import api_client, item, store, submit, work
from tests.support.series_jobs import QuickStages, work_off

TOKENS = {
    "ann": "of-ann",
    "guest": {"token": "of-guest", "own_work_only": True},
    "viewer": {"token": "of-viewer", "read_only": True},
    "capped": {"token": "of-capped", "quota": 1},
}
PAIR = {"reference": "scenes/a", "moving": "scenes/c"}
WATCH = {"collections": ["scenes"], "reference": "scenes/a"}
# These show only the sources, or the service itself.
OF_NOBODY = re.compile(r"/(catalogs|map/sources|map/backdrop|health|ready|stac/conformance)")
# These name no record, and must mention none of another owner's.
LISTS = {
    *("/jobs", "/series", "/subscriptions", "/me", "/metrics", "/downloads/link"),
    *("/stac/", "/stac/collections", "/stac/queryables", "/stac/search"),
    *("/jobs/batch", "/jobs/retry"),
}
BODIES = {
    "/jobs": PAIR,
    "/jobs/batch": [PAIR],
    "/series": {"images": ["a", "b"], "collection": "anns"},
    "/subscriptions": WATCH,
}
# Its results here are stand-ins, with nothing to draw.
UNDRAWN = "/map/results"


@pytest.fixture
def service(open_service):
    return open_service(named_tokens=TOKENS)


@pytest.fixture
def anns(service, monkeypatch):
    """What each parameter of a path is for the records of ann."""
    QuickStages(monkeypatch)
    api = api_client(service, "of-ann")
    series = api.post("/series", json=BODIES["/series"]).json()["id"]
    work_off(service)
    result = api.get("/stac/search").json()["features"][0]
    job = api.post("/jobs", json=PAIR).json()["id"]
    service.leases.fail(service.leases.claim(job), Failure("unavailable", "It failed."))
    return {
        "job_id": job,
        "series_id": series,
        "subscription_id": api.post("/subscriptions", json=WATCH).json()["id"],
        "event_id": api.post("/events", json={"id": "a"}).json()["events"][0]["id"],
        "key": result["assets"]["report"]["href"].partition("/assets/")[2],
        "item_id": result["id"],
        **dict.fromkeys(("collection", "collection_id"), "anns"),
    }


def calls(api, names):
    """Each route's method and path, and its call. Those that delete come last."""
    paths = api.get("/openapi.json").json()["paths"]
    routes = [(method.upper(), path) for path, methods in paths.items() for method in methods]
    routes.append(("GET", "/series/{series_id}/{item_id}/report.html"))
    for method, path in sorted(routes, key=lambda route: route[0] == "DELETE"):
        if not OF_NOBODY.match(path):
            url = path.format(**names, layer="after", z=0, x=0, y=0)
            body = None if method in ("GET", "DELETE") else BODIES.get(path, {})
            query = {"path": "/assets/a"} if path == "/downloads/link" else None
            yield method, path, api.request(method, url, json=body, params=query)


def test_each_token_is_held_on_every_route(service, anns):
    for method, path, answer in calls(api_client(service, "of-viewer"), anns):
        if method != "GET" and path != "/stac/search":
            assert answer.status_code == 403, (method, path)
        elif not path.startswith(UNDRAWN):  # so the paths below do name records
            assert answer.status_code == 200, (path, answer.text)

    records = [name for name in anns.values() if name != "anns"]
    for method, path, answer in calls(api_client(service, "of-guest"), anns):
        if path.startswith("/events"):
            assert answer.status_code == 403, (method, path)
        elif path in LISTS:
            assert answer.is_success, (method, path, answer.text)
            assert not re.search(
                "|".join([*records, r"\bann\b", "/anns", "scdf_jobs"]), answer.text
            )
        else:
            assert answer.status_code == 404, (method, path)
            assert re.search("There is no |No result file", answer.text), (method, path)


def test_a_quota_and_its_priority_hold_on_every_route_that_makes_work(service, anns):
    api = api_client(service, "of-capped")
    failed = api.post("/jobs", json={**PAIR, "moving": "far"}).json()["id"]
    service.leases.fail(service.leases.claim(failed), Failure("unavailable", "It failed."))
    one_date = {"images": ["b"], "reference": "a"}
    cancelled = api.delete(api.post("/series", json=one_date).headers["Location"]).json()["id"]
    submit(service, work("last"), origin=Origin("capped"))
    for path, body in {
        "/jobs": PAIR,
        "/jobs/batch": [PAIR],
        "/jobs/retry": {"owner": "capped"},
        f"/jobs/{failed}/retry": None,
        "/series": one_date | {"force": True},
        f"/series/{cancelled}/retry": None,
    }.items():
        assert "quota_exceeded" in api.post(path, json=body).text, path
    retried = api.post(f"/jobs/{anns['job_id']}/retry?priority=100").json()
    assert (retried["owner"], retried["priority"]) == ("ann", 0)


def test_a_collection_s_extent_is_that_of_what_a_token_sees(service):
    store(service, item("own-1"), item("own-2", (14, 52, 15, 53)), item("other", (90, 0, 91, 1)))
    with service.engine.begin() as connection:
        connection.execute(sa.update(items).where(items.c.id != "other").values(owner="guest"))
    for token, box in (("of-guest", [13, 52, 15, 53]), ("of-ann", [13, 0, 91, 53])):
        collection = api_client(service, token).get("/stac/collections/coregistered").json()
        assert collection["extent"]["spatial"]["bbox"] == [box]
