"""Counts over all jobs, for monitoring."""

from collections import Counter
from dataclasses import dataclass, field

import sqlalchemy as sa

from scdf_service import clock
from scdf_service.database.tables import jobs
from scdf_service.jobs.model import Status
from scdf_stac import Verdict

_DURATION_BOUNDS = (1, 2, 5, 10, 20, 30, 60, 120, 300, 600, 1800, 3600)


@dataclass
class Statistics:
    """`durations` maps a number of seconds to the successful jobs that took no longer."""

    statuses: Counter[str] = field(default_factory=lambda: Counter(dict.fromkeys(Status, 0)))
    verdicts: Counter[str] = field(default_factory=lambda: Counter(dict.fromkeys(Verdict, 0)))
    failures: Counter[str] = field(default_factory=Counter)
    durations: Counter[str] = field(default_factory=Counter)
    total_seconds: float = 0
    longest_wait: float = 0


def gather(engine: sa.Engine) -> Statistics:
    kind = (jobs.c.status, jobs.c.verdict, jobs.c.error_code, jobs.c.step)
    within = (sa.func.count().filter(jobs.c.seconds <= bound) for bound in _DURATION_BOUNDS)
    totals = (sa.func.count(), sa.func.sum(jobs.c.seconds), sa.func.min(jobs.c.due))
    with engine.connect() as connection:
        groups = connection.execute(sa.select(*kind, *totals, *within).group_by(*kind)).all()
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
            figures.total_seconds += seconds
            figures.durations.update(dict(zip(map(str, _DURATION_BOUNDS), counts, strict=True)))
    return figures
