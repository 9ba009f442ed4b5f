"""Computed hours. They can always be computed again from the readings and settings."""

from collections.abc import Iterable, Sequence
from datetime import datetime
from functools import cache
from itertools import pairwise
from operator import itemgetter
from typing import Any

import numpy as np
from numpy.typing import NDArray
from sqlalchemy import Select, Table, bindparam, select

from heatbound.hours.clock import from_us
from heatbound.hours.reach import Span
from heatbound.hours.table import HOUR_TYPES, SHARE_TYPES, Columns, Hours
from heatbound.store import bulk, days, schema
from heatbound.store.database import Transaction
from heatbound.store.sql import is_sqlite


def replace(transaction: Transaction, computed: Sequence[tuple[int, Span, Hours]]) -> None:
    """Each circuit's hours in a span. The caller must replace their days too."""
    spans = [(key, from_us(span[0]), from_us(span[1])) for key, span, _ in computed]
    bulk.allow_decompression(transaction)
    for table, parts in (
        (schema.hours, [_stored(key, hours.rows) for key, _, hours in computed]),
        (schema.hour_shares, [_stored(key, hours.shares) for key, _, hours in computed]),
    ):
        bulk.delete_spans(transaction, table, spans)
        bulk.insert_columns(transaction, table, parts)


def load(transaction: Transaction, circuit_id: int, start: datetime, end: datetime) -> Hours:
    return Hours(
        rows(transaction, circuit_id, start, end, tuple(HOUR_TYPES)),
        _load(transaction, schema.hour_shares, SHARE_TYPES, circuit_id, start, end),
    )


def load_many(transaction: Transaction, spans: bulk.Spans) -> dict[int, Hours]:
    """For each circuit, its hours in all of its spans, which must not overlap."""
    if not spans:
        return {}
    ids = sorted({span[0] for span in spans})
    tables = []
    for table, types in ((schema.hours, HOUR_TYPES), (schema.hour_shares, SHARE_TYPES)):
        wanted = {"circuit_id": np.int64, **types}
        query = _selecting(table, wanted, is_sqlite(transaction))
        found = [
            row
            for condition in bulk.starting_in(transaction, table, spans)
            for row in bulk.fetch(transaction, query.where(condition))
        ]
        columns = _columns(sorted(found, key=itemgetter(0)), wanted)
        firsts = np.searchsorted(columns.pop("circuit_id"), [*ids, ids[-1] + 1]).tolist()
        tables.append([{n: c[a:b] for n, c in columns.items()} for a, b in pairwise(firsts)])
    return dict(zip(ids, map(Hours, *tables), strict=True))


def rows(
    transaction: Transaction, circuit_id: int, start: datetime, end: datetime, names: Sequence[str]
) -> Columns:
    types = {name: HOUR_TYPES[name] for name in names}
    return _load(transaction, schema.hours, types, circuit_id, start, end)


def extent(transaction: Transaction, circuit_id: int) -> tuple[datetime, datetime] | None:
    """The starts of the first and the last hour."""
    return days.extents(transaction, [circuit_id]).get(circuit_id)


def _stored_name(name: str) -> str:
    return name.removesuffix("_us") + "_at" if name.endswith("_us") else name


def _stored(circuit_id: int, columns: Columns) -> Columns:
    ids = np.full(columns["start_us"].size, circuit_id)
    return {"circuit_id": ids, **{_stored_name(name): values for name, values in columns.items()}}


def _load(
    transaction: Transaction,
    table: Table,
    types: dict[str, type],
    circuit_id: int,
    start: datetime,
    end: datetime,
) -> Columns:
    query = _of_one_circuit(table, tuple(types), is_sqlite(transaction))
    limits = {"id": circuit_id, "start": start, "end": end}
    return _columns(bulk.fetch(transaction, query, limits), types)


@cache
def _of_one_circuit(table: Table, names: tuple[str, ...], on_sqlite: bool) -> Select[Any]:
    """Made once, since building it takes longer than running it."""
    return _selecting(table, names, on_sqlite).where(
        table.c.circuit_id == bindparam("id"),
        table.c.start_at >= bindparam("start"),
        table.c.start_at < bindparam("end"),
    )


def _selecting(table: Table, names: Iterable[str], on_sqlite: bool) -> Select[Any]:
    selected: list[Any] = [
        bulk.as_number(table.c[_stored_name(name)], on_sqlite)
        if name.endswith("_us")
        else table.c[name]
        for name in names
    ]
    return select(*selected).order_by(table.c.circuit_id, table.c.start_at)


def _columns(found: list[tuple[Any, ...]], types: dict[str, type]) -> Columns:
    if not found:
        return {name: np.empty(0, kind) for name, kind in types.items()}
    columns = zip(types.items(), zip(*found, strict=True), strict=True)
    return {name: _column(name, kind, values) for (name, kind), values in columns}


def _column(name: str, kind: type, values: tuple[Any, ...]) -> NDArray[Any]:
    if name.endswith("_us"):
        return bulk.numbers_to_us(values)
    if values == (None,) * len(values):  # many are, and numpy converts None slowly
        return np.full(len(values), np.nan)
    return np.array(values, dtype=kind)
