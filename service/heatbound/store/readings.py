"""Readings as they were sent. They are added and read, never changed or deleted."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from functools import cached_property
from itertools import groupby
from typing import Any, Self

import msgspec
import numpy as np
from sqlalchemy import (
    ColumnElement,
    Row,
    Select,
    and_,
    bindparam,
    case,
    func,
    literal_column,
    select,
    tuple_,
    union_all,
)

from heatbound.hours.clock import HOUR_US, to_us
from heatbound.hours.identity import Arrival, InForce, settle
from heatbound.hours.reach import shape_of
from heatbound.metrology.arrays import Ints
from heatbound.store import bulk, schema
from heatbound.store.batches import CircuitSpan, in_force
from heatbound.store.database import Transaction
from heatbound.store.sql import among, instant, span_table, upsert
from heatbound_collectors.parsing import decode_reading
from heatbound_collectors.reading import Reading, Snapshot

_readings, _series = schema.readings, schema.series
_IDENTITY = (_readings.c.start_at, _readings.c.end_at, _readings.c.meter)
_IS_REPLACING = select(schema.batches.c.replaces).where(schema.batches.c.id == _readings.c.batch_id)
# Only a later version has anything to replace, so most rows need no look-up.
_REPLACES = case((_readings.c.version > 0, _IS_REPLACING.scalar_subquery()), else_=False).label(
    "replaces"
)
_ARRIVALS = (
    select(_readings.c.document, _readings.c.version, _REPLACES)
    .where(in_force(_readings.c.batch_id))
    .order_by(*_IDENTITY, _readings.c.version)
)
_TOUCHING = _ARRIVALS.where(
    _readings.c.circuit_id == bindparam("id"),
    _readings.c.start_at.between(bindparam("earliest"), bindparam("end")),
    _readings.c.end_at >= bindparam("start"),
)
_encode = msgspec.json.Encoder().encode
_SERIES_PER_QUERY = 100  # SQLite joins at most 500 selects in one statement

Identity = tuple[int, int, int, str]  # circuit, start and end in microseconds, meter


@dataclass(frozen=True)
class Incoming:
    """Readings with their identities, as columns."""

    readings: list[Reading]
    messages: list[int | None]  # the place in the batch of the message that brought each
    circuit_id: Ints
    start_us: Ints
    end_us: Ints

    @cached_property
    def meters(self) -> list[str]:
        return [reading.meter or "" for reading in self.readings]

    def take(self, index: Ints) -> Self:
        places = index.tolist()
        return type(self)(
            [self.readings[place] for place in places],
            [self.messages[place] for place in places],
            *(times[index] for times in (self.circuit_id, self.start_us, self.end_us)),
        )


@dataclass
class History:
    """One identity's arrivals in force. Versions count the retracted ones too."""

    arrivals: list[Arrival] = field(default_factory=list)
    versions: int = 0
    batch_ids: tuple[int, ...] = ()  # the earlier batches that brought them


@dataclass(frozen=True)
class Series:
    """What kinds of reading a circuit has ever had."""

    shapes: list[tuple[str, int]]
    longest: timedelta
    serials: frozenset[str]


def add(transaction: Transaction, batch_id: int, new: Incoming, versions: Ints) -> None:
    """Fails with a unique violation, and so is retried, if another writer got there first.

    They should come in order of circuit and time, so that two writers seldom deadlock.
    """
    if not new.readings:
        return
    shapes = [shape_of(each) if type(each) is Snapshot else 0 for each in new.readings]
    columns: dict[str, bulk.Values] = {
        "circuit_id": new.circuit_id,
        "start_at": new.start_us,
        "end_at": new.end_us,
        "meter": new.meters,
        "version": versions,
        "shape": shapes,
        "batch_id": np.full(versions.size, batch_id),
        "message": new.messages,
        "document": map(bytes.decode, map(_encode, new.readings)),
    }
    bulk.insert_columns(transaction, _readings, [columns])
    longest_h = 1 << np.frexp((new.end_us - new.start_us) // HOUR_US)[1].astype(np.int64)
    series = set(zip(new.circuit_id.tolist(), new.meters, shapes, longest_h.tolist(), strict=True))
    known = select(_series).where(among(transaction, _series.c.circuit_id, {s[0] for s in series}))
    if fresh := sorted(series - set(bulk.fetch(transaction, known))):
        transaction.execute(
            upsert(transaction, _series).on_conflict_do_nothing(),
            [dict(zip(_series.c.keys(), row, strict=True)) for row in fresh],
        )


def histories(transaction: Transaction, spans: Sequence[CircuitSpan]) -> dict[Identity, History]:
    """What is already stored that starts within the spans, both ends included."""
    found: dict[Identity, History] = defaultdict(History)
    if not spans:
        return found
    wanted = span_table(transaction, spans)
    within = and_(
        _readings.c.circuit_id == wanted.c.circuit_id,
        _readings.c.start_at.between(wanted.c.start_at, wanted.c.end_at),
    )
    query = (
        select(*_IDENTITY, _readings.c.document, _REPLACES)
        .add_columns(_readings.c.circuit_id, _readings.c.batch_id)
        .add_columns(in_force(_readings.c.batch_id).label("in_force"))
        .join(wanted, within)
        # Constant bounds let TimescaleDB skip the other chunks.
        .where(_readings.c.start_at.between(min(s[1] for s in spans), max(s[2] for s in spans)))
        .order_by(_readings.c.version)
    )
    for row in transaction.execute(query):
        history = found[row.circuit_id, to_us(row.start_at), to_us(row.end_at), row.meter]
        history.versions += 1
        if row.in_force:
            history.arrivals.append(Arrival(decode_reading(row.document.encode()), row.replaces))
            history.batch_ids += (row.batch_id,)
    return found


def series_of(transaction: Transaction, circuit_ids: Collection[int]) -> dict[int, Series]:
    query = select(_series).where(among(transaction, _series.c.circuit_id, circuit_ids))
    found: dict[int, list[Row[Any]]] = {circuit_id: [] for circuit_id in circuit_ids}
    for row in transaction.execute(query):
        found[row.circuit_id].append(row)
    return {
        circuit_id: Series(
            shapes=[(row.meter, row.shape) for row in rows if row.shape],
            longest=timedelta(hours=max((row.longest_h for row in rows), default=0)),
            serials=frozenset(row.meter for row in rows if row.meter),
        )
        for circuit_id, rows in found.items()
    }


def with_readings(transaction: Transaction) -> set[int]:
    """The circuits that have any."""
    return set(transaction.scalars(select(_series.c.circuit_id).distinct()))


def extent(
    transaction: Transaction, circuit_id: int, series: Series
) -> tuple[datetime, datetime] | None:
    """Times between which all of a circuit's readings lie, retracted ones too."""
    own = _readings.c.circuit_id == circuit_id
    first, last = (
        transaction.scalar(select(edge(_readings.c.start_at)).where(own))
        for edge in (func.min, func.max)
    )
    return (first, last + series.longest) if first and last else None


def around(
    transaction: Transaction,
    circuit_id: int,
    series: Series,
    span: tuple[datetime, datetime],
    neighbours: int,
) -> list[InForce]:
    """The readings that touch a span, and each series' nearest snapshots on either side of it."""
    start, end = span
    own = _readings.c.circuit_id == circuit_id
    limits = {"id": circuit_id, "earliest": start - series.longest, "start": start, "end": end}
    found = _in_force(bulk.fetch(transaction, _TOUCHING, limits))
    times: set[datetime] = set()
    for first in range(0, len(series.shapes), _SERIES_PER_QUERY):
        nearest = [
            select(query.limit(neighbours).subquery())
            for meter, shape in series.shapes[first : first + _SERIES_PER_QUERY]
            for query in _nearest(own & (_readings.c.meter == meter), shape, start, end)
        ]
        times.update(transaction.scalars(union_all(*nearest)))
    if times:
        at_those_times = among(transaction, _readings.c.start_at, times) & (_readings.c.shape > 0)
        found += _settled(
            transaction, own & at_those_times & _readings.c.start_at.between(min(times), max(times))
        )
    return found


def _nearest(
    own: ColumnElement[bool], shape: int, start: datetime, end: datetime
) -> list[Select[Any]]:
    time = _readings.c.start_at
    # The literal repeats the partial index's condition, which the planners need to see.
    is_snapshot = _readings.c.shape > literal_column("0")
    query = select(time).where(
        own, _readings.c.shape == shape, is_snapshot, in_force(_readings.c.batch_id)
    )
    return [query.where(time < start).order_by(time.desc()), query.where(time > end).order_by(time)]


def page(
    transaction: Transaction,
    circuit_id: int,
    span: tuple[datetime, datetime],
    after: tuple[datetime, datetime, str] | None,
    limit: int,
) -> list[InForce]:
    """The readings in force that start in a span, oldest first."""
    wanted = (
        (_readings.c.circuit_id == circuit_id)
        & (_readings.c.start_at >= span[0])
        & (_readings.c.start_at < span[1])
    )
    if after:
        wanted &= _readings.c.start_at >= after[0]
        wanted &= tuple_(*_IDENTITY) > tuple_(instant(after[0]), instant(after[1]), after[2])
    identities = select(*_IDENTITY).where(wanted, in_force(_readings.c.batch_id)).distinct()
    rows = transaction.execute(identities.order_by(*_IDENTITY).limit(limit)).all()
    return (
        _settled(transaction, wanted & (_readings.c.start_at <= rows[-1].start_at))[:limit]
        if rows
        else []
    )


def _settled(transaction: Transaction, condition: ColumnElement[bool]) -> list[InForce]:
    return _in_force(bulk.fetch(transaction, _ARRIVALS.where(condition)))


def _in_force(rows: list[tuple[Any, ...]]) -> list[InForce]:
    readings = [decode_reading(row[0].encode()) for row in rows]
    if not any(row[1] for row in rows):  # no identity came twice
        return list(map(InForce, readings))
    arrivals = (Arrival(reading, bool(row[2])) for reading, row in zip(readings, rows, strict=True))
    return [settle(group) for _, group in groupby(arrivals, _identity)]


def _identity(arrival: Arrival) -> tuple[datetime, datetime, str | None]:
    return arrival.reading.start, arrival.reading.end, arrival.reading.meter
