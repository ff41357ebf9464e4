"""A subscription, and an acquisition that it has taken on."""

import json
from dataclasses import dataclass, field, fields
from datetime import datetime, timedelta
from functools import lru_cache
from typing import Any, Self

import pystac
import shapely
import sqlalchemy as sa
from shapely.geometry.base import BaseGeometry

from scdf.sources import ItemRef, fingerprint
from scdf.sources.footprints import item_footprint
from scdf_service.subscriptions.definition import Definition
from scdf_service.subscriptions.tiles import orbit_of, tile_of

# Where a tile is part of a key.
NO_TILE = ""


@dataclass(frozen=True)
class Subscription:
    """`cursor` is the newest acquisition time seen.

    An unfinished poll has come to `position`, and takes `window_seconds` of time at a step.
    """

    id: str
    definition: Definition
    paused: bool
    created: datetime
    cursor: datetime
    position: datetime | None = None
    window_seconds: float | None = None
    poll_due: datetime | None = None
    polled: datetime | None = None
    error_code: str | None = None
    error_message: str | None = None
    error_time: datetime | None = None
    warning: str | None = None
    owner: str | None = None
    revision: int = 0

    @classmethod
    def from_row(cls, row: sa.Row[Any]) -> Self:
        columns = {part.name: getattr(row, part.name) for part in fields(cls)}
        return cls(**{**columns, "definition": _definition(json.dumps(row.definition))})

    @property
    def catalog(self) -> str:
        assert self.definition.catalog, "it is filled in before a subscription is made"
        return self.definition.catalog

    @property
    def reference_catalog(self) -> str:
        return self.definition.reference.catalog or self.catalog

    @property
    def fixed_references(self) -> tuple[ItemRef, ...]:
        """The items of the reference, if it is named."""
        rule = self.definition.reference
        parts = (part for part in (rule, *rule.more) if part.id)
        named = (ItemRef(p.catalog or self.catalog, p.collection, str(p.id)) for p in parts)
        return tuple(dict.fromkeys(named))

    @property
    def poll_start(self) -> datetime:
        """Items reach a catalog days after they were acquired, and not in order."""
        back = self.cursor - timedelta(days=self.definition.lookback_days)
        return max(back, self.definition.start or back)


@dataclass(frozen=True)
class Place:
    """Ground that needs a reference, and how it was seen."""

    tile: str | None
    orbit: int | None
    ground: BaseGeometry

    def is_like(self, other: "Place") -> bool:
        shared, joint = (self.ground & other.ground).area, (self.ground | other.ground).area
        return (self.tile, self.orbit) == (other.tile, other.orbit) and shared >= 0.95 * joint


@dataclass(frozen=True)
class Acquisition:
    """One version of a source item, and the part of its footprint that is wanted."""

    item: ItemRef
    fingerprint: str
    place: Place

    @classmethod
    def of(cls, item: pystac.Item, subscription: Subscription) -> Self:
        ref = ItemRef(subscription.catalog, item.collection_id, item.id)
        ground = item_footprint(item) & subscription.definition.ground
        return cls(ref, fingerprint(item), Place(tile_of(item), orbit_of(item), ground))

    @classmethod
    def from_row(cls, row: sa.Row[Any], subscription: Subscription) -> Self:
        ref = ItemRef(subscription.catalog, row.collection, row.item_id)
        return cls(ref, row.fingerprint, Place(row.tile, row.orbit, shapely.from_wkb(row.ground)))


@dataclass(frozen=True)
class Pin:
    """A reference that was chosen for a tile, or, with no tile, for the ground that it covers.

    The choice is provisional while there are `unchecked` candidates. A mosaic has `more` items.
    """

    tile: str | None
    item: ItemRef
    footprint: BaseGeometry
    unchecked: tuple[ItemRef, ...] = field(default=(), compare=False)
    more: tuple[ItemRef, ...] = ()

    def coverage(self, ground: BaseGeometry) -> float:
        return (self.footprint & ground).area / ground.area


@lru_cache(maxsize=1024)
def _definition(text: str) -> Definition:
    """Every event is put to every subscription, and checking a filter and an area is slow."""
    return Definition.model_validate(json.loads(text))
