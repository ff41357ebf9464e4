"""Reads over HTTP, with the guard, tokens, timeouts and retries on every request."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, TypeVar

import httpx

from scdf.errors import AccessDenied, BadInput, NotFound
from scdf.guard import Guard
from scdf.hrefs import host_matches
from scdf.redaction import is_signed
from scdf.sources.chunks import Body, Chunk
from scdf.sources.config import CatalogConfig
from scdf.sources.http_answers import NoSuchBlob, body_of, check_status, chunk_of
from scdf.sources.http_logs import redacted_logs
from scdf.sources.retries import MOST_CONNECTIONS, Pace, PassingFault, with_retries
from scdf.sources.signing import Signer

T = TypeVar("T")
_UNSENDABLE = (httpx.InvalidURL, httpx.UnsupportedProtocol, httpx.LocalProtocolError, UnicodeError)


class HttpStore:
    def __init__(self, config: CatalogConfig, guard: Guard | None) -> None:
        self._config = config
        self._client = (guard.client if guard else httpx.Client)(
            timeout=config.timeout,
            follow_redirects=True,
            headers={"User-Agent": "scdf-stac"},
            limits=httpx.Limits(max_keepalive_connections=MOST_CONNECTIONS, keepalive_expiry=15),
        )
        self._pace = Pace()
        self._signer = Signer(self._fetch_token, config.sign)

    def close(self) -> None:
        self._pace.close()
        self._client.close()

    def read_body(
        self,
        href: str,
        method: str = "GET",
        headers: Mapping[str, str] | None = None,
        json: Any = None,
    ) -> Body:
        send = partial(self._send, href, body_of, headers=headers or {}, method=method, json=json)
        # `sign=True` is about a catalog's assets, not the catalog itself.
        return send(href) if self._config.sign else self._signed(href, send)

    def read_range(self, href: str, start: int, stop: int) -> Chunk:
        headers = {"Range": f"bytes={start}-{stop - 1}", "Accept-Encoding": "identity"}
        receive = partial(chunk_of, href, start, stop)
        return self._signed(href, partial(self._send, href, receive, headers=headers))

    def _signed(self, href: str, send: Callable[[str], T]) -> T:
        if not self._signer.applies_to(href):
            return send(href)
        url = href if is_signed(href) else self._signer.sign(href)
        try:
            return send(url)
        except NoSuchBlob:
            raise
        # Azure answers 404 or 409, not 403, when a private container is read without a token.
        except (AccessDenied, NotFound):
            return send(self._signer.sign(href, rejected=url))

    def _fetch_token(self, endpoint: str, headers: Mapping[str, str], insist: bool) -> bytes:
        # The operator chooses this endpoint, so it is not the guard's business.
        with httpx.Client(timeout=self._config.timeout) as client:
            send = partial(self._send, endpoint, body_of, endpoint, headers=headers, client=client)
            return send(also_passing=(403, 404) if insist else ()).data

    def _send(
        self,
        href: str,
        receive: Callable[[httpx.Response], T],
        url: str,
        *,
        headers: Mapping[str, str],
        method: str = "GET",
        json: Any = None,
        client: httpx.Client | None = None,
        also_passing: tuple[int, ...] = (),
    ) -> T:
        """Request `url`, which is `href` as signed; messages name only `href`."""
        stream = (client or self._client).stream
        token = self._config.token
        # httpx drops the header when a redirect leaves the host. A signed URL takes no other.
        if token and not is_signed(url) and host_matches(url, self._config.hosts):
            headers = {**headers, "Authorization": f"Bearer {token.get_secret_value()}"}

        def attempt() -> T:
            try:
                with redacted_logs(), stream(method, url, headers=headers, json=json) as response:
                    check_status(response, href, also_passing)
                    return receive(response)
            except _UNSENDABLE:
                raise BadInput(f"No valid request can be made for {href}.") from None
            except httpx.TooManyRedirects:
                raise BadInput(f"{href} redirects without end; it may need a login.") from None
            except httpx.TimeoutException:
                raise PassingFault(f"no answer in {self._config.timeout:g} s") from None
            except httpx.RequestError as error:
                raise PassingFault(str(error).rstrip(".") or "the connection broke") from None

        return with_retries(attempt, href, self._config, self._pace)
