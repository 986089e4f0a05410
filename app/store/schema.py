"""Bringing a database up to this version's tables."""

import logging
from functools import cache
from pathlib import Path

from sqlalchemy import Connection, func, inspect, select, text

from app.errors import DatabaseUnavailableError
from app.store.database import Database, Session

_log = logging.getLogger(__name__)

MIGRATION_LOCK = int.from_bytes(b"adptriag")


def migrate(database: Database) -> bool:
    """Apply any missing migrations in one transaction, and say whether there were any."""
    was_current = is_current(database)
    database.prepare_file()
    if was_current:
        return False
    with database.transaction() as session:
        if not database.is_sqlite:
            session.execute(select(func.pg_advisory_xact_lock(MIGRATION_LOCK)))
        if _revision(session) == newest_revision():
            return False
        _upgrade(session.connection())
    _log.info("Migrated the database to revision %s.", newest_revision())
    return True


def is_current(database: Database) -> bool:
    with database.reading() as session:
        return _revision(session) == newest_revision()


def newest_revision() -> str:
    return _revisions()[0]


def is_known(revision: str) -> bool:
    return revision in _revisions()


def _upgrade(connection: Connection) -> None:
    # Every command checks the revision, and few migrate: Alembic is slow to import.
    from alembic import command
    from alembic.config import Config

    config = Config(attributes={"connection": connection})
    config.set_main_option("script_location", str(_folder()).replace("%", "%%"))
    command.upgrade(config, "head")


def _folder() -> Path:
    here = Path(__file__).resolve()
    in_wheel = here.with_name("_migrations")
    return in_wheel if in_wheel.is_dir() else here.parents[2] / "migrations"


@cache
def _revisions() -> list[str]:
    """Every revision that this version knows, newest first. Its file's name starts with it."""
    files = _folder().joinpath("versions").glob("[0-9]*.py")
    return sorted((file.name.partition("_")[0] for file in files), reverse=True)


def _revision(session: Session) -> str | None:
    if not inspect(session.connection()).has_table("alembic_version"):
        return None
    revision: str | None = session.scalar(text("SELECT max(version_num) FROM alembic_version"))
    if revision is not None and not is_known(revision):
        raise DatabaseUnavailableError(
            f"The database is at revision {revision}, which this version does not know: "
            "a newer ADPTriage or another program wrote it. Nothing was changed.",
            "Upgrade ADPTriage, or restore a backup made by this version.",
        )
    return revision
