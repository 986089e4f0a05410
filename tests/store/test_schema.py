import sqlite3
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import psycopg
import pytest
from alembic.autogenerate import compare_metadata
from alembic.runtime.migration import MigrationContext
from sqlalchemy import inspect, make_url, text

from app.errors import DatabaseUnavailableError
from app.store.database import Database
from app.store.schema import is_current, migrate
from app.store.tables import Base
from tests.installation import contents
from tests.world import add_project, open_context


def migrated(url):
    with closing(Database(url)) as database:
        return migrate(database)


def differences(database):
    with database.reading() as session:
        return compare_metadata(MigrationContext.configure(session.connection()), Base.metadata)


def test_the_migrations_make_exactly_the_tables(context):
    assert differences(context.database) == []
    assert is_current(context.database)

    with context.database.transaction() as session:
        session.execute(text("ALTER TABLE jobs DROP COLUMN stage"))
    assert [change[0] for change in differences(context.database)] == ["add_column"]


def test_of_several_that_start_together_one_migrates(database_url):
    with ThreadPoolExecutor() as pool:
        assert sorted(pool.map(migrated, [database_url] * 4)) == [False, False, False, True]


def test_a_newer_database_is_refused_and_left_alone(context, database_url):
    add_project(context, trained=False)
    with context.database.transaction() as session:
        session.execute(text("UPDATE alembic_version SET version_num = '9999'"))
    before = contents(context.database)

    with pytest.raises(DatabaseUnavailableError, match=r"9999.*Nothing was changed.*Upgrade"):
        migrated(database_url)

    assert contents(context.database) == before


def test_a_migration_that_fails_half_way_leaves_nothing(database_url):
    with closing(Database(database_url)) as database:
        with database.transaction() as session:
            session.execute(text("CREATE TABLE plans (theirs INTEGER)"))

        with pytest.raises(DatabaseUnavailableError, match="already exists"):
            migrate(database)

        assert inspect(database.engine).get_table_names() == ["plans"]


@pytest.mark.parametrize(
    "damage",
    [
        lambda data: b"id,title\n" * 500,
        lambda data: data[: len(data) // 2],
        lambda data: data[:-8192] + b"\xff" * 8192,
    ],
    ids=["another kind of file", "cut short", "overwritten pages"],
)
def test_a_damaged_sqlite_file_is_refused_and_left_alone(sqlite_url, tmp_path, clock, damage):
    context = open_context(sqlite_url, clock, tmp_path)
    add_project(context, trained=False)
    context.database.close()
    file = tmp_path / "test.db"
    file.write_bytes(damaged := damage(file.read_bytes()))

    with pytest.raises(DatabaseUnavailableError, match="restore a backup"):
        migrated(sqlite_url)

    assert file.read_bytes() == damaged


def test_a_sqlite_file_can_be_read_while_it_is_written(sqlite_url, tmp_path):
    migrated(sqlite_url)
    with closing(sqlite3.connect(tmp_path / "test.db")) as connection:
        assert connection.execute("PRAGMA journal_mode").fetchone() == ("wal",)


def test_a_user_who_may_not_make_tables_is_told_so_without_the_password(postgres_url):
    url = make_url(postgres_url)
    with psycopg.connect(postgres_url) as connection:
        connection.execute(f"CREATE USER guest_{url.database}")

    with pytest.raises(DatabaseUnavailableError, match=r"permission denied.*owner") as refusal:
        migrated(url.set(username=f"guest_{url.database}", password="hunter2"))

    assert "hunter2" not in str(refusal.value)
