"""Subscriptions' owners and errors, what became of each item, and checks of references."""

import json

import sqlalchemy as sa
from alembic import op

from scdf_service.database.migrations.columns import DOCUMENT, INSTANT, SERIAL, optional, required

revision = "0007"
down_revision = "0006"

_INLINE = "(inline GeoJSON, left out of lists)"
_ITS_JOB = "FROM jobs WHERE jobs.id = acquisitions.job_id"


def upgrade() -> None:
    if sa.inspect(op.get_bind()).has_table("candidates"):
        return
    for table, columns in {
        "jobs": optional(sa.Text(), "at_fault"),
        "pins": optional(INSTANT, "review_due"),
        "subscriptions": [
            *optional(sa.Text(), "owner catalog reference_catalog warning"),
            *optional(DOCUMENT, "listed_definition"),
            sa.Column("revision", sa.Integer, nullable=False, server_default="0"),
        ],
        "acquisitions": [
            *optional(sa.Text(), "reference_id former_job outcome at_fault"),
            *optional(sa.Text(), "error_code error_message"),
            *optional(INSTANT, "ended"),
            sa.Column("backfill", sa.Boolean, nullable=False, server_default=sa.true()),
        ],
    }.items():
        for column in columns:
            op.add_column(table, column)
    op.create_index("acquisitions_by_job", "acquisitions", ["job_id"])
    op.create_index("acquisitions_by_urgency", "acquisitions", ["backfill", "due"])
    op.create_index("acquisitions_by_tile", "acquisitions", ["subscription", "tile"])
    op.create_table(
        "candidates",
        sa.Column("serial", SERIAL, primary_key=True),
        *required(sa.Text(), "subscription tile collection item_id"),
        *required(sa.Integer(), "attempts"),
        *required(INSTANT, "asked"),
        *required(sa.Boolean(), "replaced"),
        *optional(INSTANT, "due"),
        *optional(sa.Double(), "cloud"),
        *optional(sa.Text(), "fault"),
        sa.Index("candidates_once", "subscription", "collection", "item_id", unique=True),
        sa.Index("candidates_by_due", "due"),
    )
    op.create_table(
        "outages",
        sa.Column("catalog", sa.Text, primary_key=True),
        *required(sa.Integer(), "failures"),
        *required(INSTANT, "failed due"),
        *required(sa.Text(), "message"),
    )
    _describe_subscriptions()
    # A reference that nothing has ever locked on need not wait for another decline.
    op.execute("UPDATE pins SET review_due = (SELECT min(created) FROM subscriptions)")
    op.execute(f"UPDATE acquisitions SET reference_id = (SELECT reference_id {_ITS_JOB})")
    op.execute(
        "UPDATE acquisitions SET (outcome, ended, error_code, error_message) = (SELECT status, "
        "finished, CASE verdict WHEN 'unverified' THEN verdict ELSE error_code END, "
        "CASE verdict WHEN 'unverified' THEN 'Nothing locked, so the image was left unmoved.' "
        f"ELSE error_message END {_ITS_JOB} AND finished IS NOT NULL)"
    )


def _describe_subscriptions() -> None:
    plain = (sa.column(name, sa.Text) for name in ("id", "catalog", "reference_catalog"))
    documents = (sa.column(name, DOCUMENT) for name in ("definition", "listed_definition"))
    table, connection = sa.table("subscriptions", *plain, *documents), op.get_bind()
    for name, asked in connection.execute(sa.select(table.c.id, table.c.definition)).all():
        options = {
            name: _INLINE if isinstance(value, dict) and len(json.dumps(value)) > 500 else value
            for name, value in asked["options"].items()
        }
        described = sa.update(table).values(
            catalog=asked["catalog"],
            reference_catalog=asked["reference"]["catalog"] or asked["catalog"],
            listed_definition={**asked, "options": options},
        )
        connection.execute(described.where(table.c.id == name))
