"""Subscriptions, and the events that feed them."""

import sqlalchemy as sa

from scdf_service.database.tables.base import Document, Instant, Serial, metadata

subscriptions = sa.Table(
    "subscriptions",
    metadata,
    sa.Column("id", sa.Text, primary_key=True),
    sa.Column("definition", Document, nullable=False),
    sa.Column("paused", sa.Boolean, nullable=False),
    sa.Column("created", Instant, nullable=False),
    sa.Column("cursor", Instant, nullable=False),
    sa.Column("position", Instant),
    sa.Column("window_seconds", sa.Double),
    # When the next poll may start, or, during one, when its lease lapses.
    sa.Column("poll_due", Instant),
    sa.Column("polled", Instant),
    sa.Column("error_code", sa.Text),
    sa.Column("error_message", sa.Text),
    sa.Column("error_time", Instant),
)

# Each version of a source item that a subscription has taken on.
acquisitions = sa.Table(
    "acquisitions",
    metadata,
    sa.Column("serial", Serial, primary_key=True),
    sa.Column("subscription", sa.Text, nullable=False),
    sa.Column("collection", sa.Text, nullable=False),
    sa.Column("item_id", sa.Text, nullable=False),
    sa.Column("fingerprint", sa.Text, nullable=False),
    sa.Column("tile", sa.Text),
    sa.Column("orbit", sa.Integer),
    sa.Column("attempts", sa.Integer, nullable=False),
    # Kept until its reference is chosen.
    sa.Column("ground", sa.LargeBinary),
    # When to order its job, or to see how that went; null once nothing is left to do.
    sa.Column("due", Instant),
    sa.Column("job_id", sa.Text),
    sa.Column("skipped", sa.Text),
    # The fingerprint covers the collection and the ID.
    sa.Index("acquisitions_once", "subscription", "fingerprint", unique=True),
    sa.Index("acquisitions_by_due", "due"),
)

# Chosen references. Items with no tile share the empty one.
pins = sa.Table(
    "pins",
    metadata,
    sa.Column("subscription", sa.Text, primary_key=True),
    sa.Column("tile", sa.Text, primary_key=True),
    sa.Column("position", sa.Integer, primary_key=True),
    sa.Column("collection", sa.Text, nullable=False),
    sa.Column("item_id", sa.Text, nullable=False),
    sa.Column("footprint", sa.LargeBinary, nullable=False),
)

events = sa.Table(
    "events",
    metadata,
    sa.Column("serial", Serial, primary_key=True),
    sa.Column("id", sa.Text, nullable=False),
    sa.Column("status", sa.Text, nullable=False),
    sa.Column("reason", sa.Text),
    sa.Column("attempts", sa.Integer, nullable=False),
    sa.Column("received", Instant, nullable=False),
    sa.Column("due", Instant),
    sa.Column("message", sa.Text),
    sa.Index("events_by_id", "id", unique=True),
    sa.Index("events_by_status", "status", "received"),
    sa.Index("events_by_due", "due"),
)
