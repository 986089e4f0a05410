"""A throwaway database of either kind."""

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def empty_database(kind: str) -> Iterator[str]:
    """The URL of a new "SQLite" or "PostgreSQL" database, with its durable settings."""
    if kind == "SQLite":
        with tempfile.TemporaryDirectory(prefix="adptriage-") as folder:
            yield f"sqlite:///{folder}/adptriage.db"
    else:
        from tests.postgres import Postgres

        with Postgres() as server:
            yield server.url()
