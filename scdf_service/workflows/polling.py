"""Finds new items in catalogs that announce none, and old ones for a backfill."""

import logging
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from itertools import islice
from typing import Any

import pystac
import sqlalchemy as sa

from scdf.sources.lookup import Catalog, unknown_collection
from scdf.sources.query import acquisition_span
from scdf_service import clock
from scdf_service.database import storable
from scdf_service.database.tables import subscriptions
from scdf_service.errors import as_service_error
from scdf_service.service import Service
from scdf_service.subscriptions.admission import admit
from scdf_service.subscriptions.model import Subscription
from scdf_service.subscriptions.outages import in_lane
from scdf_service.workflows.timed_sources import Deadline, MustStop, background_sources, never

log = logging.getLogger(__name__)

_PAGE = 100
_WINDOW_ITEMS = 1000
_SHORTEST_WINDOW_SECONDS = 60
_RETRY_SECONDS = 60
# A backfill takes turns with the catalog's other polls. One of its windows may take far longer.
_TURN_SECONDS, _LONGEST_SECONDS = 60, 1500
_NO_ERROR = dict.fromkeys(("error_code", "error_message", "error_time"))


class _Superseded(Exception):
    """The subscription was changed or deleted, or another process has taken its poll."""


def poll_due(service: Service, must_stop: MustStop = never, catalog: str | None = None) -> int:
    """Poll the subscriptions that are due, of one catalog or all, and say how many.

    One that is stopped stays due.
    """
    began, count = clock.now(), 0
    while subscription := _claim(service, began, catalog):
        with suppress(_Superseded):
            _Poll(service, subscription).run(must_stop)
        count += 1
        if must_stop():
            break
    return count


def _claim(service: Service, due_by: datetime, catalog: str | None) -> Subscription | None:
    due = (
        sa.select(subscriptions.c.id)
        .where(~subscriptions.c.paused, subscriptions.c.poll_due <= due_by)
        .where(in_lane(subscriptions.c.catalog, catalog, service.settings.source_catalogs))
        .order_by(subscriptions.c.poll_due)
        .limit(1)
    )
    with service.engine.begin() as connection:
        row = connection.execute(
            sa.update(subscriptions)
            .where(subscriptions.c.id == due.with_for_update(skip_locked=True).scalar_subquery())
            .values(poll_due=_lease_end(service))
            .returning(subscriptions)
        ).first()
    return None if row is None else Subscription.from_row(row)


def _lease_end(service: Service) -> datetime:
    return clock.after(4 * service.settings.lease_seconds)  # a page can take several tries


@dataclass
class _Poll:
    """Goes forward through acquisition time in windows, and saves its place after each.

    No catalog need sort, then, and a backfill of any size survives a restart.
    """

    service: Service
    subscription: Subscription

    def run(self, must_stop: MustStop) -> None:
        interval, turn = self.subscription.definition.poll_seconds, Deadline(_TURN_SECONDS)
        try:
            with background_sources(self.service, Deadline(_LONGEST_SECONDS, must_stop)) as sources:
                catalog = sources.catalog(self.subscription.catalog)
                is_done = self._scan(catalog, lambda: must_stop() or turn.has_passed())
        except _Superseded:
            raise
        except Exception as fault:
            error = as_service_error(fault)
            log.warning("subscription %s: %s", self.subscription.id, error)
            due = clock.after(min(interval or _RETRY_SECONDS, _RETRY_SECONDS))
            why = {"error_code": error.code, "error_message": storable(str(error))}
            return self._save(poll_due=due, error_time=clock.now(), **why)
        if is_done:
            done = {"position": None, "window_seconds": None, "polled": clock.now()}
            self._save(poll_due=clock.after(interval) if interval else None, **done, **_NO_ERROR)
        else:
            self._save(poll_due=clock.now(), **_NO_ERROR)

    def _scan(self, catalog: Catalog, must_stop: MustStop) -> bool:
        """Whether it has reached the present. The first window tried is all that is left."""
        start = self.subscription.position or self.subscription.poll_start
        left = max((clock.now() - start).total_seconds(), 0)
        seconds = self.subscription.window_seconds or left + 2 * _SHORTEST_WINDOW_SECONDS
        is_first = self.subscription.polled is None and self.subscription.position is None
        if is_first or self.subscription.warning:
            self._check_collections(catalog)
        self._save(position=start)  # before the cursor moves, which `poll_start` follows
        while True:
            end = start + timedelta(seconds=seconds)
            is_last = end > clock.now()
            limit = _WINDOW_ITEMS if seconds > _SHORTEST_WINDOW_SECONDS else None
            count = self._window(catalog, start, None if is_last else end, limit)
            if count == limit:
                seconds /= 8
            elif is_last:
                return True
            else:
                start, seconds = end, seconds * (2 if count < _WINDOW_ITEMS / 4 else 1)
            self._save(position=start, window_seconds=seconds)
            if must_stop():
                return False

    def _check_collections(self, catalog: Catalog) -> None:
        """A mistyped name would find nothing for ever. It is not refused: it may be yet to come."""
        unknown = unknown_collection(catalog, self.subscription.definition.collections)
        self._save(warning=unknown and storable(str(unknown)))

    @property
    def _backfill_before(self) -> datetime:
        """All that the first poll finds is backfill, and after that what is no longer news."""
        days = self.subscription.definition.lookback_days if self.subscription.polled else 0
        return clock.now() - timedelta(days=days)

    def _window(
        self, catalog: Catalog, start: datetime, end: datetime | None, limit: int | None
    ) -> int:
        count = 0
        found = catalog.search(self.subscription.definition.query(start, end))
        for page in _pages(found):
            admit(self.service.engine, self.subscription, page, self._backfill_before)
            begun = [acquisition_span(item)[0] for item in page]
            past = [time for time in begun if time <= clock.now()]
            self._save(cursor=max([self.subscription.cursor, *past]))
            # An item that spans a long time, as a mosaic does, is in every window however short.
            count += sum(time >= start for time in begun)
            if limit and count >= limit:
                return limit
        return count

    def _save(self, **columns: Any) -> None:
        """`poll_due` is the lease: whoever has changed it meanwhile has ended this poll."""
        columns = {"poll_due": _lease_end(self.service), **columns}
        ours = (
            subscriptions.c.id == self.subscription.id,
            subscriptions.c.poll_due == self.subscription.poll_due,
        )
        with self.service.engine.begin() as connection:
            saved = sa.update(subscriptions).where(*ours).values(**columns)
            if not connection.execute(saved).rowcount:
                raise _Superseded
        self.subscription = replace(self.subscription, **columns)


def _pages(items: Iterator[pystac.Item]) -> Iterator[list[pystac.Item]]:
    while page := list(islice(items, _PAGE)):
        yield page
