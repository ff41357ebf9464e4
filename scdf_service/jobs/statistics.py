"""Counts over all jobs, for monitoring."""

from collections import Counter
from dataclasses import dataclass, field

import sqlalchemy as sa

from scdf_service import clock
from scdf_service.database import insert_new
from scdf_service.database.tables import jobs
from scdf_service.database.tables.of_results import tallies
from scdf_service.jobs.model import Status
from scdf_stac import Verdict

_DURATION_BOUNDS = (1, 2, 5, 10, 20, 30, 60, 120, 300, 600, 1800, 3600)
_COUNTERS = ("verdicts", "failures", "durations", "successes")


@dataclass
class Statistics:
    """`durations` maps a number of seconds to the successful jobs that took no longer."""

    statuses: Counter[str] = field(default_factory=lambda: Counter(dict.fromkeys(Status, 0)))
    verdicts: Counter[str] = field(default_factory=lambda: Counter(dict.fromkeys(Verdict, 0)))
    failures: Counter[str] = field(default_factory=Counter)
    durations: Counter[str] = field(default_factory=Counter)
    successes: Counter[str] = field(default_factory=Counter)  # their `count` and `seconds`
    longest_wait: float = 0


def gather(engine: sa.Engine) -> Statistics:
    with engine.connect() as connection:
        figures = _of_jobs(connection)
        for counter, label, value in connection.execute(sa.select(tallies)):
            getattr(figures, counter)[label] += value
    return figures


def carry_over(connection: sa.Connection, *which: sa.ColumnElement[bool]) -> None:
    """Keep what these jobs count for, before they go: to Prometheus, a fall is a restart."""
    figures = _of_jobs(connection, *which)
    for counter in _COUNTERS:
        for label, value in sorted((+getattr(figures, counter)).items()):
            insert_new(connection, tallies, {"counter": counter, "label": label, "value": 0})
            this = (tallies.c.counter == counter, tallies.c.label == label)
            connection.execute(
                sa.update(tallies).where(*this).values(value=tallies.c.value + value)
            )


def _of_jobs(connection: sa.Connection, *which: sa.ColumnElement[bool]) -> Statistics:
    kind = (jobs.c.status, jobs.c.verdict, jobs.c.error_code, jobs.c.step)
    within = (sa.func.count().filter(jobs.c.seconds <= bound) for bound in _DURATION_BOUNDS)
    totals = (sa.func.count(), sa.func.sum(jobs.c.seconds), sa.func.min(jobs.c.due))
    groups = connection.execute(sa.select(*kind, *totals, *within).where(*which).group_by(*kind))
    figures = Statistics(durations=Counter({str(bound): 0 for bound in _DURATION_BOUNDS}))
    for status, verdict, code, step, count, seconds, due, *counts in groups:
        figures.statuses[status] += count
        if status == Status.ACCEPTED:
            figures.longest_wait = max(figures.longest_wait, (clock.now() - due).total_seconds())
        elif status == Status.FAILED:
            figures.failures[code] += count
        elif status == Status.SUCCESSFUL:
            if verdict or not step:  # most steps of a series publish nothing
                figures.verdicts[verdict or "none"] += count
            figures.successes.update(count=count, seconds=seconds)
            figures.durations.update(dict(zip(map(str, _DURATION_BOUNDS), counts, strict=True)))
    return figures
