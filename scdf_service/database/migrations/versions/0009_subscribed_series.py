"""The series in which a subscription aligns its items."""

import sqlalchemy as sa
from alembic import op

from scdf_service.database.migrations.columns import INSTANT, SERIAL, optional, required

revision = "0009"
down_revision = "0008"


def upgrade() -> None:
    if sa.inspect(op.get_bind()).has_table("stacks"):
        return
    op.add_column("acquisitions", sa.Column("stack", sa.BigInteger))
    op.add_column("acquisitions", sa.Column("series", sa.Text))
    op.create_index("acquisitions_by_stack", "acquisitions", ["stack"])
    op.create_table(
        "stacks",
        sa.Column("serial", SERIAL, primary_key=True),
        *required(sa.Text(), "subscription"),
        *required(sa.LargeBinary(), "ground"),
        *required(sa.Integer(), "attempts"),
        *optional(sa.Text(), "tile line"),
        *optional(INSTANT, "due"),
        sa.Index("stacks_by_subscription", "subscription"),
        sa.Index("stacks_by_line", "line"),
        sa.Index("stacks_by_due", "due"),
    )
