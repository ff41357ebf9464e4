"""Connecting to the database and bringing its schema up to date."""

import fcntl
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import sqlalchemy as sa
from alembic import command
from alembic.config import Config
from alembic.util import CommandError

from scdf.errors import BadInput, Unavailable
from scdf_service.disks import Ballast
from scdf_service.folders import writable_folder
from scdf_service.settings import Settings

_MIGRATION_LOCK = 0x5CDF


def open_database(settings: Settings) -> sa.Engine:
    """Connect and migrate. Any number of processes may do so at once."""
    url = _url(settings)
    engine = _sqlite(url) if url.drivername == "sqlite" else _postgresql(url)
    if ballast := ballast_of(engine, settings):
        ballast.drop_if_full()
    try:
        _migrate(engine)
    except sa.exc.DatabaseError as error:
        reason = str(error.orig).splitlines()[0]
        raise Unavailable(f"Cannot open the database {url.database}: {reason}") from error
    except CommandError as error:
        raise BadInput(f"The database was written by a newer scdf: upgrade. {error}") from error
    return engine


def ballast_of(engine: sa.Engine, settings: Settings) -> Ballast | None:
    """None for PostgreSQL, whose disk is out of our sight."""
    if engine.dialect.name != "sqlite":
        return None
    return Ballast(Path(str(engine.url.database)).parent, settings.min_free_mb)


def _url(settings: Settings) -> sa.URL:
    if settings.database_url is None:
        return sa.URL.create("sqlite", database=str(settings.data_dir / "scdf.db"))
    try:
        url = sa.make_url(settings.database_url.get_secret_value())
        if url.get_backend_name() in ("postgres", "postgresql"):
            return url.set(drivername="postgresql+psycopg")
        if url.drivername == "sqlite" and url.database:
            return url
    except (sa.exc.ArgumentError, ValueError):
        pass
    raise BadInput("SCDF_DATABASE_URL must be postgresql://USER@HOST/NAME or sqlite:///FILE.")


def _sqlite(url: sa.URL) -> sa.Engine:
    writable_folder(Path(str(url.database)).parent)
    engine = sa.create_engine(
        url, connect_args={"timeout": 30}, max_overflow=-1, hide_parameters=True
    )

    @sa.event.listens_for(engine, "connect")
    def configure(connection: Any, _: Any) -> None:
        connection.execute("PRAGMA synchronous = FULL")  # an accepted job survives a power cut
        connection.execute("PRAGMA case_sensitive_like = ON")

    return engine


def _postgresql(url: sa.URL) -> sa.Engine:
    defaults = {"connect_timeout": "5", "tcp_user_timeout": "30000"}
    engine = sa.create_engine(
        url.set(query={**defaults, **url.query}),
        # A prepared plan cannot tell a common status or verdict from a rare one.
        connect_args={"prepare_threshold": None},
        pool_pre_ping=True,
        hide_parameters=True,
    )

    # A process that freezes inside a transaction must not hold a job's row for ever. Poolers such
    # as RDS Proxy refuse this as a start-up option, and may give each transaction another session.
    def limit_idling(connection: sa.Connection) -> None:
        connection.exec_driver_sql("SET LOCAL idle_in_transaction_session_timeout = '30s'")

    if "idle_in_transaction_session_timeout" not in url.query.get("options", ""):
        sa.event.listen(engine, "begin", limit_idling)
    return engine


def _migrate(engine: sa.Engine) -> None:
    config = Config()
    scripts = str(Path(__file__).with_name("migrations"))
    config.set_main_option("script_location", scripts.replace("%", "%%"))
    with _sole_transaction(engine) as connection:
        config.attributes["connection"] = connection
        command.upgrade(config, "head")


@contextmanager
def _sole_transaction(engine: sa.Engine) -> Iterator[sa.Connection]:
    if engine.dialect.name == "postgresql":
        with engine.begin() as connection:
            connection.execute(sa.select(sa.func.pg_advisory_xact_lock(_MIGRATION_LOCK)))
            yield connection
        return
    # SQLite does not wait its turn to change the journal mode, so a file lock stands in.
    with Path(f"{engine.url.database}.lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        with engine.begin() as connection:
            connection.exec_driver_sql("PRAGMA journal_mode = WAL")
            connection.exec_driver_sql("BEGIN IMMEDIATE")
            yield connection
