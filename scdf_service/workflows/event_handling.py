"""Acts on the events that are waiting, each by itself, so that none can block another."""

from collections.abc import Sequence
from functools import cache

import sqlalchemy as sa

from scdf.errors import Refused, ServiceError
from scdf.sources import Sources
from scdf.sources.documents import Document
from scdf_service import clock
from scdf_service.database import claim_due
from scdf_service.database.tables import events
from scdf_service.errors import as_service_error
from scdf_service.events.envelopes import notices_in
from scdf_service.events.inbox import Event, EventStatus
from scdf_service.events.notices import Ignored, NewFile, Notice, Unreadable
from scdf_service.events.routing import route
from scdf_service.service import Service
from scdf_service.subscriptions.model import Subscription
from scdf_service.workflows.timed_sources import Deadline, MustStop, background_sources, never

_AT_ONCE = 50
_LONGEST_SECONDS = 600

Outcome = tuple[EventStatus, str]


def handle_due(service: Service, must_stop: MustStop = never, *, fresh: bool | None = None) -> int:
    """Act on some of the events that are due, and say how many.

    `fresh` takes only first attempts, or only later ones. Fresh events then never wait behind a
    catalog that is down: the later attempts find out whether it is back.
    """
    settings, deadline = service.settings, Deadline(_LONGEST_SECONDS, must_stop)
    first = events.c.attempts == 0
    lane = sa.true() if fresh is None else first if fresh else ~first
    with background_sources(service, deadline, impatient=True, probes=not fresh) as sources:
        subscriptions_now = cache(service.subscriptions.all)
        began = clock.now()
        for done in range(_AT_ONCE):
            if must_stop():
                return done
            # Only events that are older than the list of subscriptions are judged by it.
            older = events.c.received <= began
            row = claim_due(service.engine, events, settings.lease_seconds, older, lane)
            if row is None:
                return done
            event = Event.from_row(row)
            try:
                outcome = _handle(service, sources, subscriptions_now(), event)
            except Exception as fault:
                _put_off(service, event, as_service_error(fault))
                return done + 1  # so that a catalog's failure is counted before it is asked again
            service.events.settle(event, *outcome)
    return _AT_ONCE


def _handle(
    service: Service, sources: Sources, subscriptions: Sequence[Subscription], event: Event
) -> Outcome:
    notices = list(notices_in(event.message))
    if subscriptions and len(notices) == 1 and isinstance(notices[0], NewFile):
        service.guard.check_from_caller(notices[0].href)
        notices = _read_file(notices[0].href, sources, subscriptions)
    if len(notices) > 1:
        service.events.add(notices)
        return EventStatus.HANDLED, f"It holds {len(notices)} notices, which are now events."
    match notice := notices[0]:
        case Unreadable():
            return EventStatus.FAILED, notice.reason
        case Ignored():
            return EventStatus.IGNORED, notice.reason
        case NewFile():
            return EventStatus.IGNORED, "There is no subscription."
    takers = route(notice, subscriptions, sources, service.engine)
    if takers is None:
        return EventStatus.IGNORED, "No subscription watches its collection and place."
    if takers == 0:
        return (
            EventStatus.IGNORED,
            "It fails each subscription's area, dates, cloud limit or filter.",
        )
    return EventStatus.HANDLED, f"Subscriptions that took it: {takers}."


def _read_file(href: str, sources: Sources, subscriptions: Sequence[Subscription]) -> list[Notice]:
    notices = list(notices_in(dict(_fetch(href, sources, subscriptions).content)))
    if any(isinstance(notice, NewFile) for notice in notices):  # which could go round for ever
        return [Unreadable(f"{href} holds another link, where an item is expected.", href)]
    return notices


def _fetch(href: str, sources: Sources, subscriptions: Sequence[Subscription]) -> Document:
    """With each watched catalog's settings in turn, since an S3 event does not say whose it is."""
    faults = []
    for catalog in dict.fromkeys(subscription.catalog for subscription in subscriptions):
        try:
            return sources.store(catalog).read_json(href)
        except ServiceError as error:
            faults.append(error)
    raise max(faults, key=_may_pass)


def _put_off(service: Service, event: Event, error: ServiceError) -> None:
    settings = service.settings
    waited = (clock.now() - event.received).total_seconds()
    if _may_pass(error) and waited < settings.event_retry_seconds:
        due = clock.next_try(event.attempts, settings.retry_seconds)
        service.events.settle(event, EventStatus.WAITING, str(error), due)
    else:
        service.events.settle(event, EventStatus.FAILED, str(error))


def _may_pass(error: ServiceError) -> bool:
    """An item is often announced before it is there, and S3 then answers 403 as well as 404."""
    return not isinstance(error, Refused)
