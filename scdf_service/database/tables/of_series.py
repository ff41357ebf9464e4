"""Series, whose steps are jobs, and the files that those leave for one another."""

import sqlalchemy as sa

from scdf_service.database.tables.base import Document, Instant, Serial, metadata

series = sa.Table(
    "series",
    metadata,
    sa.Column("serial", Serial, primary_key=True),
    sa.Column("id", sa.Text, nullable=False),
    # A digest of what was asked, and how many series had asked the same before this one.
    sa.Column("work", sa.Text, nullable=False),
    sa.Column("repeat", sa.Integer, nullable=False),
    # Narrows the search for a series that a request could continue.
    sa.Column("kin", sa.Text, nullable=False),
    # The ID of the first of the series that continue one another, and this one's place in them.
    sa.Column("line", sa.Text, nullable=False),
    sa.Column("place", sa.Integer, nullable=False),
    sa.Column("continues", sa.Text),
    sa.Column("name", sa.Text),
    sa.Column("owner", sa.Text),
    sa.Column("priority", sa.Integer, nullable=False),
    sa.Column("subscription", sa.Text),
    # Its owner's quota when it was asked for, since a worker need not know the tokens.
    sa.Column("quota", sa.Integer),
    sa.Column("collection", sa.Text, nullable=False),
    sa.Column("status", sa.Text, nullable=False),
    sa.Column("step", sa.Text, nullable=False),
    sa.Column("created", Instant, nullable=False),
    sa.Column("started", Instant),
    sa.Column("finished", Instant),
    sa.Column("error_code", sa.Text),
    sa.Column("error_message", sa.Text),
    sa.Column("total", sa.Integer),
    sa.Column("aligned", sa.Integer),
    # The request without its images and inline masks, which is all that a list reads.
    sa.Column("listed_request", Document, nullable=False),
    sa.Column("request", Document, nullable=False),
    sa.Column("roster", Document, nullable=False),
    sa.Index("series_by_id", "id", unique=True),
    sa.Index("series_by_work", "work", "repeat", unique=True),
    sa.Index("series_by_line", "line", "place", unique=True),
    sa.Index("series_by_kin", "kin"),
    sa.Index("series_by_owner", "owner", "status"),
)

# Each file lies in the storage at FOLDER/NAME, and each attempt has a folder of its own.
series_files = sa.Table(
    "series_files",
    metadata,
    sa.Column("line", sa.Text, primary_key=True),
    sa.Column("name", sa.Text, primary_key=True),
    sa.Column("folder", sa.Text, nullable=False),
)
