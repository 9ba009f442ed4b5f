"""Which batches and messages a circuit's readings came in."""

from datetime import timedelta

from sqlalchemy import select

from heatbound.explain.origins import Received, Times
from heatbound.store import schema
from heatbound.store.batches import in_force
from heatbound.store.database import Transaction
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
