"""The workers' share of subscriptions: polls, and looks at the pixels of candidate references."""

import logging
from functools import partial
from typing import Any

import sqlalchemy as sa

from scdf.errors import Unavailable
from scdf.sources import Sources
from scdf.sources.footprints import bbox_of, item_footprint
from scdf_service import clock
from scdf_service.database import claim_due
from scdf_service.database.tables.of_subscriptions import candidates, subscriptions
from scdf_service.errors import as_service_error
from scdf_service.service import Service
from scdf_service.side_by_side import Chore, work_off
from scdf_service.subscriptions.checks import Check, candidate_of, record_check
from scdf_service.subscriptions.outages import in_lane
from scdf_service.workflows.polling import poll_due
from scdf_service.workflows.timed_sources import Deadline, MustStop, background_sources, never

log = logging.getLogger(__name__)

_CHECK_SECONDS, _MOST_ATTEMPTS = 120, 3


def watch(service: Service, must_stop: MustStop = never) -> None:
    """Do all that is due. Each catalog has threads of its own, so that none waits for another."""
    work_off(watching_chores(service, must_stop), must_stop, service.settings.sweep_seconds)


def watching_chores(service: Service, must_stop: MustStop) -> dict[str, Chore]:
    chores: dict[str, Chore] = {}
    for name in service.settings.source_catalogs:
        chores[f"polling {name}"] = partial(poll_due, service, must_stop, name)
        chores[f"checking references in {name}"] = partial(check_due, service, must_stop, name)
    return chores


def check_due(service: Service, must_stop: MustStop = never, catalog: str | None = None) -> bool:
    """Look at one candidate, if any waits. One that cannot be read is judged by its metadata."""
    lane = in_lane(subscriptions.c.reference_catalog, catalog, service.settings.source_catalogs)
    ours = candidates.c.subscription.in_(sa.select(subscriptions.c.id).where(lane))
    if (row := claim_due(service.engine, candidates, _CHECK_SECONDS, ours)) is None:
        return False
    check = Check()
    try:
        # Attempts are counted first, so that an image which kills the process is given up.
        if row.attempts <= _MOST_ATTEMPTS:
            with background_sources(service, Deadline(_CHECK_SECONDS, must_stop)) as sources:
                check = _look(service, sources, row)
    except Exception as fault:
        error = as_service_error(fault)
        log.warning("subscription %s cannot check %s: %s", row.subscription, row.item_id, error)
        if isinstance(error, Unavailable) and row.attempts < _MOST_ATTEMPTS:
            due = clock.next_try(row.attempts, service.settings.retry_seconds)
            later = sa.update(candidates).where(candidates.c.serial == row.serial).values(due=due)
            with service.engine.begin() as connection:
                connection.execute(later)
            return True
    record_check(service.engine, row, check)
    return True


def _look(service: Service, sources: Sources, row: sa.Row[Any]) -> Check:
    # Imported late, since polls start faster and take less memory without the core.
    from scdf.inputs.clearness import scene_clearness
    from scdf.inputs.scenes import item_scene
    from scdf.reporting import reported

    subscription = service.subscriptions.get(row.subscription)
    definition, candidate = subscription.definition, candidate_of(row, subscription)
    item = sources.resolve(candidate)
    area = bbox_of(item_footprint(item) & definition.ground)
    with reported(None):
        scene = item_scene(item, sources.store(candidate.catalog))
        seen = scene_clearness(scene, definition.options, area)
    return Check(100 * (1 - seen.sharp if seen.masked is None else seen.masked), seen.fault)
