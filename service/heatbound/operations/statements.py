"""Reads issued statements, says whether they still hold, and voids them."""

import json
from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import UTC, datetime
from typing import Literal

from heatbound import store
from heatbound.billing import evidence
from heatbound.billing.compose import compose
from heatbound.billing.inputs import checked_month
from heatbound.billing.revisions import differences
from heatbound.billing.statement import Statement, Status, Void
from heatbound.errors import ConflictError, NotFoundError
from heatbound.operations.corrections.entry import checked_reason
from heatbound.operations.lookup import station_named
from heatbound.operations.paging import Page, RowId, is_row_id, page_of, place_of
from heatbound.operations.statement_inputs import load_inputs
from heatbound.store import statements
from heatbound.store.database import Database, Transaction
from heatbound.store.fingerprints import fingerprints
from heatbound.store.statements import Check, Stored

State = Literal["standing", "void"]
_PAGE = 200


def served(stored: Stored) -> bytes:
    """The stored bytes as they are, with what may change later added to the end."""
    status = Status(
        sha256=stored.sha256,
        out_of_date=stored.check.out_of_date or stored.superseded_by is not None,
        superseded_by=stored.superseded_by,
        void=stored.void,
    )
    return stored.document[:-1] + b"," + status.model_dump_json().encode()[1:]


def parsed(document: bytes) -> Statement:
    return Statement.model_validate_json(document)


def statement_numbered(transaction: Transaction, statement_id: int) -> Stored:
    stored = statements.get(transaction, statement_id) if is_row_id(statement_id) else None
    if stored is None:
        raise NotFoundError(f"there is no statement {statement_id}")
    return stored


def get_statement(database: Database, statement_id: int) -> bytes:
    with database.read() as transaction:
        stored = statement_numbered(transaction, statement_id)
    return served(_checked(database, [stored])[0])


def get_evidence(database: Database, statement_id: int) -> bytes:
    with database.read() as transaction:
        stored = statement_numbered(transaction, statement_id)
        return evidence.with_statement(statements.evidence(transaction, stored.id), stored.document)


def list_statements(
    database: Database,
    *,
    station: str | None = None,
    month: str | None = None,
    state: State | None = None,
    after: int = 0,
    cursor: str | None = None,
    limit: int = _PAGE,
) -> Page[bytes]:
    with database.read() as transaction:
        rows = statements.page(
            transaction,
            after=max(place_of(cursor, RowId) or 0, after),
            limit=limit + 1,
            station_id=None if station is None else station_named(transaction, station).id,
            month=None if month is None else checked_month(month),
            state=state,
        )
    rows[:limit] = _checked(database, rows[:limit])
    return page_of(rows, limit, lambda stored: stored.id, served)


def every_statement(
    database: Database, station: str | None, month: str | None, state: State | None
) -> Iterator[Statement]:
    cursor = None
    while True:
        page = list_statements(database, station=station, month=month, state=state, cursor=cursor)
        yield from map(parsed, page.items)
        if not (cursor := page.next):
            return


def newest_statements(
    database: Database, station: str | None, cursor: str | None, limit: int
) -> Page[Statement]:
    with database.read() as transaction:
        station_id = None if station is None else station_named(transaction, station).id
        ids = statements.newest_ids(transaction, station_id, place_of(cursor, RowId), limit + 1)
    return page_of(ids, limit, int, lambda each: parsed(get_statement(database, each)))


def void_statement(database: Database, statement_id: int, actor: str, reason: str) -> bytes:
    """It stays readable, and frees its period."""
    record = Void(at=datetime.now(UTC), by=actor, reason=checked_reason(reason))

    def work(transaction: Transaction) -> Stored:
        statements.take_turn(transaction)
        stored = statement_numbered(transaction, statement_id)
        if stored.void:
            raise ConflictError(f"statement {stored.id} is already void")
        if stored.superseded_by:
            raise ConflictError(
                f"statement {stored.id} is superseded by {stored.superseded_by}; void the latest"
            )
        statements.void(transaction, stored.id, record)
        return replace(stored, void=record)

    return served(database.write(work))


def _checked(database: Database, rows: Sequence[Stored]) -> list[Stored]:
    """Only a statement whose fingerprint has moved is computed again, and that only once."""
    standing = {row.id: (row, (row.station, row.start, row.end)) for row in rows if row.is_standing}
    with database.read() as transaction:
        current = fingerprints(transaction, (key for _, key in standing.values()))
        checks = {
            row.id: Check(current[key], _is_out_of_date(transaction, row))
            for row, key in standing.values()
            if current[key] != row.check.fingerprint
        }
    if checks:
        database.write(lambda transaction: statements.save_checks(transaction, checks))
    return [replace(row, check=checks.get(row.id, row.check)) for row in rows]


def _is_out_of_date(transaction: Transaction, stored: Stored) -> bool:
    station = station_named(transaction, stored.station)
    circuits = store.site.circuits(transaction, [station.id])
    try:
        content = compose(load_inputs(transaction, station, circuits, stored.start, stored.end))
    except ConflictError:
        return True
    return bool(differences(json.loads(stored.document), content))
