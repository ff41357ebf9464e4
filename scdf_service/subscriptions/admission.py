"""Where events and polls meet: a subscription takes on each version of an item once."""

from collections.abc import Iterable
from datetime import datetime
from typing import Any

import pystac
import sqlalchemy as sa

from scdf.sources.query import acquisition_span
from scdf.sources.refs import fingerprints
from scdf_service import clock
from scdf_service.database import insert_new
from scdf_service.database.tables import acquisitions
from scdf_service.subscriptions.model import Acquisition, Subscription
from scdf_service.subscriptions.store import hold


def admit(
    engine: sa.Engine,
    subscription: Subscription,
    items: Iterable[pystac.Item],
    backfill_before: datetime | None = None,
) -> int:
    """Record the items that the subscription wants, and say how many it wants, new or not.

    The record outlasts the job, so an item that was declined is not tried again at every poll.
    """
    wanted = [item for item in items if subscription.definition.wants(item)]
    if not wanted:
        return 0
    rows = [_row(item, subscription, backfill_before) for item in wanted]
    with engine.begin() as connection:
        if not hold(connection, subscription.id):
            return 0
        for item, row in zip(wanted, rows, strict=True):
            if insert_new(connection, acquisitions, row):
                _merge_with_released(connection, row, fingerprints(item) - {row["fingerprint"]})
    return len(wanted)


def _row(
    item: pystac.Item, subscription: Subscription, backfill_before: datetime | None
) -> dict[str, Any]:
    acquisition = Acquisition.of(item, subscription)
    return {
        "subscription": subscription.id,
        "collection": acquisition.item.collection,
        "item_id": acquisition.item.id,
        "fingerprint": acquisition.fingerprint,
        "tile": acquisition.place.tile,
        "orbit": acquisition.place.orbit,
        "ground": acquisition.place.ground.wkb,
        "backfill": backfill_before is not None and acquisition_span(item)[0] < backfill_before,
        "attempts": 0,
        "due": clock.now(),
    }


def _merge_with_released(connection: sa.Connection, row: dict[str, Any], older: set[str]) -> None:
    """If the first release took this version on, its record stands, under today's fingerprint."""
    ours = acquisitions.c.subscription == row["subscription"]
    released = (ours, acquisitions.c.fingerprint.in_(older))
    if older and connection.scalar(sa.select(sa.exists().where(*released))):
        twin = acquisitions.c.fingerprint == row["fingerprint"]
        connection.execute(sa.delete(acquisitions).where(ours, twin))
        renamed = sa.update(acquisitions).values(fingerprint=row["fingerprint"])
        connection.execute(renamed.where(*released))
