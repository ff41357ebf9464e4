"""The references that have been chosen. The first choice for a tile stands, whoever made it."""

from typing import Any

import shapely
import sqlalchemy as sa

from scdf.sources import ItemRef
from scdf_service.database import insert_new
from scdf_service.database.tables import pins
from scdf_service.subscriptions.model import NO_TILE, Pin, Subscription
from scdf_service.subscriptions.store import hold


def pins_of(engine: sa.Engine, subscription: Subscription, tile: str | None) -> list[Pin]:
    """Oldest first."""
    these = (pins.c.subscription == subscription.id, pins.c.tile == (tile or NO_TILE))
    with engine.connect() as connection:
        rows = connection.execute(sa.select(pins).where(*these).order_by(pins.c.position))
        return [pin_of(row, subscription) for row in rows]


def add_pin(engine: sa.Engine, subscription: Subscription, pin: Pin, position: int) -> bool:
    """False if another process has filled this position among the tile's pins meanwhile."""
    row = {"subscription": subscription.id, "tile": pin.tile or NO_TILE, "position": position}
    with engine.begin() as connection:
        is_stale = not hold(connection, subscription.id, subscription.revision)
        return is_stale or insert_new(connection, pins, row | pin_columns(pin)) is not None


def pin_columns(pin: Pin) -> dict[str, Any]:
    item = pin.item
    return {"collection": item.collection, "item_id": item.id, "footprint": pin.footprint.wkb}


def pin_of(row: sa.Row[Any], subscription: Subscription) -> Pin:
    ref = ItemRef(subscription.reference_catalog, row.collection, row.item_id)
    return Pin(row.tile or None, ref, shapely.from_wkb(row.footprint))
