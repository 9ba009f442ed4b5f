"""How often each day's hours were computed, which shows cheaply that nothing has changed."""

from collections.abc import Iterable

from sqlalchemy import select

from heatbound.hours.clock import HOUR_US, from_us
from heatbound.hours.reach import Span
from heatbound.store.database import Transaction
from heatbound.store.schema_billing import computed_days
from heatbound.store.sql import row_table, upsert_from

_DAY_US = 24 * HOUR_US


def count(transaction: Transaction, spans: Iterable[tuple[int, Span]]) -> None:
    days_us = {
        (circuit_id, day_us)
        for circuit_id, (start_us, end_us) in spans
        for day_us in range(start_us - start_us % _DAY_US, end_us, _DAY_US)
    }
    if not days_us:
        return
    once = [(circuit_id, from_us(day_us), 1) for circuit_id, day_us in sorted(days_us)]
    rows = select(row_table(transaction, list(computed_days.c), once))
    statement = upsert_from(transaction, computed_days, rows)
    transaction.execute(
        statement.on_conflict_do_update(
            index_elements=["circuit_id", "day_at"], set_={"times": computed_days.c.times + 1}
        )
    )
