"""Which of several candidates is the best reference, and whose pixels must be seen to know."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Self

import pystac
from shapely.geometry.base import BaseGeometry

from scdf.sources import ItemRef
from scdf.sources.footprints import item_footprint
from scdf.sources.query import acquisition_span, may_have_assets
from scdf_service.subscriptions.checks import Check
from scdf_service.subscriptions.model import Pin, Place
from scdf_service.subscriptions.tiles import cloud_cover_of, orbit_of, tile_of

# Footprints of one tile differ a little from pass to pass, so this much counts as all.
ENOUGH = 0.9
# Cloud, in per cent.
_SPOTLESS, _CLEAR, _CLOUDY, _OVERCAST, _UNKNOWN = 2, 10, 50, 90, 101
_CHECKS_AT_ONCE, _MOST_CHECKS = 4, 12


@dataclass(frozen=True)
class Candidate:
    """`cloud` is what a check found in the area, or else what the item states of all of itself.

    It `is_settled` if a look at its pixels would add nothing.
    """

    pin: Pin
    cover: float
    likeness: tuple[bool, bool]
    stated: float
    acquired: datetime
    cloud: float
    is_settled: bool
    fault: str | None

    @classmethod
    def of(
        cls, item: pystac.Item, ref: ItemRef, place: Place, area: BaseGeometry, check: Check | None
    ) -> Self:
        pin, stated = Pin(place.tile, ref, item_footprint(item)), cloud_cover_of(item)
        cloud = _UNKNOWN if stated is None else stated
        is_blind = not may_have_assets(item)
        # All of an item's cloud may lie over a small area, or none of it.
        share = 1 if is_blind else (pin.footprint & area).area / pin.footprint.area
        is_overcast = stated is not None and 100 - stated <= (100 - _OVERCAST) * share
        fault = f"it states {stated:g}% cloud" if is_overcast else None
        measured = cloud if check is None else check.cloud
        if measured is None:  # it could not be read
            measured = 100 if stated is None else stated
        return cls(
            pin,
            cover=min(math.floor(10 * pin.coverage(place.ground)) / 10, ENOUGH),
            likeness=(
                place.tile is None or tile_of(item) == place.tile,
                place.orbit is None or orbit_of(item) == place.orbit,
            ),
            stated=cloud,
            acquired=acquisition_span(item)[1],
            cloud=measured,
            is_settled=is_blind or check is not None or cloud <= _CLEAR * share,
            fault=fault or (check.fault if check else None),
        )

    @property
    def is_unbeatable(self) -> bool:
        """Whether further candidates are not worth reading."""
        return self.cover == ENOUGH and all(self.likeness) and self.cloud <= _SPOTLESS

    @property
    def fit(self) -> tuple[object, ...]:
        return self.cover, not _CLOUDY < self.cloud < _UNKNOWN, self.likeness

    @property
    def merit(self) -> tuple[object, ...]:
        return self.fit, -self.stated, self.acquired, self.pin.item.id


def best_of(usable: Sequence[Candidate]) -> tuple[Candidate, list[Candidate]]:
    """The best so far, and those that must be checked before it is pinned."""
    ranked = sorted(usable, key=lambda candidate: candidate.merit, reverse=True)
    ranked = [candidate for candidate in ranked if candidate.cover == ranked[0].cover]
    settled = [candidate for candidate in ranked if candidate.is_settled]
    if len(settled) >= _MOST_CHECKS:
        ranked = settled
    rivals = [candidate for candidate in ranked if candidate.fit == ranked[0].fit]
    # A check is rough, so it overrules the catalog's order only by a margin.
    least = min(rival.cloud for rival in rivals)
    best = next(rival for rival in rivals if rival.cloud <= least + _CLEAR)
    if best.is_settled and best.cloud <= _CLEAR:
        return best, []
    return best, [rival for rival in rivals if not rival.is_settled][:_CHECKS_AT_ONCE]
