"""What the console needs from the API."""

import re

import pytest

from tests.support.doubles import StacApi
from tests.support.items import write_json
from tests.support.jobs import api_client, item


@pytest.fixture
def database_url():
    """None of this depends on the database."""


def test_the_console_loads_without_a_token_and_its_data_does_not(open_service):
    api = api_client(open_service(tokens=["a-token-for-tests"]))
    home = api.get("/")
    assert home.headers["content-security-policy"].startswith("default-src 'self'")
    files = re.findall(r'(?:src|href)="([^#"]+)"', home.text)
    assert {api.get(f"/{name}").status_code for name in files} == {200}
    assert api.get("/console/main.js").headers["content-type"].startswith("text/javascript")
    viewer = api.get("/console/viewer.html")
    assert viewer.headers["content-security-policy"].startswith("sandbox allow-scripts;")
    for path in ("/catalogs", "/catalogs/local/scenes?collection=scenes", "/console/absent"):
        assert api.get(path).status_code == 401


def test_scenes_are_found_by_area_and_day(service):
    api = api_client(service)

    def find(catalog="local", **query):
        return api.get(f"/catalogs/{catalog}/scenes", params={"collection": "scenes", **query})

    assert api.get("/catalogs").json() == {"catalogs": ["local"], "default": "local"}
    (far,) = find(bbox="99, -31, 102, -28").json()["scenes"]
    assert far["id"] == "far"
    day = far["acquired"][:10]
    assert len(find(start=day, end=day).json()["scenes"]) == 4
    assert find(end="1990-01-01").json() == {"scenes": [], "more": False}
    assert [find(limit=limit).json()["more"] for limit in (3, 4)] == [True, False]
    assert "four numbers" in find(bbox="1,2").json()["detail"]
    assert "lies after" in find(start=day, end="1990-01-01").json()["detail"]
    assert "no collection 'scnes'" in find(collection="scnes").json()["detail"]
    assert "no catalog named" in find("absent").json()["detail"]


def test_collections_are_listed_from_every_kind_of_catalog(open_service, source_catalog, web):
    items = [
        item("a", collection="second"),
        item("b", collection="first"),
        item("c", collection="first"),
    ]
    write_json(web.folder / "loose.json", {"type": "FeatureCollection", "features": items})
    urls = {
        "api": StacApi(web, items).url,
        "loose": web.href("loose.json"),
        "tree": source_catalog.url,
    }
    api = api_client(open_service(catalogs=urls))
    found = {name: api.get(f"/catalogs/{name}/collections").json()["collections"] for name in urls}
    assert found == {"api": ["first", "second"], "loose": ["first", "second"], "tree": ["scenes"]}
