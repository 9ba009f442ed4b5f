"""Batches: who sent what, the bytes that it came in, what was refused, and what was taken back."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Any, NamedTuple

from sqlalchemy import Column, ColumnElement, exists, insert, select

from heatbound.store import schema
from heatbound.store.database import Transaction
from heatbound.store.sight import limit_of
from heatbound.store.sql import insert_many

CircuitSpan = tuple[int, datetime, datetime]


@dataclass(frozen=True, slots=True)
class Batch:
    received_at: datetime
    actor: str
    source: str
    replaces: bool = False
    reason: str | None = None


class RejectRow(NamedTuple):
    position: int
    origin: str
    reason: str
    raw: bytes


class MessageRow(NamedTuple):
    position: int
    origin: str
    received_at: datetime
    raw: bytes


def in_force(batch_id: Column[Any]) -> ColumnElement[bool]:
    return ~exists().where(schema.retractions.c.batch_id == batch_id)


def add(transaction: Transaction, batch: Batch) -> int:
    statement = insert(schema.batches).returning(schema.batches.c.id)
    fields = {name: getattr(batch, name) for name in Batch.__slots__}
    return int(transaction.scalars(statement, fields).one())


def add_rejects(transaction: Transaction, batch_id: int, rows: Sequence[RejectRow]) -> None:
    if limit_of(transaction) is not None:
        # Or a retry of unknown circuits would store them at stations that are not the sender's.
        rows = [row._replace(reason=f"from a limited sender: {row.reason}") for row in rows]
    names = ("batch_id", *RejectRow._fields)
    insert_many(transaction, schema.rejects, names, [(batch_id, *row) for row in rows])


def add_messages(transaction: Transaction, batch_id: int, rows: Sequence[MessageRow]) -> None:
    names = ("batch_id", *MessageRow._fields)
    insert_many(transaction, schema.messages, names, [(batch_id, *row) for row in rows])


def add_spans(transaction: Transaction, batch_id: int, spans: Sequence[CircuitSpan]) -> None:
    names = ("batch_id", "circuit_id", "start_at", "end_at")
    insert_many(transaction, schema.batch_spans, names, [(batch_id, *span) for span in spans])


def spans(transaction: Transaction, batch_id: int) -> list[CircuitSpan]:
    table = schema.batch_spans
    query = select(table.c.circuit_id, table.c.start_at, table.c.end_at)
    return [(c, s, e) for c, s, e in transaction.execute(query.where(table.c.batch_id == batch_id))]


def add_repeats(transaction: Transaction, batch_id: int, earlier_ids: Collection[int]) -> None:
    rows = [(earlier_id, batch_id) for earlier_id in earlier_ids]
    insert_many(transaction, schema.repeats, ("earlier_id", "batch_id"), rows)


def repeating(transaction: Transaction, batch_id: int) -> list[int]:
    """The later batches in force that sent some of this one's readings again."""
    earlier, later = schema.repeats.c.earlier_id, schema.repeats.c.batch_id
    query = select(later).where(earlier == batch_id, in_force(later))
    return list(transaction.scalars(query.order_by(later)))


def repeated_by(transaction: Transaction, batch_id: int) -> list[int]:
    """The earlier batches in force, some of whose readings this one sent again."""
    earlier, later = schema.repeats.c.earlier_id, schema.repeats.c.batch_id
    query = select(earlier).where(later == batch_id, in_force(earlier))
    return list(transaction.scalars(query.order_by(earlier)))


def is_in_force(transaction: Transaction, batch_id: int) -> bool | None:
    """None if there is no such batch."""
    batches = schema.batches
    found = transaction.scalar(select(in_force(batches.c.id)).where(batches.c.id == batch_id))
    return None if found is None else bool(found)


def retract(transaction: Transaction, batch_id: int, at: datetime, actor: str, reason: str) -> None:
    transaction.execute(
        insert(schema.retractions),
        {"batch_id": batch_id, "at": at, "actor": actor, "reason": reason},
    )
