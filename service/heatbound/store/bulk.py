"""Many rows at a time, with times as microseconds, since making datetimes is most of the cost."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import datetime
from itertools import repeat
from typing import Any

import numpy as np
from psycopg.pq import Format
from sqlalchemy import (
    BigInteger,
    Column,
    ColumnElement,
    Connection,
    Double,
    Engine,
    Executable,
    FromClause,
    Table,
    and_,
    bindparam,
    delete,
    event,
    func,
    select,
    type_coerce,
)

from heatbound.hours.clock import seconds_to_us
from heatbound.metrology.arrays import Ints
from heatbound.store.schema import Instant
from heatbound.store.sql import among, is_sqlite, span_table, write_rows

Spans = Sequence[tuple[int, datetime, datetime]]  # a circuit's id, a start and an end
Values = Iterable[Any]

_BINARY = "heatbound_binary"
_DECOMPRESSED_MAX = "timescaledb.max_tuples_decompressed_per_dml_transaction"
_POSTGRESQL_EPOCH_US = 946_684_800 * 10**6


def allow_binary(engine: Engine) -> None:
    @event.listens_for(engine, "do_execute")
    def choose_format(cursor: Any, _statement: str, _parameters: Any, context: Any) -> None:
        if context.execution_options.get(_BINARY):
            cursor.format = Format.BINARY


def fetch(
    connection: Connection, query: Executable, parameters: Mapping[str, Any] | None = None
) -> list[tuple[Any, ...]]:
    """Rows as the driver gives them, with no column's type applied."""
    with connection.execute(query, parameters, execution_options={_BINARY: True}) as result:
        assert result.cursor
        return result.cursor.fetchall()  # type: ignore[return-value]


def as_number(time: Column[Any], on_sqlite: bool) -> ColumnElement[Any]:
    """A time for `fetch`, which `numbers_to_us` then reads."""
    if on_sqlite:
        return type_coerce(time, BigInteger)
    return func.date_part("epoch", time, type_=Double)


def numbers_to_us(values: Sequence[float]) -> Ints:
    numbers = np.array(values)
    return seconds_to_us(numbers) if numbers.dtype == np.float64 else numbers


def insert_columns(
    connection: Connection, table: Table, parts: Sequence[Mapping[str, Values]]
) -> None:
    """Each part has the same columns, `circuit_id` among them. NaN is stored as NULL."""
    parts = [part for part in parts if np.size(np.asarray(part["circuit_id"]))]
    if not parts:
        return
    names = [name for name in parts[0] if not all(_is_unknown(part[name]) for part in parts)]
    times = {name for name in names if isinstance(table.c[name].type, Instant)}
    origin_us = 0 if is_sqlite(connection) else _POSTGRESQL_EPOCH_US

    def rows() -> Iterator[tuple[Any, ...]]:
        # A part at a time, so that the server works on one while the next is made.
        for part in parts:
            yield from zip(
                *(
                    _listed(np.asarray(part[name]) - origin_us if name in times else part[name])
                    for name in names
                ),
                strict=False,
            )

    write_rows(connection, table, names, rows(), has_counted_times=True)


def _is_unknown(values: Values) -> bool:
    is_float = isinstance(values, np.ndarray) and values.dtype == np.float64
    return is_float and bool(np.isnan(values).all())


def _listed(values: Values) -> Iterable[Any]:
    if not isinstance(values, np.ndarray):
        return values
    if values.dtype == np.float64 and (unknown := np.isnan(values)).any():
        if unknown.all():
            return repeat(None)
        values = values.astype(object)
        values[unknown] = None
    return list(values.tolist())


def starting_in(connection: Connection, table: Table, spans: Spans) -> ColumnElement[bool]:
    """The rows that start in any of the spans, which must not overlap. An end is exclusive."""
    wanted: FromClause = span_table(connection, spans)
    start = table.c.start_at
    return and_(
        table.c.circuit_id == wanted.c.circuit_id,
        start >= wanted.c.start_at,
        start < wanted.c.end_at,
        # Constants let TimescaleDB skip the other chunks, and the other circuits' compressed rows.
        among(connection, table.c.circuit_id, {span[0] for span in spans}),
        start.between(min(span[1] for span in spans), max(span[2] for span in spans)),
    )


def delete_spans(connection: Connection, table: Table, spans: Spans) -> None:
    if spans and is_sqlite(connection):  # it cannot join in a DELETE
        start = table.c.start_at
        own = table.c.circuit_id == bindparam("id")
        statement = delete(table).where(own, start >= bindparam("start"), start < bindparam("end"))
        rows = [dict(zip(("id", "start", "end"), span, strict=True)) for span in spans]
        connection.execute(statement, rows)
    elif spans:
        connection.execute(delete(table).where(starting_in(connection, table, spans)))


def allow_decompression(connection: Connection) -> None:
    """TimescaleDB would refuse a transaction that changes over 100,000 compressed rows."""
    if not is_sqlite(connection):
        has_limit = func.current_setting(_DECOMPRESSED_MAX, True).is_not(None)
        connection.execute(select(func.set_config(_DECOMPRESSED_MAX, "0", True)).where(has_limit))
