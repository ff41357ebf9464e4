"""Keeps a message in the queue for every job that may start.

The database is the record and a message is only a doorbell: losing one delays a job, and
delivering one twice does nothing. Whichever job it names, the worker that it wakes takes the most
urgent one (`Leases.claim_most_urgent`), so one queue serves every priority.
"""

from collections.abc import Sequence

import sqlalchemy as sa

from scdf_service import clock
from scdf_service.database.tables import jobs
from scdf_service.jobs.model import Status
from scdf_service.queue import Queue

_AT_ONCE = 500
_WAITING = jobs.c.status == Status.ACCEPTED


def send_due(engine: sa.Engine, queue: Queue) -> int:
    """Queue some of the jobs that are due and have no message, and say how many."""
    unsent = (_WAITING, jobs.c.sent.is_(None), jobs.c.due <= clock.now())
    first = (jobs.c.priority.desc(), jobs.c.due)
    chosen = sa.select(jobs.c.serial).where(*unsent).order_by(*first).limit(_AT_ONCE)
    # Marking comes first, so that of several senders only one takes each job.
    mark = (
        sa.update(jobs)
        .where(jobs.c.serial.in_(chosen.with_for_update(skip_locked=True)))
        .values(sent=clock.now())
        .returning(jobs.c.serial, jobs.c.id)
    )
    with engine.begin() as connection:
        marked = sorted(connection.execute(mark).all())
    for position, job in enumerate(marked):
        try:
            queue.send(job.id)
        except BaseException:
            _mark_unsent(engine, [later.serial for later in marked[position:]])
            raise
    return len(marked)


def most_urgent(engine: sa.Engine, job_id: str) -> str | None:
    """Of this job and those that have a message, the one to start. Among equals it is this one."""
    sent = jobs.c.sent.is_not(None)
    waiting = sa.select(jobs.c.id, jobs.c.priority).where(_WAITING)
    named = waiting.where(jobs.c.id == job_id, sent | (jobs.c.due <= clock.now()))
    highest = sa.select(jobs.c.priority).where(_WAITING, sent).order_by(jobs.c.priority.desc())
    top = jobs.c.priority == highest.limit(1).correlate(None).scalar_subquery()
    first = waiting.where(sent, top).order_by(jobs.c.sent, jobs.c.due).limit(1)
    with engine.connect() as connection:
        found = [row for query in (named, first) for row in connection.execute(query)]
    return max(found, key=lambda job: job.priority).id if found else None


def notice_lost_messages(engine: sa.Engine, queue: Queue, grace_seconds: float) -> None:
    """Mark as unsent as many jobs as the queue is short of.

    The queue is first in, first out, so the jobs whose messages were lost soon become those that
    were sent longest ago. A backlog is not sent again just for being long.
    """
    sent = (_WAITING, jobs.c.sent <= clock.now())
    depth = queue.depth()
    with engine.connect() as connection:
        count = sa.select(sa.func.count()).select_from(jobs).where(*sent)
        missing = connection.execute(count).scalar_one() - depth
    if missing > 0:
        overdue = (_WAITING, jobs.c.sent < clock.after(-grace_seconds))
        oldest = sa.select(jobs.c.serial).where(*overdue).order_by(jobs.c.sent).limit(missing)
        _mark_unsent(engine, oldest)


def _mark_unsent(engine: sa.Engine, serials: Sequence[int] | sa.Select[int]) -> None:
    with engine.begin() as connection:
        connection.execute(sa.update(jobs).where(jobs.c.serial.in_(serials)).values(sent=None))
