"""Reading back what was kept for the audit: batches, arrivals, rejects and changes of settings."""

import json
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import NamedTuple

from sqlalchemy import ColumnElement, exists, func, literal_column, select, true, tuple_, update

from heatbound.store import schema
from heatbound.store.batches import in_force
from heatbound.store.database import Transaction
from heatbound.store.sight import require_whole, visible_circuit
from heatbound.store.sql import among, instant
from heatbound_collectors.parsing import decode_reading
from heatbound_collectors.reading import Reading

_batches, _readings, _rejects = schema.batches, schema.readings, schema.rejects
_RAW_LOADED_BYTES = 2**17  # a rejected body may have 64 MiB, and a page a thousand of them

Span = tuple[datetime, datetime]
Place = tuple[int, datetime]  # a circuit and a start


@dataclass(frozen=True, slots=True)
class Retraction:
    at: datetime
    actor: str
    reason: str


@dataclass(frozen=True, slots=True)
class StoredBatch:
    id: int
    received_at: datetime
    actor: str
    source: str
    replaces: bool
    reason: str | None
    retracted: Retraction | None


class StoredArrival(NamedTuple):
    start: datetime
    end: datetime
    meter: str
    batch: int
    reading: Reading


class StoredReject(NamedTuple):
    id: int
    batch: int
    position: int
    origin: str
    reason: str
    size_bytes: int
    raw: bytes  # its start, which is all of any reading


@dataclass(frozen=True, slots=True)
class SettingsChange:
    id: int
    at: datetime
    actor: str
    subject: str
    since: datetime | None
    details: list[str]


def batches_by_id(transaction: Transaction, ids: Iterable[int]) -> dict[int, StoredBatch]:
    found = _batches_where(transaction, among(transaction, _batches.c.id, ids), None)
    return {batch.id: batch for batch in found}


def batches(
    transaction: Transaction,
    *,
    circuit_id: int | None,
    source: str | None,
    only_corrections: bool,
    before: int | None,
    limit: int,
) -> list[StoredBatch]:
    """Newest first."""
    require_whole(transaction)
    wanted: ColumnElement[bool] = true() if before is None else _batches.c.id < before
    if circuit_id:
        spans = schema.batch_spans
        wanted &= exists().where(
            spans.c.batch_id == _batches.c.id, spans.c.circuit_id == circuit_id
        )
    if source:
        wanted &= _batches.c.source == source
    if only_corrections:
        wanted &= _batches.c.reason.is_not(None) | schema.retractions.c.batch_id.is_not(None)
    return _batches_where(transaction, wanted, limit)


def _batches_where(
    transaction: Transaction, condition: ColumnElement[bool], limit: int | None
) -> list[StoredBatch]:
    taken = schema.retractions
    query = select(_batches, taken.c.at, taken.c.actor, taken.c.reason).outerjoin(taken)
    rows = transaction.execute(query.where(condition).order_by(_batches.c.id.desc()).limit(limit))
    return [
        StoredBatch(*row[:-3], Retraction(*row[-3:]) if row.at else None)  # type: ignore[call-arg]
        for row in rows
    ]


def later_corrections(transaction: Transaction, batch_id: int) -> list[int]:
    """The corrections in force that were entered later, in the time that a batch touches."""
    own, other = schema.batch_spans.alias(), schema.batch_spans.alias()
    overlaps = exists().where(
        own.c.batch_id == batch_id,
        other.c.batch_id == _batches.c.id,
        other.c.circuit_id == own.c.circuit_id,
        other.c.start_at <= own.c.end_at,
        other.c.end_at >= own.c.start_at,
    )
    query = select(_batches.c.id).where(
        _batches.c.id > batch_id, _batches.c.reason.is_not(None), in_force(_batches.c.id), overlaps
    )
    return list(transaction.scalars(query.order_by(_batches.c.id)))


def starts(
    transaction: Transaction,
    circuit_id: int | None,
    span: Span,
    *,
    only_repeated: bool,
    after: Place | None,
    limit: int | None,
) -> list[Place]:
    """Where readings begin, retracted ones too. Only a repeated reading can be in conflict."""
    place = (_readings.c.circuit_id, _readings.c.start_at)
    query = select(*place).where(place[1] >= span[0], place[1] < span[1])
    if circuit_id:
        query = query.where(place[0] == circuit_id)
    query = query.where(visible_circuit(transaction, place[0]))
    if only_repeated:
        # The literal repeats the partial index's condition, which the planners need to see.
        query = query.where(_readings.c.version > literal_column("0"))
    if after:
        query = query.where(tuple_(*place) > tuple_(after[0], instant(after[1])))
    rows = transaction.execute(query.distinct().order_by(*place).limit(limit))
    return [(row.circuit_id, row.start_at) for row in rows]


def arrivals(
    transaction: Transaction, circuit_id: int, start_times: Collection[datetime]
) -> list[StoredArrival]:
    """By identity, and within it in order of arrival."""
    identity = (_readings.c.start_at, _readings.c.end_at, _readings.c.meter)
    query = select(*identity, _readings.c.batch_id, _readings.c.document).where(
        _readings.c.circuit_id == circuit_id,
        _readings.c.start_at.between(min(start_times), max(start_times)),
        among(transaction, _readings.c.start_at, start_times),
    )
    rows = transaction.execute(query.order_by(*identity, _readings.c.version))
    return [
        StoredArrival(start, end, meter, batch_id, decode_reading(document.encode()))
        for start, end, meter, batch_id, document in rows
    ]


def flagged_circuits(transaction: Transaction, flags: int, span: Span, first_id: int) -> list[int]:
    """Those from an id on that have an hour with any of the flags."""
    hours, circuits = schema.hours, schema.circuits
    has_some = exists().where(hours.c.circuit_id == circuits.c.id, _flagged(flags, span))
    query = select(circuits.c.id).where(circuits.c.id >= first_id, has_some)
    query = query.where(visible_circuit(transaction, circuits.c.id))
    return list(transaction.scalars(query.order_by(circuits.c.id)))


def flagged_hours(
    transaction: Transaction, circuit_id: int, flags: int, span: Span
) -> list[datetime]:
    hours = schema.hours
    query = select(hours.c.start_at).where(hours.c.circuit_id == circuit_id, _flagged(flags, span))
    return list(transaction.scalars(query.order_by(hours.c.start_at)))


def _flagged(flags: int, span: Span) -> ColumnElement[bool]:
    hours = schema.hours
    return hours.c.start_at.between(*span) & (hours.c.flags.bitwise_and(int(flags)) != 0)


def rejects(
    transaction: Transaction, batch_id: int | None, after: int, limit: int, cause: str = ""
) -> list[StoredReject]:
    """Those of batches in force that no retry in force has stored, oldest first."""
    require_whole(transaction)
    names = ("id", "batch_id", "position", "origin", "reason")
    raw = func.length(_rejects.c.raw), func.substr(_rejects.c.raw, 1, _RAW_LOADED_BYTES)
    query = select(*(_rejects.c[name] for name in names), *raw).where(
        _rejects.c.id > after,
        _rejects.c.reason.startswith(cause),
        in_force(_rejects.c.batch_id),
        _rejects.c.retried_in.is_(None) | ~in_force(_rejects.c.retried_in),
    )
    if batch_id is not None:
        query = query.where(_rejects.c.batch_id == batch_id)
    rows = transaction.execute(query.order_by(_rejects.c.id).limit(limit))
    return [StoredReject._make((*row[:-1], row[-1] or b"")) for row in rows]


def retries_of(transaction: Transaction, batch_id: int) -> list[int]:
    """The retries in force that stored what was rejected in a batch."""
    retry = _rejects.c.retried_in
    query = select(retry).where(
        _rejects.c.batch_id == batch_id, retry.is_not(None), in_force(retry)
    )
    return list(transaction.scalars(query.distinct().order_by(retry)))


def mark_retried(transaction: Transaction, reject_ids: Sequence[int], batch_id: int) -> None:
    statement = update(_rejects).where(among(transaction, _rejects.c.id, reject_ids))
    transaction.execute(statement.values(retried_in=batch_id))


def changes(
    transaction: Transaction, subject: str | None, before: int | None, limit: int
) -> list[SettingsChange]:
    """Newest first. `subject` is any part of one, such as a station's id."""
    require_whole(transaction)
    table = schema.changes
    query = select(table).order_by(table.c.id.desc()).limit(limit)
    if before is not None:
        query = query.where(table.c.id < before)
    if subject:
        query = query.where(table.c.subject.contains(subject, autoescape=True))
    return [
        SettingsChange(row.id, row.at, row.actor, row.subject, row.since, json.loads(row.details))
        for row in transaction.execute(query)
    ]
