"""What must follow outside the database, noted in the transaction that makes it necessary.

`copies.Copies` does it, and drops a note only afterwards, so a kill loses nothing.
"""

import sqlalchemy as sa

from scdf_service import clock
from scdf_service.database.tables import Instant, items
from scdf_service.database.tables.of_results import outbox


def note_changed(
    connection: sa.Connection, *which: sa.ColumnElement[bool], delay: float = 0
) -> None:
    """The copies of these items must become whatever the items then are, or go if they have."""
    _note_items(connection, "item_id", items.c.id, *which, delay=delay)


def discard_files(connection: sa.Connection, *which: sa.ColumnElement[bool]) -> None:
    _note_items(connection, "folder", items.c.folder, items.c.folder.is_not(None), *which)


def discard_folder(connection: sa.Connection, prefix: str) -> None:
    """Have everything below a storage prefix deleted."""
    connection.execute(sa.insert(outbox), {"folder": prefix, "due": clock.now()})


def discard_collection(connection: sa.Connection, collection: str) -> None:
    connection.execute(sa.insert(outbox), {"collection": collection, "due": clock.now()})


def _note_items(
    connection: sa.Connection,
    name: str,
    column: sa.Column[str],
    *which: sa.ColumnElement[bool],
    delay: float = 0,
) -> None:
    notes = sa.select(items.c.collection, column, sa.literal(clock.after(delay), Instant))
    insert = sa.insert(outbox).from_select(["collection", name, "due"], notes.where(*which))
    connection.execute(insert)
