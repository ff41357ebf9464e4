"""A place for an attempt's files, and what a job does when the disk has no room for them."""

import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import sqlalchemy as sa

from scdf_service import clock
from scdf_service.database.tables.of_results import shortages
from scdf_service.disks import Disk, ran_out_of_room
from scdf_service.errors import DiskFull
from scdf_service.jobs.leases import Lease, LeaseLost
from scdf_service.jobs.model import Failure
from scdf_service.service import Service

# A job that ran out of room is computed again with this much more, or else after this long.
_MORE_ROOM = 1.25
_PATIENCE_SECONDS = 3600


@contextmanager
def scratch(service: Service, lease: Lease) -> Iterator[Path]:
    """A folder to make. Without room, the job is put back uncounted and LeaseLost is raised."""
    root = service.settings.data_dir / "scratch"
    _clear_killed_attempts(service, root)
    try:
        _check_room(service, lease)
    except DiskFull as error:
        service.leases.postpone(lease, Failure(error.code, str(error)))
        raise LeaseLost from None
    try:
        try:
            (root / lease.token).mkdir(parents=True)
            yield root / lease.token / "result"
        finally:
            shutil.rmtree(root / lease.token, ignore_errors=True)
    except Exception as error:
        if ran_out_of_room(error) and (disk := _disk(service)):
            _note_shortage(service, lease, disk)
            raise _too_little(disk) from error
        raise


def _clear_killed_attempts(service: Service, root: Path) -> None:
    present = list(root.glob("*"))  # listed first, so that a folder made meanwhile is not judged
    live = service.leases.live_tokens()
    for folder in present:
        if folder.name not in live:
            shutil.rmtree(folder, ignore_errors=True)


def _disk(service: Service) -> Disk | None:
    if service.ballast:  # or a wait could not be recorded
        service.ballast.drop_if_full()
    return service.fullest_disk(service.settings.data_dir)


def _check_room(service: Service, lease: Lease) -> None:
    if (disk := _disk(service)) is None:
        return
    disk.check()
    recent = (shortages.c.job_id == lease.job.id, shortages.c.until > clock.now())
    with service.engine.connect() as connection:
        too_little = connection.scalar(sa.select(shortages.c.free).where(*recent))
    if too_little is not None and disk.free <= _MORE_ROOM * too_little:
        raise _too_little(disk)


def _note_shortage(service: Service, lease: Lease, disk: Disk) -> None:
    over = (shortages.c.job_id == lease.job.id) | (shortages.c.until < clock.now())
    shortage = {"job_id": lease.job.id, "free": disk.free, "until": clock.after(_PATIENCE_SECONDS)}
    with service.engine.begin() as connection:
        connection.execute(sa.delete(shortages).where(over))
        connection.execute(sa.insert(shortages), shortage)


def _too_little(disk: Disk) -> DiskFull:
    return DiskFull(
        f"{disk}, which is too little for this job. Delete some results, enlarge the disk, "
        "or narrow the job's bbox or assets."
    )
