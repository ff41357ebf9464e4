"""Replaces a pinned reference that nothing locks on, and has its items tried again."""

import logging
from datetime import datetime
from typing import Any

import sqlalchemy as sa

from scdf.errors import ServiceError
from scdf.sources import Sources
from scdf_service import clock
from scdf_service.database.tables import acquisitions, pins
from scdf_service.service import Service
from scdf_service.subscriptions.checks import ask_for_checks, replacements, rule_out
from scdf_service.subscriptions.locks import records_of
from scdf_service.subscriptions.model import NO_TILE, Pin, Place, Subscription
from scdf_service.subscriptions.outcomes import in_tile, reopen
from scdf_service.subscriptions.pins import pin_columns, pin_of
from scdf_service.subscriptions.references import References
from scdf_service.subscriptions.store import hold

log = logging.getLogger(__name__)

# After this many, the fault lies elsewhere, and each costs a job for every item.
_MOST_REPLACEMENTS = 5
_AGAIN_SECONDS = 900


def doubt_reference(engine: sa.Engine, acquisition: sa.Row[Any]) -> None:
    """Have the pin reviewed against which an acquisition gave no aligned result."""
    its_pin = sa.update(pins).where(
        pins.c.subscription == acquisition.subscription,
        pins.c.tile == (acquisition.tile or NO_TILE),
        pins.c.item_id == acquisition.reference_id,
    )
    with engine.begin() as connection:
        connection.execute(its_pin.values(review_due=clock.now()))


def review_one(service: Service, sources: Sources, among: sa.Select[Any]) -> bool:
    """Review a pin that is due, of one of the subscriptions `among`. False if there is none."""
    due = sa.select(pins).where(pins.c.review_due <= clock.now(), pins.c.subscription.in_(among))
    with service.engine.connect() as connection:
        row = connection.execute(due.order_by(pins.c.review_due).limit(1)).first()
    if row is None:
        return False
    # It stands while there is no better one, and the search is repeated in case one has come.
    again = clock.after(_AGAIN_SECONDS)
    if _reschedule(service, row, row.review_due, again):
        try:
            if _is_settled(service, sources, row):
                _reschedule(service, row, again, None)
        except ServiceError as error:
            log.warning("subscription %s keeps %s: %s", row.subscription, row.item_id, error)
    return True


def _is_settled(service: Service, sources: Sources, row: sa.Row[Any]) -> bool:
    subscription = service.subscriptions.get(row.subscription)
    old = pin_of(row, subscription)
    ground = old.footprint & subscription.definition.ground
    orbits = sa.select(acquisitions.c.orbit).where(acquisitions.c.subscription == subscription.id)
    with service.engine.connect() as connection:
        if not (ground.area and _why_to_replace(connection, subscription, old)):
            return True
        orbit = connection.scalar(orbits.where(*_paired_with(old)).limit(1))
    references = References(subscription, sources, service.engine)
    new = references.best(Place(old.tile, orbit, ground), instead_of=old.item)
    if new.unchecked:
        ask_for_checks(service.engine, subscription, old.tile, new.unchecked)
        return False
    with service.engine.begin() as connection:
        is_current = hold(connection, subscription.id, subscription.revision)
        if not (is_current and (why := _why_to_replace(connection, subscription, old))):
            return True
        replaced = sa.update(pins).where(*_same_pin(row)).values(pin_columns(new))
        if connection.execute(replaced.values(review_due=None)).rowcount:
            rule_out(connection, subscription, old.tile, old.item, why)
            ours = (acquisitions.c.reference_id == old.item.id) | acquisitions.c.job_id.is_(None)
            reopen(connection, subscription.id, in_tile(old.tile), ours)
            log.info("subscription %s replaces %s: %s", subscription.id, old.item, why)
    return True


def _why_to_replace(connection: sa.Connection, subscription: Subscription, pin: Pin) -> str | None:
    if replacements(connection, subscription.id, pin.tile) >= _MOST_REPLACEMENTS:
        return None
    records = records_of(connection, subscription.id, *_paired_with(pin))
    return records[0].why_hopeless if records else None


def _paired_with(pin: Pin) -> tuple[sa.ColumnElement[bool], ...]:
    return in_tile(pin.tile), acquisitions.c.reference_id == pin.item.id


def _same_pin(row: sa.Row[Any]) -> list[sa.ColumnElement[bool]]:
    names = ("subscription", "tile", "position", "item_id")
    return [pins.c[name] == getattr(row, name) for name in names]


def _reschedule(service: Service, row: sa.Row[Any], old: datetime, new: datetime | None) -> bool:
    """False if another process, or another decline, has set the time meanwhile."""
    this = sa.update(pins).where(*_same_pin(row), pins.c.review_due == old)
    with service.engine.begin() as connection:
        return bool(connection.execute(this.values(review_due=new)).rowcount)
