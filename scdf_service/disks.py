"""The room that is left on the disks that this process writes to."""

import errno
import os
import re
import shutil
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from scdf_service.errors import DiskFull, ServiceError

_RESERVE_BYTES = 200e6
_RESERVE_SHARE = 0.05
_BALLAST_BYTES = 8e6
# GDAL, SQLite and PostgreSQL give no errno.
_NO_ROOM = re.compile(r"(?i)no space left on device|disk is full|disk quota|free disk space")


@dataclass(frozen=True)
class Disk:
    """`reserve` is the number of bytes that must stay free."""

    folder: Path
    free: int
    reserve: float

    def __str__(self) -> str:
        return f"The disk of {self.folder} has {self.free / 1e6:,.1f} MB free"

    def check(self) -> None:
        if self.free < self.reserve:
            raise DiskFull(
                f"{self}, and counts as full below {self.reserve / 1e6:,.1f} MB. "
                "Delete some results, or enlarge it."
            )


def fullest(folders: Iterable[Path], min_free_mb: float | None) -> Disk | None:
    """The disk with the least room above its reserve. Folders that are missing are left out."""
    disks = []
    for folder in folders:
        with suppress(OSError):
            usage = shutil.disk_usage(folder)
            usual = min(_RESERVE_BYTES, _RESERVE_SHARE * usage.total)
            reserve = usual if min_free_mb is None else min_free_mb * 1e6
            if usage.total:  # some network file systems give no figures
                disks.append(Disk(folder, usage.free, reserve))
    return min(disks, key=lambda disk: disk.free - disk.reserve, default=None)


@dataclass(frozen=True)
class Ballast:
    """A file beside a SQLite database. Dropping it makes room to record deletions and waits.

    The reserve alone would not do, since other programs do not respect it.
    """

    folder: Path
    min_free_mb: float | None

    def drop_if_full(self) -> None:
        disk = fullest([self.folder], self.min_free_mb)
        if disk and disk.free < disk.reserve:
            (self.folder / "ballast").unlink(missing_ok=True)

    def mind(self) -> None:
        """Drop it on a full disk, and make it again once there is room to spare."""
        self.drop_if_full()
        disk, file = fullest([self.folder], self.min_free_mb), self.folder / "ballast"
        if disk and disk.free > 2 * disk.reserve + _BALLAST_BYTES and not file.exists():
            # Random, or a file system that compresses would give it no room.
            file.write_bytes(os.urandom(int(min(_BALLAST_BYTES, disk.reserve / 2))))


def ran_out_of_room(error: BaseException | None) -> bool:
    """Whether this error, or one that led to it, came from a full disk."""
    if error is None:
        return False
    if isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT):
        return True
    if not isinstance(error, ServiceError) and _NO_ROOM.search(str(error)):  # ours quote others
        return True
    return ran_out_of_room(error.__cause__ or error.__context__)
