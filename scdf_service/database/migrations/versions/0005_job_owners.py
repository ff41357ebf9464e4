"""Whose a job is, how urgent, and its options as a list shows them."""

import json

import sqlalchemy as sa
from alembic import op

from scdf_service.database.migrations.columns import DOCUMENT, optional

revision = "0005"
down_revision = "0004"

_INLINE = "(inline GeoJSON, left out of lists)"


def upgrade() -> None:
    if "owner" in {column["name"] for column in sa.inspect(op.get_bind()).get_columns("jobs")}:
        return
    for column in (
        *optional(sa.Text(), "owner subscription"),
        sa.Column("priority", sa.Integer, nullable=False, server_default="0"),
        *optional(DOCUMENT, "listed_options"),
    ):
        op.add_column("jobs", column)
    op.create_index("jobs_by_priority", "jobs", ["status", "priority", "sent", "due"])
    op.create_index("jobs_by_owner", "jobs", ["owner", "status"])
    op.create_index("jobs_by_subscription", "jobs", ["subscription", "status"])
    op.create_index("jobs_by_item", "jobs", ["item_id"])
    _list_without_masks()
    # A backfill that is under way must make room for jobs submitted by hand, as a new one does.
    op.execute(
        "UPDATE jobs SET priority = -20 "
        "WHERE status = 'accepted' AND id IN (SELECT job_id FROM acquisitions)"
    )


def _list_without_masks() -> None:
    documents = (sa.column(name, DOCUMENT) for name in ("options", "listed_options"))
    jobs, connection = sa.table("jobs", sa.column("serial"), *documents), op.get_bind()
    masked = sa.cast(jobs.c.options, sa.Text).like('%"coordinates"%')
    for serial in connection.scalars(sa.select(jobs.c.serial).where(masked)).all():
        this = jobs.c.serial == serial
        options = connection.execute(sa.select(jobs.c.options).where(this)).scalar_one()
        long = (k for k, v in options.items() if isinstance(v, dict) and len(json.dumps(v)) > 500)
        listed = options | dict.fromkeys(long, _INLINE)
        connection.execute(sa.update(jobs).where(this).values(listed_options=listed))
