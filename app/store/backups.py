"""A backup is a gzipped SQLite database, whichever kind it was taken from.

So the migrations bring an old backup up to date, and gzip's checksum shows any damage.
"""

import gzip
import shutil
import sqlite3
import tempfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import BinaryIO

from sqlalchemy import URL

from app.errors import InvalidInputError, UnreadableFileError
from app.store import copying, schema
from app.store.database import Database

_SQLITE_START = b"SQLite format 3\0"
_FAST_COMPRESSION = 3


def write_backup(
    database: Database, file: BinaryIO, on_table: Callable[[float], None]
) -> dict[str, int]:
    """Gives the number of rows in each table."""
    with _scratch_file() as path:
        with closing(_database_at(path)) as copy:
            schema.migrate(copy)
            with database.reading() as source, copy.transaction() as target:
                copying.freeze(source)
                counts = copying.replace_everything(source, target, on_table)
        with (
            path.open("rb") as plain,
            gzip.GzipFile("", "wb", _FAST_COMPRESSION, file) as packed,
        ):
            shutil.copyfileobj(plain, packed)
    return counts


@contextmanager
def opened_backup(source: Path | BinaryIO) -> Iterator[Database]:
    """A checked, migrated copy of a backup or of a SQLite database. The source is only read."""
    name = source if isinstance(source, Path) else "Standard input"
    with _scratch_file() as path:
        try:
            _unpack(source, path)
            revision = _checked_revision(path)
        except (gzip.BadGzipFile, EOFError, zlib.error, sqlite3.DatabaseError) as error:
            raise UnreadableFileError(
                f"{name} is damaged, or is not an ADPTriage backup ({error}).",
                "Nothing was changed. Try an earlier backup.",
            ) from error
        except OSError as error:
            raise UnreadableFileError(f"{name} cannot be unpacked: {error.strerror}.") from error
        if not schema.is_known(revision):
            raise InvalidInputError(
                f"{name} was written by a newer ADPTriage (revision {revision}).",
                "Nothing was changed. Upgrade ADPTriage, and restore it again.",
            )
        with closing(_database_at(path)) as copy:
            schema.migrate(copy)
            yield copy


def _unpack(source: Path | BinaryIO, path: Path) -> None:
    if isinstance(source, Path):
        with source.open("rb") as file:
            is_database = file.read(len(_SQLITE_START)) == _SQLITE_START
        if is_database:
            # Through SQLite, because the latest changes may still be in the file's log.
            with (
                closing(sqlite3.connect(f"{source.resolve().as_uri()}?mode=ro", uri=True)) as live,
                closing(sqlite3.connect(path)) as copy,
            ):
                live.backup(copy)
            return
    with gzip.open(source) as packed, path.open("wb") as plain:
        shutil.copyfileobj(packed, plain)


def _checked_revision(path: Path) -> str:
    with closing(sqlite3.connect(path)) as connection:
        is_sound = connection.execute("PRAGMA integrity_check(1)").fetchone() == ("ok",)
        if not is_sound or connection.execute("PRAGMA foreign_key_check").fetchone():
            raise sqlite3.DatabaseError("its tables are inconsistent")
        return str(connection.execute("SELECT max(version_num) FROM alembic_version").fetchone()[0])


@contextmanager
def _scratch_file() -> Iterator[Path]:
    with tempfile.TemporaryDirectory(prefix="adptriage-") as folder:
        yield Path(folder) / "copy.db"


def _database_at(path: Path) -> Database:
    return Database(URL.create("sqlite", database=str(path)))
