"""The figures behind the installation's metrics. None of them reads the readings or the hours."""

from datetime import datetime
from typing import Any, NamedTuple

from sqlalchemy import func, select

from heatbound.store import schema
from heatbound.store.database import Transaction

_RECENT_SPANS = 10_000


class MarkRange(NamedTuple):
    oldest_id: int
    newest_id: int
    oldest: tuple[Any, ...]  # the whole row, since SQLite uses an emptied table's ids again


def mark_range(transaction: Transaction) -> MarkRange | None:
    stale = schema.stale
    oldest = transaction.execute(select(stale).order_by(stale.c.id).limit(1)).first()
    newest_id = transaction.scalar(select(func.max(stale.c.id)))
    return MarkRange(oldest.id, newest_id, tuple(oldest)) if oldest and newest_id else None


def newest_data(transaction: Transaction, now: datetime) -> datetime | None:
    """The latest time that the last batches' readings reach, leaving out any in the future."""
    spans = schema.batch_spans
    recent = select(spans.c.end_at).order_by(spans.c.batch_id.desc()).limit(_RECENT_SPANS)
    end = recent.subquery().c.end_at
    newest: datetime | None = transaction.scalar(select(func.max(end)).where(end <= now))
    return newest


def count_circuits(transaction: Transaction) -> int:
    return transaction.scalars(select(func.count()).select_from(schema.circuits)).one()
