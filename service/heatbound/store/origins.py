"""Which batches a circuit's readings and notes came in."""

from collections.abc import Iterable
from datetime import timedelta

from sqlalchemy import select

from heatbound.explain.model import BatchOrigin
from heatbound.explain.origins import Received, Times
from heatbound.store import schema
from heatbound.store.batches import in_force
from heatbound.store.database import Transaction
from heatbound.store.site import Circuit
from heatbound.store.sql import among
from heatbound_collectors.parsing import decode_reading


def received(
    transaction: Transaction, circuit_id: int, span: Times, longest: timedelta
) -> list[Received]:
    """Every arrival that touches the span, retracted ones too, oldest first."""
    readings, messages = schema.readings.c, schema.messages.c
    origin = select(messages.origin).where(
        messages.batch_id == readings.batch_id, messages.position == readings.message
    )
    query = (
        select(
            readings.document,
            readings.batch_id,
            origin.scalar_subquery(),
            in_force(readings.batch_id),
        )
        .where(
            readings.circuit_id == circuit_id,
            readings.start_at.between(span[0] - longest, span[1]),
            readings.end_at >= span[0],
        )
        .order_by(readings.start_at, readings.end_at, readings.meter, readings.version)
    )
    return [
        Received(decode_reading(document.encode()), batch, sender, not holds)
        for document, batch, sender, holds in transaction.execute(query)
    ]


def note_batches(transaction: Transaction, circuit: Circuit) -> list[int]:
    """The batch of each of the circuit's notes in force, in their order of entry."""
    notes = schema.notes.c
    about = notes.circuit_id == circuit.id
    if source := circuit.station.source:
        about |= notes.source == source
    query = select(notes.batch_id).where(about, in_force(notes.batch_id)).order_by(notes.id)
    return list(transaction.scalars(query))


def batches(transaction: Transaction, ids: Iterable[int]) -> list[BatchOrigin]:
    table, retractions = schema.batches, schema.retractions
    query = (
        select(table, retractions.c.reason.label("retracted_reason"))
        .outerjoin(retractions)
        .where(among(transaction, table.c.id, ids))
        .order_by(table.c.id)
    )
    return [BatchOrigin.model_validate(dict(row)) for row in transaction.execute(query).mappings()]
