"""The answers and messages that a circuit's readings were read from."""

from datetime import datetime
from typing import NamedTuple

from sqlalchemy import func, literal, select, tuple_

from heatbound.store.database import Transaction
from heatbound.store.schema import messages, readings
from heatbound.store.sight import require_whole


class FrameRow(NamedTuple):
    batch_id: int
    position: int
    origin: str
    received_at: datetime
    raw: bytes
    start: datetime
    end: datetime


def page(
    transaction: Transaction,
    circuit_id: int,
    span: tuple[datetime, datetime],
    after: tuple[int, int],
    limit: int,
) -> list[FrameRow]:
    """Those of the readings that start in a span, in the order in which they were stored."""
    require_whole(transaction)  # one frame may hold the figures of several stations
    place = (readings.c.batch_id, readings.c.message)
    first, last = func.min(readings.c.start_at), func.max(readings.c.end_at)
    used = (
        select(*place, first.label("first"), last.label("last"))
        .where(readings.c.circuit_id == circuit_id, readings.c.message.is_not(None))
        .where(readings.c.start_at >= span[0], readings.c.start_at < span[1])
        .where(tuple_(*place) > tuple_(*map(literal, after)))
        .group_by(*place)
        .subquery()
    )
    query = (
        select(*(messages.c[name] for name in FrameRow._fields[:5]), used.c.first, used.c.last)
        .join(
            used, (messages.c.batch_id == used.c.batch_id) & (messages.c.position == used.c.message)
        )
        .order_by(messages.c.batch_id, messages.c.position)
    )
    return [FrameRow._make(row) for row in transaction.execute(query.limit(limit))]
