"""The subscription records."""

import uuid
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import sqlalchemy as sa

from scdf.errors import NotFound
from scdf_service import clock
from scdf_service.database.tables import acquisitions, pins, subscriptions
from scdf_service.database.tables.of_subscriptions import candidates, stacks
from scdf_service.errors import Conflict
from scdf_service.jobs.rows import without_masks
from scdf_service.subscriptions.definition import Definition
from scdf_service.subscriptions.model import Subscription
from scdf_service.subscriptions.outcomes import LOCKED, reopen

_LISTED = (
    *(column for column in subscriptions.c if not column.name.endswith("definition")),
    subscriptions.c.listed_definition.label("definition"),
)


def draft(definition: Definition, owner: str | None = None) -> Subscription:
    """The subscription that a definition would begin as."""
    now = clock.now()
    cursor = min(definition.start or now, now)
    due = now if definition.poll_seconds or definition.start else None
    name = str(uuid.uuid4())
    return Subscription(name, definition, False, now, cursor, poll_due=due, owner=owner)


class SubscriptionStore:
    def __init__(self, engine: sa.Engine) -> None:
        self._engine = engine

    def add(self, subscription: Subscription) -> None:
        with self._engine.begin() as connection:
            connection.execute(sa.insert(subscriptions), vars(subscription) | _asked(subscription))

    def get(self, subscription_id: str) -> Subscription:
        with self._engine.connect() as connection:
            this = sa.select(subscriptions).where(subscriptions.c.id == subscription_id)
            return _found(connection.execute(this).first(), subscription_id)

    def all(self) -> list[Subscription]:
        """Oldest first, and without their long inline masks."""
        with self._engine.connect() as connection:
            rows = connection.execute(sa.select(*_LISTED).order_by(subscriptions.c.created))
            return [Subscription.from_row(row) for row in rows]

    def change(
        self,
        subscription_id: str,
        paused: bool | None,
        fields: Mapping[str, Any],
        vet: Callable[[Subscription], None] = lambda _: None,
    ) -> None:
        """Pause or resume, and replace fields of the definition. ValidationError if they are bad.

        `vet` may refuse a new reference or new options, and may be slow.
        """
        seen = self.get(subscription_id)
        if _how_to_align(new := _changed(seen, fields)) != _how_to_align(seen):
            vet(new)
        this = sa.update(subscriptions).where(subscriptions.c.id == subscription_id)
        with self._engine.begin() as connection:
            pause = this.values(paused=subscriptions.c.paused if paused is None else paused)
            old = _found(
                connection.execute(pause.returning(subscriptions)).first(), subscription_id
            )
            new = _changed(old, fields)
            connection.execute(this.values(**_asked(new), **_polling(old, new, seen.paused)))
            if _how_to_align(new) != _how_to_align(old):
                _forget_stacks(connection, subscription_id)
                connection.execute(this.values(revision=old.revision + 1))
                is_moved = new.definition.reference != old.definition.reference
                forgotten = (candidates, pins) if is_moved else (candidates,)
                _delete_from(forgotten, connection, subscription_id)
                reopen(connection, subscription_id)

    def delete(self, subscription_id: str) -> None:
        """Its jobs and their results stay."""
        with self._engine.begin() as connection:
            this = sa.delete(subscriptions).where(subscriptions.c.id == subscription_id)
            _found(connection.execute(this.returning(subscriptions)).first(), subscription_id)
            _delete_from((acquisitions, candidates, pins, stacks), connection, subscription_id)


def hold(connection: sa.Connection, subscription_id: str, revision: int | None = None) -> bool:
    """Keep a subscription as it is until the transaction ends. False if it is gone or revised."""
    this = sa.update(subscriptions).where(subscriptions.c.id == subscription_id)
    if revision is not None:
        this = this.where(subscriptions.c.revision == revision)
    return bool(connection.execute(this.values(paused=subscriptions.c.paused)).rowcount)


def _forget_stacks(connection: sa.Connection, subscription_id: str) -> None:
    """A series keeps its options and its frame, so a change needs new ones."""
    row = acquisitions.c
    taken = (row.series.is_not(None), row.outcome.is_(None) | LOCKED)
    if connection.scalar(sa.select(sa.exists().where(row.subscription == subscription_id, *taken))):
        raise Conflict(
            "Its series has begun, and dates that were aligned in another way would not fit it. "
            "Make a new subscription, with another collection for its results."
        )
    _delete_from((stacks,), connection, subscription_id)


def _changed(old: Subscription, fields: Mapping[str, Any]) -> Subscription:
    """Options are merged, and null puts one back to its default."""
    asked = old.definition.model_dump(mode="json")
    options = {**asked["options"], **(fields.get("options") or {})}
    options = {name: value for name, value in options.items() if value is not None}
    if fields.get("options", {}) is None:
        options = {}
    definition = Definition.model_validate({**asked, **fields, "options": options})
    return replace(old, definition=definition)


def _how_to_align(subscription: Subscription) -> tuple[object, ...]:
    return subscription.definition.reference, subscription.definition.options


def _polling(old: Subscription, new: Subscription, was_paused: bool) -> dict[str, Any]:
    """It starts afresh if items that were passed over may now be wanted."""
    how = {"name", "reference", "options"}
    before, after = (each.definition.model_dump(exclude=how) for each in (old, new))
    if before != after or old.definition.options.bbox != new.definition.options.bbox:
        cursor = min(new.definition.start or old.created, old.created)
        due = draft(new.definition).poll_due
        return {"cursor": cursor, "position": None, "window_seconds": None, "poll_due": due}
    # A poll that was held by a pause is not overdue.
    return {"poll_due": max(old.poll_due, clock.now())} if was_paused and old.poll_due else {}


def _asked(subscription: Subscription) -> dict[str, Any]:
    """With every default written out, so that a later release cannot change what was asked."""
    stored = subscription.definition.model_dump(mode="json")
    return {
        "definition": stored,
        "listed_definition": {**stored, "options": without_masks(stored["options"])},
        "catalog": subscription.catalog,
        "reference_catalog": subscription.reference_catalog,
    }


def _delete_from(tables: tuple[sa.Table, ...], connection: sa.Connection, name: str) -> None:
    for table in tables:
        connection.execute(sa.delete(table).where(table.c.subscription == name))


def _found(row: sa.Row[Any] | None, subscription_id: str) -> Subscription:
    if row is None:
        raise NotFound(f"There is no subscription {subscription_id!r}.")
    return Subscription.from_row(row)
