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
    # Why the latest poll failed.
    sa.Column("error_code", sa.Text),
    sa.Column("error_message", sa.Text),
    sa.Column("error_time", Instant),
    # That the catalog does not list one of its collections.
    sa.Column("warning", sa.Text),
    sa.Column("owner", sa.Text),
    sa.Column("catalog", sa.Text),
    sa.Column("reference_catalog", sa.Text),
    # The definition without its inline masks: a list must not read megabytes.
    sa.Column("listed_definition", Document),
    # How often its reference or its options have been changed.
    sa.Column("revision", sa.Integer, nullable=False, server_default="0"),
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
    sa.Column("backfill", sa.Boolean, nullable=False, server_default=sa.true()),
    sa.Column("reference_id", sa.Text),
    # The job that it had before its reference or the options were changed.
    sa.Column("former_job", sa.Text),
    # How its job ended. With no outcome, the error says why it has no job yet.
    sa.Column("outcome", sa.Text),
    sa.Column("ended", Instant),
    sa.Column("error_code", sa.Text),
    sa.Column("error_message", sa.Text),
    sa.Column("at_fault", sa.Text),
    # Where items are aligned as series: its stack, and the series that first took it.
    sa.Column("stack", sa.BigInteger),
    sa.Column("series", sa.Text),
    # The fingerprint covers the collection and the ID.
    sa.Index("acquisitions_once", "subscription", "fingerprint", unique=True),
    sa.Index("acquisitions_by_due", "due"),
    sa.Index("acquisitions_by_stack", "stack"),
    sa.Index("acquisitions_by_job", "job_id"),
    sa.Index("acquisitions_by_urgency", "backfill", "due"),
    sa.Index("acquisitions_by_tile", "subscription", "tile"),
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
    # When to see whether it should be replaced.
    sa.Column("review_due", Instant),
)

# Possible references whose pixels have been looked at, or are due to be, and replaced ones.
candidates = sa.Table(
    "candidates",
    metadata,
    sa.Column("serial", Serial, primary_key=True),
    sa.Column("subscription", sa.Text, nullable=False),
    sa.Column("tile", sa.Text, nullable=False),
    sa.Column("collection", sa.Text, nullable=False),
    sa.Column("item_id", sa.Text, nullable=False),
    sa.Column("asked", Instant, nullable=False),
    sa.Column("attempts", sa.Integer, nullable=False),
    sa.Column("due", Instant),
    sa.Column("cloud", sa.Double),
    sa.Column("fault", sa.Text),
    sa.Column("replaced", sa.Boolean, nullable=False),
    sa.Index("candidates_once", "subscription", "collection", "item_id", unique=True),
    sa.Index("candidates_by_due", "due"),
)

# The places whose acquisitions are aligned as series, each with the line that those form.
stacks = sa.Table(
    "stacks",
    metadata,
    sa.Column("serial", Serial, primary_key=True),
    sa.Column("subscription", sa.Text, nullable=False),
    sa.Column("tile", sa.Text),
    sa.Column("ground", sa.LargeBinary, nullable=False),
    sa.Column("line", sa.Text),
    sa.Column("attempts", sa.Integer, nullable=False),
    sa.Column("due", Instant),
    sa.Index("stacks_by_subscription", "subscription"),
    sa.Index("stacks_by_line", "line"),
    sa.Index("stacks_by_due", "due"),
)

# Source catalogs whose latest answers to unattended work were failures.
outages = sa.Table(
    "outages",
    metadata,
    sa.Column("catalog", sa.Text, primary_key=True),
    sa.Column("failures", sa.Integer, nullable=False),
    sa.Column("failed", Instant, nullable=False),
    sa.Column("due", Instant, nullable=False),
    sa.Column("message", sa.Text, nullable=False),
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
