"""Aligns a subscription's backfill as a series, and adds each later date to that series."""

import logging
from collections.abc import Sequence
from datetime import datetime, timedelta
from typing import Any

import sqlalchemy as sa

from scdf.series.gathering.search import MOST_SCENES
from scdf.sources import ItemRef
from scdf_service import clock
from scdf_service.database import claim_due, storable
from scdf_service.database.tables import acquisitions
from scdf_service.database.tables.of_subscriptions import stacks
from scdf_service.errors import OUTAGE_CODES, as_service_error
from scdf_service.jobs.admission import unfinished_dates
from scdf_service.jobs.model import UNFINISHED, Origin
from scdf_service.priorities import Priority
from scdf_service.series.model import Series
from scdf_service.series.work import SeriesWork
from scdf_service.service import Service
from scdf_service.subscriptions.model import Subscription
from scdf_service.subscriptions.outcomes import NO_OUTCOME
from scdf_service.subscriptions.stacks import note_series_end
from scdf_service.workflows.following import FOLLOW_UP_SECONDS
from scdf_service.workflows.series_intake import SeriesOrder, add_dates, submit_series

log = logging.getLogger(__name__)

_OUTAGE = timedelta(hours=1)


def advance_one(service: Service, among: sa.Select[Any]) -> bool:
    """Act on a stack that is due, of one of the subscriptions `among`. False if there is none."""
    ours = stacks.c.subscription.in_(among)
    if (stack := claim_due(service.engine, stacks, service.settings.lease_seconds, ours)) is None:
        return False
    try:
        columns = _advance(service, service.subscriptions.get(stack.subscription), stack)
    except Exception as fault:
        error = as_service_error(fault)
        log.warning("subscription %s: %s", stack.subscription, error)
        why = {"error_code": error.code, "error_message": storable(str(error))}
        held = sa.update(acquisitions).where(*_unsent(stack)).values(**why, ended=clock.now())
        with service.engine.begin() as connection:
            connection.execute(held)
        columns = {"due": clock.next_try(stack.attempts, service.settings.retry_seconds)}
    # A new date, or the end of a series, may have made it due again meanwhile.
    this = sa.update(stacks).where(stacks.c.serial == stack.serial, stacks.c.due == stack.due)
    with service.engine.begin() as connection:
        connection.execute(this.values(columns))
    return True


def _advance(service: Service, subscription: Subscription, stack: sa.Row[Any]) -> dict[str, Any]:
    latest = service.series.latest(stack.line) if stack.line else None
    if latest and latest.status in UNFINISHED:
        return {"due": clock.after(FOLLOW_UP_SECONDS)}  # its end makes this due sooner
    if latest:
        note_series_end(service.engine, stack.serial, latest, service.series.dates(latest))
    if _more_is_coming(service, subscription, is_first=latest is None):
        return {"due": clock.after(service.settings.sweep_seconds), "attempts": 0}
    room = _room(service, subscription, latest)
    unsent = sa.select(acquisitions).where(*_unsent(stack)).order_by(acquisitions.c.serial)
    with service.engine.connect() as connection:
        rows = connection.execute(unsent.limit(room)).all()
    resumes = _resumption(latest)
    if not rows and not (resumes and resumes <= clock.now()):
        return {"due": resumes, "attempts": 0}
    if series := _submit(service, subscription, latest, rows):
        sent = sa.update(acquisitions).where(acquisitions.c.serial.in_([r.serial for r in rows]))
        frame = subscription.definition.reference.id or series.line
        with service.engine.begin() as connection:
            connection.execute(sent.values(**NO_OUTCOME, series=series.id, reference_id=frame))
            this = sa.update(stacks).where(stacks.c.serial == stack.serial)
            connection.execute(this.values(line=series.line))
    # Looked at again at once, in case the series ended before its line was recorded here.
    return {"due": clock.now() if series else None}


def _room(service: Service, subscription: Subscription, latest: Series | None) -> int:
    """How many dates the next series may add. One beyond its owner's quota could never begin."""
    room = max(MOST_SCENES - (len(latest.work.images) if latest else 0), 1)
    if (quota := service.caller(subscription.owner).quota) is None:
        return room
    if latest is None:  # too small a quota must be an error, and not a wait for a second date
        return min(room, quota if subscription.fixed_references else max(quota, 2))
    with service.engine.connect() as connection:
        owed = unfinished_dates(connection, latest.id) if latest.aligned is None else 0
    return min(room, max(quota - owed, 0))


def _submit(
    service: Service, subscription: Subscription, latest: Series | None, rows: Sequence[sa.Row[Any]]
) -> Series | None:
    """None while one date has nothing to be aligned with."""
    definition = subscription.definition
    named = (ItemRef(subscription.catalog, row.collection, row.item_id) for row in rows)
    images = tuple(dict.fromkeys(named))
    priority = Priority.BACKFILL if any(row.backfill for row in rows) else Priority.BULK
    origin = Origin(subscription.owner, priority, subscription.id)
    if latest:
        return add_dates(service, latest.id, images, origin)
    if not (images[1:] or subscription.fixed_references):
        return None
    work = SeriesWork(
        images=images,
        options=definition.options,
        collection=definition.collection,
        references=subscription.fixed_references,
    )
    return submit_series(service, SeriesOrder(work, origin, definition.name))


def _more_is_coming(service: Service, subscription: Subscription, *, is_first: bool) -> bool:
    """A backfill is solved as a whole, so that all of it shapes the frame."""
    row = acquisitions.c
    unplaced = (row.subscription == subscription.id, row.due.is_not(None), row.error_code.is_(None))
    with service.engine.connect() as connection:
        is_placing = connection.scalar(sa.select(sa.exists().where(*unplaced)))
    return bool(is_placing or (is_first and subscription.poll_due and not subscription.polled))


def _resumption(latest: Series | None) -> datetime | None:
    """When to resume a series that failed only because something was down."""
    if latest and latest.finished and latest.error and latest.error.code in OUTAGE_CODES:
        return latest.finished + _OUTAGE
    return None


def _unsent(stack: sa.Row[Any]) -> tuple[sa.ColumnElement[bool], ...]:
    return acquisitions.c.stack == stack.serial, acquisitions.c.series.is_(None)
