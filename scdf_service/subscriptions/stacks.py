"""The acquisitions of one place, which a subscription aligns as one line of series."""

from typing import Any

import shapely
import sqlalchemy as sa

from scdf_service import clock
from scdf_service.database import storable
from scdf_service.database.tables import acquisitions
from scdf_service.database.tables.of_subscriptions import stacks
from scdf_service.errors import PairDeclined
from scdf_service.jobs.model import Status
from scdf_service.series.model import Series, SeriesDate
from scdf_service.subscriptions.model import Place, Subscription
from scdf_service.subscriptions.outcomes import NO_OUTCOME
from scdf_service.subscriptions.store import hold

_MOSTLY = 0.5


def stack_for(engine: sa.Engine, subscription: Subscription, place: Place) -> int | None:
    """That of the place's tile or ground, which falls due. None if the subscription has changed.

    Ground counts so that two sensors over one area end in one frame.
    """

    def fit(stack: sa.Row[Any, Any, Any]) -> float:
        if place.tile and stack.tile == place.tile:
            return 2
        return (shapely.from_wkb(stack.ground) & place.ground).area / place.ground.area

    ours = sa.select(stacks.c.serial, stacks.c.tile, stacks.c.ground)
    ours = ours.where(stacks.c.subscription == subscription.id).order_by(stacks.c.serial)
    with engine.begin() as connection:
        if not hold(connection, subscription.id, subscription.revision):
            return None
        best = max(connection.execute(ours), key=fit, default=None)
        if best and fit(best) >= _MOSTLY:
            this = sa.update(stacks).where(stacks.c.serial == best.serial)
            return connection.scalar(this.values(due=clock.now()).returning(stacks.c.serial))
        new = {"subscription": subscription.id, "tile": place.tile, "ground": place.ground.wkb}
        added = sa.insert(stacks).values(**new, attempts=0, due=clock.now())
        return connection.scalar(added.returning(stacks.c.serial))


def note_series_end(engine: sa.Engine, stack: int, series: Series, dates: list[SeriesDate]) -> None:
    """Copy each date's outcome. A later series may align a date that an earlier one declined."""
    row = acquisitions.c
    by_item = {(date.source.collection, date.source.id): date for date in dates if date.source}
    unaligned = row.outcome.is_distinct_from(Status.SUCCESSFUL)
    sent = sa.select(acquisitions).where(row.stack == stack, row.series.is_not(None), unaligned)
    with engine.begin() as connection:
        for each in connection.execute(sent).all():
            outcome = _outcome(series, by_item.get((each.collection, each.item_id)))
            if (each.outcome, each.error_code) != (outcome["outcome"], outcome["error_code"]):
                this = sa.update(acquisitions).where(row.serial == each.serial)
                connection.execute(this.values({**outcome, "ended": series.finished}))


def _outcome(series: Series, date: SeriesDate | None) -> dict[str, str | None]:
    if date and (date.item_id or date.is_aligned):
        return {**NO_OUTCOME, "outcome": Status.SUCCESSFUL, "job_id": date.job}
    if series.status == Status.DISMISSED and not (date and date.reason):
        return {**NO_OUTCOME, "outcome": Status.DISMISSED}
    code, why = PairDeclined.code, "The series left it out."
    if date and date.reason:
        why = f"{date.id}: {date.reason}"
    elif series.error:
        code, why = series.error.code, series.error.message
    failed = {"outcome": Status.FAILED, "error_code": code, "error_message": storable(why)}
    return {**NO_OUTCOME, **failed}
