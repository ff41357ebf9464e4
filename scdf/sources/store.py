"""One door to everything that a catalog points at: files, HTTP and S3."""

from __future__ import annotations

import os
import stat
import threading
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from scdf.errors import BadInput, NotFound
from scdf.hrefs import is_http, local_path, scheme_of
from scdf.sources.chunks import Body, Chunk
from scdf.sources.config import CatalogConfig
from scdf.sources.documents import MAX_JSON_BYTES, Document, parse_json
from scdf.sources.open_files import OpenFiles
from scdf.sources.ranges import RangedFile

if TYPE_CHECKING:
    from scdf.guard import Guard
    from scdf.sources.disk_cache import DiskCache
    from scdf.sources.http import HttpStore
    from scdf.sources.s3 import S3Store


class Store:
    """Reads hrefs with one catalog's credentials, under the guard. Safe to share among threads."""

    def __init__(
        self, config: CatalogConfig, guard: Guard | None, cache: DiskCache | None = None
    ) -> None:
        self.config = config
        self.guard = guard
        self.cache = cache
        self.files = OpenFiles()
        self._remotes: dict[str, HttpStore | S3Store] = {}
        self._lock = threading.Lock()

    def close(self) -> None:
        self.files.close()
        self.files = OpenFiles()
        while self._remotes:
            self._remotes.popitem()[1].close()

    def read_json(self, href: str) -> Document:
        if path := self._local(href):
            body = Body(_read_file(path, 0, MAX_JSON_BYTES + 1).data, str(path.absolute()))
        else:
            body = self._remote(href).read_body(href)
        return Document(parse_json(body.data, href), body.href)

    def read_range(self, href: str, start: int, stop: int) -> Chunk:
        """Bytes `start` up to `stop`, or to the file's end if that comes first."""
        if path := self._local(href):
            return _read_file(path, start, stop)
        return self._remote(href).read_range(href, start, stop)

    def open_file(self, href: str) -> RangedFile:
        """The file, to read in parts. All who have a remote one open share what is fetched."""
        fetch = partial(self.read_range, href)
        return RangedFile(href, fetch) if local_path(href) else self.files.get(href, fetch)

    def request_json(self, url: str, **request: Any) -> dict[str, Any]:
        """The answer of an HTTP API to a request with a `method`, `headers` or `json` body."""
        remote = self._remote(url)
        if not is_http(url):
            raise BadInput(f"{url} is not the URL of an API.")
        return parse_json(remote.read_body(url, **request).data, url)

    def _local(self, href: str) -> Path | None:
        path = local_path(href)
        # HTTP is vetted inside the client, hop by hop.
        if self.guard and not is_http(href):
            self.guard.check(href)
        return path

    def _remote(self, href: str) -> HttpStore | S3Store:
        kind = "http" if is_http(href) else scheme_of(href)
        if kind not in ("http", "s3"):
            raise BadInput(f"Cannot read {href}: only paths and http, https and s3 URLs are read.")
        with self._lock:
            if kind not in self._remotes:
                self._remotes[kind] = self._connect(kind)
            return self._remotes[kind]

    def _connect(self, kind: str) -> HttpStore | S3Store:
        """Their libraries are slow to import, and a local job needs neither."""
        if kind == "s3":
            from scdf.sources.s3 import S3Store

            return S3Store(self.config)
        from scdf.sources.http import HttpStore

        return HttpStore(self.config, self.guard)


def _read_file(path: Path, start: int, stop: int) -> Chunk:
    try:
        status = path.stat()
        if not stat.S_ISREG(status.st_mode):
            raise BadInput(f"{path} is not a file.")
        with path.open("rb") as file:
            file.seek(start, os.SEEK_SET)
            data = file.read(max(0, min(stop, status.st_size) - start))
    except FileNotFoundError:
        raise NotFound(f"{path} does not exist.") from None
    except (OSError, ValueError) as error:
        raise BadInput(f"Cannot read {path}: {getattr(error, 'strerror', error)}.") from None
    return Chunk(data, status.st_size, str(status.st_mtime_ns))
