"""Issued statements. They are added and read, never changed or deleted."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from datetime import datetime
from typing import Any, NamedTuple

from sqlalchemy import ColumnElement, Select, func, insert, select

from heatbound.billing.statement import Issued, Void
from heatbound.store.database import Transaction
from heatbound.store.schema_billing import statement_checks as _checks
from heatbound.store.schema_billing import statement_evidence as _evidence
from heatbound.store.schema_billing import statement_voids as _voids
from heatbound.store.schema_billing import statements as _statements
from heatbound.store.sight import visible
from heatbound.store.sql import Lock, lock, upsert

_later = _statements.alias("later")
_IS_STANDING = _later.c.id.is_(None) & _voids.c.at.is_(None)


@dataclass(frozen=True, slots=True)
class Check:
    fingerprint: str
    out_of_date: bool


@dataclass(frozen=True, slots=True)
class Stored:
    id: int
    station: str
    start: datetime
    end: datetime
    sha256: str
    document: bytes
    supersedes: int | None
    superseded_by: int | None
    void: Void | None
    check: Check

    @property
    def is_standing(self) -> bool:
        return self.superseded_by is None and self.void is None


class Listed(NamedTuple):
    """A standing statement without its document."""

    id: int
    station: str
    start: datetime
    end: datetime
    fingerprint: str
    out_of_date: bool


def take_turn(transaction: Transaction) -> None:
    """One writer at a time until it commits, so statements appear in the order of their ids."""
    lock(transaction, Lock.STATEMENTS)


def next_id(transaction: Transaction) -> int:
    return (transaction.scalar(select(func.max(_statements.c.id))) or 0) + 1


def add(
    transaction: Transaction, issued: Issued, document: bytes, sha256: str, evidence: bytes
) -> None:
    transaction.execute(
        insert(_statements),
        {name: getattr(issued, name) for name in ("id", "month", "revision", "supersedes")}
        | {"station_id": issued.station, "start_at": issued.start, "end_at": issued.end}
        | {"sha256": sha256, "document": document},
    )
    transaction.execute(insert(_evidence), {"statement_id": issued.id, "archive": evidence})


def save_checks(transaction: Transaction, checks: Mapping[int, Check]) -> None:
    statement = upsert(transaction, _checks)
    fields = {name: statement.excluded[name] for name in ("fingerprint", "out_of_date")}
    transaction.execute(
        statement.on_conflict_do_update(index_elements=["statement_id"], set_=fields),
        [
            {"statement_id": key, "fingerprint": c.fingerprint, "out_of_date": c.out_of_date}
            for key, c in sorted(checks.items())
        ],
    )


def void(transaction: Transaction, statement_id: int, record: Void) -> None:
    fields = {"at": record.at, "actor": record.by, "reason": record.reason}
    transaction.execute(insert(_voids), {"statement_id": statement_id, **fields})


def get(transaction: Transaction, statement_id: int) -> Stored | None:
    found = _where(transaction, [_statements.c.id == statement_id])
    return found[0] if found else None


def standing(
    transaction: Transaction, station_id: str, start: datetime, end: datetime
) -> list[Stored]:
    """Those that overlap a period, and are neither superseded nor void."""
    overlaps = (_statements.c.start_at < end) & (_statements.c.end_at > start)
    return _where(transaction, [_statements.c.station_id == station_id, overlaps, _IS_STANDING])


def page(
    transaction: Transaction,
    *,
    after: int,
    limit: int,
    station_id: str | None = None,
    month: str | None = None,
    state: str | None = None,
) -> list[Stored]:
    conditions = [_statements.c.id > after]
    if station_id is not None:
        conditions.append(_statements.c.station_id == station_id)
    if month is not None:
        conditions.append(_statements.c.month == month)
    if state is not None:
        conditions.append({"standing": _IS_STANDING, "void": _voids.c.at.is_not(None)}[state])
    return _where(transaction, conditions, limit)


def listed(
    transaction: Transaction, start: datetime, end: datetime, months: tuple[str, str]
) -> list[Listed]:
    """Every station's that stand and overlap a period, among those of a span of months."""
    own = _statements.c
    query: Select[Any] = (
        select(*own["id", "station_id", "start_at", "end_at"])
        .add_columns(_checks.c.fingerprint, _checks.c.out_of_date)
        .join(_checks, _checks.c.statement_id == own.id)
        .outerjoin(_later, _later.c.supersedes == own.id)
        .outerjoin(_voids, _voids.c.statement_id == own.id)
        .where(own.month.between(*months), own.start_at < end, own.end_at > start, _IS_STANDING)
        .where(visible(transaction, own.station_id))
    )
    return [Listed._make(row) for row in transaction.execute(query.order_by(own.start_at))]


def newest_ids(
    transaction: Transaction, station_id: str | None, before: int | None, limit: int
) -> list[int]:
    own = _statements.c
    query = select(own.id).where(visible(transaction, own.station_id))
    if station_id is not None:
        query = query.where(own.station_id == station_id)
    if before is not None:
        query = query.where(own.id < before)
    return list(transaction.scalars(query.order_by(own.id.desc()).limit(limit)))


def evidence(transaction: Transaction, statement_id: int) -> bytes:
    query = select(_evidence.c.archive).where(_evidence.c.statement_id == statement_id)
    return bytes(transaction.scalars(query).one())


def _where(
    transaction: Transaction, conditions: Iterable[ColumnElement[bool]], limit: int | None = None
) -> list[Stored]:
    own = _statements.c
    query: Select[Any] = (
        select(*own["id", "station_id", "start_at", "end_at", "sha256", "document", "supersedes"])
        .add_columns(_later.c.id.label("superseded_by"), _voids, _checks)
        .join(_checks, _checks.c.statement_id == own.id)
        .outerjoin(_later, _later.c.supersedes == own.id)
        .outerjoin(_voids, _voids.c.statement_id == own.id)
        .where(visible(transaction, own.station_id))
    )
    return [
        Stored(
            row.id,
            row.station_id,
            row.start_at,
            row.end_at,
            row.sha256,
            row.document,
            row.supersedes,
            row.superseded_by,
            void=row.at and Void(at=row.at, by=row.actor, reason=row.reason),
            check=Check(row.fingerprint, row.out_of_date),
        )
        for row in transaction.execute(query.where(*conditions).order_by(own.id).limit(limit))
    ]
