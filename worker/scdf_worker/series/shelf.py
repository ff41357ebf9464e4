"""The shelf of a series, as one attempt sees it."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import sqlalchemy as sa

from scdf.errors import NotFound
from scdf.series.shelf import FolderShelf
from scdf_service.jobs.leases import Lease, write_under
from scdf_service.jobs.uploads import keep_upload
from scdf_service.series.files import SERIES_FOLDER, keep_files, key_of
from scdf_service.service import Service
from scdf_service.storage.contents import content_of
from scdf_worker.uploads import noted

_MEDIA_TYPES = {".html": "text/html; charset=utf-8", ".csv": "text/csv; charset=utf-8"}


class AttemptShelf:
    """What the attempt puts stays in `folder`, and reaches the others only through `committed`."""

    def __init__(self, service: Service, lease: Lease, line: str, folder: Path) -> None:
        self._service = service
        self._lease = lease
        self._line = line
        self._drafts = FolderShelf(folder)
        self._names: set[str] = set()

    def get(self, name: str) -> bytes | None:
        if name in self._names:
            return self._drafts.get(name)
        key = key_of(self._service.engine, self._line, name)
        try:
            return None if key is None else content_of(self._service.storage, key)
        except NotFound:
            # To go on without it could move the frame away from the results that are published.
            raise NotFound(
                f"The series' file {key} has gone from the storage. Ask again with force, to "
                "align all its dates anew."
            ) from None

    def put(self, name: str, content: bytes) -> None:
        self._drafts.put(name, content)
        self._names.add(name)

    @contextmanager
    def committed(self) -> Iterator[sa.Connection]:
        """Upload what was put, and open the transaction that makes it count; or LeaseLost."""
        service, lease, names = self._service, self._lease, sorted(self._names)
        prefix = f"{SERIES_FOLDER}/{self._line}/{lease.token}"
        if names:
            with noted(service, lease, prefix):
                for name in names:
                    file = self._drafts.folder / name
                    service.storage.put(file, f"{prefix}/{name}", _MEDIA_TYPES.get(file.suffix))
        with service.engine.begin() as connection:
            write_under(connection, lease, lease=lease.token)
            if names:
                keep_upload(connection, lease)
                keep_files(connection, self._line, prefix, names)
            yield connection
