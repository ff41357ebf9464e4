"""The Query extension."""

import base64
import json

import pystac_client
import pytest

from scdf_cli.demo.catalog import serving
from tests.support.jobs import api_client, item, store


@pytest.fixture
def api(service):
    store(
        service,
        item("a", **{"eo:cloud_cover": 5, "row": "033", "coreg:residual_ce90": 1.5}),
        item("b", **{"eo:cloud_cover": 40, "row": "5%_x", "coreg:residual_ce90": 4}),
        item("c", datetime="2025-01-01T00:00:00Z"),
    )
    return api_client(service)


def ids(answer):
    return "".join(sorted(item["id"] for item in answer.raise_for_status().json()["features"]))


def test_a_query_selects_the_same_on_every_route(api):
    for query, expected in (
        ({}, "abc"),
        ({"eo:cloud_cover": {"lt": 10}}, "a"),
        ({"eo:cloud_cover": {"gte": 5, "lte": 40, "neq": 5}}, "b"),
        ({"eo:cloud_cover": {"lt": 50}, "coreg:residual_ce90": {"gt": "2"}}, "b"),
        ({"eo:cloud_cover": {"eq": None}}, "c"),
        ({"row": {"eq": "033"}}, "a"),
        ({"row": {"in": ["033", "x"]}}, "a"),
        ({"row": {"in": []}}, ""),
        ({"row": {"contains": "%_"}}, "b"),
        ({"row": {"startsWith": "0", "endsWith": "3"}}, "a"),
        ({"datetime": {"gt": "2024-12-01T00:00:00Z"}}, "c"),
    ):
        assert ids(api.post("/stac/search", json={"query": query})) == expected, query
        for path in ("/stac/search", "/stac/collections/coregistered/items"):
            assert ids(api.get(path, params={"query": json.dumps(query)})) == expected, query
    both = {"query": {"eo:cloud_cover": {"lt": 50}}, "filter": "id <> 'a'"}
    assert ids(api.post("/stac/search", json=both)) == "b"


def test_pystac_client_s_short_form_is_kept_across_pages(api):
    with serving(api.app) as url:
        catalog = pystac_client.Client.open(f"{url}/stac")
        for method in ("GET", "POST"):
            search = catalog.search(query=["eo:cloud_cover<100"], limit=1, method=method)
            assert sorted(item.id for item in search.items()) == ["a", "b"]


def test_a_query_or_a_token_that_makes_no_sense_is_refused(api):
    for query in ("{", "[]", '{"a": 1}', '{"a": {}}', '{"a": {"near": 1}}', '{"a": {"in": 1}}'):
        assert api.get("/stac/search", params={"query": query}).status_code == 400, query
    for marks in (1, [], ["x", 1], ["2024-01-01", None], ["2024-01-01", 2**70], [{}, {}]):
        token = base64.urlsafe_b64encode(json.dumps(marks).encode()).decode()
        assert api.get("/stac/search", params={"token": token}).status_code == 400, marks
