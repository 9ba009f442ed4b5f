"""What `heatbound doctor` asks the database. Nothing here writes."""

from collections.abc import Collection
from datetime import UTC, datetime
from typing import Any, NamedTuple

from sqlalchemy import select, text

from heatbound.store import deliveries, schema, schema_alerts
from heatbound.store.database import Transaction
from heatbound.store.leases import database_time
from heatbound.store.schema_collectors import leases
from heatbound.store.sql import among, is_sqlite

_MARKS_WATCHED = 1000
_SERVER = """
    SELECT split_part(current_setting('server_version'), ' ', 1),
        (SELECT extversion FROM pg_extension WHERE extname = 'timescaledb'),
        current_setting('server_encoding'),
        current_setting('fsync') = 'on',
        current_setting('synchronous_commit') <> 'off',
        current_setting('transaction_read_only') = 'on'
"""
# A row's xmax is the transaction that deletes it, which holds a lock on its own id until it ends.
_BEING_TAKEN = "SELECT 1 FROM stale JOIN pg_locks ON transactionid = stale.xmax LIMIT 1"


class Server(NamedTuple):
    version: str
    timescale_version: str | None
    encoding: str
    fsync: bool
    synchronous_commit: bool
    is_read_only: bool


def limit_waiting(transaction: Transaction) -> None:
    """A migration or a restore may hold its locks for hours."""
    if not is_sqlite(transaction):
        transaction.exec_driver_sql("SET LOCAL lock_timeout = '3s'")


def server(transaction: Transaction) -> Server | None:
    return None if is_sqlite(transaction) else Server(*transaction.execute(text(_SERVER)).one())


def clock_offset_s(transaction: Transaction) -> float:
    """The database's clock less ours, as far as the time of the round trip cannot explain it."""
    before, theirs, after = datetime.now(UTC), database_time(transaction), datetime.now(UTC)
    return (theirs - min(max(theirs, before), after)).total_seconds()


def held_leases(transaction: Transaction) -> set[str]:
    is_held = leases.c.expires_at > database_time(transaction)
    return set(transaction.scalars(select(leases.c.name).where(is_held)))


def oldest_marks(transaction: Transaction) -> set[tuple[Any, ...]]:
    """Whole rows, since SQLite uses an emptied table's ids again."""
    query = select(schema.stale).order_by(schema.stale.c.id).limit(_MARKS_WATCHED)
    return set(map(tuple, transaction.execute(query)))


def is_being_computed(transaction: Transaction) -> bool:
    """Whether a worker has taken marks and has yet to commit. SQLite cannot tell."""
    return not is_sqlite(transaction) and bool(transaction.scalar(text(_BEING_TAKEN)))


def unrouted_since(transaction: Transaction, now: datetime) -> datetime | None:
    """When the oldest event came that the alerts role has yet to take from the outbox."""
    outbox, first = schema_alerts.outbox.c, deliveries.unrouted(transaction, now, 1)
    query = select(outbox.created_at).where(outbox.id.in_([notice.id for notice in first]))
    since: datetime | None = transaction.scalar(query)
    return since


def delivery_errors(transaction: Transaction, names: Collection[str]) -> dict[str, str | None]:
    targets = schema_alerts.targets.c
    query = select(targets.target, targets.error).where(among(transaction, targets.target, names))
    return {row.target: row.error for row in transaction.execute(query)}
