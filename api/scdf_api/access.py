"""Who may call: bearer tokens, or, without any, only those who address this machine by name."""

import hashlib
import hmac
import logging
from collections.abc import Iterator
from urllib.parse import quote, urlsplit

from pydantic import SecretStr
from starlette.datastructures import Headers
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from scdf_api import console, docs
from scdf_api.listener import is_loopback
from scdf_api.problems import Problem, route_path
from scdf_api.vetting import posts_event
from scdf_service.callers import ANYONE, Caller
from scdf_service.settings import Settings

log = logging.getLogger(__name__)

OPEN_PATHS = console.OPEN_PATHS | docs.OPEN_PATHS | {"/health", "/ready"}


class Access:
    """Stands in front of every route, so that a new one is closed until it is listed as open."""

    def __init__(self, app: ASGIApp, settings: Settings) -> None:
        self._app = app
        self._callers = [
            (hashlib.sha256(token.get_secret_value().encode()).digest(), caller)
            for token, caller in _callers(settings)
        ]
        self._public = urlsplit(settings.public_url or "")

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self._app(scope, receive, send)
        headers = Headers(scope=scope)
        caller = self._bearer(headers) if self._callers else ANYONE
        if self._callers:
            problem = _check_token(scope, headers, caller)
        else:
            problem = self._check_address(scope, headers)
        if problem:
            challenge = {"WWW-Authenticate": "Bearer"} if problem.status == 401 else {}
            return await problem.response(scope, challenge)(scope, receive, send)
        if caller:
            scope.setdefault("state", {})["caller"] = caller
            if self._callers and not _reads(scope):
                send = _logged(send, scope, caller)
        await self._app(scope, receive, send)

    def _bearer(self, headers: Headers) -> Caller | None:
        scheme, _, token = headers.get("authorization", "").partition(" ")
        # Digests have one length, so the comparison gives away not even a token's length.
        offered = hashlib.sha256(token.strip().encode("latin-1")).digest()
        found = [caller for known, caller in self._callers if hmac.compare_digest(offered, known)]
        return found[0] if found and scheme.lower() == "bearer" else None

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


def _check_token(scope: Scope, headers: Headers, caller: Caller | None) -> Problem | None:
    if _reads(scope) and route_path(scope) in OPEN_PATHS:
        return None
    if claims_to_be_sns(scope, headers):
        return None  # the route then demands a signature, since SNS can send no token
    if caller is None:
        return Problem.of(401, "Send a valid token in the Authorization header.")
    if caller.read_only and not _reads(scope):
        return Problem.of(403, "This token may only read.")
    return None


def _reads(scope: Scope) -> bool:
    return scope["method"] in ("GET", "HEAD") or route_path(scope) == "/stac/search"


def _logged(send: Send, scope: Scope, caller: Caller) -> Send:
    async def log_and_send(message: Message) -> None:
        if message["type"] == "http.response.start":
            who, path = caller.name or "an unnamed token", quote(route_path(scope))
            log.info("%s: %s %s answered %d", who, scope["method"], path, message["status"])
        await send(message)

    return log_and_send


def _callers(settings: Settings) -> Iterator[tuple[SecretStr, Caller]]:
    yield from ((token, ANYONE) for token in settings.tokens)
    yield from ((token, Caller(read_only=True)) for token in settings.read_tokens)
    for name, entry in settings.named_tokens.items():
        yield from ((token, Caller.named(name, settings.named_tokens)) for token in entry.token)
