"""Deletes results inside the caller's transaction. Their files and copies follow by the outbox."""

import sqlalchemy as sa

from scdf_service import clock
from scdf_service.database.tables import collections, items, jobs
from scdf_service.jobs.model import UNFINISHED, Status
from scdf_service.jobs.statistics import carry_over
from scdf_service.jobs.store import finish
from scdf_service.results import outbox, versions
from scdf_service.results.store import hold_collection

# Long enough for a worker to end a request to the other catalog that it had begun.
_STRAGGLER_SECONDS = 120

Sql = sa.ColumnElement[bool]


def delete_items(connection: sa.Connection, *which: Sql, why: str = "was deleted") -> int:
    """Delete the items that match, and say how many. Their work is made anew if it is asked for."""
    names = sa.select(items.c.collection).where(*which).distinct().order_by(items.c.collection)
    return sum(_delete(connection, name, which, why) for name in connection.scalars(names).all())


def delete_collection(connection: sa.Connection, collection: str, *which: Sql) -> int:
    """Delete its items that match, and then the collection unless others are left in it."""
    count = _delete(connection, collection, which, "was deleted with its collection")
    if _is_empty(connection, collection):
        connection.execute(sa.delete(collections).where(collections.c.id == collection))
        outbox.discard_collection(connection, collection)
    return count


def _delete(connection: sa.Connection, collection: str, which: tuple[Sql, ...], why: str) -> int:
    hold_collection(connection, collection)
    which = (items.c.collection == collection, *which)
    ids = sa.select(items.c.id).where(*which)
    theirs = (jobs.c.collection == collection, jobs.c.item_id.in_(ids))
    _dismiss(connection, collection, theirs, f"Its result {why} on {clock.now():%Y-%m-%d}.")
    outbox.discard_files(connection, *which)
    outbox.note_changed(connection, *which)
    deleted = connection.execute(sa.delete(items).where(*which).returning(*versions.FAMILY)).all()
    if not _is_empty(connection, collection):
        for member in set(deleted):
            versions.relink(connection, member)
    return len(deleted)


def _is_empty(connection: sa.Connection, collection: str) -> bool:
    any_item = sa.select(items.c.id).where(items.c.collection == collection).limit(1)
    return connection.scalar(any_item) is None


def _dismiss(connection: sa.Connection, collection: str, theirs: tuple[Sql, ...], why: str) -> None:
    """A dismissed job stands for no work, and one that is still exporting loses its lease."""
    error = {"error_code": "deleted", "error_message": f"{why} Ask again to have it made anew."}
    exporting = sa.select(jobs.c.id, jobs.c.item_id).where(*theirs, jobs.c.status.in_(UNFINISHED))
    for job in connection.execute(exporting).all():
        finish(connection, [jobs.c.id == job.id], Status.DISMISSED, **error)
        its = (items.c.collection == collection, items.c.id == job.item_id)
        outbox.note_changed(connection, *its, delay=_STRAGGLER_SECONDS)
    carry_over(connection, *theirs)
    gone = {"status": Status.DISMISSED, "item_id": None, "report": None, **error}
    connection.execute(sa.update(jobs).where(*theirs).values(gone))
