"""An attempt's files on their way to storage, while it computes the next."""

from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import AbstractContextManager, ExitStack, suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Self

from scdf_service.jobs.leases import Lease
from scdf_service.jobs.uploads import uploading
from scdf_service.service import Service

# How long past its time limit an attempt's process is left alive.
KILL_GRACE_SECONDS = 30
_AT_ONCE = 4
_REPORT_SECONDS = 0.2


def noted(service: Service, lease: Lease, prefix: str) -> AbstractContextManager[None]:
    """Whatever is written below the prefix is cleared, unless the job's outcome keeps it."""
    longest = service.settings.job_seconds + KILL_GRACE_SECONDS
    return uploading(service.engine, lease, prefix, longest)


class Uploads:
    """Files go below `prefix`, which is noted before the first. Nothing is written after `close`.

    `scratch` is a folder on the files' own disk.
    """

    def __init__(self, service: Service, lease: Lease, prefix: str, scratch: Path) -> None:
        self._service, self._lease, self._prefix, self._scratch = service, lease, prefix, scratch
        self._puts: dict[str, Future[None]] = {}
        self._pool: ThreadPoolExecutor | None = None
        self._open = ExitStack()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._open.close()

    def begin(self, file: Path, media_type: str | None) -> None:
        """Upload a file that the job still needs, or raise why an earlier one failed."""
        self._raise_any_failure()
        self._started()
        # Storage may move what it is given, and the job will. Where there are no hard links, the
        # file waits for the end of the job.
        with suppress(OSError):
            (link := self._links / file.name).hardlink_to(file)
            self.add(link, file.name, media_type)

    def add(self, file: Path, name: str, media_type: str | None) -> str:
        """Upload a file unless that has begun, and give its key."""
        key = f"{self._prefix}/{name}"
        if key not in self._puts:
            put = self._service.storage.put
            self._puts[key] = self._started().submit(put, file, key, media_type)
        return key

    def finish(self, report: Callable[[float], None]) -> None:
        """Return once every file is stored. `report` is given the share that is, and may raise."""
        pending = set(self._puts.values())
        while pending:
            report(1 - len(pending) / len(self._puts))
            pending = wait(pending, _REPORT_SECONDS).not_done
            self._raise_any_failure()
        self.close()

    def _raise_any_failure(self) -> None:
        for put in self._puts.values():
            if put.done():
                put.result()

    def _started(self) -> ThreadPoolExecutor:
        if self._pool is None:
            self._open.enter_context(noted(self._service, self._lease, self._prefix))
            self._links = Path(self._open.enter_context(TemporaryDirectory(dir=self._scratch)))
            self._pool = ThreadPoolExecutor(_AT_ONCE)
            self._open.callback(self._pool.shutdown, cancel_futures=True)
        return self._pool
