"""Tokens and keys that fail in the ways that their real services do."""

import base64
import json
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

from scdf.errors import AccessDenied, NotFound, Unavailable
from tests.support.doubles import failing
from tests.support.loopback import Reply

DATA = bytes(range(100))
BLOB = "http://account.blob.core.windows.net"
SSO = "sso_account_id = 111111111111\nsso_role_name = Reader\n"
PORTAL = "sso_start_url = http://127.0.0.1/start\nsso_region = us-east-1\n"
PROFILES = {
    "sso": f"[default]\n{SSO}{PORTAL}",
    "sso session": f"[default]\n{SSO}sso_session = work\n[sso-session work]\n{PORTAL}",
    "helper": f"[default]\ncredential_process = {sys.executable} -S -c 'raise SystemExit(1)'\n",
}


@pytest.fixture(autouse=True)
def files(web):
    for folder in ("private", "public"):
        (web.folder / folder).mkdir()
        (web.folder / folder / "a").write_bytes(DATA)


@pytest.mark.parametrize("status", [403, 404])
def test_a_throttling_token_service_is_asked_again(azure, web, sources_at, status):
    store = sources_at().store("test")
    for _ in ("first token", "renewal"):
        web.handlers.insert(0, failing(3, Reply(status), "account/private"))
        azure.valid.clear()
        assert store.read_range(f"{BLOB}/private/a", 0, 9).data == DATA[:9]


def test_a_token_service_that_keeps_refusing_is_named_as_the_cause(azure, web, sources_at):
    web.handlers.insert(0, failing(999, Reply(403), "account/private"))
    store = sources_at(retries=2, backoff=0.05).store("test")
    with ThreadPoolExecutor(8) as pool:
        reads = [pool.submit(store.read_range, f"{BLOB}/private/a", 0, 9) for _ in range(8)]
    for read in reads:
        with pytest.raises(Unavailable, match=r"token service gave no token.*HTTP 403.*throttles"):
            read.result()
    assert len(web.requests_for("account/private")) < 8 * 3


def test_a_file_missing_from_a_public_container_is_not_found(azure, web, sources_at):
    web.handlers.append(failing(1, Reply(404, headers={"x-ms-error-code": "BlobNotFound"})))
    with pytest.raises(NotFound):
        sources_at().store("test").read_range(f"{BLOB}/public/missing", 0, 9)


@pytest.mark.parametrize("profile", PROFILES)
def test_a_lapsed_aws_sign_in_still_reads_open_buckets(
    web, sources_at, tmp_path, monkeypatch, profile
):
    (tmp_path / "config").write_text(PROFILES[profile])
    for name in ("AWS_ACCESS_KEY_ID", "AWS_SECRET_ACCESS_KEY", "AWS_PROFILE"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setenv("HOME", str(tmp_path))
    monkeypatch.setenv("AWS_CONFIG_FILE", str(tmp_path / "config"))
    monkeypatch.setenv("AWS_SHARED_CREDENTIALS_FILE", str(tmp_path / "none"))
    monkeypatch.setenv("AWS_ENDPOINT_URL", web.url)
    web.handlers.append(lambda request: Reply(403) if "private" in request.path else None)
    store = sources_at(s3_endpoint=web.url).store("test")
    assert store.read_range("s3://public/a", 0, 9).data == DATA[:9]
    with pytest.raises(AccessDenied, match=r"none could be had.*aws sso login"):
        store.read_range("s3://private/a", 0, 9)


@pytest.mark.parametrize(
    ("claims", "advice"),
    [
        ({"exp": 1_700_000_000}, "expired at 2023-11-14 22:13 UTC.*S3 keys"),
        ({"exp": 9_700_000_000}, "needs a login"),
        ([], "needs a login"),
    ],
)
def test_a_denial_says_if_the_token_has_expired(web, sources_at, claims, advice):
    payload = base64.urlsafe_b64encode(json.dumps(claims).encode()).decode().rstrip("=")
    web.handlers.append(lambda request: Reply(401))
    with pytest.raises(AccessDenied, match=advice):
        sources_at(web.url, token=f"e30.{payload}.x").store("test").read_json(web.href("a"))
