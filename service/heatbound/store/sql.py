"""The statements that the two databases spell differently."""

import json
from collections.abc import Iterable, Sequence
from datetime import UTC, datetime
from enum import IntEnum
from operator import methodcaller
from typing import Any

import msgspec
from sqlalchemy import (
    ARRAY,
    Column,
    ColumnElement,
    Connection,
    Select,
    Subquery,
    Table,
    any_,
    cast,
    func,
    literal,
    literal_column,
    select,
    true,
)
from sqlalchemy.dialects import postgresql, sqlite

from heatbound.hours.clock import to_us
from heatbound.store.schema import Instant, batch_spans

POSTGRESQL_EPOCH_US = 946_684_800 * 10**6  # 2000-01-01, from which its binary times count
_COPY_TYPES = {
    "BigInteger": "int8",
    "Boolean": "bool",
    "Double": "float8",
    "Instant": "timestamptz",
    "Integer": "int4",
    "LargeBinary": "bytea",
    "Text": "text",
}


class Lock(IntEnum):
    SCHEMA = 0x48420001
    SETTINGS = 0x48420002
    USERS = 0x48420003
    ALERTS = 0x48420010
    STATEMENTS = 0x48420007


def is_sqlite(connection: Connection) -> bool:
    return connection.dialect.name == "sqlite"


def lock(connection: Connection, name: Lock) -> None:
    """Held until the transaction ends. SQLite has only one writer anyway."""
    if not is_sqlite(connection):
        connection.execute(select(func.pg_advisory_xact_lock(int(name))))


def upsert(connection: Connection, table: Table) -> postgresql.Insert | sqlite.Insert:
    """An insert that can take an `on_conflict` clause."""
    return sqlite.insert(table) if is_sqlite(connection) else postgresql.insert(table)


def upsert_from(
    connection: Connection, table: Table, rows: Select[Any]
) -> postgresql.Insert | sqlite.Insert:
    # Without a WHERE, SQLite would take ON CONFLICT for a join's condition.
    return upsert(connection, table).from_select(rows.selected_columns.keys(), rows.where(true()))


def insert_many(
    connection: Connection, table: Table, names: Sequence[str], rows: Sequence[Sequence[Any]]
) -> None:
    if rows:
        write_rows(connection, table, names, rows)


def write_rows(
    connection: Connection,
    table: Table,
    names: Sequence[str],
    rows: Iterable[Sequence[Any]],
    *,
    has_counted_times: bool = False,
) -> None:
    """Times are datetimes, or else microseconds from the database's own epoch."""
    target = f"{table.name} ({', '.join(names)})"
    kinds = [type(table.c[name].type).__name__ for name in names]
    if has_counted_times:
        kinds = ["BigInteger" if kind == "Instant" else kind for kind in kinds]
    if is_sqlite(connection):
        columns = [
            map(to_us, column) if kind == "Instant" else column
            for kind, column in zip(kinds, zip(*rows, strict=True), strict=True)
        ]
        statement = f"INSERT INTO {target} VALUES ({', '.join('?' * len(names))})"
        connection.exec_driver_sql(statement, list(zip(*columns, strict=True)))
        return
    with (
        connection.connection.cursor() as cursor,  # type: ignore[attr-defined]
        cursor.copy(f"COPY {target} FROM STDIN (FORMAT BINARY)") as copy,
    ):
        copy.set_types([_COPY_TYPES[kind] for kind in kinds])
        for row in rows:
            copy.write_row(row)


def among(
    connection: Connection, column: Column[Any], values: Iterable[Any]
) -> ColumnElement[bool]:
    """`column IN values` with one parameter, however many values there are."""
    if not is_sqlite(connection):
        return column == any_(literal(list(values), ARRAY(column.type)))
    listed = json.dumps(list(values), default=to_us)
    return column.in_(select(func.json_each(listed).table_valued("value").c.value))


def span_table(connection: Connection, spans: Sequence[tuple[int, datetime, datetime]]) -> Subquery:
    """A relation of (circuit_id, start_at, end_at) to join with."""
    columns = batch_spans.c
    return row_table(connection, [columns.circuit_id, columns.start_at, columns.end_at], spans)


def row_table(
    connection: Connection, like: Sequence[Column[Any]], rows: Sequence[Sequence[Any]]
) -> Subquery:
    """A relation with one parameter, however many rows it has. NaN is NULL.

    It goes as JSON, since PostgreSQL's driver takes ten times as long to write arrays.
    """
    # PostgreSQL reads no text with an offset of 16 hours or more.
    stored = to_us if is_sqlite(connection) else methodcaller("astimezone", UTC)
    plain = [[stored(c) if isinstance(c, datetime) else c for c in row] for row in rows]
    text = msgspec.json.encode(plain).decode()
    if is_sqlite(connection):
        element = func.json_each(text).table_valued("value").c.value
        cells = (func.json_extract(element, f"$[{i}]").label(c.name) for i, c in enumerate(like))
        return select(*cells).subquery()
    listed = cast(literal(text), postgresql.JSONB)
    element = func.jsonb_array_elements(listed).table_valued("value").c.value
    return select(
        *(
            cast(element.op("->>")(literal_column(str(i))), c.type).label(c.name)
            for i, c in enumerate(like)
        )
    ).subquery()


def instant(moment: datetime) -> ColumnElement[datetime]:
    return literal(moment, Instant())
