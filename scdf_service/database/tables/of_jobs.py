"""Jobs, and what they leave to be done."""

import sqlalchemy as sa

from scdf_service.database.tables.base import Document, Instant, Serial, metadata

jobs = sa.Table(
    "jobs",
    metadata,
    sa.Column("serial", Serial, primary_key=True),
    sa.Column("id", sa.Text, nullable=False),
    # A digest of what was asked, and how many jobs had asked the same before this one.
    sa.Column("work", sa.Text, nullable=False),
    sa.Column("repeat", sa.Integer, nullable=False),
    sa.Column("reference_catalog", sa.Text, nullable=False),
    sa.Column("reference_collection", sa.Text),
    sa.Column("reference_id", sa.Text, nullable=False),
    sa.Column("moving_catalog", sa.Text, nullable=False),
    sa.Column("moving_collection", sa.Text),
    sa.Column("moving_id", sa.Text, nullable=False),
    sa.Column("collection", sa.Text, nullable=False),
    sa.Column("status", sa.Text, nullable=False),
    sa.Column("stage", sa.Text),
    sa.Column("progress", sa.Integer, nullable=False),
    sa.Column("attempts", sa.Integer, nullable=False),
    sa.Column("created", Instant, nullable=False),
    sa.Column("started", Instant),
    sa.Column("finished", Instant),
    sa.Column("seconds", sa.Double),
    # Accepted: when it may start. Running: when its lease lapses.
    sa.Column("due", Instant, nullable=False),
    sa.Column("sent", Instant),
    sa.Column("lease", sa.Text),
    sa.Column("error_code", sa.Text),
    sa.Column("error_message", sa.Text),
    sa.Column("at_fault", sa.Text),
    sa.Column("fingerprint", sa.Text),
    sa.Column("item_id", sa.Text),
    sa.Column("verdict", sa.Text),
    # The storage key of its report, which a declined job has without an item.
    sa.Column("report", sa.Text),
    sa.Column("options", Document, nullable=False),
    # The options without their inline masks, if they have any: a list must not read megabytes.
    sa.Column("listed_options", Document),
    sa.Column("owner", sa.Text),
    sa.Column("subscription", sa.Text),
    sa.Column("priority", sa.Integer, nullable=False, server_default="0"),
    # For a step of a series: which series, which step, and the keys of the dates that it works on.
    sa.Column("series", sa.Text),
    sa.Column("step", sa.Text),
    sa.Column("date_keys", Document),
    # The other items of a reference that is a mosaic.
    sa.Column("more_references", Document),
    sa.Index("jobs_by_id", "id", unique=True),
    sa.Index("jobs_by_work", "work", "repeat", unique=True),
    sa.Index("jobs_by_status", "status", "serial"),
    sa.Index("jobs_to_send", "status", "sent", "due"),
    sa.Index("jobs_by_reference", "reference_id"),
    sa.Index("jobs_by_moving", "moving_id"),
    sa.Index("jobs_by_priority", "status", "priority", "sent", "due"),
    sa.Index("jobs_by_owner", "owner", "status"),
    sa.Index("jobs_by_subscription", "subscription", "status"),
    sa.Index("jobs_by_item", "item_id"),
    sa.Index("jobs_by_series", "series", "status", "step"),
)

# Storage prefixes that an attempt has begun to fill and no item refers to.
uploads = sa.Table(
    "uploads",
    metadata,
    sa.Column("lease", sa.Text, primary_key=True),
    sa.Column("job_id", sa.Text, nullable=False),
    sa.Column("prefix", sa.Text, nullable=False),
    sa.Column("due", Instant, nullable=False),
    sa.Column("writable_until", Instant, nullable=False),
)

# Calls still to be made. `due` is null until the job, or the series, of `job_id` has finished.
webhooks = sa.Table(
    "webhooks",
    metadata,
    sa.Column("id", sa.Text, primary_key=True),
    sa.Column("job_id", sa.Text, nullable=False),
    sa.Column("url", sa.Text, nullable=False),
    sa.Column("base_url", sa.Text, nullable=False),
    sa.Column("attempts", sa.Integer, nullable=False),
    sa.Column("due", Instant),
    sa.Index("webhooks_by_job", "job_id"),
    sa.Index("webhooks_by_due", "due"),
)
