"""Deletes series that have ended and have no result left, with their jobs and their files."""

from datetime import datetime

import sqlalchemy as sa

from scdf_service.database.tables import jobs, webhooks
from scdf_service.database.tables.of_series import series, series_files
from scdf_service.database.tables.of_subscriptions import stacks
from scdf_service.jobs.statistics import carry_over
from scdf_service.results.outbox import discard_folder
from scdf_service.series.files import SERIES_FOLDER


def forget_series(
    connection: sa.Connection,
    *which: sa.ColumnElement[bool],
    before: datetime | None = None,
    limit: int | None = None,
) -> int:
    """Delete each line whose series all match and had ended `before`, and say how many lines."""
    needed = sa.or_(
        series.c.finished.is_(None),
        sa.false() if before is None else series.c.finished >= before,
        sa.not_(sa.func.coalesce(sa.and_(sa.true(), *which), False)),
        sa.exists().where(jobs.c.series == series.c.id, jobs.c.item_id.is_not(None)),
        sa.exists().where(webhooks.c.job_id == series.c.id),
        # A subscription's later dates must find the same frame.
        sa.exists().where(stacks.c.line == series.c.line),
    )
    is_idle = sa.func.count().filter(needed) == 0
    lines = sa.select(series.c.line).group_by(series.c.line).having(is_idle)
    forgotten = 0
    for line in connection.scalars(lines.limit(limit)).all():
        this = series.c.line == line
        # Once its rows are held no sequel can begin, but one may just have.
        connection.execute(sa.update(series).where(this).values(line=line))
        if connection.scalar(lines.where(this)):
            _forget(connection, line)
            forgotten += 1
    return forgotten


def _forget(connection: sa.Connection, line: str) -> None:
    its_jobs = jobs.c.series.in_(sa.select(series.c.id).where(series.c.line == line))
    carry_over(connection, its_jobs)
    connection.execute(sa.delete(jobs).where(its_jobs))
    for table in (series, series_files):
        connection.execute(sa.delete(table).where(table.c.line == line))
    discard_folder(connection, f"{SERIES_FOLDER}/{line}")
