"""Which reference an acquisition is registered to."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import islice

import shapely
import sqlalchemy as sa
from shapely.geometry.base import BaseGeometry

from scdf.sources import ItemRef, Sources
from scdf.sources.footprints import WORLD, item_footprint
from scdf.sources.lookup import Catalog
from scdf.sources.query import Query
from scdf.sources.static import StaticCatalog
from scdf_service.errors import NoReference
from scdf_service.subscriptions.checks import checks_of
from scdf_service.subscriptions.filters import passes, period_of
from scdf_service.subscriptions.model import Acquisition, Pin, Place, Subscription
from scdf_service.subscriptions.ranking import ENOUGH, Candidate, best_of
from scdf_service.subscriptions.tiles import CLOUD_COVER

_PAGE, _ENOUGH_CANDIDATES, _MOST_ITEMS = 25, 100, 2000
_SPOT_DEGREES = 1e-4


class References:
    """Chooses for one subscription, for a short while, and records nothing."""

    def __init__(self, subscription: Subscription, sources: Sources, engine: sa.Engine) -> None:
        self.subscription = subscription
        self._rule = subscription.definition.reference
        self._catalog_name = subscription.reference_catalog
        self._sources, self._engine = sources, engine
        self._searched: list[tuple[Place, list[Candidate]]] = []

    def choose(self, place: Place, pins: Sequence[Pin]) -> Pin:
        """One of the tile's `pins`, oldest first, or a new pin. BadInput if there is none yet.

        A tile gets a second pin only for ground that its first leaves out, as when that came
        from the edge of a swath.
        """
        if self._rule.is_fixed:
            return self.fixed
        if standing := covering(pins, place):
            return standing
        nearest = max(pins, key=lambda pin: pin.coverage(place.ground), default=None)
        covered = nearest.coverage(place.ground) if nearest else 0
        try:
            fresh = self.best(place)
        except NoReference:
            if nearest and covered:
                return nearest
            raise
        return nearest if nearest and covered > ENOUGH * fresh.coverage(place.ground) else fresh

    def best(self, place: Place, instead_of: ItemRef | None = None) -> Pin:
        """A new pin, which names any candidates that must be checked first; or NoReference."""
        found = [c for c in self._candidates(place, instead_of) if c.pin.item != instead_of]
        if usable := [candidate for candidate in found if not candidate.fault]:
            best, unchecked = best_of(usable)
            return replace(best.pin, unchecked=tuple(rival.pin.item for rival in unchecked))
        where = f"tile {place.tile}" if place.tile else "the place"
        why = f"none that passes the reference's filter covers {where}"
        if found:
            why = f"all that cover {where} are ruled out ({found[0].pin.item.id}: {found[0].fault})"
        elif not self._rule.filter:
            why = f"none covers {where}"
        raise NoReference(f"No item of {self._rule.collection} can be the reference yet: {why}.")

    @cached_property
    def fixed(self) -> Pin:
        items = {ref: self._sources.resolve(ref) for ref in self.subscription.fixed_references}
        exact = (ItemRef(ref.catalog, item.collection_id, item.id) for ref, item in items.items())
        first, *more = dict.fromkeys(exact)
        footprint = shapely.union_all([item_footprint(item) for item in items.values()])
        return Pin(None, first, footprint, more=tuple(more))

    @cached_property
    def _catalog(self) -> Catalog:
        return self._sources.catalog(self._catalog_name)

    def _candidates(self, place: Place, instead_of: ItemRef | None) -> list[Candidate]:
        for searched, found in self._searched:
            if searched.is_like(place) and not instead_of:
                return found
        # Asking about one spot first keeps the neighbouring tiles from filling the list.
        spot = place.ground.representative_point().buffer(_SPOT_DEGREES) & WORLD
        by_item: dict[ItemRef, Candidate] = {}
        for area in (spot, place.ground):
            for page in self._pages(place, area):
                by_item |= {candidate.pin.item: candidate for candidate in page}
                usable = [c for c in by_item.values() if not c.fault and c.pin.item != instead_of]
                if any(c.is_unbeatable for c in usable) or len(usable) >= _ENOUGH_CANDIDATES:
                    break
            if by_item and any(candidate.cover == ENOUGH for candidate in usable):
                break
        self._searched.append((place, list(by_item.values())))
        return list(by_item.values())

    def _pages(self, place: Place, area: BaseGeometry) -> Iterator[list[Candidate]]:
        checks, watched = checks_of(self._engine, self.subscription), self.subscription.definition
        query = Query([str(self._rule.collection)], area, *period_of(self._rule.filter))
        query = replace(query, lowest_first=CLOUD_COVER, page_size=_PAGE, needs_assets=False)
        items = islice(self._catalog.search(query), _MOST_ITEMS)
        # What a catalog of files holds has been read already, so all of it is compared.
        size = _MOST_ITEMS if isinstance(self._catalog, StaticCatalog) else _PAGE
        while page := list(islice(items, size)):
            refs = (ItemRef(self._catalog_name, item.collection_id, item.id) for item in page)
            yield [
                Candidate.of(item, ref, place, watched.ground, checks.get(ref))
                for item, ref in zip(page, refs, strict=True)
                if (item_footprint(item) & area).area > 0 and passes(item, self._rule.filter)
            ]


def covering(pins: Sequence[Pin], place: Place) -> Pin | None:
    return next((pin for pin in pins if pin.coverage(place.ground) >= ENOUGH), None)


def reason_to_skip(acquisition: Acquisition, reference: Pin) -> str | None:
    if acquisition.item in (reference.item, *reference.more):
        return "It is the reference."
    if reference.coverage(acquisition.place.ground) == 0:
        return "It does not overlap the reference."
    return None
