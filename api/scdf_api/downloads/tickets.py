"""Lets a browser save a file by a plain link, which can carry no Authorization header.

A ticket is that header and one path, encrypted, and it lasts a minute. The key comes from the
service's own secrets, so every copy of the API accepts it and nothing has to be stored.
"""

import base64
import hashlib
import json
from functools import lru_cache

from cryptography.fernet import Fernet, InvalidToken
from starlette.datastructures import MutableHeaders, QueryParams
from starlette.types import ASGIApp, Receive, Scope, Send

from scdf_api.problems import Problem, route_path
from scdf_service.settings import Settings

TICKET_SECONDS = 60


def ticket_for(path: str, authorization: str, settings: Settings) -> str:
    return _cipher(*settings.secrets).encrypt(json.dumps([path, authorization]).encode()).decode()


class Tickets:
    """Stands in front of `Access`, which then judges the token as it would any other."""

    def __init__(self, app: ASGIApp, settings: Settings) -> None:
        self._app, self._secrets = app, settings.secrets

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        reads = scope["type"] == "http" and scope["method"] in ("GET", "HEAD")
        if reads and (ticket := QueryParams(scope["query_string"]).get("ticket")):
            try:
                content = _cipher(*self._secrets).decrypt(ticket.encode(), TICKET_SECONDS)
                path, authorization = json.loads(content)
            except InvalidToken:
                path = None
            if path != route_path(scope):
                detail = "This link has lapsed, or is for another file. Start the download again."
                refusal = Problem.of(401, detail).response(scope, {"WWW-Authenticate": "Bearer"})
                return await refusal(scope, receive, send)
            MutableHeaders(scope=scope)["Authorization"] = authorization
        await self._app(scope, receive, send)


@lru_cache(4)
def _cipher(*secrets: str) -> Fernet:
    # Slow on purpose, so that a ticket in a log is no help in guessing a token.
    key = hashlib.pbkdf2_hmac("sha256", json.dumps(sorted(secrets)).encode(), b"ticket", 200_000)
    return Fernet(base64.urlsafe_b64encode(key))
