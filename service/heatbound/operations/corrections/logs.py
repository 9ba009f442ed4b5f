"""Who did what, newest first: batches, notes, and changes of settings."""

from datetime import datetime

from pydantic import BaseModel, Field

from heatbound import store
from heatbound.errors import InputError
from heatbound.hours.facts import NoteKind
from heatbound.operations.lookup import circuit_named
from heatbound.operations.paging import Page, RowId, page_of, place_of
from heatbound.store import audit
from heatbound.store.audit import SettingsChange, StoredBatch
from heatbound.store.database import Database, Transaction
from heatbound.store.notes import StoredNote
from heatbound.store.site import Circuit

_CIRCUITS_SHOWN = 100


class BatchEntry(BaseModel):
    batch: StoredBatch
    circuits: list[str] = Field(description=f"The first {_CIRCUITS_SHOWN} that it changed")
    start: datetime | None = Field(description="Of the time that it changed; null if none")
    end: datetime | None


class NoteEntry(BaseModel):
    batch: StoredBatch
    kind: NoteKind
    circuit: str | None
    source: str | None
    start: datetime = Field(description="A source's has no offset: it is on each station's clock")
    end: datetime
    value: float | None = Field(description="A leak's mass in t, or cold water's °C")


def list_batches(
    database: Database,
    path: str | None,
    source: str | None,
    only_corrections: bool,
    cursor: str | None,
    limit: int,
) -> Page[BatchEntry]:
    with database.read() as transaction:
        rows = audit.batches(
            transaction,
            circuit_id=circuit_named(transaction, path).id if path else None,
            source=_printable(source, "source"),
            only_corrections=only_corrections,
            before=place_of(cursor, RowId),
            limit=limit + 1,
        )
        spans = {row.id: store.batches.spans(transaction, row.id) for row in rows}
        circuits = _by_id(transaction, {span[0] for own in spans.values() for span in own})

    def described(batch: StoredBatch) -> BatchEntry:
        own = spans[batch.id]
        return BatchEntry(
            batch=batch,
            circuits=sorted({circuits[span[0]].path for span in own})[:_CIRCUITS_SHOWN],
            start=min((span[1] for span in own), default=None),
            end=max((span[2] for span in own), default=None),
        )

    return page_of(rows, limit, lambda row: row.id, described)


def list_notes(
    database: Database, path: str | None, cursor: str | None, limit: int
) -> Page[NoteEntry]:
    with database.read() as transaction:
        named = circuit_named(transaction, path) if path else None
        rows = store.notes.page(transaction, named, place_of(cursor, RowId), limit + 1)
        batches = audit.batches_by_id(transaction, {row.batch for row in rows})
        circuits = _by_id(transaction, {row.circuit_id for row in rows if row.circuit_id})

    def described(row: StoredNote) -> NoteEntry:
        circuit = circuits[row.circuit_id] if row.circuit_id else None
        start, end = (
            moment.astimezone(circuit.station.zone) if circuit else moment.replace(tzinfo=None)
            for moment in (row.note.start, row.note.end)
        )
        return NoteEntry(
            batch=batches[row.batch],
            kind=row.note.kind,
            circuit=circuit.path if circuit else None,
            source=row.source,
            start=start,
            end=end,
            value=row.note.value,
        )

    return page_of(rows, limit, lambda row: row.id, described)


def list_changes(
    database: Database, subject: str | None, cursor: str | None, limit: int
) -> Page[SettingsChange]:
    with database.read() as transaction:
        rows = audit.changes(
            transaction, _printable(subject, "subject"), place_of(cursor, RowId), limit + 1
        )
    return page_of(rows, limit, lambda row: row.id, lambda row: row)


def _by_id(transaction: Transaction, ids: set[int]) -> dict[int, Circuit]:
    return {circuit.id: circuit for circuit in store.site.circuits_by_id(transaction, ids)}


def _printable(text: str | None, name: str) -> str | None:
    if text and not text.isprintable():
        raise InputError(f"{name} must be printable text")
    return text
