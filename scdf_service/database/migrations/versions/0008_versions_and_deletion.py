"""Whose a result is, which result replaced it, and what deleting needs."""

import sqlalchemy as sa
from alembic import op

from scdf_service.database.migrations.columns import INSTANT, SERIAL, optional, required
from scdf_service.database.tables import items
from scdf_service.results.provenance import folder_of, provenance
from scdf_service.results.versions import FAMILY, relink

revision = "0008"
down_revision = "0007"


def upgrade() -> None:
    schema = sa.inspect(op.get_bind())
    if schema.has_table("outbox"):
        return
    for column in (
        *optional(sa.Text(), "owner folder recipe acquisition"),
        *optional(INSTANT, "sources_read"),
        sa.Column("deprecated", sa.Boolean, nullable=False, server_default=sa.false()),
    ):
        op.add_column("items", column)
    _create_tables()
    _describe_results(op.get_bind())
    op.create_index("items_by_acquisition", "items", ["acquisition"])
    for index in schema.get_indexes("items"):
        if index["name"] in ("items_by_time", "items_by_reference"):
            op.drop_index(index["name"], "items")
            columns = [*map(str, index["column_names"]), "owner", "deprecated"]
            op.create_index(index["name"], "items", columns)
    _deprecate_doubles(op.get_bind())


def _create_tables() -> None:
    op.create_table(
        "outbox",
        sa.Column("serial", SERIAL, primary_key=True),
        *optional(sa.Text(), "collection item_id folder"),
        sa.Column("attempts", sa.Integer, nullable=False, server_default="0"),
        *required(INSTANT, "due"),
        sa.Index("outbox_by_due", "due"),
    )
    op.create_table(
        "shortages",
        sa.Column("job_id", sa.Text, primary_key=True),
        *required(sa.BigInteger(), "free"),
        *required(INSTANT, "until"),
    )
    op.create_table(
        "tallies",
        *(sa.Column(name, sa.Text, primary_key=True) for name in ("counter", "label")),
        *required(sa.Double(), "value"),
    )


def _describe_results(connection: sa.Connection) -> None:
    for serial in connection.scalars(sa.select(items.c.serial)).all():
        this = items.c.serial == serial
        row = connection.execute(sa.select(items.c.created, items.c.document).where(this)).one()
        columns = provenance(connection, row.document, private=frozenset())
        if columns:  # an attempt that only exported the item began after it was made
            columns["sources_read"] = min(columns["sources_read"], row.created)
        columns["folder"] = folder_of(row.document)
        connection.execute(sa.update(items).where(this), columns)


def _deprecate_doubles(connection: sa.Connection) -> None:
    for shared in (items.c.moving_id, items.c.acquisition):
        groups = sa.select(sa.func.min(items.c.serial)).where(shared.is_not(None))
        doubled = groups.group_by(items.c.recipe, shared).having(sa.func.count() > 1)
        for member in connection.execute(
            sa.select(*FAMILY).where(items.c.serial.in_(doubled))
        ).all():
            relink(connection, member)
