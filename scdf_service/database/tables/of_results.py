"""The output catalog."""

import sqlalchemy as sa

from scdf_service.database.tables.base import Document, Instant, Serial, metadata


def _extent() -> list[sa.Column]:
    """Across the antimeridian `east` runs past 180, so that west <= east always holds."""
    return [
        *(sa.Column(side, sa.Double) for side in ("west", "south", "east", "north")),
        sa.Column("start_datetime", Instant),
        sa.Column("end_datetime", Instant),
    ]


collections = sa.Table(
    "collections", metadata, sa.Column("id", sa.Text, primary_key=True), *_extent()
)

items = sa.Table(
    "items",
    metadata,
    sa.Column("serial", Serial, primary_key=True),
    sa.Column("id", sa.Text, nullable=False),
    sa.Column("collection", sa.Text, nullable=False),
    sa.Column("datetime", Instant, nullable=False),
    sa.Column("created", Instant, nullable=False),
    *_extent(),
    *(
        sa.Column(name, sa.Text)
        for name in (
            "reference_id",
            "reference_collection",
            "moving_id",
            "moving_collection",
            "method",
            "verdict",
            "interpolator",
        )
    ),
    *(
        sa.Column(name, sa.Double)
        for name in (
            "verified_fraction",
            "tie_point_count",
            "shift_median",
            "shift_p90",
            "shift_max",
            "residual_median",
            "residual_ce90",
            "supported_fraction",
            "remaining_offset",
            "left_out_fraction",
        )
    ),
    sa.Column("footprint", sa.LargeBinary),
    sa.Column("document", Document, nullable=False),
    sa.Column("owner", sa.Text),
    sa.Column("deprecated", sa.Boolean, nullable=False, server_default=sa.false()),
    # The storage prefix of its files.
    sa.Column("folder", sa.Text),
    # These decide which results replace which: see `results.versions`.
    sa.Column("recipe", sa.Text),
    sa.Column("acquisition", sa.Text),
    sa.Column("sources_read", Instant),
    sa.Index("items_by_acquisition", "acquisition"),
    sa.Index("items_by_id", "id", "collection", unique=True),
    sa.Index("items_by_moving", "moving_id"),
    # Both run in the default order and hold what searches filter on, so that a search
    # reads no row until it has its page.
    *(
        sa.Index(
            name,
            *leading,
            *("datetime", "serial", "south", "north", "west", "east"),
            *("start_datetime", "end_datetime", "created", "collection", "verdict"),
            *("residual_ce90", "residual_median", "shift_median", "shift_p90", "shift_max"),
            *("verified_fraction", "tie_point_count"),
            *("supported_fraction", "remaining_offset", "left_out_fraction"),
            *("owner", "deprecated"),
        )
        for name, leading in {"items_by_time": (), "items_by_reference": ("reference_id",)}.items()
    ),
)

# Things to do outside the database: delete a `folder`, or else update the copies of an item, or
# else delete the other catalog's copy of the collection.
outbox = sa.Table(
    "outbox",
    metadata,
    sa.Column("serial", Serial, primary_key=True),
    *(sa.Column(name, sa.Text) for name in ("collection", "item_id", "folder")),
    sa.Column("attempts", sa.Integer, nullable=False, server_default="0"),
    sa.Column("due", Instant, nullable=False),
    sa.Index("outbox_by_due", "due"),
)

# Jobs whose last attempt ran out of room, although `free` bytes were to be had.
shortages = sa.Table(
    "shortages",
    metadata,
    sa.Column("job_id", sa.Text, primary_key=True),
    sa.Column("free", sa.BigInteger, nullable=False),
    sa.Column("until", Instant, nullable=False),
)

# What deleted results and forgotten jobs had added to the metrics' counters.
tallies = sa.Table(
    "tallies",
    metadata,
    sa.Column("counter", sa.Text, primary_key=True),
    sa.Column("label", sa.Text, primary_key=True),
    sa.Column("value", sa.Double, nullable=False),
)
