"""Requests to one service. Its token goes only to the address that the caller gave."""

from collections.abc import Iterator
from contextlib import nullcontext
from typing import Any

import httpx

from scdf_client.errors import ApiError
from scdf_client.ranges import RangedDownload

_TIMEOUT = 60


class Transport:
    def __init__(self, url: str, token: str | None) -> None:
        self.url = url.rstrip("/")
        headers = {b"Authorization": f"Bearer {token.strip()}".encode()} if token else {}
        self._http = httpx.Client(headers=headers, timeout=_TIMEOUT)

    def close(self) -> None:
        self._http.close()

    def call(self, method: str, path: str, **content: Any) -> Any:
        """The answer as JSON, or ApiError."""
        try:
            response = self._http.request(method, self.url + path, **content)
        except (httpx.ReadTimeout, httpx.WriteTimeout) as error:
            advice = "" if method == "GET" else " It may still act on it, so look before repeating."
            message = f"The service at {self.url} took the request, but gave no answer"
            raise ApiError(f"{message} in {_TIMEOUT:g} s.{advice}", "timeout") from error
        except (httpx.HTTPError, httpx.InvalidURL) as error:
            raise ApiError(
                f"Cannot reach the service at {self.url}: {error}.", "unreachable"
            ) from error
        if response.status_code == httpx.codes.NO_CONTENT:
            return None
        try:
            answer = response.json()
            if response.is_success:
                return answer
            message, code = answer.get("detail") or answer["description"], answer["code"]
        except (ValueError, LookupError, AttributeError):
            message = f"{self.url} answered {response.status_code}, and not as scdf would."
            code = "unexpected"
        raise ApiError(message, code, response.status_code)

    def fetch(self, served_at: str, href: str, start: int = 0) -> Iterator[bytes]:
        """A file, on the service that calls itself `served_at` or else in a bucket or a CDN."""
        is_own = href.startswith((f"{served_at}/assets/", f"{served_at}/series/"))
        url = self.url + href.removeprefix(served_at) if is_own else href
        with nullcontext(self._http) if is_own else httpx.Client(timeout=_TIMEOUT) as http:
            yield from RangedDownload(http, url, start)
