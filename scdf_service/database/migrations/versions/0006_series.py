"""Series, the jobs that are their steps, and references of several items."""

import sqlalchemy as sa
from alembic import op

from scdf_service.database.migrations.columns import DOCUMENT, INSTANT, SERIAL, optional, required

revision = "0006"
down_revision = "0005"


def upgrade() -> None:
    if sa.inspect(op.get_bind()).has_table("series"):
        return
    for column in (
        *optional(sa.Text(), "series step"),
        *optional(DOCUMENT, "date_keys more_references"),
    ):
        op.add_column("jobs", column)
    op.create_index("jobs_by_series", "jobs", ["series", "status", "step"])
    op.create_table(
        "series",
        sa.Column("serial", SERIAL, primary_key=True),
        *required(sa.Text(), "id work kin line collection status step"),
        *required(sa.Integer(), "repeat place priority"),
        *required(INSTANT, "created"),
        *optional(INSTANT, "started finished"),
        *optional(sa.Text(), "continues name owner subscription error_code error_message"),
        *optional(sa.Integer(), "quota total aligned"),
        *required(DOCUMENT, "listed_request request roster"),
        sa.Index("series_by_id", "id", unique=True),
        sa.Index("series_by_work", "work", "repeat", unique=True),
        sa.Index("series_by_line", "line", "place", unique=True),
        sa.Index("series_by_kin", "kin"),
        sa.Index("series_by_owner", "owner", "status"),
    )
    op.create_table(
        "series_files",
        sa.Column("line", sa.Text, primary_key=True),
        sa.Column("name", sa.Text, primary_key=True),
        *required(sa.Text(), "folder"),
    )
