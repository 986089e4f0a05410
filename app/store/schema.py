"""Bringing a database up to this version's tables."""

import logging
from functools import cache
from pathlib import Path

from alembic import command
from alembic.config import Config
from alembic.runtime.migration import MigrationContext
from alembic.script import ScriptDirectory
from sqlalchemy import func, select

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
        config = alembic_config()
        config.attributes["connection"] = session.connection()
        command.upgrade(config, "head")
    _log.info("Migrated the database to revision %s.", newest_revision())
    return True


def is_current(database: Database) -> bool:
    with database.reading() as session:
        return _revision(session) == newest_revision()


def newest_revision() -> str:
    return _revisions()[0]


def is_known(revision: str) -> bool:
    return revision in _revisions()


def alembic_config() -> Config:
    here = Path(__file__).resolve()
    in_wheel = here.with_name("_migrations")
    folder = in_wheel if in_wheel.is_dir() else here.parents[2] / "migrations"
    config = Config()
    config.set_main_option("script_location", str(folder).replace("%", "%%"))
    return config


@cache
def _revisions() -> list[str]:
    """Every revision that this version knows, newest first."""
    scripts = ScriptDirectory.from_config(alembic_config())
    return [script.revision for script in scripts.walk_revisions()]


def _revision(session: Session) -> str | None:
    revision = MigrationContext.configure(session.connection()).get_current_revision()
    if revision is not None and not is_known(revision):
        raise DatabaseUnavailableError(
            f"The database is at revision {revision}, which this version does not know: "
            "a newer ADPTriage or another program wrote it. Nothing was changed.",
            "Upgrade ADPTriage, or restore a backup made by this version.",
        )
    return revision
