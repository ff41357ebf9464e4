import pytest
from hypothesis import given
from hypothesis import strategies as st

from scdf.errors import BadInput
from scdf.guard import Guard
from scdf.sources import ItemRef, fingerprint
from scdf.sources.documents import Document, parse_item
from tests.support.doubles import StacApi
from tests.support.items import asset_json, item_json, write_catalog, write_json

ITEMS = [
    item_json("first", collection="a"),
    item_json("twice", collection="a"),
    item_json("twice", collection="b"),
    item_json("17/0313/1030", collection="b"),
    item_json("odd ?#&%é", collection="b"),
]


def find(sources, text):
    item = sources.resolve(ItemRef.parse(text, "test"))
    return f"{item.collection_id}/{item.id}"


@pytest.fixture(
    params=[
        {},
        {"search": "GET"},
        {"needs_collections": True},
        {"filters_ids": False},
        "static on the web",
        "static on disk",
    ],
    ids=str,
)
def catalog(request, web, sources_at):
    if isinstance(request.param, dict):
        return sources_at(StacApi(web, ITEMS, **request.param).url)
    for number, item in enumerate(ITEMS):
        write_json(web.folder / "deep" / f"{number}.json", item)
    hrefs = ["gone.json", *(f"./{number}.json" for number in range(len(ITEMS)))]
    write_catalog(web.folder / "deep" / "c.json", children=["../catalog.json"], items=hrefs)
    write_catalog(web.folder / "catalog.json", children=["deep/c.json"])
    return sources_at(web.href("catalog.json") if "web" in request.param else web.folder)


def test_every_way_of_naming_an_item(catalog):
    assert find(catalog, " first\r\n") == find(catalog, "a / first") == "a/first"
    assert find(catalog, "b/twice") == "b/twice"
    assert find(catalog, "b/17/0313/1030") == find(catalog, "17/0313/1030") == "b/17/0313/1030"
    assert find(catalog, "b/odd ?#&%é") == "b/odd ?#&%é"
    with pytest.raises(BadInput, match="a/twice, b/twice"):
        find(catalog, "twice")
    for unknown in ("nothing", "b/first", "nowhere/first", "../.."):
        with pytest.raises(BadInput, match=f"{unknown} was not found in the catalog test"):
            find(catalog, unknown)


def test_an_api_without_search(web, sources_at):
    assert find(sources_at(StacApi(web, ITEMS, search=None).url), "first") == "a/first"


def test_a_static_catalog_reads_only_the_item_filed_under_the_id(web, sources_at):
    for name in ("one", "two"):
        write_json(web.folder / name / "item.json", item_json(name, {"red": asset_json("a b.tif")}))
    write_catalog(web.folder / "catalog.json", items=["one/item.json", "two/item.json"])
    item = sources_at(web.href("catalog.json")).resolve(ItemRef("test", None, "two"))
    assert item.assets["red"].href == f"{web.url}/two/a b.tif"
    assert web.requests_for("one/item.json") == []


def test_a_catalog_cannot_lead_the_service_elsewhere(web, other_web, sources_at, tmp_path):
    secret = write_json(tmp_path / "secret.json", item_json("secret"))
    for href in (secret.as_uri(), other_web.href("secret.json")):
        write_catalog(web.folder / "catalog.json", items=[href])
        with pytest.raises(BadInput, match="Refused"):
            find(sources_at(web.href("catalog.json"), Guard((web.url,))), "secret")
    assert other_web.requests == []


def test_an_unknown_catalog_lists_the_known_ones(sources_at):
    with pytest.raises(BadInput, match=r"no catalog named 'typo'.*: test"):
        sources_at().resolve(ItemRef("typo", None, "first"))


@given(st.text())
def test_an_id_is_refused_or_survives_being_written_out(text):
    try:
        ref = ItemRef.parse(text)
    except BadInput:
        return
    assert ItemRef.parse(str(ref)) == ref


def test_fingerprint_ignores_signatures_and_notices_reprocessing():
    def of(href="https://a.example/red.tif", **properties):
        document = item_json(assets={"red": asset_json(href)}, properties=properties)
        return fingerprint(parse_item(Document(document, "item.json")))

    assert of() == of("https://a.example/red.tif?se=1&sig=2")
    assert len({of(), of("https://a.example/v2/red.tif"), of(created="2025-01-01T00:00:00Z")}) == 3
    assert of() == of(updated="2025-01-01T00:00:00Z")
