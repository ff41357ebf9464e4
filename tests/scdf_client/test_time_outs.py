import socket

import pytest

from scdf_client import ApiError, Client, transport
from tests.support.command import run_scdf


def test_a_slow_service_is_told_from_none(monkeypatch):
    monkeypatch.setattr(transport, "_TIMEOUT", 0.05)
    with socket.create_server(("127.0.0.1", 0)) as silent:
        url = f"http://127.0.0.1:{silent.getsockname()[1]}"
        with pytest.raises(ApiError, match="may still act on it") as slow:
            Client(url).subscribe(collections=["scenes"])
        said = run_scdf("subscriptions", "--url", url).output
    with pytest.raises(ApiError, match="Cannot reach") as absent:
        Client(url).subscriptions()
    assert (slow.value.code, absent.value.code) == ("timeout", "unreachable")
    assert ("gave no answer in 0.05 s" in said, "scdf serve" in said) == (True, False)
