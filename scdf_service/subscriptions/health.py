"""How a subscription is doing: its counts, every error that stands, and one word for it all."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime
from typing import Literal, Self

import sqlalchemy as sa
from pydantic import BaseModel, Field

from scdf.errors import NotFound, PairDeclined, Unavailable
from scdf_service import clock
from scdf_service.database.tables import acquisitions, jobs, pins
from scdf_service.database.tables.of_subscriptions import outages
from scdf_service.errors import DiskFull, NoReference, QueueFull, QuotaExceeded
from scdf_service.subscriptions.locks import Record, records_of
from scdf_service.subscriptions.model import NO_TILE, Subscription
from scdf_service.subscriptions.outages import IS_OUTAGE
from scdf_service.subscriptions.outcomes import LOCKED, in_tile

Health = Literal["ok", "degraded", "failing", "paused"]
Source = Literal["poll", "catalog", "collection", "waiting", "reference", "job"]

# Cloudy scenes are declined in the ordinary course of things, but not so many in a row.
_LONGEST_STREAK = 5
_OVERDUE_SECONDS = 900
_NO_ROOM = (QueueFull.code, QuotaExceeded.code, DiskFull.code)


class Problem(BaseModel):
    source: Source
    code: str
    message: str = Field(description="That of the latest.")
    time: datetime
    count: int = Field(default=1, description="How many items have it.")
    job_id: str | None = Field(default=None, description="Set if it is a job that failed.")


@dataclass(frozen=True)
class Condition:
    counts: Counter[str]
    records: list[Record]
    errors: list[Problem]
    health: Health

    @classmethod
    def of(cls, subscription: Subscription, connection: sa.Connection) -> Self:
        records = records_of(connection, subscription.id)
        of_items, streak = _of_items(connection, subscription.id)
        of_catalogs = list(_of_catalogs(connection, subscription))
        errors = [*of_items, *of_catalogs, *_of_references(connection, subscription, records)]
        health: Health = "ok"
        has_locked = any(record.locked for record in records)
        if subscription.paused:
            health = "paused"
        elif any(error.source != "collection" for error in of_catalogs) or (
            not has_locked and any(error.code not in _NO_ROOM for error in of_items)
        ):
            health = "failing"
        elif streak >= _LONGEST_STREAK or any(e.code != PairDeclined.code for e in errors):
            health = "degraded"
        errors.sort(key=lambda error: error.time, reverse=True)
        return cls(_counts(connection, subscription.id), records, errors, health)


def _counts(connection: sa.Connection, subscription_id: str) -> Counter[str]:
    jobless = sa.case(
        (acquisitions.c.series.is_not(None), "running"),
        (acquisitions.c.skipped.is_(None), "waiting"),
        else_="skipped",
    )
    states = (
        sa.select(sa.func.coalesce(jobs.c.status, acquisitions.c.outcome, jobless).label("state"))
        .select_from(acquisitions.outerjoin(jobs, jobs.c.id == acquisitions.c.job_id))
        .where(acquisitions.c.subscription == subscription_id)
        .subquery()
    )
    rows = connection.execute(sa.select(states.c.state, sa.func.count()).group_by(states.c.state))
    return Counter(dict(rows.all()))


def _of_items(connection: sa.Connection, subscription_id: str) -> tuple[list[Problem], int]:
    """Why items wait, and why jobs have failed since their tile's last success.

    With them comes the most failures that one tile has had since.
    """
    row, tile = acquisitions.c, sa.func.coalesce(acquisitions.c.tile, sa.literal_column("''"))
    ours = row.subscription == subscription_id
    successes = sa.select(tile.label("tile"), sa.func.max(row.ended).label("last"))
    since = successes.where(ours, LOCKED).group_by(tile).correlate(None).subquery()
    is_waiting = row.outcome.is_(None)
    kind = (tile, is_waiting, row.error_code)
    standing = (
        sa.select(*kind, sa.func.count(), sa.func.max(row.ended))
        .select_from(acquisitions.outerjoin(since, since.c.tile == tile))
        .where(ours, row.error_code.is_not(None))
        .where(is_waiting | since.c.last.is_(None) | (row.ended > since.c.last))
    )
    counts, streaks = Counter[tuple[bool, str]](), Counter[str]()
    latest: dict[tuple[bool, str], tuple[datetime, str]] = {}
    for name, waits, code, count, time in connection.execute(standing.group_by(*kind)).all():
        counts[waits, code] += count
        streaks[name] += 0 if waits else count
        latest[waits, code] = max(latest.get((waits, code), (time, name)), (time, name))
    problems = []
    for (waits, code), (time, name) in latest.items():
        same = (ours, in_tile(name), row.error_code == code, row.ended == time)
        # It may have cleared since it was counted.
        if one := connection.execute(sa.select(row.error_message, row.job_id).where(*same)).first():
            problem = {"code": code, "message": one.error_message, "job_id": one.job_id}
            source: Source = "waiting" if waits else "job"
            problems.append(Problem(source=source, time=time, count=counts[waits, code], **problem))
    return problems, max(streaks.values(), default=0)


def _of_catalogs(connection: sa.Connection, subscription: Subscription) -> Iterator[Problem]:
    due, code, time = subscription.poll_due, subscription.error_code, subscription.error_time
    if due and code and time:
        yield Problem(source="poll", code=code, message=subscription.error_message or "", time=time)
    if warning := subscription.warning:
        time = subscription.polled or subscription.created
        yield Problem(source="collection", code=NotFound.code, message=warning, time=time)
    names = {subscription.catalog, subscription.reference_catalog}
    # Without polls, nothing may ask a catalog again for days.
    recent = outages.c.catalog.in_(names) & (outages.c.failed > clock.after(-_OVERDUE_SECONDS))
    down = connection.execute(sa.select(outages).where(recent, IS_OUTAGE)).all()
    for row in down:
        message = f"The catalog {row.catalog} keeps failing. {row.message}"
        yield Problem(source="catalog", code=Unavailable.code, message=message, time=row.failed)
    if due and due < clock.after(-_OVERDUE_SECONDS) and not (down or subscription.paused):
        message = "A poll is overdue. Check that a worker and `scdf beat` are running."
        yield Problem(source="catalog", code="not_polled", message=message, time=due)


def _of_references(
    connection: sa.Connection, subscription: Subscription, records: list[Record]
) -> Iterator[Problem]:
    hopeless = [record for record in records if record.why_hopeless]
    rule = subscription.definition.reference
    these = sa.select(pins.c.tile, pins.c.item_id).where(pins.c.subscription == subscription.id)
    pinned = set(connection.execute(these).all())
    for record in hopeless:
        if rule.is_fixed or (record.tile or NO_TILE, record.reference) in pinned:
            hope = "" if rule.is_fixed else "No better one has been found yet. "
            message = f"The reference {record.reference} is of no use: {record.why_hopeless}. "
            yield Problem(
                source="reference",
                code=NoReference.code,
                message=f"{message}{hope}Change the subscription's reference or its options.",
                time=record.latest or subscription.created,
                count=record.declined,
            )
