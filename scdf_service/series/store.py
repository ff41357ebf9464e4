"""The records of series: add, read, list and dismiss."""

import uuid
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import sqlalchemy as sa

from scdf_service import clock
from scdf_service.callers import Caller
from scdf_service.database import insert_new
from scdf_service.database.tables import jobs
from scdf_service.database.tables.of_series import series
from scdf_service.jobs.model import UNFINISHED, Origin, Status
from scdf_service.jobs.rows import without_masks
from scdf_service.series import steps
from scdf_service.series.files import key_of
from scdf_service.series.model import ID_PREFIX, Roster, Series, SeriesDate, Step
from scdf_service.series.work import SeriesWork


class SeriesStore:
    def __init__(self, engine: sa.Engine) -> None:
        self._engine = engine

    def get(self, series_id: str) -> Series | None:
        return next(self._read(sa.select(*_WHOLE).where(series.c.id == series_id)), None)

    def latest(self, line: str) -> Series | None:
        newest = sa.select(*_WHOLE).where(series.c.line == line).order_by(series.c.place.desc())
        return next(self._read(newest.limit(1)), None)

    def kin_of(self, work: SeriesWork) -> Iterator[Series]:
        """Those that `work` may include, newest first. Each is read only when it is wanted."""
        ids = sa.select(series.c.id).where(series.c.kin.in_(work.kin))
        found = self._rows(ids.order_by(series.c.serial.desc()))
        return filter(None, (self.get(row.id) for row in found))

    def next_repeat(self, work: SeriesWork) -> int:
        last = sa.select(sa.func.max(series.c.repeat)).where(series.c.work == work.digest)
        ((repeat,),) = self._rows(last)
        return 0 if repeat is None else repeat + 1

    def page(
        self,
        caller: Caller,
        wanted: Mapping[str, Sequence[str]],
        limit: int,
        before: str | None = None,
    ) -> list[Series]:
        """The newest whose columns have `wanted` values, without their images and inline masks."""
        query = sa.select(*steps.BRIEF).where(caller.visible(series.c.owner))
        query = query.where(*(series.c[name].in_(values) for name, values in wanted.items()))
        if before:
            last = sa.select(series.c.serial).where(series.c.id == before).correlate(None)
            query = query.where(series.c.serial < last.scalar_subquery())
        return list(self._read(query.order_by(series.c.serial.desc()).limit(limit)))

    def roster(self, of: Series) -> Roster:
        rows = self._rows(sa.select(series.c.roster).where(series.c.id == of.id))
        return Roster.model_validate(rows[0].roster if rows else {})

    def dates(self, of: Series) -> list[SeriesDate]:
        """In order of time, each with its latest result if it has one now."""
        published = self._done(of, Step.WARP, jobs.c.item_id.is_not(None))
        results = {job.date_keys[0]: {"job": job.id, "item_id": job.item_id} for job in published}
        return [date.model_copy(update=results.get(date.key)) for date in self.roster(of).dates]

    def surveyed(self, of: Series) -> set[str]:
        """The keys that a successful series of its line has surveyed."""
        earlier = self._done(of, Step.SURVEY, series.c.status == Status.SUCCESSFUL)
        return {job.date_keys[0] for job in earlier}

    def file(self, of: Series, name: str) -> str | None:
        """The storage key of its line's latest report or table, if there is one."""
        return key_of(self._engine, of.line, name)

    def dismiss(self, series_id: str) -> Series | None:
        """Cancel a series unless it has ended, and return it as it then stands."""
        with self._engine.begin() as connection:
            steps.dismiss(connection, series_id)
        return self.get(series_id)

    def _done(self, of: Series, step: Step, how: sa.ColumnElement[bool]) -> list[sa.Row[Any]]:
        query = sa.select(jobs.c.id, jobs.c.item_id, jobs.c.date_keys)
        query = query.join_from(series, jobs, jobs.c.series == series.c.id)
        query = query.where(series.c.line == of.line, jobs.c.step == step, how)
        return self._rows(query.order_by(jobs.c.serial))

    def _read(self, query: sa.Select[Any]) -> Iterator[Series]:
        return map(Series.from_row, self._rows(query))

    def _rows(self, query: sa.Select[Any]) -> list[sa.Row[Any]]:
        with self._engine.connect() as connection:
            return list(connection.execute(query))


_WHOLE = tuple(column for column in series.c if column.name != "roster")


def add_series(
    connection: sa.Connection,
    work: SeriesWork,
    origin: Origin,
    earlier: Series | None,
    **columns: Any,
) -> Series | None:
    """Record a series with its first job, unless another caller has just added the same."""
    series_id, request = f"{ID_PREFIX}{uuid.uuid4()}", work.stored
    line = {"line": series_id, "place": 0, "roster": {}}
    if earlier:
        # This write holds its row, so that its line is not forgotten meanwhile.
        hold = sa.update(series).where(series.c.id == earlier.id).values(line=earlier.line)
        if (roster := connection.scalar(hold.returning(series.c.roster))) is None:
            return None
        line = {"line": earlier.line, "place": earlier.place + 1, "roster": roster}
    values = {
        "id": series_id,
        "work": work.digest,
        "kin": work.kin[0],
        **line,
        "continues": earlier and earlier.id,
        **vars(origin),
        "collection": work.collection,
        "status": Status.ACCEPTED,
        "step": Step.GATHER,
        "created": clock.now(),
        "total": len(work.images) or None,
        "request": request,
        "listed_request": {**request, "images": [], "options": without_masks(request["options"])},
    }
    if (row := insert_new(connection, series, values | columns)) is None:
        return None
    steps.begin_step(connection, series_id, Step.GATHER)
    return Series.from_row(row)


def hurry_series(connection: sa.Connection, slow: Series, priority: int) -> Series:
    """Raise its priority, when someone asks for its work more urgently."""
    if slow.status not in UNFINISHED or slow.origin.priority >= priority:
        return slow
    waiting = (jobs.c.series == slow.id, jobs.c.status == Status.ACCEPTED)
    connection.execute(sa.update(jobs).where(*waiting).values(priority=priority))
    change_series(connection, slow, priority=priority)
    return replace(slow, origin=replace(slow.origin, priority=priority))


def change_series(connection: sa.Connection, which: Series, **columns: Any) -> None:
    unfinished = (series.c.id == which.id, series.c.status.in_(UNFINISHED))
    connection.execute(sa.update(series).where(*unfinished).values(columns))
