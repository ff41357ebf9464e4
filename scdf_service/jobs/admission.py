"""Whether there is room for more jobs: in the queue, and in their owner's quota."""

import sqlalchemy as sa

from scdf_service.callers import Caller
from scdf_service.database.tables import jobs
from scdf_service.database.tables.of_series import series
from scdf_service.errors import BadInput, QueueFull, QuotaExceeded
from scdf_service.jobs.model import UNFINISHED, Status
from scdf_service.priorities import Priority


def check_queue(engine: sa.Engine, limit: int, priority: int) -> None:
    """Raise QueueFull if `limit` jobs wait. Bulk work takes no room from a job asked by hand."""
    waiting = jobs.c.status == Status.ACCEPTED
    # The span of serials bounds the count, and is two index look-ups instead of a scan.
    ends = (
        sa.select(end(jobs.c.serial)).where(waiting).scalar_subquery()
        for end in (sa.func.min, sa.func.max)
    )
    count = sa.select(sa.func.count()).select_from(jobs).where(waiting)
    if priority >= Priority.BY_HAND:
        count = count.where(jobs.c.priority >= Priority.BY_HAND)
    with engine.connect() as connection:
        first, last = connection.execute(sa.select(*ends)).one()
        if first is None or last - first + 1 < limit:
            return
        if connection.execute(count).scalar_one() >= limit:
            raise QueueFull(f"The queue is full at {limit} jobs: try later.")


def check_quota(connection: sa.Connection, owner: Caller, series_id: str | None = None) -> None:
    """Call after adding work, in its transaction, so that rival requests cannot both fit."""
    if owner.name is None or owner.quota is None:
        return
    added = unfinished_dates(connection, series_id) if series_id else 1
    if added > owner.quota:  # waiting would not help
        raise BadInput(
            f"Each of this series' {added} new dates counts as a job, and {owner.name} may have "
            f"{owner.quota} unfinished jobs at most: ask for fewer dates.",
            code=QuotaExceeded.code,
        )
    if connection.dialect.name == "postgresql":  # SQLite has one writer at a time anyway
        connection.execute(sa.select(sa.func.pg_advisory_xact_lock(sa.func.hashtext(owner.name))))
    if unfinished_of(connection, owner.name) > owner.quota:
        raise QuotaExceeded(
            f"{owner.name} may have {owner.quota} unfinished jobs at most: "
            "wait for some to end, or cancel some."
        )


def unfinished_of(connection: sa.Connection, owner: str) -> int:
    """A series counts as a job for each of its new dates, whichever step it is at."""
    pairs = sa.select(sa.func.count()).where(
        jobs.c.owner == owner, jobs.c.status.in_(UNFINISHED), jobs.c.series.is_(None)
    )
    theirs = (series.c.owner == owner, series.c.status.in_(UNFINISHED))
    return connection.execute(pairs).scalar_one() + _new_dates(connection, *theirs)


def unfinished_dates(connection: sa.Connection, series_id: str) -> int:
    """What a series counts for in a quota, and so does a sequel that takes up its work."""
    return _new_dates(connection, series.c.id == series_id)


def _new_dates(connection: sa.Connection, *which: sa.ColumnElement[bool]) -> int:
    """Beyond those that each one's line has reported on, and at least one for each series."""
    earlier = series.alias("earlier")
    done = sa.select(sa.func.max(earlier.c.total)).where(
        earlier.c.line == series.c.line, earlier.c.aligned.is_not(None)
    )
    totals = connection.execute(sa.select(series.c.total, done.scalar_subquery()).where(*which))
    return sum(max((total or 0) - (before or 0), 1) for total, before in totals)
