"""Where a statement's inputs came from, with what was replaced or taken back."""

from collections.abc import Collection, Iterable
from datetime import datetime
from typing import Any

from sqlalchemy import ColumnElement, Row, select

from heatbound.store import schema
from heatbound.store.database import Transaction
from heatbound.store.notes import about_circuit
from heatbound.store.site import Circuit
from heatbound.store.sql import among

_RETRACTION = ("at", "actor", "reason")


def arrivals(
    transaction: Transaction,
    circuit_id: int,
    span: tuple[datetime, datetime],
    other_starts: Collection[datetime],
) -> list[Row[*tuple[Any, ...]]]:
    """Every version of the readings that start in the span or at the other times."""
    readings, start_at = schema.readings, schema.readings.c.start_at
    query = select(*readings.c["batch_id", "message", "document", "meter"]).where(
        readings.c.circuit_id == circuit_id
    )
    conditions: list[ColumnElement[bool]] = [start_at.between(*span)]
    if other_starts:
        bounds = start_at.between(min(other_starts), max(other_starts))
        conditions.append(among(transaction, start_at, other_starts) & bounds)
    query = query.order_by(*readings.c["start_at", "end_at", "meter", "version"])
    return [row for where in conditions for row in transaction.execute(query.where(where))]


def frames(
    transaction: Transaction, wanted: Collection[tuple[int, int]]
) -> list[Row[*tuple[Any, ...]]]:
    """The messages with these batches and positions."""
    messages = schema.messages
    query = select(*messages.c["batch_id", "position", "received_at", "raw"]).where(
        among(transaction, messages.c.batch_id, {batch_id for batch_id, _ in wanted}),
        among(transaction, messages.c.position, {position for _, position in wanted}),
    )
    rows = transaction.execute(query.order_by(messages.c.batch_id, messages.c.position))
    return [row for row in rows if (row.batch_id, row.position) in wanted]


def notes(
    transaction: Transaction, circuit: Circuit, span: tuple[datetime, datetime]
) -> list[Row[*tuple[Any, ...]]]:
    table = schema.notes
    query = select(*table.c["batch_id", "source", "kind", "start_at", "end_at", "value"]).where(
        about_circuit(circuit), table.c.start_at < span[1], table.c.end_at > span[0]
    )
    return list(transaction.execute(query.order_by(table.c.id)))


def batches(transaction: Transaction, ids: Iterable[int]) -> list[Row[*tuple[Any, ...]]]:
    table, retractions = schema.batches, schema.retractions
    taken_back = (retractions.c[name].label(f"retracted_{name}") for name in _RETRACTION)
    query = select(table, *taken_back).outerjoin(retractions)
    query = query.where(among(transaction, table.c.id, ids)).order_by(table.c.id)
    return list(transaction.execute(query))
