"""Reads a file over HTTP a range at a time, and carries on after a broken connection."""

import re
import time
from collections.abc import Iterator

import httpx

from scdf_client.errors import ApiError

# Lambda answers with at most 6 MB, and base64 adds a third.
RANGE_BYTES = 4_000_000
_PAUSES = (0, 0.2, 1)


class RangedDownload:
    """Iterate over it for the file's bytes from `start` on."""

    def __init__(self, http: httpx.Client, url: str, start: int) -> None:
        self._http, self._url, self._position = http, url, start
        self._etag: str | None = None
        self._has_ended = False

    def __iter__(self) -> Iterator[bytes]:
        failures = 0
        while not self._has_ended:
            began = self._position
            try:
                yield from self._next_range()
            except ApiError as error:
                failures = 1 if self._position > began else failures + 1
                if not error.may_pass or failures > len(_PAUSES):
                    raise
                time.sleep(_PAUSES[failures - 1])
            else:
                failures = 0

    def _next_range(self) -> Iterator[bytes]:
        wanted = f"bytes={self._position}-{self._position + RANGE_BYTES - 1}"
        headers = {"Range": wanted, "Accept-Encoding": "identity"}
        try:
            with self._http.stream(
                "GET", self._url, headers=headers, follow_redirects=True
            ) as sent:
                if sent.status_code == httpx.codes.REQUESTED_RANGE_NOT_SATISFIABLE:
                    self._has_ended = True
                else:
                    yield from self._read(sent)
        except (httpx.HTTPError, httpx.InvalidURL) as error:
            raise ApiError(f"Cannot download {self._url}: {error}.", "unreachable") from error

    def _read(self, response: httpx.Response) -> Iterator[bytes]:
        status, began = response.status_code, self._position
        if not response.is_success:
            raise ApiError(f"{self._url} answered {status}.", "download_failed", status)
        etag = response.headers.get("ETag")
        if self._etag and etag and etag != self._etag:
            raise ApiError(f"{self._url} changed meanwhile. Try again.", "corrupt", status)
        self._etag = etag
        is_part = status == httpx.codes.PARTIAL_CONTENT
        part = re.fullmatch(r"bytes (\d+)-\d+/(\d+|\*)", response.headers.get("Content-Range", ""))
        if is_part and not (part and int(part[1]) == began):
            raise ApiError(f"{self._url} sent another range than was asked for.", "corrupt", status)
        offset = began if is_part else 0  # a server without ranges sends everything
        for chunk in response.iter_bytes():
            fresh = chunk[max(self._position - offset, 0) :]
            offset, self._position = offset + len(chunk), self._position + len(fresh)
            yield fresh
        if is_part and self._position == began:
            raise ApiError(f"{self._url} sent an empty range.", "download_failed", status)
        self._has_ended = not (is_part and part) or str(self._position) == part[2]
