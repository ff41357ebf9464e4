"""Knows which stored files belong to no job's outcome, so that they can be cleared.

Each attempt writes below a prefix of its own, so a worker that has lost its lease can never
overwrite the files of the one that replaced it.
"""

from collections.abc import Iterator
from contextlib import contextmanager

import sqlalchemy as sa

from scdf_service import clock
from scdf_service.database.tables import jobs, uploads
from scdf_service.jobs.leases import Lease
from scdf_service.storage import Storage

_AT_ONCE = 50


@contextmanager
def uploading(
    engine: sa.Engine, lease: Lease, prefix: str, at_most_seconds: float
) -> Iterator[None]:
    """Note a prefix before anything is written there, and when the writing has ended."""
    row = {"lease": lease.token, "job_id": lease.job.id, "prefix": prefix, "due": clock.now()}
    with engine.begin() as connection:
        connection.execute(
            sa.insert(uploads), {**row, "writable_until": clock.after(at_most_seconds)}
        )
    try:
        yield
    finally:
        ended = {"due": clock.now(), "writable_until": clock.now()}
        with engine.begin() as connection:
            connection.execute(sa.update(uploads).where(uploads.c.lease == lease.token), ended)


def keep_upload(connection: sa.Connection, lease: Lease) -> None:
    """Call in the transaction that stores what refers to the files."""
    connection.execute(sa.delete(uploads).where(uploads.c.lease == lease.token))


def clear_leftovers(engine: sa.Engine, storage: Storage) -> int:
    """Clear some prefixes of attempts that ended with no result, and say how many.

    A worker may go on writing until it learns that its lease is gone, so a prefix is cleared
    at once, and again when the writing has ended or its attempt's time limit has passed.
    """
    now = clock.now()
    live = sa.exists().where(jobs.c.id == uploads.c.job_id, jobs.c.lease == uploads.c.lease)
    with engine.connect() as connection:
        abandoned = sa.select(uploads).where(uploads.c.due <= now, ~live).limit(_AT_ONCE)
        rows = connection.execute(abandoned).all()
    for row in rows:
        storage.clear(row.prefix)
        this = uploads.c.lease == row.lease
        with engine.begin() as connection:
            if row.writable_until <= now:
                connection.execute(sa.delete(uploads).where(this))
            else:
                connection.execute(
                    sa.update(uploads).where(this).values(due=uploads.c.writable_until)
                )
    return len(rows)
