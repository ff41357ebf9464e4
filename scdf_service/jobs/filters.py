"""Which jobs a list or a retry in bulk takes."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime

import sqlalchemy as sa

from scdf_service.callers import ANYONE, Caller
from scdf_service.database.tables import acquisitions, jobs
from scdf_service.database.tables.of_series import series
from scdf_service.jobs.model import Status


@dataclass(frozen=True)
class JobFilter:
    statuses: Sequence[Status] = ()
    reference_id: str | None = None
    moving_id: str | None = None
    collection: str | None = None
    created_after: datetime | None = None
    created_before: datetime | None = None
    owner: str | None = None
    subscription: str | None = None
    series: str | None = None
    error_code: str | None = None
    caller: Caller = ANYONE
    last_tries_only: bool = False

    def conditions(self) -> Iterator[sa.ColumnElement[bool]]:
        yield self.caller.visible(jobs.c.owner)
        if self.statuses:
            yield jobs.c.status.in_(self.statuses)
        for name in ("reference_id", "moving_id", "collection", "owner", "series", "error_code"):
            if (value := getattr(self, name)) is not None:
                yield jobs.c[name] == value
        if self.created_after:
            yield jobs.c.created >= self.created_after
        if self.created_before:
            yield jobs.c.created < self.created_before
        if self.subscription is not None:
            # A subscription may be served by a job that someone else had ordered already.
            its_own = acquisitions.c.subscription == self.subscription
            shared = sa.select(acquisitions.c.job_id).where(its_own)
            followed, ordered = jobs.c.id.in_(shared), jobs.c.subscription == self.subscription
            # It no longer wants one that it ordered before its reference or options were changed.
            is_wanted = jobs.c.series.is_not(None) if self.last_tries_only else sa.true()
            yield followed | (ordered & is_wanted)
        if self.last_tries_only:
            yield ~_repeated()
            yield ~_continued()


def _repeated() -> sa.Exists:
    """Whether a job's owner has asked for its work again since."""
    later = jobs.alias("later")
    return sa.exists().where(
        later.c.work == jobs.c.work,
        later.c.repeat > jobs.c.repeat,
        later.c.owner.is_not_distinct_from(jobs.c.owner),
        # As in `Work.covers`, a bare ID fits any collection.
        *(
            sa.func.coalesce(later.c[name] == jobs.c[name], True)
            for name in ("reference_collection", "moving_collection")
        ),
    )


def _continued() -> sa.Exists:
    """Whether a job is a step of a series that is still running, or that another has taken up."""
    own, later = series.alias("own"), series.alias("later")
    return sa.exists().where(
        own.c.id == jobs.c.series,
        later.c.line == own.c.line,
        (later.c.place > own.c.place) | own.c.finished.is_(None),
    )
