"""How often each day's hours were computed, which shows cheaply that nothing has changed."""

from collections.abc import Iterable

from sqlalchemy import literal, select, true

from heatbound.hours.clock import HOUR_US, from_us
from heatbound.hours.reach import Span
from heatbound.store.database import Transaction
from heatbound.store.schema_billing import computed_days
from heatbound.store.sql import span_table, upsert

_DAY_US = 24 * HOUR_US


def count(transaction: Transaction, spans: Iterable[tuple[int, Span]]) -> None:
    days_us = {
        (circuit_id, day_us)
        for circuit_id, (start_us, end_us) in spans
        for day_us in range(start_us - start_us % _DAY_US, end_us, _DAY_US)
    }
    if not days_us:
        return
    days = span_table(transaction, [(key, day := from_us(us), day) for key, us in sorted(days_us)])
    # Without a WHERE, SQLite would take ON CONFLICT for a join's condition.
    once = select(days.c.circuit_id, days.c.start_at, literal(1)).where(true())
    statement = upsert(transaction, computed_days).from_select(computed_days.c.keys(), once)
    transaction.execute(
        statement.on_conflict_do_update(
            index_elements=["circuit_id", "day_at"], set_={"times": computed_days.c.times + 1}
        )
    )
