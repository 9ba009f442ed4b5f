"""Daily outdoor temperatures at a heat source. Each belongs to a batch."""

from collections.abc import Mapping
from datetime import date, datetime
from typing import NamedTuple

from sqlalchemy import select

from heatbound.store import schema
from heatbound.store.batches import in_force
from heatbound.store.database import Transaction
from heatbound.store.schema_billing import outdoor_temperatures as _outdoor
from heatbound.store.sql import insert_many


class OutdoorDay(NamedTuple):
    day: date
    temp_c: float
    batch: int
    entered_by: str
    entered_at: datetime


def add(transaction: Transaction, batch_id: int, source: str, days: Mapping[date, float]) -> None:
    rows = [(source, day.isoformat(), batch_id, temp_c) for day, temp_c in days.items()]
    insert_many(transaction, _outdoor, ("source", "day", "batch_id", "temp_c"), rows)


def between(transaction: Transaction, source: str, first: date, last: date) -> list[OutdoorDay]:
    """Those in force, in order. Both days are included."""
    batches = schema.batches
    query = (
        select(_outdoor.c.day, _outdoor.c.temp_c, *batches.c["id", "actor", "received_at"])
        .join(batches)
        .where(_outdoor.c.source == source, in_force(_outdoor.c.batch_id))
        .where(_outdoor.c.day.between(first.isoformat(), last.isoformat()))
        .order_by(_outdoor.c.day, _outdoor.c.batch_id)
    )
    latest = {day: rest for day, *rest in transaction.execute(query)}
    return [OutdoorDay(date.fromisoformat(day), *rest) for day, rest in latest.items()]
