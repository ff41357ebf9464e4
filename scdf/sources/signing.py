"""Planetary Computer tokens for Azure Blob Storage."""

from __future__ import annotations

import threading
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING
from urllib.parse import urlparse

from scdf.errors import BadInput, Unavailable
from scdf.hrefs import host_matches
from scdf.redaction import unsigned

if TYPE_CHECKING:
    from planetary_computer.sas import SASToken

_RENEW_SECONDS = 60
_BLOB_STORAGE = "*.blob.core.windows.net"

# Asks an endpoint, with some headers, and says whether to ask again after a 403 or a 404.
TokenRequest = Callable[[str, Mapping[str, str], bool], bytes]


class Signer:
    """Keeps one live token per container.

    The SDK supplies the settings and the token format. Its own `sign` is not called, because
    that waits for ever on a silent server and cannot drop a token that storage has rejected.

    The token service answers 403 or 404 for a container that is not its own, which may be public,
    but also when it throttles. So a refusal stands only until storage asks for a token.
    """

    def __init__(self, fetch: TokenRequest, enabled: bool | None) -> None:
        self._fetch = fetch
        self._enabled = enabled
        self._tokens: dict[str, SASToken | None] = {}
        self._failures: dict[str, Unavailable] = {}
        self._lock = threading.Lock()

    def applies_to(self, href: str) -> bool:
        if self._enabled is False or not host_matches(href, ["*"]):
            return False
        in_container = "/" in urlparse(href).path.lstrip("/")
        return in_container and (self._enabled or host_matches(href, [_BLOB_STORAGE]))

    def sign(self, href: str, *, rejected: str | None = None) -> str:
        """The href with a live token; a new one if the token in hand made the `rejected` URL."""
        from planetary_computer.settings import Settings
        from planetary_computer.utils import parse_blob_url

        settings = Settings.get()
        endpoint = "/".join((str(settings.sas_url), *parse_blob_url(urlparse(href))))
        earlier_failure = self._failures.get(endpoint)
        with self._lock:
            # The threads that queued behind a failing request do not each repeat it.
            if (failure := self._failures.get(endpoint)) and failure is not earlier_failure:
                raise failure
            token = self._tokens.get(endpoint)
            stale = token is not None and token.ttl() < _RENEW_SECONDS
            needed = rejected is not None and (token is None or _signed(href, token) == rejected)
            if stale or needed or endpoint not in self._tokens:
                token = self._request(endpoint, settings.subscription_key, stale or needed)
                self._tokens[endpoint] = token
        return _signed(href, token)

    def _request(self, endpoint: str, key: str | None, insist: bool) -> SASToken | None:
        from planetary_computer.sas import SASToken

        try:
            answer = self._fetch(
                endpoint, {"Ocp-Apim-Subscription-Key": key} if key else {}, insist
            )
            return SASToken.model_validate_json(answer)
        except BadInput:
            return None
        except ValueError:
            cause = f"{endpoint} did not answer with a token."
        except Unavailable as failure:
            cause = (
                f"The Planetary Computer's token service gave no token. {failure} It answers 403 "
                "or 404 when it throttles, and for a container that is not open to you through it. "
                "For storage of your own, give signed hrefs and set the catalog's `sign` to false."
            )
        self._failures[endpoint] = Unavailable(cause)
        raise self._failures[endpoint]


def _signed(href: str, token: SASToken | None) -> str:
    if token is None:
        return href
    bare = unsigned(href)
    return f"{bare}{'&' if '?' in bare else '?'}{token.token}"
