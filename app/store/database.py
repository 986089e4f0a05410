"""Connections and transactions, for PostgreSQL and SQLite alike."""

import sqlite3
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from sqlalchemy import URL, Connection, Engine, create_engine, event, exc, make_url
from sqlalchemy.orm import Session

from app.errors import DatabaseUnavailableError, InvalidInputError

__all__ = ["Database", "Session"]

_SQLITE_WAIT_SECONDS = 60
_URL_HINT = "Set ADPTRIAGE_DATABASE_URL to postgresql://USER:PASSWORD@HOST/NAME or sqlite:///FILE."


class Database:
    def __init__(self, url: str) -> None:
        self.url = _parse_url(url)
        self.is_sqlite = self.url.get_backend_name() == "sqlite"
        self.engine = _sqlite_engine(self.url) if self.is_sqlite else _postgresql_engine(self.url)
        self._writer = self.engine.execution_options(writes=True)

    def __str__(self) -> str:
        return self.url.difference_update_query(["password"]).render_as_string(hide_password=True)

    @contextmanager
    def transaction(self) -> Iterator[Session]:
        """The one place that commits. On SQLite it takes the write lock from the start."""
        with (
            self._failures_explained(),
            Session(self._writer, expire_on_commit=False) as session,
            session.begin(),
        ):
            yield session

    @contextmanager
    def reading(self) -> Iterator[Session]:
        """A session that never commits, and so never waits for a writer."""
        with self._failures_explained(), Session(self.engine, autoflush=False) as session:
            yield session

    def close(self) -> None:
        self.engine.dispose()

    @contextmanager
    def _failures_explained(self) -> Iterator[None]:
        try:
            yield
        except exc.TimeoutError as error:
            raise DatabaseUnavailableError(
                "Every database connection is busy.", "Try again shortly."
            ) from error
        except exc.DBAPIError as error:
            is_damaged_file = type(error.orig) is sqlite3.DatabaseError
            is_down = isinstance(error, exc.OperationalError) or error.connection_invalidated
            if not (is_damaged_file or is_down):
                raise
            cause = str(error.orig).strip().partition("\n")[0]
            raise DatabaseUnavailableError(
                f"Cannot use the database {self}: {cause}.",
                "Restore it from a backup, or correct ADPTRIAGE_DATABASE_URL."
                if is_damaged_file
                else "Check that it is running and that ADPTRIAGE_DATABASE_URL is right.",
            ) from error


def _parse_url(text: str) -> URL:
    try:
        url = make_url(text)
    except (exc.ArgumentError, ValueError):
        raise InvalidInputError("The database URL is not a URL.", _URL_HINT) from None
    backend = url.get_backend_name()
    if backend in ("postgres", "postgresql"):
        return url.set(drivername="postgresql+psycopg")
    if backend != "sqlite":
        raise InvalidInputError(f"{backend} databases are not supported.", _URL_HINT)
    if url.database in (None, "", ":memory:"):
        raise InvalidInputError("An in-memory database cannot be shared with jobs.", _URL_HINT)
    return url.set(drivername="sqlite")


def _postgresql_engine(url: URL) -> Engine:
    return create_engine(
        url,
        pool_pre_ping=True,
        pool_size=10,
        max_overflow=10,
        pool_timeout=15,
        hide_parameters=True,
        connect_args={"connect_timeout": 5, "client_encoding": "utf8"},
    )


def _sqlite_engine(url: URL) -> Engine:
    engine = create_engine(
        url, max_overflow=-1, hide_parameters=True, connect_args={"timeout": _SQLITE_WAIT_SECONDS}
    )

    @event.listens_for(engine, "connect")
    def configure(connection: sqlite3.Connection, record: Any) -> None:
        # The driver's own transaction handling would leave reads and DDL outside the transaction.
        connection.isolation_level = None
        connection.execute("PRAGMA foreign_keys = ON")
        _use_write_ahead_log(connection)

    @event.listens_for(engine, "begin")
    def begin(connection: Connection) -> None:
        writes = connection.get_execution_options().get("writes")
        connection.exec_driver_sql("BEGIN IMMEDIATE" if writes else "BEGIN")

    return engine


def _use_write_ahead_log(connection: sqlite3.Connection) -> None:
    """SQLite ignores the busy timeout for this switch, so processes starting together retry."""
    deadline = time.monotonic() + _SQLITE_WAIT_SECONDS
    while True:
        try:
            connection.execute("PRAGMA journal_mode = WAL")
            return
        except sqlite3.OperationalError as error:
            if error.sqlite_errorcode != sqlite3.SQLITE_BUSY or time.monotonic() > deadline:
                raise
            time.sleep(0.05)
