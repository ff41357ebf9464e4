"""What an HTTP response amounts to: bytes, a fault that may pass, or one that will not."""

import base64
import json
import re
from contextlib import suppress
from datetime import UTC, datetime

import httpx

from scdf.errors import AccessDenied, BadInput, NoRanges, NotFound
from scdf.sources.chunks import Body, Chunk
from scdf.sources.documents import MAX_JSON_BYTES
from scdf.sources.retries import PassingFault, is_passing

_CONTENT_RANGE = re.compile(r"bytes (\d+)-(\d+)/(\d+)")


class NoSuchBlob(NotFound):
    """Azure let the request into the container, so no token would help."""


def check_status(response: httpx.Response, href: str, also_passing: tuple[int, ...] = ()) -> None:
    status = response.status_code
    if response.is_success or status == 416:
        return
    if is_passing(status) or status in also_passing:
        raise PassingFault(f"HTTP {status}", response.headers.get("Retry-After"), status)
    if status in (404, 410):
        kind = NoSuchBlob if response.headers.get("x-ms-error-code") == "BlobNotFound" else NotFound
        raise kind(f"{href} was not found (HTTP {status}).")
    if status in (401, 403, 409):
        raise _denied(href, f"HTTP {status}", response)
    raise BadInput(f"The request for {href} was rejected (HTTP {status}).")


def body_of(response: httpx.Response) -> Body:
    return Body(_read_past(response, MAX_JSON_BYTES), str(response.url))


def chunk_of(href: str, start: int, stop: int, response: httpx.Response) -> Chunk:
    if response.status_code == 416:
        return Chunk(b"", start)
    if response.history and "text/html" in response.headers.get("Content-Type", ""):
        raise _denied(href, "it redirects to a web page", response)
    data = _read_past(response, stop - start)
    version = response.headers.get("ETag") or response.headers.get("Last-Modified")
    is_stamped_now = version is not None and version == response.headers.get("Date")
    if served := _CONTENT_RANGE.fullmatch(response.headers.get("Content-Range", "")):
        first, _, size = map(int, served.groups())
        if first != start or len(data) != min(stop, size) - start:
            raise PassingFault("the server sent other bytes than those asked for")
        return Chunk(data, size, version, is_stamped_now)
    if response.status_code == 200 and start == 0 and len(data) <= stop:
        return Chunk(data, len(data), version, is_stamped_now)
    raise NoRanges(
        f"The server of {href} does not honour Range requests, so the file cannot be read in "
        "parts. Download it and give its path."
    )


def _denied(href: str, evidence: str, response: httpx.Response) -> BadInput:
    advice = (
        "If it needs a login, set the catalog's `token`, and list the host in its `storage_hosts`."
    )
    expiry = _expiry([*response.history, response][0].request.headers.get("Authorization", ""))
    if expiry and expiry < datetime.now(UTC):
        advice = (
            f"The catalog's `token` expired at {expiry:%Y-%m-%d %H:%M} UTC: set a new one. Those "
            "of Copernicus last only ten minutes, so use its S3 keys and `s3_endpoint` instead."
        )
    return AccessDenied(f"Access to {href} was denied ({evidence}). {advice}")


def _expiry(token: str) -> datetime | None:
    """When a JSON web token says that it ends. Other tokens do not say."""
    with suppress(LookupError, ValueError, TypeError, OverflowError, OSError):
        claims = json.loads(base64.urlsafe_b64decode(token.split(".")[1] + "=="))
        return datetime.fromtimestamp(claims["exp"], UTC)
    return None


def _read_past(response: httpx.Response, limit: int) -> bytes:
    """The body, cut off soon after it passes `limit`."""
    pieces, size = [], 0
    for piece in response.iter_bytes():
        pieces.append(piece)
        if (size := size + len(piece)) > limit:
            break
    return b"".join(pieces)
