"""A subscription as the API shows it."""

from datetime import datetime
from typing import Any, Self

import sqlalchemy as sa
from pydantic import BaseModel, Field

from scdf_service.database.tables import pins
from scdf_service.database.tables.of_subscriptions import candidates
from scdf_service.jobs.document import Link, shown_options
from scdf_service.subscriptions.health import Condition, Health, Problem
from scdf_service.subscriptions.model import Subscription

_MOST_SHOWN = 100


class Counts(BaseModel):
    """Source items by what became of them. A reprocessed item counts again."""

    waiting: int = Field(0, description="No job yet: paused, or no reference can be had.")
    skipped: int = Field(0, description="The reference itself, or no overlap with it.")
    accepted: int = 0
    running: int = 0
    successful: int = 0
    failed: int = 0
    dismissed: int = 0


class LastError(BaseModel):
    code: str
    message: str
    time: datetime
    job_id: str | None = Field(None, description="Set if it is a job that failed.")


class Pinned(BaseModel):
    tile: str | None
    collection: str
    id: str


class Rejected(Pinned):
    reason: str


class Tile(BaseModel):
    """How many items have locked on one reference, and how many were declined."""

    tile: str | None
    reference: str
    locked: int
    declined: int


class SubscriptionDocument(BaseModel):
    id: str
    name: str | None
    owner: str | None = Field(description="The name of the token that made it.")
    paused: bool
    health: Health
    created: datetime
    request: dict[str, Any] = Field(description="What was asked, with the defaults filled in.")
    polled: datetime | None = Field(description="When a poll last reached the present.")
    counts: Counts
    errors: list[Problem] = Field(description="All that stand, newest first. Success clears one.")
    last_error: LastError | None = Field(description="Of a poll, a choice of reference or a job.")
    references: list[Pinned] = Field(description=f"Those pinned, by tile; {_MOST_SHOWN} at most.")
    rejected_references: list[Rejected] = Field(description="Found unfit, or replaced.")
    tiles: list[Tile]
    jobs_url: str = Field(description="The list of its jobs.")
    links: list[Link] = Field(description="`self`, and `results` for the output collection.")

    @classmethod
    def of(cls, subscription: Subscription, connection: sa.Connection, base_url: str) -> Self:
        definition, condition = subscription.definition, Condition.of(subscription, connection)
        options = {"grid": definition.options.grid, **shown_options(definition.options)}
        results = f"{base_url}/stac/collections/{definition.collection}/items"
        own = (e for e in condition.errors if e.source not in ("catalog", "reference"))
        return cls(
            id=subscription.id,
            name=definition.name,
            owner=subscription.owner,
            paused=subscription.paused,
            health=condition.health,
            created=subscription.created,
            request={**definition.model_dump(mode="json", exclude={"options"}), "options": options},
            polled=subscription.polled,
            counts=Counts(**condition.counts),
            errors=condition.errors,
            last_error=next((LastError(**vars(error)) for error in own), None),
            references=_references(connection, subscription.id),
            rejected_references=_rejected(connection, subscription.id),
            tiles=[Tile(**vars(record)) for record in condition.records[:_MOST_SHOWN]],
            jobs_url=f"{base_url}/jobs?subscription={subscription.id}",
            links=[
                Link(rel="self", href=f"{base_url}/subscriptions/{subscription.id}"),
                Link(rel="results", href=results, type="application/geo+json"),
            ],
        )


def _references(connection: sa.Connection, subscription_id: str) -> list[Pinned]:
    these = sa.select(pins).where(pins.c.subscription == subscription_id)
    rows = connection.execute(these.order_by(pins.c.tile, pins.c.position).limit(_MOST_SHOWN))
    return [
        Pinned(tile=row.tile or None, collection=row.collection, id=row.item_id) for row in rows
    ]


def _rejected(connection: sa.Connection, subscription_id: str) -> list[Rejected]:
    these = sa.select(candidates).where(candidates.c.subscription == subscription_id)
    these = these.where(candidates.c.fault.is_not(None)).order_by(candidates.c.serial.desc())
    return [
        Rejected(tile=row.tile or None, collection=row.collection, id=row.item_id, reason=row.fault)
        for row in connection.execute(these.limit(_MOST_SHOWN))
    ]
