"""The address under which clients know this API."""

from urllib.parse import urlsplit

from starlette.datastructures import MutableHeaders
from starlette.types import ASGIApp, Receive, Scope, Send


class PublicAddress:
    """Makes every link start with the operator's public URL, whatever a proxy forwarded."""

    def __init__(self, app: ASGIApp, url: str) -> None:
        self._app = app
        self._url = urlsplit(url)

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "http":
            scope = {**scope, "scheme": self._url.scheme, "root_path": self._url.path}
            scope["path"] = self._url.path + scope["path"]
            MutableHeaders(scope=scope)["host"] = self._url.netloc
        await self._app(scope, receive, send)
