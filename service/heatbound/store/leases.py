"""Who may speak on each bus. Rows, since a crash frees an advisory lock without telling anyone."""

from collections.abc import Collection
from datetime import UTC, datetime, timedelta

from sqlalchemy import delete, func, select

from heatbound.store.database import Transaction
from heatbound.store.schema_collectors import leases
from heatbound.store.sql import among, is_sqlite, upsert


def hold(
    transaction: Transaction,
    holder: str,
    names: Collection[str],
    term: timedelta,
    *,
    take_expired: bool,
) -> set[str]:
    """Renew or take these leases, and give up the holder's others. Returns those that it has."""
    own = leases.c.holder == holder
    transaction.execute(delete(leases).where(own, ~among(transaction, leases.c.name, names)))
    if not names:
        return set()
    now = database_time(transaction)
    fields = {"holder": holder, "expires_at": now + term}
    takeable = own | (leases.c.expires_at < now) if take_expired else own
    transaction.execute(
        upsert(transaction, leases).on_conflict_do_update(
            index_elements=["name"], set_=fields, where=takeable
        ),
        [{"name": name, **fields} for name in sorted(names)],
    )
    return set(transaction.scalars(select(leases.c.name).where(own)))


def database_time(transaction: Transaction) -> datetime:
    """The database's clock, so that the hosts' need not agree."""
    if is_sqlite(transaction):
        return datetime.now(UTC)
    now: datetime = transaction.scalars(select(func.clock_timestamp())).one()
    return now.astimezone(UTC)
