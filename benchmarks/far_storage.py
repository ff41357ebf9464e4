"""A folder on loopback, as slow as storage in another region."""

import math
import re
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

_PIECE = 2**18


class Storage(ThreadingHTTPServer):
    """Each request waits `latency` seconds, and each connection carries `rate` bytes a second.

    Attributes:
        served: The length of each answer's body.
    """

    request_queue_size = 64

    def __init__(self, folder: Path, latency: float, rate: float) -> None:
        super().__init__(("127.0.0.1", 0), _Handler)
        self.folder, self.latency, self.rate = folder, latency, rate
        self.served: list[int] = []

    def url_of(self, path: Path) -> str:
        return f"http://127.0.0.1:{self.server_port}/{path.relative_to(self.folder).as_posix()}"


@contextmanager
def serving(folder: Path, latency: float = 0, rate: float = math.inf) -> Iterator[Storage]:
    with Storage(folder, latency, rate) as storage:
        threading.Thread(target=storage.serve_forever, daemon=True).start()
        try:
            yield storage
        finally:
            storage.shutdown()


class _Handler(SimpleHTTPRequestHandler):
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True
    server: Storage

    def do_GET(self) -> None:
        time.sleep(self.server.latency)
        self.directory = str(self.server.folder)
        if not (path := Path(self.translate_path(self.path))).is_file():
            return self.send_error(404)
        size = path.stat().st_size
        asked = re.fullmatch(r"bytes=(\d+)-(\d+)", self.headers.get("Range", ""))
        start, stop = (int(asked[1]), min(int(asked[2]) + 1, size)) if asked else (0, size)
        self.send_response(206 if asked else 200)
        if asked:
            self.send_header("Content-Range", f"bytes {start}-{stop - 1}/{size}")
        self.send_header("Content-Length", str(stop - start))
        self.send_header("Accept-Ranges", "bytes")
        self.end_headers()
        stop = start if self.command == "HEAD" else stop
        self.server.served.append(stop - start)
        began = time.monotonic()
        with path.open("rb") as file:
            for offset in range(start, stop, _PIECE):
                end = min(offset + _PIECE, stop)
                time.sleep(max(0, began + (end - start) / self.server.rate - time.monotonic()))
                self.connection.sendfile(file, offset, end - offset)
        return None

    def do_HEAD(self) -> None:
        self.do_GET()

    def log_message(self, *_: object) -> None:
        pass
