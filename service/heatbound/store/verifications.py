"""Recorded verifications of meters. They are only ever added."""

from datetime import date, datetime
from typing import NamedTuple

from sqlalchemy import func, insert, select

from heatbound.store import schema
from heatbound.store.database import Transaction

_table = schema.verifications


class Verification(NamedTuple):
    meter: str
    day: date
    passed: bool
    at: datetime
    actor: str
    protocol: str  # JSON


def add(transaction: Transaction, verification: Verification) -> None:
    row = verification._asdict() | {"day": verification.day.isoformat()}
    transaction.execute(insert(_table), row)


def of_meter(transaction: Transaction, meter: str) -> list[Verification]:
    """Oldest first."""
    query = select(_table).where(_table.c.meter == meter).order_by(_table.c.day, _table.c.id)
    return [
        Verification(meter, date.fromisoformat(r.day), r.passed, r.at, r.actor, r.protocol)
        for r in transaction.execute(query)
    ]


def last_days(transaction: Transaction, *, passed: bool) -> dict[str, date]:
    """Each meter's latest pass, or its latest failure."""
    query = select(_table.c.meter, func.max(_table.c.day)).where(_table.c.passed == passed)
    rows = transaction.execute(query.group_by(_table.c.meter))
    return {meter: date.fromisoformat(day) for meter, day in rows}
