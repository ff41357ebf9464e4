import hashlib
import random
from dataclasses import replace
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


@pytest.fixture
def large(tmp_path):
    """A file beyond Lambda's limit, on a server that has that limit."""

    def as_lambda(request):
        reply = server.file_reply(request)
        return reply if len(reply.body) * 4 / 3 < 6e6 else Reply(502)

    with LoopbackServer(tmp_path / "served") as server, Client(server.url) as server.client:
        server.content = random.Random(0).randbytes(9_000_000)
        (server.folder / "big.tif").write_bytes(server.content)
        server.item = result(field=server.href("big.tif"))
        digest = hashlib.sha256(server.content).hexdigest()
        server.item.assets["field"].extra_fields["file:checksum"] = f"1220{digest}"
        server.handlers.append(as_lambda)
        yield server


def assert_downloads(large, folder):
    large.client.download(large.item, folder)
    assert sorted(path.name for path in folder.iterdir()) == ["big.tif", "item.json"]
    assert (folder / "big.tif").read_bytes() == large.content


def test_a_large_file_passes_lambda_s_limit_and_broken_connections(large, tmp_path):
    def unreliable(request):
        if len(large.requests) == 2:
            return Reply(503)
        return replace(large.file_reply(request), hang_up_after=1_500_000)

    assert_downloads(large, tmp_path / "steady")
    large.requests.clear()
    large.handlers.insert(0, unreliable)
    assert_downloads(large, tmp_path / "broken")
    assert large.bytes_served() == len(large.content)


@pytest.mark.parametrize("has_ranges", [True, False])
def test_a_download_that_broke_off_is_resumed(large, tmp_path, has_ranges):
    large.handlers.insert(0, lambda _: Reply(403) if len(large.requests) == 2 else None)
    with pytest.raises(ApiError, match="403"):
        large.client.download(large.item, tmp_path / "out")
    if not has_ranges:
        large.handlers[:] = [lambda _: Reply(200, large.content)]
    assert_downloads(large, tmp_path / "out")
    assert (large.bytes_served() == len(large.content)) == has_ranges
