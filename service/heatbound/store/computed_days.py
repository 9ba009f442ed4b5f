"""How often each day's hours were computed, which shows cheaply that nothing has changed."""

from heatbound.hours.clock import HOUR_US, from_us
from heatbound.store.database import Transaction
from heatbound.store.schema_billing import computed_days
from heatbound.store.sql import upsert

_DAY_US = 24 * HOUR_US


def count(transaction: Transaction, circuit_id: int, start_us: int, end_us: int) -> None:
    statement = upsert(transaction, computed_days).on_conflict_do_update(
        index_elements=["circuit_id", "day_at"], set_={"times": computed_days.c.times + 1}
    )
    days_us = range(start_us - start_us % _DAY_US, end_us, _DAY_US)
    rows = [{"circuit_id": circuit_id, "day_at": from_us(day), "times": 1} for day in days_us]
    transaction.execute(statement, rows)
