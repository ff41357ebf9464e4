"""The files of a line of series. A row makes a file count, so they come and go with a job's end."""

from collections.abc import Sequence

import sqlalchemy as sa

from scdf_service.database.tables.of_series import series_files
from scdf_service.results.outbox import discard_folder

# No collection can have this name.
SERIES_FOLDER = "_series"


def key_of(engine: sa.Engine, line: str, name: str) -> str | None:
    this = (series_files.c.line == line, series_files.c.name == name)
    with engine.connect() as connection:
        folder = connection.scalar(sa.select(series_files.c.folder).where(*this))
    return folder and f"{folder}/{name}"


def keep_files(connection: sa.Connection, line: str, folder: str, names: Sequence[str]) -> None:
    """Let the files in `folder` stand for these names, and discard any folder that is outdone."""
    its_own = series_files.c.line == line
    outdone = sa.delete(series_files).where(its_own, series_files.c.name.in_(names))
    folders = set(connection.scalars(outdone.returning(series_files.c.folder)))
    rows = [{"line": line, "name": name, "folder": folder} for name in names]
    connection.execute(sa.insert(series_files), rows)
    in_use = sa.select(series_files.c.folder).where(its_own, series_files.c.folder.in_(folders))
    for unused in folders - set(connection.scalars(in_use)):
        discard_folder(connection, unused)
