"""Many rows at a time, with times as microseconds, since making datetimes is most of the cost."""

from collections import defaultdict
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
    Table,
    and_,
    delete,
    event,
    func,
    select,
    type_coerce,
)

from heatbound.hours.clock import seconds_to_us
from heatbound.metrology.arrays import Ints
from heatbound.store.schema import Instant
from heatbound.store.sql import POSTGRESQL_EPOCH_US, among, is_sqlite, write_rows

Spans = Sequence[tuple[int, datetime, datetime]]  # a circuit's id, a start and an end
Values = Iterable[Any]

_BINARY = "heatbound_binary"
_DECOMPRESSED_MAX = "timescaledb.max_tuples_decompressed_per_dml_transaction"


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
    origin_us = 0 if is_sqlite(connection) else POSTGRESQL_EPOCH_US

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
    if isinstance(values, np.ndarray) and values.dtype == np.float64:
        return bool(np.isnan(values).all())
    return False


def _listed(values: Values) -> Iterable[Any]:
    if not isinstance(values, np.ndarray):
        return values
    if values.dtype == np.float64 and (unknown := np.isnan(values)).any():
        if unknown.all():
            return repeat(None)
        values = values.astype(object)
        values[unknown] = None
    return list(values.tolist())


def starting_in(connection: Connection, table: Table, spans: Spans) -> list[ColumnElement[bool]]:
    """A condition for each distinct span; circuits mostly share them. An end is exclusive.

    A join with the spans would be one statement, but both planners can make it quadratic.
    """
    circuit_ids = defaultdict(list)
    for circuit_id, start, end in spans:
        circuit_ids[start, end].append(circuit_id)
    start_at = table.c.start_at
    return [
        and_(among(connection, table.c.circuit_id, ids), start_at >= start, start_at < end)
        for (start, end), ids in sorted(circuit_ids.items())
    ]


def delete_spans(connection: Connection, table: Table, spans: Spans) -> None:
    for condition in starting_in(connection, table, spans):
        connection.execute(delete(table).where(condition))


def allow_decompression(connection: Connection) -> None:
    """TimescaleDB would refuse a transaction that changes over 100,000 compressed rows."""
    if not is_sqlite(connection):
        has_limit = func.current_setting(_DECOMPRESSED_MAX, True).is_not(None)
        connection.execute(select(func.set_config(_DECOMPRESSED_MAX, "0", True)).where(has_limit))
