"""Marks on the time whose hours await computing.

Writers only append marks. A worker locks circuits, notes their marks, only then reads, and deletes
just those marks, all in one transaction. So a worker may die at any point, and what commits
meanwhile leaves its own mark.
"""

from collections import defaultdict
from collections.abc import Collection, Iterable
from datetime import datetime
from typing import Literal, NamedTuple

from sqlalchemy import delete, func, select

from heatbound.store import schema
from heatbound.store.batches import CircuitSpan
from heatbound.store.database import Transaction
from heatbound.store.sql import among, insert_many

_stale, _circuits = schema.stale, schema.circuits
_MARK = (_stale.c.start_at, _stale.c.end_at, _stale.c.cause)

# added: readings came. altered: readings or settings were changed or taken back.
# hours: just these hours, and none beside them.
# rebuilt: the same, where nothing has happened that an alert rests on, so its rules do not run.
Cause = Literal["added", "altered", "hours", "rebuilt"]


class Mark(NamedTuple):
    start: datetime
    end: datetime
    cause: Cause


Claim = dict[int, Mark]  # a circuit's marks, by their ids


def mark(transaction: Transaction, spans: Iterable[CircuitSpan], cause: Cause) -> None:
    rows = [(*span, cause) for span in spans]
    if rows and cause == "altered":
        # Waits for the worker: it must not see a reading gone without the mark that says where.
        ids = select(_circuits.c.id).where(among(transaction, _circuits.c.id, {r[0] for r in rows}))
        transaction.execute(ids.order_by(_circuits.c.id).with_for_update(key_share=True))
    insert_many(transaction, _stale, ("circuit_id", "start_at", "end_at", "cause"), rows)


def waiting_circuits(
    transaction: Transaction, *, among_ids: Collection[int] | None, but: Collection[int], limit: int
) -> list[int]:
    """Those that have waited longest."""
    oldest = select(_stale.c.circuit_id).where(~among(transaction, _stale.c.circuit_id, but))
    if among_ids is not None:
        oldest = oldest.where(among(transaction, _stale.c.circuit_id, among_ids))
    ids = transaction.scalars(oldest.order_by(_stale.c.id).limit(limit * 5))
    return list(dict.fromkeys(ids))[:limit]


def claim(transaction: Transaction, circuit_ids: Collection[int], limit: int) -> dict[int, Claim]:
    """Lock some circuits that no other worker holds. Those that have waited longest come first."""
    free = select(_circuits.c.id).where(among(transaction, _circuits.c.id, circuit_ids))
    oldest = select(func.min(_stale.c.id)).where(_stale.c.circuit_id == _circuits.c.id)
    free = free.order_by(oldest.scalar_subquery().nulls_last()).limit(limit)
    # FOR NO KEY UPDATE, which unlike FOR UPDATE lets others insert rows that refer to it.
    locked = transaction.scalars(free.with_for_update(key_share=True, skip_locked=True)).all()
    query = select(_stale.c.id, _stale.c.circuit_id, *_MARK)
    query = query.where(among(transaction, _stale.c.circuit_id, locked)).order_by(_stale.c.id)
    claims: dict[int, Claim] = defaultdict(dict)
    for mark_id, circuit_id, *row in transaction.execute(query):
        claims[circuit_id][mark_id] = Mark(*row)
    return claims


def settle(transaction: Transaction, claims: Iterable[Claim]) -> None:
    ids = [mark_id for claim in claims for mark_id in claim]
    transaction.execute(delete(_stale).where(among(transaction, _stale.c.id, ids)))


def marks(transaction: Transaction, circuit_ids: Iterable[int]) -> dict[int, list[Mark]]:
    query = select(_stale.c.circuit_id, *_MARK).where(
        among(transaction, _stale.c.circuit_id, circuit_ids)
    )
    found = defaultdict(list)
    for circuit_id, *row in transaction.execute(query):
        found[circuit_id].append(Mark(*row))
    return found


def backlog(transaction: Transaction) -> int:
    """How many circuits await computing."""
    return transaction.scalar(select(func.count(_stale.c.circuit_id.distinct()))) or 0
