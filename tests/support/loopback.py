"""A loopback HTTP server that honours Range, records what it serves, and misbehaves on request."""

import json
import re
import threading
from dataclasses import dataclass, field
from email.message import Message
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from urllib.parse import parse_qsl, quote, unquote, urlsplit


@dataclass
class Request:
    method: str
    host: str
    path: str
    query: dict
    headers: Message
    body: bytes
    bytes_served: int = 0

    def json(self):
        return json.loads(self.body)


@dataclass
class Reply:
    status: int = 200
    body: bytes = b""
    headers: dict = field(default_factory=dict)
    hang_up_after: int | None = None

    @classmethod
    def json(cls, document, status=200):
        return cls(status, json.dumps(document).encode(), {"Content-Type": "application/json"})

    @classmethod
    def redirect(cls, url):
        return cls(302, headers={"Location": url})


class LoopbackServer:
    """Serves `folder`. Each of `handlers` sees a request first, and may return a Reply instead.

    It also answers as an HTTP proxy would, so it can stand in for a named host.
    """

    def __init__(self, folder):
        self.folder = Path(folder)
        self.folder.mkdir(parents=True, exist_ok=True)
        self.handlers = []
        self.requests = []
        self._http = _QuietServer(("127.0.0.1", 0), _Handler)
        self._http.owner = self
        self.url = f"http://127.0.0.1:{self._http.server_port}"

    def __enter__(self):
        threading.Thread(target=self._http.serve_forever, args=(0.01,), daemon=True).start()
        return self

    def __exit__(self, *_):
        self._http.shutdown()
        self._http.server_close()

    def href(self, path):
        """The URL of a file in the folder."""
        return f"{self.url}/{quote((self.folder / path).relative_to(self.folder).as_posix())}"

    def requests_for(self, name):
        return [request for request in self.requests if request.path.endswith(name)]

    def bytes_served(self, name=""):
        return sum(request.bytes_served for request in self.requests_for(name))

    def answer(self, request):
        for handler in self.handlers:
            if reply := handler(request):
                return reply
        return self.file_reply(request)

    def file_reply(self, request):
        path = self.folder / request.path.lstrip("/")
        if not path.is_file():
            return Reply(404)
        status = path.stat()
        headers = {"ETag": f'"{status.st_mtime_ns}"', "Accept-Ranges": "bytes"}
        asked = re.fullmatch(r"bytes=(\d+)-(\d*)", request.headers.get("Range", ""))
        if not asked:
            return Reply(200, path.read_bytes(), headers)
        first, last = int(asked[1]), min(int(asked[2] or status.st_size), status.st_size - 1)
        if first > last:
            return Reply(416, headers={"Content-Range": f"bytes */{status.st_size}"})
        headers["Content-Range"] = f"bytes {first}-{last}/{status.st_size}"
        with path.open("rb") as file:
            file.seek(first)
            return Reply(206, file.read(last - first + 1), headers)


class _QuietServer(ThreadingHTTPServer):
    request_queue_size = 64

    def handle_error(self, request, client_address):
        """Clients hang up on purpose in these tests."""


class _Handler(BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True

    def respond(self):
        url = urlsplit(self.path)
        request = Request(
            self.command,
            self.headers["Host"],
            unquote(url.path),
            dict(parse_qsl(url.query)),
            self.headers,
            self.rfile.read(int(self.headers.get("Content-Length", 0))),
        )
        self.server.owner.requests.append(request)
        reply = self.server.owner.answer(request)
        body = b"" if self.command == "HEAD" else reply.body[: reply.hang_up_after]
        request.bytes_served = len(body)
        self.send_response(reply.status)
        for name, value in {**reply.headers, "Content-Length": len(reply.body)}.items():
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(body)
        self.close_connection = self.close_connection or reply.hang_up_after is not None

    do_GET = do_HEAD = do_POST = do_PUT = do_DELETE = respond

    def log_message(self, *_):
        pass
