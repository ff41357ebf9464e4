"""Turns the acquisitions that subscriptions have taken on into jobs."""

import logging
from collections.abc import Iterator
from functools import cache
from itertools import islice
from typing import Any

import sqlalchemy as sa

from scdf.errors import ServiceError, Unavailable
from scdf.sources import ItemRef, Sources
from scdf.sources.refs import fingerprints
from scdf_service import clock
from scdf_service.database import claim_due, storable
from scdf_service.database.tables import acquisitions, subscriptions
from scdf_service.errors import DiskFull, NoReference, QueueFull, as_service_error
from scdf_service.jobs.model import Origin, Work
from scdf_service.priorities import Priority
from scdf_service.service import Service
from scdf_service.subscriptions.checks import ask_for_checks, is_checking
from scdf_service.subscriptions.model import Acquisition, Pin, Place
from scdf_service.subscriptions.outages import in_lane
from scdf_service.subscriptions.outcomes import NO_OUTCOME, note_job_end
from scdf_service.subscriptions.pins import add_pin, pins_of
from scdf_service.subscriptions.references import References, covering, reason_to_skip
from scdf_service.subscriptions.stacks import stack_for
from scdf_service.workflows.following import FOLLOW_UP_SECONDS, Columns, follow_up, submit, withdraw
from scdf_service.workflows.replacing import review_one
from scdf_service.workflows.stacking import advance_one
from scdf_service.workflows.timed_sources import Deadline, MustStop, background_sources, never

log = logging.getLogger(__name__)

_AT_ONCE = 50
_MOST_REPEATS = 8
_LONGEST_SECONDS = 600
# The end of the checks makes it due at once. This is in case no worker does them.
_CHECKING_SECONDS = 120


def order_due(service: Service, catalog: str | None = None, must_stop: MustStop = never) -> int:
    """Deal with some of what is due where references come from `catalog`, and say how many.

    An acquisition that cannot have its job yet, for want of a reference or of room, waits for ever.
    """
    lane = in_lane(subscriptions.c.reference_catalog, catalog, service.settings.source_catalogs)
    active = sa.select(subscriptions.c.id).where(~subscriptions.c.paused, lane)
    with background_sources(service, Deadline(_LONGEST_SECONDS, must_stop)) as sources:

        @cache
        def references_of(name: str) -> References:
            return References(service.subscriptions.get(name), sources, service.engine)

        done = review_one(service, sources, active) + advance_one(service, active)
        full: set[str] = set()
        for row in islice(_claims(service, active, full, must_stop), _AT_ONCE):
            try:
                if row.job_id:
                    outcome = follow_up(service, row, _MOST_REPEATS)
                else:
                    outcome = _order(service, sources, references_of(row.subscription), row)
            except (QueueFull, DiskFull) as fault:
                # Its other items would fare no better, and are tried in the next round.
                full.add(row.subscription)
                _record(service, row, _put_off(service, row, fault))
                continue
            except Exception as fault:
                error = as_service_error(fault)
                log.warning("subscription %s, item %s: %s", row.subscription, row.item_id, error)
                outcome = _put_off(service, row, error)
                if not isinstance(error, NoReference):
                    _record(service, row, outcome)
                    return done + 1  # so that a catalog's failure counts before it is asked again
            _record(service, row, outcome)
            done += 1
    return done


def _claims(
    service: Service, active: sa.Select[Any], full: set[str], must_stop: MustStop
) -> Iterator[sa.Row[Any]]:
    """New arrivals go before any backfill. Subscriptions are left out as they become `full`."""
    row, lease = acquisitions.c, service.settings.lease_seconds
    # What a change reopens from now on must not be judged by a subscription as it was before.
    due = row.subscription.in_(active) & (row.due <= clock.now())
    for backfill in (False, True):
        while not must_stop():
            which = (due, row.backfill == backfill, row.subscription.not_in(full))
            if (claimed := claim_due(service.engine, acquisitions, lease, *which)) is None:
                break
            yield claimed


def _order(service: Service, sources: Sources, references: References, row: sa.Row[Any]) -> Columns:
    subscription, definition = references.subscription, references.subscription.definition
    if row.former_job:
        withdraw(service, row)
    if row.ground is None:  # it is not kept once there is a job
        item = sources.resolve(ItemRef(subscription.catalog, row.collection, row.item_id))
        acquisition = Acquisition.of(item, subscription)
    else:
        acquisition = Acquisition.from_row(row, subscription)
    settled = {**NO_OUTCOME, "former_job": None, "ground": None, "attempts": 0, "due": None}
    if not acquisition.place.ground.area:
        return {**settled, "skipped": "It lies outside the area."}
    if definition.series:
        if definition.reference.is_fixed and (why := reason_to_skip(acquisition, references.fixed)):
            return {**settled, "skipped": why}
        return {**settled, "stack": stack_for(service.engine, subscription, acquisition.place)}
    if (reference := _pinned(service, references, acquisition.place)) is None:
        ground = acquisition.place.ground.wkb
        return {**settled, "ground": ground, "due": clock.after(_CHECKING_SECONDS)}
    if reason := reason_to_skip(acquisition, reference):
        return {**settled, "skipped": reason}
    moving = acquisition.item
    priority = Priority.BACKFILL if row.backfill else Priority.BULK
    work = Work(reference.item, moving, definition.options, definition.collection, reference.more)
    job = submit(service, work, Origin(subscription.owner, priority, subscription.id))
    if not job.may_read(row.fingerprint):
        current = fingerprints(sources.resolve(moving))
        if row.fingerprint in current and not any(map(job.may_read, current)):
            raise Unavailable(f"{moving} has changed under job {job.id}, and waits for another.")
    due = clock.after(FOLLOW_UP_SECONDS)
    return {**settled, "job_id": job.id, "reference_id": reference.item.id, "due": due}


def _pinned(service: Service, references: References, place: Place) -> Pin | None:
    """None while a worker checks the candidates."""
    subscription, engine = references.subscription, service.engine
    if subscription.definition.reference.is_fixed:
        return references.fixed
    while True:
        pins = pins_of(engine, subscription, place.tile)
        if not covering(pins, place) and is_checking(engine, subscription, place.tile):
            return None
        choice = references.choose(place, pins)
        if choice in pins:
            return choice
        if choice.unchecked:
            ask_for_checks(engine, subscription, place.tile, choice.unchecked)
            return None
        if add_pin(engine, subscription, choice, len(pins)):
            return choice


def _put_off(service: Service, row: sa.Row[Any], error: ServiceError) -> Columns:
    due = clock.next_try(row.attempts, service.settings.retry_seconds)
    why = {"error_code": error.code, "error_message": storable(str(error)), "ended": clock.now()}
    return {"due": due} if row.job_id else {"due": due, **why}


def _record(service: Service, row: sa.Row[Any], columns: Columns) -> None:
    """Unless the row was reopened, or another process has taken it over since this one was slow."""
    ours = (acquisitions.c.serial == row.serial, acquisitions.c.due == row.due)
    with service.engine.begin() as connection:
        connection.execute(sa.update(acquisitions).where(*ours).values(columns))
        if job_id := columns.get("job_id"):
            note_job_end(connection, job_id)  # the job may have ended before it was recorded here
