"""What a subscription would do, without doing it."""

from dataclasses import replace
from functools import partial
from itertools import islice

import pystac
from pydantic import BaseModel, Field

from scdf.errors import BadInput, Unavailable
from scdf.sources import ItemRef
from scdf.sources.lookup import unknown_collection
from scdf_service.service import Service
from scdf_service.subscriptions.model import Acquisition, Pin, Subscription
from scdf_service.subscriptions.pins import pins_of
from scdf_service.subscriptions.references import References, reason_to_skip
from scdf_service.workflows.intake import absent_asset
from scdf_service.workflows.timed_sources import Deadline, TimedSources

_MOST_EXAMINED = 1000
# Well inside the time for which a client, or a gateway, waits.
CALLER_SECONDS = 25


class Pairing(BaseModel):
    moving: ItemRef
    tile: str | None
    reference: ItemRef | None = Field(description="A mosaic's first item. A series may have none.")
    skipped: str | None = Field(description="Why it would get no result, or none yet.")
    provisional: bool = Field(default=False, description="A check may change the reference.")


class Preview(BaseModel):
    """Items since `start`, or else those of the look-back. Nothing was recorded."""

    examined: int = Field(description="Items in the area that were looked at, before any filter.")
    pairs: list[Pairing]
    more: bool = Field(description="Whether the catalog has more than was examined.")
    warning: str | None = Field(description="A collection that seems not to exist, or a time-out.")


def preview(service: Service, subscription: Subscription, limit: int) -> Preview:
    """BadInput if no item that it wants has the assets that it names."""
    definition = subscription.definition
    shown = Preview(examined=0, pairs=[], more=True, warning=None)
    with TimedSources(service, Deadline(CALLER_SECONDS), impatient=True) as sources:
        pairer = _Pairer(service, References(subscription, sources, service.engine))
        query = definition.query(definition.start or subscription.poll_start)
        catalog = sources.catalog(subscription.catalog)
        found = catalog.search(replace(query, page_size=min(2 * limit + 1, query.page_size)))
        try:
            for item in islice(found, _MOST_EXAMINED):
                shown.examined += 1
                if definition.wants(item):
                    shown.pairs.append(pairer.pairing(item))
                    if len(shown.pairs) == limit:
                        break
            shown.more = next(found, None) is not None
        except Unavailable as error:
            if not shown.pairs:
                raise
            shown.warning = f"The preview was cut short. {error}"
        if not shown.examined and (unknown := unknown_collection(catalog, definition.collections)):
            shown.warning = str(unknown)
    if pairer.lacks and len(pairer.lacks) == len(shown.pairs):
        raise pairer.lacks[0]
    return shown


class _Pairer:
    def __init__(self, service: Service, references: References) -> None:
        self._engine, self._references = service.engine, references
        self._pins: dict[str | None, list[Pin]] = {}
        self.lacks: list[BadInput] = []

    def pairing(self, item: pystac.Item) -> Pairing:
        subscription = self._references.subscription
        acquisition = Acquisition.of(item, subscription)
        tile = acquisition.place.tile
        pairing = partial(Pairing, moving=acquisition.item, tile=tile)
        if lack := absent_asset(acquisition.item, item, subscription.definition.options):
            self.lacks.append(lack)
            return pairing(reference=None, skipped=str(lack))
        if subscription.definition.series and not subscription.fixed_references:
            return pairing(reference=None, skipped=None)
        if tile not in self._pins:
            self._pins[tile] = pins_of(self._engine, subscription, tile)
        try:
            pin = self._references.choose(acquisition.place, self._pins[tile])
        except BadInput as error:
            return pairing(reference=None, skipped=str(error))
        if pin not in self._pins[tile]:
            self._pins[tile].append(pin)
        skipped = reason_to_skip(acquisition, pin)
        return pairing(reference=pin.item, skipped=skipped, provisional=bool(pin.unchecked))
