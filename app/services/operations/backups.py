"""Backing the whole installation up, and restoring it. Only commands do either."""

from contextlib import closing
from pathlib import Path
from typing import BinaryIO

from app.domain import Progress, no_progress
from app.errors import ConflictError, NotFoundError, UnreadableFileError
from app.schemas.operations import CopyReport
from app.services.access import audit
from app.services.context import Actor, Context, open_database
from app.settings.installation import Installation
from app.store import backups, copying, schema


def back_up(
    installation: Installation, file: BinaryIO, progress: Progress = no_progress
) -> CopyReport:
    """Never migrates: a backup is wanted from before an upgrade, and not of a mistyped address."""
    with closing(open_database(installation)) as database:
        if database.is_missing_file or not schema.is_current(database):
            raise NotFoundError(
                f"{database} does not hold this version's tables, so nothing was backed up.",
                "Check ADPTRIAGE_DATABASE_URL. Before an upgrade, back up with the old version.",
            )
        database.prepare_file()
        rows = backups.write_backup(database, file, lambda share: progress("Copying", share))
    return CopyReport(revision=schema.newest_revision(), rows=rows)


def restore(
    installation: Installation,
    source: Path | BinaryIO,
    *,
    replace: bool,
    progress: Progress = no_progress,
) -> CopyReport:
    """All or nothing. The database is not touched until the source has been checked."""
    progress("Checking the backup", 0.0)
    with backups.opened_backup(source) as backup, closing(open_database(installation)) as database:
        schema.migrate(database)
        with backup.reading() as stored, database.transaction() as session:
            copying.lock_everything(session)
            if not (replace or copying.is_empty(session)):
                raise ConflictError(
                    f"{database} is not empty, so nothing was changed.",
                    "Restore into an empty database, or add --replace to discard what it holds.",
                )
            try:
                rows = copying.replace_everything(stored, session, lambda s: progress("Copying", s))
            except (ValueError, TypeError) as error:
                raise UnreadableFileError(
                    "The backup holds a damaged value.", "Nothing was changed."
                ) from error
            context = Context(database, installation, Actor("command line", "admin"))
            audit.record(session, context, None, "database.restore", schema.newest_revision())
    return CopyReport(revision=schema.newest_revision(), rows=rows)
