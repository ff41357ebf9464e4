"""Result files in a folder."""

import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from scdf.errors import Unavailable
from scdf_service.folders import writable_folder
from scdf_service.storage.keys import checked, no_such_file


class FolderStorage:
    def __init__(self, root: Path) -> None:
        self.root = writable_folder(root.expanduser().resolve())

    def put(self, file: Path, key: str, media_type: str | None) -> None:
        """Move a file in, and return once it would survive a power cut."""
        target = self.root / checked(key)
        with self._faults():
            target.parent.mkdir(parents=True, exist_ok=True)
            shutil.move(file, target)
            for path in (target, *target.parents[: key.count("/") + 1]):
                _flush(path)

    def path(self, key: str) -> Path:
        path = self.root / checked(key)
        if not path.is_file():
            raise no_such_file(key)
        return path

    def sizes(self, prefix: str) -> dict[str, int]:
        """The files below a prefix, by key."""
        with self._faults():
            files = (path for path in (self.root / checked(prefix)).rglob("*") if path.is_file())
            return {path.relative_to(self.root).as_posix(): path.stat().st_size for path in files}

    def clear(self, prefix: str) -> None:
        with self._faults(), suppress(FileNotFoundError):
            shutil.rmtree(self.root / checked(prefix))

    def check(self) -> None:
        if not os.access(self.root, os.R_OK | os.W_OK | os.X_OK):
            raise Unavailable("The storage folder is missing or cannot be written.")

    @contextmanager
    def _faults(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise Unavailable(f"The storage folder failed: {error}") from error


def _flush(path: Path) -> None:
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
