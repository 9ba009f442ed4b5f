"""Computed hours. They can always be computed again from the readings and settings."""

from collections.abc import Sequence
from datetime import datetime
from itertools import repeat
from typing import Any

import numpy as np
from sqlalchemy import ColumnElement, Table, delete, func, select

from heatbound.hours.clock import from_us, to_us
from heatbound.hours.table import HOUR_TYPES, SHARE_TYPES, Columns, Hours
from heatbound.store import schema
from heatbound.store.database import Transaction
from heatbound.store.sql import insert_many


def replace(
    transaction: Transaction, circuit_id: int, start: datetime, end: datetime, hours: Hours
) -> None:
    for table, columns in ((schema.hours, hours.rows), (schema.hour_shares, hours.shares)):
        transaction.execute(delete(table).where(_within(table, circuit_id, start, end)))
        lists = {
            _stored_name(name): values for name in columns if (values := _listed(name, columns))
        }
        rows = list(zip(repeat(circuit_id), *lists.values())) if lists else []
        insert_many(transaction, table, ["circuit_id", *lists], rows)


def load(transaction: Transaction, circuit_id: int, start: datetime, end: datetime) -> Hours:
    return Hours(
        rows(transaction, circuit_id, start, end, tuple(HOUR_TYPES)),
        _load(transaction, schema.hour_shares, SHARE_TYPES, circuit_id, start, end),
    )


def rows(
    transaction: Transaction, circuit_id: int, start: datetime, end: datetime, names: Sequence[str]
) -> Columns:
    types = {name: HOUR_TYPES[name] for name in names}
    return _load(transaction, schema.hours, types, circuit_id, start, end)


def extent(transaction: Transaction, circuit_id: int) -> tuple[datetime, datetime] | None:
    """The starts of the first and the last hour."""
    hours = schema.hours
    first, last = (
        transaction.scalar(select(edge(hours.c.start_at)).where(hours.c.circuit_id == circuit_id))
        for edge in (func.min, func.max)
    )
    return (first, last) if first and last else None


def _within(table: Table, circuit_id: int, start: datetime, end: datetime) -> ColumnElement[bool]:
    return (
        (table.c.circuit_id == circuit_id) & (table.c.start_at >= start) & (table.c.start_at < end)
    )


def _stored_name(name: str) -> str:
    return name.removesuffix("_us") + "_at" if name.endswith("_us") else name


def _listed(name: str, columns: Columns) -> list[Any]:
    """A column's values as the driver takes them; empty if all are unknown."""
    column = columns[name]
    if name.endswith("_us"):
        return list(map(from_us, column.tolist()))
    if column.dtype == np.float64 and (unknown := np.isnan(column)).any():
        return [] if unknown.all() else list(np.where(unknown, None, column))  # type: ignore[call-overload]
    return list(column.tolist())


def _load(
    transaction: Transaction,
    table: Table,
    types: dict[str, type],
    circuit_id: int,
    start: datetime,
    end: datetime,
) -> Columns:
    query = select(*(table.c[_stored_name(name)] for name in types))
    found = transaction.execute(
        query.where(_within(table, circuit_id, start, end)).order_by(table.c.start_at)
    ).all()
    columns: Columns = {}
    for (name, kind), values in zip(
        types.items(), zip(*found, strict=True) if found else repeat(()), strict=False
    ):
        columns[name] = np.array(
            list(map(to_us, values)) if name.endswith("_us") else values, dtype=kind
        )
    return columns
