import boto3
import pytest

from scdf.errors import BadInput
from scdf.sources import ItemRef
from scdf.sources.documents import Document, parse_item
from scdf.sources.locations import asset_source
from tests.support import imagery
from tests.support.doubles import failing
from tests.support.items import asset_json, item_json, write_catalog, write_scene
from tests.support.loopback import Reply

HREF = "s3://bucket/red.tif"


@pytest.fixture
def read_red(web, sources_at):
    """Reads an asset from `web`, which stands in for S3 where a test needs to see the headers."""
    imagery.write_raster(web.folder / "bucket" / "red.tif", imagery.pixels())

    def read(asset=None, properties=None, **settings):
        document = item_json(assets={"red": asset or asset_json(HREF)}, properties=properties)
        store = sources_at(**{"s3_endpoint": web.url, **settings}).store("test")
        with asset_source(store, parse_item(Document(document, "x")), "red").open() as dataset:
            return (dataset.read(1) == imagery.pixels()).all()

    return read


@pytest.mark.scaled
def test_a_static_catalog_and_its_rasters_in_a_bucket(s3_endpoint, sources_at, tmp_path):
    write_scene(tmp_path, "scene #1", moving=False)
    write_catalog(tmp_path / "catalog.json", items=["./scene #1/scene #1.json"])
    s3 = boto3.client("s3", endpoint_url=s3_endpoint)
    s3.create_bucket(Bucket="sources")
    for path in tmp_path.rglob("*.*"):
        s3.upload_file(str(path), "sources", f"stac/{path.relative_to(tmp_path)}")
    sources = sources_at("s3://sources/stac/catalog.json", s3_endpoint=s3_endpoint)
    item = sources.resolve(ItemRef("test", None, "scene #1"))
    with asset_source(sources.store("test"), item, "B04").open() as dataset:
        assert (dataset.read(1) == imagery.pixels()).all()
    with pytest.raises(BadInput, match="not found"):
        sources.store("test").read_json("s3://sources/nothing.json")


def test_an_open_bucket_that_refuses_our_keys_is_read_without_them(web, read_red):
    web.handlers.append(lambda request: Reply(403) if request.headers["Authorization"] else None)
    assert read_red()
    assert sum(bool(request.headers["Authorization"]) for request in web.requests) == 1
    with pytest.raises(BadInput, match=r"denied.*may be requester-pays"):
        read_red(anonymous=False)


def test_anonymous_sends_no_keys_and_slow_down_is_retried(web, read_red):
    web.handlers.append(failing(2, Reply(503)))
    assert read_red(anonymous=True)
    assert not any(request.headers["Authorization"] for request in web.requests)


@pytest.mark.parametrize(
    ("on_asset", "on_item"),
    [
        ({"storage:requester_pays": True}, {}),
        ({}, {"storage:requester_pays": True}),
        ({"storage:refs": ["aws"]}, {"storage:schemes": {"aws": {"requester_pays": True}}}),
    ],
)
def test_requester_pays_is_opt_in(web, read_red, on_asset, on_item):
    with pytest.raises(BadInput, match=r"requester-pays bucket.*opt-in.*--requester-pays"):
        read_red(asset_json(HREF, **on_asset), on_item)
    assert web.requests == []
    assert read_red(asset_json(HREF, **on_asset), on_item, requester_pays=True)
    assert {request.headers["x-amz-request-payer"] for request in web.requests} == {"requester"}


def test_an_alternate_is_used_when_the_first_href_wants_a_login(web, other_web, read_red):
    login = Reply(200, b"<html>", {"Content-Type": "text/html"})
    other_web.handlers.append(lambda r: login if r.path == "/login" else Reply.redirect("/login"))
    alternate = {"s3": {"href": HREF, "storage:requester_pays": True}}
    asset = asset_json(other_web.href("red.tif"), alternate=alternate)
    with pytest.raises(BadInput, match=r"denied.*Another copy.*requester-pays"):
        read_red(asset)
    assert read_red(asset, requester_pays=True)
    other_web.requests.clear()
    assert read_red(asset, requester_pays=True, alternate="s3")
    assert other_web.requests == []


def test_a_bucket_outside_aws_needs_its_endpoint_from_the_operator(web, read_red):
    asset = asset_json(HREF, **{"storage:refs": ["own"]})
    schemes = {"storage:schemes": {"own": {"platform": web.url}}}
    with pytest.raises(BadInput, match=f"`s3_endpoint` to {web.url}"):
        read_red(asset, schemes, s3_endpoint=None)
    assert read_red(asset, schemes)
