import hashlib
from datetime import UTC, datetime
from pathlib import Path

import pystac
import pytest

from scdf_client import ApiError, Client
from tests.support.loopback import LoopbackServer, Reply

PIXELS = b"pixels"
PUBLIC = "http://127.0.0.1:1/public"


@pytest.fixture
def server(tmp_path):
    with LoopbackServer(tmp_path) as server:
        server.reply = Reply(200, PIXELS)
        server.handlers.append(lambda _: server.reply)
        yield server


@pytest.fixture
def client(server):
    with Client(server.url, "secret") as client:
        yield client


def result(item_id="r", **hrefs):
    item = pystac.Item(item_id, None, None, datetime(2024, 6, 1, tzinfo=UTC), {})
    item.set_self_href(f"{PUBLIC}/stac/collections/c/items/{item_id}")
    checksum = {"file:checksum": f"1220{hashlib.sha256(PIXELS).hexdigest()}"}
    for key, href in (hrefs or {"field": f"{PUBLIC}/assets/c/field.tif"}).items():
        item.add_asset(key, pystac.Asset(href, extra_fields=dict(checksum)))
    return item


def test_files_are_fetched_once_and_only_the_service_sees_the_token(server, client, tmp_path):
    item = result(own=f"{PUBLIC}/assets/c/a%20b.tif", other=f"{server.url}/bucket/c.tif")
    client.download(item, tmp_path / "out", assets=["own"])
    copy = client.download(item, tmp_path / "out")
    assert [Path(a.get_absolute_href()).read_bytes() for a in copy.assets.values()] == [PIXELS] * 2
    assert (copy.assets["own"].href, item.assets["own"].href[:4]) == ("./a b.tif", "http")
    tokens = [request.headers.get("Authorization") for request in server.requests]
    assert tokens == ["Bearer secret", None]


@pytest.mark.parametrize(
    "reply", [Reply(200, b"other!"), Reply(200, PIXELS, hang_up_after=2), Reply(403)]
)
def test_a_failed_download_leaves_no_file(server, client, tmp_path, reply):
    server.reply = reply
    with pytest.raises(ApiError, match=r"field\.tif"):
        client.download(result(), tmp_path / "out")
    assert list((tmp_path / "out").iterdir()) == []


def test_nothing_is_written_outside_the_folder_or_over_another_result(client, tmp_path):
    with pytest.raises(ValueError, match="name of a file"):
        client.download(result(field=f"{PUBLIC}/assets/..%2Fescaped"), tmp_path / "out")
    with pytest.raises(ValueError, match="It has: field"):
        client.download(result(), tmp_path / "out", assets=["absent"])
    client.download(result(), tmp_path / "out")
    with pytest.raises(FileExistsError):
        client.download(result("another"), tmp_path / "out")


@pytest.mark.parametrize("name", ["field.tif", "item.json"])
def test_someone_elses_file_is_not_replaced(client, tmp_path, name):
    (tmp_path / name).write_text("mine")
    with pytest.raises(FileExistsError):
        client.download(result(), tmp_path)
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {name: "mine"}


def test_a_damaged_file_of_an_earlier_download_is_fetched_again(client, tmp_path):
    client.download(result(), tmp_path)
    (tmp_path / "field.tif").write_text("damaged")
    client.download(result(), tmp_path)
    assert (tmp_path / "field.tif").read_bytes() == PIXELS
