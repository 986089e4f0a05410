"""Inserting many rows at once, for imports."""

from collections.abc import Mapping, Sequence
from functools import cache
from typing import Any

from sqlalchemy import Connection, Table


def insert_columns(
    connection: Connection, table: Table, columns: Mapping[str, Sequence[Any]]
) -> None:
    """Values must be hashable. Only the database's own defaults fill the other columns.

    SQLAlchemy converts every value of every row, which is slower than the insert. Here each
    distinct value of a column is converted once.
    """
    dialect = connection.dialect
    converted = []
    for name, values in columns.items():
        convert = table.c[name].type.dialect_impl(dialect).bind_processor(dialect)
        converted.append(map(cache(convert), values) if convert else iter(values))
    names = ", ".join(map(dialect.identifier_preparer.quote, columns))
    marks = ", ".join(["?" if dialect.paramstyle == "qmark" else "%s"] * len(columns))
    statement = f"INSERT INTO {table.name} ({names}) VALUES ({marks})"
    connection.exec_driver_sql(statement, list(zip(*converted, strict=True)))
