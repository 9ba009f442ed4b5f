"""Where meter swaps were entered. A swap is a batch of two snapshots."""

from datetime import datetime
from typing import NamedTuple

from sqlalchemy import func, select

from heatbound.store import schema
from heatbound.store.batches import in_force
from heatbound.store.database import Transaction
from heatbound.store.sight import visible_circuit


class SwapSpan(NamedTuple):
    batch: int
    circuit_id: int
    start: datetime
    end: datetime


def page(transaction: Transaction, before: int | None, limit: int) -> list[SwapSpan]:
    """Those in force, newest first."""
    batches, spans = schema.batches, schema.batch_spans
    place = spans.c.batch_id, spans.c.circuit_id
    query = (
        select(*place, func.min(spans.c.start_at), func.max(spans.c.end_at))
        .join(batches, batches.c.id == spans.c.batch_id)
        .where(batches.c.source == "swap", in_force(batches.c.id))
        .where(visible_circuit(transaction, spans.c.circuit_id))
    )
    if before is not None:
        query = query.where(batches.c.id < before)
    query = query.group_by(*place).order_by(spans.c.batch_id.desc()).limit(limit)
    return [SwapSpan(*row) for row in transaction.execute(query)]
