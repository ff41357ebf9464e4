"""How a request becomes a series: once, and as the sequel of any that it includes."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass, replace

from scdf.errors import BadInput, NotFound, ServiceError
from scdf.series.gathering.acquisition import Gathered
from scdf.series.gathering.search import MOST_SCENES
from scdf.series.options import check_for_series
from scdf.sources import ItemRef
from scdf_service.errors import Conflict
from scdf_service.jobs.admission import check_queue, check_quota
from scdf_service.jobs.model import UNFINISHED, Origin, Status
from scdf_service.priorities import Priority
from scdf_service.series.gathering import gather
from scdf_service.series.model import Roster, Series
from scdf_service.series.store import add_series, hurry_series
from scdf_service.series.work import SeriesWork
from scdf_service.service import Service
from scdf_service.webhooks import Webhook
from scdf_service.workflows.intake import vet
from scdf_service.workflows.owed_dates import reopened_roster, without_result

log = logging.getLogger(__name__)

_IN_BULK = Origin(priority=Priority.BULK)


@dataclass(frozen=True)
class SeriesOrder:
    """`line` names the series to continue. Without it, one is sought unless `force` is set."""

    work: SeriesWork
    origin: Origin = _IN_BULK
    name: str | None = None
    force: bool = False
    webhook: Webhook | None = None
    line: str | None = None
    is_retry: bool = False


def submit_series(service: Service, order: SeriesOrder) -> Series:
    """The series for this work: the one that stands already, or a new one."""
    return take_series(service, order)[0]


def add_dates(service: Service, series_id: str, more: Sequence[ItemRef], origin: Origin) -> Series:
    """Continue the line of a series of IDs, or raise Conflict while that is still running."""
    first = service.series.get(series_id)
    if not (latest := first and service.series.latest(first.line)):
        raise NotFound(f"There is no series {series_id!r}.")
    work = latest.work.with_images(tuple(more))
    return submit_series(service, SeriesOrder(work, origin, latest.name, line=latest.line))


def order_again(service: Service, series: Series, priority: int) -> SeriesOrder:
    """The work stays its owner's, whoever retries it, and keeps the dates that sequels added."""
    latest = service.series.latest(series.line)
    work = latest.work if latest and latest.work.includes(series.work) else series.work
    origin = replace(series.origin, priority=priority)
    return SeriesOrder(work, origin, series.name, line=series.line, is_retry=True)


def take_series(service: Service, order: SeriesOrder) -> tuple[Series, bool]:
    """As `submit_series`, and whether it is new. Only one that has succeeded waits on a catalog."""
    _vet(service, order)
    owner = service.caller(order.origin.owner)
    origin = replace(order.origin, priority=owner.granted(order.origin.priority))
    while True:
        # Read first, so that an equal series that is added from here on clashes with this one.
        repeat = service.series.next_repeat(order.work)
        latest = _latest(service, order)
        owing = reopened_roster(service, latest) if latest and order.is_retry else None
        standing = latest if latest and not owing and _stands(service, latest, order.work) else None
        if standing is None:
            service.check_room()
            check_queue(service.engine, service.settings.max_queue, origin.priority)
        name = order.name or (latest and latest.name)
        columns: dict[str, object] = {"repeat": repeat, "name": name, "quota": owner.quota}
        if owing:
            columns["roster"] = owing.stored
        with service.engine.begin() as connection:
            if standing:
                series = hurry_series(connection, standing, origin.priority)
            elif added := add_series(connection, order.work, origin, latest, **columns):
                series = added
                check_quota(connection, owner, added.id)
            else:
                continue  # another caller has just asked for the same
            if order.webhook:
                service.webhooks.register(connection, series.id, order.webhook)
        if standing is None:
            log.info("%s: accepted%s", series.id, f" for {owner.name}" if owner.name else "")
        return series, standing is None


def preview_series(service: Service, order: SeriesOrder) -> tuple[Roster, Gathered, Series | None]:
    """The dates that an order means, and any series that stands for it. Records nothing."""
    _vet(service, order)
    latest = _latest(service, order)
    earlier = service.series.roster(latest) if latest else Roster()
    with service.sources(impatient=True) as sources:
        roster, gathered = gather(order.work, sources, earlier)
    # Sensors may be mixed, so a date need not have every asset.
    keys = {key for each in gathered.acquisitions if each.item for key in each.item.assets}
    if keys and (absent := sorted(set(order.work.options.asset_keys or ()) - keys)):
        raise BadInput(f"No date has an asset {absent[0]!r}. Theirs: {', '.join(sorted(keys))}.")
    stands = latest and _stands(service, latest, order.work, roster)
    return roster, gathered, latest if stands else None


def _vet(service: Service, order: SeriesOrder) -> None:
    work = order.work
    if not work.search and not (1 if work.references else 2) <= len(work.images) <= MOST_SCENES:
        raise BadInput(
            f"A series takes from 2 to {MOST_SCENES:,} different images, or one with a reference, "
            f"and this has {len(work.images):,}."
        )
    check_for_series(work.options, has_reference=bool(work.references))
    with service.sources() as sources:
        vet(service, sources, work.catalogs, work.options, order.webhook)


def _latest(service: Service, order: SeriesOrder) -> Series | None:
    """The last series of the line that this order belongs to."""
    line, owner = order.line, service.caller(order.origin.owner)
    for kin in () if line or order.force else service.series.kin_of(order.work):
        # A subscription adds to its own line, and nobody else must hold that up.
        shared = kin.origin.subscription == order.origin.subscription
        shared &= owner.shares_with(service.caller(kin.origin.owner))
        if shared and order.work.includes(kin.work):
            line = kin.line
            break
    return service.series.latest(line) if line else None


def _stands(service: Service, latest: Series, work: SeriesWork, now: Roster | None = None) -> bool:
    covers = latest.work.includes(work)
    if latest.status in UNFINISHED and not covers:
        raise Conflict(
            f"{latest.id} is still aligning some of these dates. Ask again when it has ended, "
            "and the others will be added to it."
        )
    if latest.status != Status.SUCCESSFUL or not covers:
        return latest.status in UNFINISHED
    if any(date.is_aligned for date in without_result(service, latest)):
        return False
    earlier = service.series.roster(latest)
    try:
        with service.sources(impatient=True) as sources:
            now = now or gather(work, sources, earlier)[0]
    except Conflict:
        raise
    except ServiceError:
        return True  # a new series could not get further either, and these results are in hand
    return now.images.keys() == earlier.images.keys()
