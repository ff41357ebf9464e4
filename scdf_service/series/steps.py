"""Moves a series from step to step, in the very transaction that ends the last job of each.

So at every moment an unfinished series has an unfinished job, and whatever heals jobs heals it.
A transaction that needs both takes a job's row before its series' row.
"""

import logging
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import sqlalchemy as sa

from scdf.sources import ItemRef
from scdf_service import clock
from scdf_service.database.tables import jobs, webhooks
from scdf_service.database.tables.of_series import series
from scdf_service.database.tables.of_subscriptions import stacks
from scdf_service.jobs.model import UNFINISHED, Status, Work
from scdf_service.jobs.rows import new_row
from scdf_service.series.model import Series, Step

log = logging.getLogger(__name__)

# Where a step's job names the series as a whole, this stands for its catalog.
SERIES_CATALOG = "series"
# A series without what may be megabytes long.
BRIEF = (
    *(column for column in series.c if column.name not in ("request", "listed_request", "roster")),
    series.c.listed_request.label("request"),
)
# What follows a step, unless its job has made jobs of its own.
_NEXT = {
    Step.GATHER: Step.LINK,
    Step.SURVEY: Step.LINK,
    Step.LINK: Step.SOLVE,
    Step.MEASURE: Step.LINK,
    Step.SOLVE: Step.REPORT,
    Step.WARP: Step.REPORT,
}


@dataclass(frozen=True)
class Task:
    """The dates that one job works on. A side that is None is the series as a whole."""

    keys: tuple[str, ...] = ()
    moving: ItemRef | None = None
    reference: ItemRef | None = None


def begin_step(
    connection: sa.Connection, series_id: str, step: Step, tasks: Sequence[Task] = (Task(),)
) -> None:
    """Make a job for each task."""
    if not tasks or not (current := _locked(connection, series_id)):
        return
    options, collection = current.work.options, current.work.collection
    whole = ItemRef(SERIES_CATALOG, None, current.line)
    rows = []
    for task in tasks:
        work = Work(task.reference or whole, task.moving or whole, options, collection)
        row = new_row(work, 0, current.origin)
        # No other request can be the same work as a step.
        own = {"work": row["id"], "series": series_id, "step": step, "date_keys": task.keys}
        rows.append(row | own)
    connection.execute(sa.insert(jobs), rows)
    _change(connection, series_id, step=step)


def advance(connection: sa.Connection, series_id: str) -> None:
    """Call when one of its jobs has ended. A failure ends it, once its other jobs have ended."""
    # Of two last jobs that end at once, the lock lets the second see that the first has.
    current = _locked(connection, series_id)
    its_own = jobs.c.series == series_id
    busy = sa.exists().where(its_own, jobs.c.status.in_(UNFINISHED))
    if current is None or connection.scalar(sa.select(busy)):
        return
    causes = sa.select(jobs.c.error_code, jobs.c.error_message, jobs.c.moving_id)
    failed = causes.where(its_own, jobs.c.status == Status.FAILED).order_by(jobs.c.serial)
    if failures := connection.execute(failed).all():
        error = {"error_code": failures[0].error_code, "error_message": _why(current, failures)}
        _end(connection, series_id, Status.FAILED, **error)
    elif current.step in _NEXT:
        begin_step(connection, series_id, _NEXT[current.step])
    else:
        _end(connection, series_id, Status.SUCCESSFUL)


def dismiss(connection: sa.Connection, series_id: str) -> None:
    """Cancel a series and its jobs, except any whose result is stored already."""
    cancel = (
        sa.update(jobs)
        .where(jobs.c.series == series_id, jobs.c.status.in_(UNFINISHED), jobs.c.item_id.is_(None))
        .values(status=Status.DISMISSED, finished=clock.now(), lease=None, stage=None)
        .values(error_code=None, error_message=None)
    )
    connection.execute(cancel)
    if _locked(connection, series_id):
        connection.execute(cancel)  # a step may have begun while this waited for the lock
        _end(connection, series_id, Status.DISMISSED)


def _why(current: Series, failures: Sequence[Any]) -> str:
    first = failures[0]
    if first.moving_id == current.line:
        return first.error_message
    others = f" and {len(failures) - 1} more" if failures[1:] else ""
    return (
        f"The {current.step} step failed for {first.moving_id}{others}: {first.error_message} "
        "A retry of the series goes on from there."
    )


def _end(connection: sa.Connection, series_id: str, status: Status, **error: str) -> None:
    _change(connection, series_id, status=status, finished=clock.now(), **error)
    due = sa.update(webhooks).where(webhooks.c.job_id == series_id).values(due=clock.now())
    connection.execute(due)
    line = sa.select(series.c.line).where(series.c.id == series_id).scalar_subquery()
    connection.execute(sa.update(stacks).where(stacks.c.line == line).values(due=clock.now()))
    log.info("%s", ": ".join(filter(None, (series_id, status, error.get("error_message")))))


def _locked(connection: sa.Connection, series_id: str) -> Series | None:
    """The series, unless it has ended."""
    query = sa.select(*BRIEF).where(series.c.id == series_id, series.c.status.in_(UNFINISHED))
    row = connection.execute(query.with_for_update()).first()
    return None if row is None else Series.from_row(row)


def _change(connection: sa.Connection, series_id: str, **columns: Any) -> None:
    connection.execute(sa.update(series).where(series.c.id == series_id).values(columns))
