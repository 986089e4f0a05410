"""Copying every table from one database to another at the same revision, of either kind."""

from collections.abc import Callable

from sqlalchemy import Connection, LargeBinary, Table, func, select, text

from app.store.database import Session
from app.store.tables import Base
from app.store.tables.jobs import WorkerRow

_ROWS_AT_ONCE = 1000
_LARGE_ROWS_AT_ONCE = 20


def freeze(session: Session) -> None:
    """Make a new session see one moment throughout, as it always does on SQLite."""
    if not _is_sqlite(session.connection()):
        session.execute(text("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ"))


def lock_everything(session: Session) -> None:
    if not _is_sqlite(session.connection()):
        session.execute(text(f"LOCK TABLE {', '.join(Base.metadata.tables)} IN EXCLUSIVE MODE"))


def is_empty(session: Session) -> bool:
    """A worker that is waiting for something to do is no content."""
    tables = (table for table in Base.metadata.sorted_tables if table is not WorkerRow.__table__)
    return not any(session.scalar(select(table.select().exists())) for table in tables)


def replace_everything(
    source: Session, target: Session, on_table: Callable[[float], None]
) -> dict[str, int]:
    """Gives the number of rows in each table."""
    tables = Base.metadata.sorted_tables
    for table in reversed(tables):
        target.execute(table.delete())
    counts = {}
    for number, table in enumerate(tables):
        on_table(number / len(tables))
        counts[table.name] = _copy_rows(table, source.connection(), target.connection())
    for table in tables:
        if table.autoincrement_column is not None:
            ends = source.connection(), target.connection()
            _set_last_id(target.connection(), table, max(_last_id(end, table) for end in ends))
    if not _is_sqlite(target.connection()):
        target.execute(text(f"ANALYZE {', '.join(Base.metadata.tables)}"))
    return counts


def _copy_rows(table: Table, source: Connection, target: Connection) -> int:
    has_large_rows = any(isinstance(column.type, LargeBinary) for column in table.columns)
    size = _LARGE_ROWS_AT_ONCE if has_large_rows else _ROWS_AT_ONCE
    count = 0
    with source.execute(table.select().execution_options(yield_per=size)) as result:
        for rows in result.mappings().partitions():
            target.execute(table.insert(), [dict(row) for row in rows])
            count += len(rows)
    return count


def _last_id(connection: Connection, table: Table) -> int:
    """The highest id ever given out. People may still hold one whose row is gone."""
    if _is_sqlite(connection):
        query = "SELECT seq FROM sqlite_sequence WHERE name = :table"
    else:
        query = "SELECT pg_sequence_last_value(pg_get_serial_sequence(:table, 'id'))"
    given = connection.scalar(text(query), {"table": table.name})
    return max(given or 0, connection.scalar(select(func.max(table.c.id))) or 0)


def _set_last_id(connection: Connection, table: Table, last: int) -> None:
    if not last:
        return
    values = {"table": table.name, "last": last}
    if _is_sqlite(connection):
        connection.execute(text("DELETE FROM sqlite_sequence WHERE name = :table"), values)
        connection.execute(text("INSERT INTO sqlite_sequence VALUES (:table, :last)"), values)
    else:
        connection.execute(
            text("SELECT setval(pg_get_serial_sequence(:table, 'id'), :last)"), values
        )


def _is_sqlite(connection: Connection) -> bool:
    return connection.dialect.name == "sqlite"
