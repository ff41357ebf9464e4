"""Back-off by catalog, so that one which is down is not asked once for everything that waits."""

from collections.abc import Iterable

import sqlalchemy as sa

from scdf_service import clock
from scdf_service.database import insert_new, storable
from scdf_service.database.tables.of_subscriptions import outages

# One failure is no outage, and starts no rest.
IS_OUTAGE = outages.c.failures > 1
_LONGEST_REST_SECONDS = 300


def note_failure(engine: sa.Engine, catalog: str, message: str, first_rest: float) -> None:
    latest = {"failed": clock.now(), "message": storable(message)}
    this = sa.update(outages).where(outages.c.catalog == catalog)
    counted = this.values(failures=outages.c.failures + 1, **latest).returning(outages.c.failures)
    with engine.begin() as connection:
        first = {"catalog": catalog, "failures": 1, "due": clock.now(), **latest}
        if not insert_new(connection, outages, first) and (failures := connection.scalar(counted)):
            due = min(clock.next_try(failures - 1, first_rest), clock.after(_LONGEST_REST_SECONDS))
            connection.execute(this.values(due=due))


def note_answer(engine: sa.Engine, catalog: str) -> None:
    with engine.begin() as connection:
        connection.execute(sa.delete(outages).where(outages.c.catalog == catalog))


def down_catalogs(engine: sa.Engine, *, resting_only: bool) -> dict[str, str]:
    """Why each is down. Once its rest is over, one may be tried again."""
    down = sa.select(outages.c.catalog, outages.c.message).where(IS_OUTAGE)
    with engine.connect() as connection:
        rows = connection.execute(down.where(_is_resting()) if resting_only else down)
        return {row.catalog: row.message for row in rows}


def in_lane(
    column: sa.ColumnElement[str], catalog: str | None, configured: Iterable[str]
) -> sa.ColumnElement[bool]:
    """Whether work for the catalog in `column` is for `catalog`'s thread to do now; None does all.

    Every thread takes the work of a catalog that is no longer configured, which fails at once.
    """
    others = [name for name in configured if catalog not in (name, None)]
    return column.not_in(others) & column.not_in(sa.select(outages.c.catalog).where(_is_resting()))


def _is_resting() -> sa.ColumnElement[bool]:
    return IS_OUTAGE & (outages.c.due > clock.now())
