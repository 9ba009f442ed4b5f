"""What the collectors know of the meters: cursors, contacts, and meters that are not configured."""

import uuid
from collections.abc import Iterable, Mapping, Sequence
from datetime import datetime
from itertools import groupby
from operator import attrgetter
from typing import Any, NamedTuple

from sqlalchemy import ColumnElement, Table, delete, exists, func, select, union, update

from heatbound.store import schema as core
from heatbound.store import schema_collectors as schema
from heatbound.store.database import Transaction
from heatbound.store.sight import require_whole, visible_meter
from heatbound.store.sql import among, row_table, upsert, upsert_from
from heatbound_collectors.sink import Contact, Stranger

STRANGERS_MAX = 10_000

_states, _strangers = schema.meter_states, schema.strangers


class State(NamedTuple):
    meter: str
    contact_at: datetime | None = None
    error_at: datetime | None = None
    error: str | None = None
    clock_offset_s: float | None = None
    link_failed: bool | None = None  # None with no error, or once the failed link is back


def cursor(transaction: Transaction, name: str) -> str | None:
    value: str | None = transaction.scalar(
        select(schema.cursors.c.value).where(schema.cursors.c.name == name)
    )
    return value


def save_cursors(transaction: Transaction, cursors: Mapping[str, str]) -> None:
    _save(transaction, schema.cursors, [{"name": n, "value": v} for n, v in cursors.items()])


def installation_id(transaction: Transaction) -> str:
    """A name that no other installation has, made on first use."""
    statement = upsert(transaction, schema.cursors).on_conflict_do_nothing()
    transaction.execute(statement, {"name": "installation", "value": uuid.uuid4().hex})
    return str(cursor(transaction, "installation"))


def save_contacts(transaction: Transaction, contacts: Iterable[Contact]) -> None:
    """Each meter's latest success and latest failure, in whatever order they come."""
    by_time = sorted(contacts, key=attrgetter("at"))
    answers = [
        {"meter": c.meter, "contact_at": c.at, "clock_offset_s": c.clock_offset_s}
        for c in by_time
        if c.error is None and not c.link_restored
    ]
    errors = [
        {"meter": c.meter, "error_at": c.at, "error": c.error, "link_failed": c.link_failed}
        for c in by_time
        if c.error is not None
    ]
    _save(transaction, _states, answers, dated_by="contact_at")
    _save(transaction, _states, errors, dated_by="error_at")
    for at, restored in groupby((c for c in by_time if c.link_restored), attrgetter("at")):
        listed = among(transaction, _states.c.meter, [contact.meter for contact in restored])
        failed = listed & _states.c.link_failed & (_states.c.error_at <= at)
        transaction.execute(update(_states).where(failed).values(link_failed=None))


def save_strangers(transaction: Transaction, strangers: Iterable[Stranger]) -> None:
    """Only those heard last are kept, since anyone's radio can add to them."""
    by_time = sorted(strangers, key=attrgetter("at"))
    if by_time:
        rows = [{"meter": s.meter, "origin": s.origin, "heard_at": s.at} for s in by_time]
        _save(transaction, _strangers, rows, dated_by="heard_at")
        surplus = select(_strangers.c.meter).order_by(_strangers.c.heard_at.desc())
        old = _strangers.c.meter.in_(surplus.offset(STRANGERS_MAX).correlate(None))
        transaction.execute(delete(_strangers).where(old))


def _save(
    transaction: Transaction,
    table: Table,
    rows: Sequence[Mapping[str, Any]],
    dated_by: str | None = None,
) -> None:
    """Insert or update by each row's first field. The last row of a key counts."""
    if not rows:
        return
    key, *names = rows[0]
    last = {row[key]: tuple(row.values()) for row in rows}
    columns = [table.c[name] for name in rows[0]]
    new = row_table(transaction, columns, [last[name] for name in sorted(last)])
    statement = upsert_from(transaction, table, select(new))
    is_newer = None
    if dated_by:
        stored = table.c[dated_by]
        is_newer = stored.is_(None) | (stored <= statement.excluded[dated_by])
    fields = {name: statement.excluded[name] for name in names}
    transaction.execute(
        statement.on_conflict_do_update(index_elements=[key], set_=fields, where=is_newer)
    )


def states(
    transaction: Transaction,
    ids: Iterable[str] | None = None,
    *,
    after: str = "",
    limit: int | None = None,
) -> list[State]:
    """The configured meters, and those that only a remote collector's site file lists."""
    known = union(select(core.meters.c.id), select(_states.c.meter)).subquery()
    query = (
        select(known.c.id, *(_states.c[name] for name in State._fields[1:]))
        .outerjoin(_states, _states.c.meter == known.c.id)
        .where(known.c.id > after, visible_meter(transaction, known.c.id))
    )
    if ids is not None:
        query = query.where(among(transaction, known.c.id, ids))  # type: ignore[arg-type]
    return [State(*row) for row in transaction.execute(query.order_by(known.c.id).limit(limit))]


def strangers(
    transaction: Transaction, *, after: str = "", limit: int | None = None
) -> list[Stranger]:
    require_whole(transaction)
    query = select(_strangers.c.meter, _strangers.c.heard_at, _strangers.c.origin)
    query = query.where(_strangers.c.meter > after, _not_adopted())
    rows = transaction.execute(query.order_by(_strangers.c.meter).limit(limit))
    return [Stranger(*row) for row in rows]


def count_strangers(transaction: Transaction) -> int:
    require_whole(transaction)
    query = select(func.count()).select_from(_strangers).where(_not_adopted())
    return transaction.scalars(query).one()


def _not_adopted() -> ColumnElement[bool]:
    name = _strangers.c.meter
    return ~exists().where(core.meters.c.id == name) & ~exists().where(_states.c.meter == name)
