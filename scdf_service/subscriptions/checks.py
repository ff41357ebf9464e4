"""What is known of candidate references. The API's process asks, and a worker looks."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import sqlalchemy as sa

from scdf.sources import ItemRef
from scdf_service import clock
from scdf_service.database import insert_new, storable
from scdf_service.database.tables import acquisitions, pins
from scdf_service.database.tables.of_subscriptions import candidates
from scdf_service.subscriptions.model import NO_TILE, Subscription
from scdf_service.subscriptions.outcomes import in_tile
from scdf_service.subscriptions.store import hold

# Where no worker looks, as without `scdf beat`, the metadata has to do after this long.
_PATIENCE_SECONDS = 600


@dataclass(frozen=True)
class Check:
    """`cloud` is the per cent of the area where no ground shows; None if that stayed unknown."""

    cloud: float | None = None
    fault: str | None = None


def checks_of(engine: sa.Engine, subscription: Subscription) -> dict[ItemRef, Check]:
    """Those that are over."""
    done = sa.select(candidates).where(candidates.c.subscription == subscription.id, ~_pending())
    with engine.connect() as connection:
        rows = connection.execute(done)
        return {candidate_of(row, subscription): Check(row.cloud, row.fault) for row in rows}


def candidate_of(row: sa.Row[Any], subscription: Subscription) -> ItemRef:
    return ItemRef(subscription.reference_catalog, row.collection, row.item_id)


def is_checking(engine: sa.Engine, subscription: Subscription, tile: str | None) -> bool:
    with engine.connect() as connection:
        return _is_checking(connection, subscription.id, tile or NO_TILE)


def ask_for_checks(
    engine: sa.Engine, subscription: Subscription, tile: str | None, items: Iterable[ItemRef]
) -> None:
    with engine.begin() as connection:
        if hold(connection, subscription.id, subscription.revision):
            for item in items:
                row = _row(subscription, tile, item)
                insert_new(connection, candidates, {**row, "due": clock.now()})


def record_check(engine: sa.Engine, row: sa.Row[Any], check: Check) -> None:
    """After the last of a tile's checks, what waited for them falls due."""
    found = {"cloud": check.cloud, "fault": check.fault and storable(check.fault), "due": None}
    ours = (candidates.c.serial == row.serial, candidates.c.due == row.due)
    waiting = (acquisitions.c.job_id.is_(None), acquisitions.c.due.is_not(None), in_tile(row.tile))
    with engine.begin() as connection:
        hold(connection, row.subscription)
        connection.execute(sa.update(candidates).where(*ours).values(found))
        if not _is_checking(connection, row.subscription, row.tile):
            items = sa.update(acquisitions).where(acquisitions.c.subscription == row.subscription)
            connection.execute(items.where(*waiting).values(due=clock.now()))
            doubted = sa.update(pins).where(pins.c.subscription == row.subscription)
            doubted = doubted.where(pins.c.tile == row.tile, pins.c.review_due.is_not(None))
            connection.execute(doubted.values(review_due=clock.now()))


def rule_out(
    connection: sa.Connection, subscription: Subscription, tile: str | None, item: ItemRef, why: str
) -> None:
    """Never choose a reference again that has been replaced."""
    row = _row(subscription, tile, item)
    same = (candidates.c[name] == row[name] for name in ("subscription", "collection", "item_id"))
    connection.execute(sa.delete(candidates).where(*same))
    connection.execute(sa.insert(candidates), {**row, "replaced": True, "fault": why})


def replacements(connection: sa.Connection, subscription_id: str, tile: str | None) -> int:
    these = (candidates.c.subscription == subscription_id, candidates.c.tile == (tile or NO_TILE))
    count = sa.select(sa.func.count()).where(*these, candidates.c.replaced)
    return connection.execute(count).scalar_one()


def _row(subscription: Subscription, tile: str | None, item: ItemRef) -> dict[str, Any]:
    return {
        "subscription": subscription.id,
        "tile": tile or NO_TILE,
        "collection": item.collection,
        "item_id": item.id,
        "attempts": 0,
        "asked": clock.now(),
        "replaced": False,
    }


def _pending() -> sa.ColumnElement[bool]:
    return candidates.c.due.is_not(None) & (candidates.c.asked > clock.after(-_PATIENCE_SECONDS))


def _is_checking(connection: sa.Connection, subscription_id: str, tile: str) -> bool:
    these = (candidates.c.subscription == subscription_id, candidates.c.tile == tile)
    return bool(connection.scalar(sa.select(sa.exists().where(*these, _pending()))))
