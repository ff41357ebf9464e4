"""Who may call: bearer tokens, or, without any, only those who address this machine by name."""

import hashlib
import hmac
from collections.abc import Iterable
from urllib.parse import urlsplit

from pydantic import SecretStr
from starlette.datastructures import Headers
from starlette.types import ASGIApp, Receive, Scope, Send

from scdf_api import console, docs
from scdf_api.listener import is_loopback
from scdf_api.problems import Problem, route_path
from scdf_api.vetting import posts_event
from scdf_service.callers import ANYONE
from scdf_service.settings import Settings

OPEN_PATHS = console.OPEN_PATHS | docs.OPEN_PATHS | {"/health", "/ready"}


class Access:
    """Stands in front of every route, so that a new one is closed until it is listed as open."""

    def __init__(self, app: ASGIApp, settings: Settings) -> None:
        self._app = app
        self._writers = _digests(settings.tokens)
        self._readers = _digests(settings.read_tokens)
        self._public = urlsplit(settings.public_url or "")

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "http":
            check = self._check_token if self._writers or self._readers else self._check_address
            if problem := check(scope, Headers(scope=scope)):
                challenge = {"WWW-Authenticate": "Bearer"} if problem.status == 401 else {}
                return await problem.response(scope, challenge)(scope, receive, send)
            scope.setdefault("state", {})["caller"] = ANYONE
        await self._app(scope, receive, send)

    def _check_token(self, scope: Scope, headers: Headers) -> Problem | None:
        path = route_path(scope)
        reads = scope["method"] in ("GET", "HEAD") or path == "/stac/search"
        if reads and path in OPEN_PATHS:
            return None
        if claims_to_be_sns(scope, headers):
            return None  # the route then demands a signature, since SNS can send no token
        scheme, _, token = headers.get("authorization", "").partition(" ")
        # Digests have one length, so the comparison gives away not even a token's length.
        offered = hashlib.sha256(token.strip().encode("latin-1")).digest()
        writer, reader = (
            sum(hmac.compare_digest(offered, known) for known in group)
            for group in (self._writers, self._readers)
        )
        if scheme.lower() != "bearer" or not (writer or reader):
            return Problem.of(401, "Send a valid token in the Authorization header.")
        if not (writer or reads):
            return Problem.of(403, "This token may only read.")
        return None

    def _check_address(self, scope: Scope, headers: Headers) -> Problem | None:
        """Keeps out web pages, which can reach loopback from a browser or rebind a name to it."""
        host = headers.get("host", "")
        try:
            name = urlsplit(f"//{host}").hostname or ""
        except ValueError:
            name = ""
        listening_on = (scope.get("server") or [None])[0]
        if not (name and (is_loopback(name) or name in (listening_on, self._public.hostname))):
            advice = "set SCDF_PUBLIC_URL or SCDF_TOKENS to be reached by another name"
            return Problem.of(403, f"The Host header is not this service's: {advice}.")
        own = {f"http://{host}", f"https://{host}"}
        if self._public.netloc:
            own.add(f"{self._public.scheme}://{self._public.netloc}")
        if not own.issuperset(headers.getlist("origin")):
            return Problem.of(403, "Pages from other origins may call only a service with tokens.")
        return None


def claims_to_be_sns(scope: Scope, headers: Headers) -> bool:
    return posts_event(scope) and "x-amz-sns-message-type" in headers


def _digests(tokens: Iterable[SecretStr]) -> list[bytes]:
    return [hashlib.sha256(token.get_secret_value().encode()).digest() for token in tokens]
