"""What people have established about stretches of time. Each note belongs to a batch."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from datetime import UTC
from typing import Any, NamedTuple

from sqlalchemy import ColumnElement, Row, insert, select

from heatbound.hours.facts import Note
from heatbound.store import schema
from heatbound.store.batches import in_force
from heatbound.store.database import Transaction
from heatbound.store.sight import limit_of, visible, visible_circuit
from heatbound.store.site import Circuit, Station
from heatbound.store.sql import among

_notes = schema.notes


class StoredNote(NamedTuple):
    id: int
    batch: int
    circuit_id: int | None
    source: str | None
    note: Note


def add(transaction: Transaction, batch_id: int, notes: Iterable[tuple[int, Note]]) -> None:
    """Each note with its circuit's id."""
    rows = [_row(batch_id, note) | {"circuit_id": circuit_id} for circuit_id, note in notes]
    transaction.execute(insert(_notes), rows)


def add_for_source(transaction: Transaction, batch_id: int, source: str, note: Note) -> None:
    """The note's times are given in UTC, and hold as the same wall-clock times at each station."""
    transaction.execute(insert(_notes), _row(batch_id, note) | {"source": source})


def of_circuit(transaction: Transaction, circuit: Circuit) -> list[Note]:
    return of_circuits(transaction, [circuit])[circuit.id]


def of_circuits(transaction: Transaction, circuits: Sequence[Circuit]) -> dict[int, list[Note]]:
    sources = {circuit.station.source for circuit in circuits} - {None}
    about = among(transaction, _notes.c.circuit_id, [circuit.id for circuit in circuits])
    query = select(_notes).where(
        about | among(transaction, _notes.c.source, sources), in_force(_notes.c.batch_id)
    )
    notes = list(map(_stored, transaction.execute(query.order_by(_notes.c.id))))
    return {
        circuit.id: [
            at_station(stored.note, circuit.station) if stored.source else stored.note
            for stored in notes
            if stored.circuit_id == circuit.id
            or (stored.source and stored.source == circuit.station.source)
        ]
        for circuit in circuits
    }


def at_station(note: Note, station: Station) -> Note:
    """A source's note, on one station's clock."""
    start, end = (t.replace(tzinfo=station.zone).astimezone(UTC) for t in (note.start, note.end))
    return replace(note, start=start, end=end)


def of_batch(transaction: Transaction, batch_id: int) -> list[StoredNote]:
    rows = transaction.execute(select(_notes).where(_notes.c.batch_id == batch_id))
    return [_stored(row) for row in rows]


def page(
    transaction: Transaction, circuit: Circuit | None, before: int | None, limit: int
) -> list[StoredNote]:
    """The notes in force, newest first."""
    query = select(_notes).where(in_force(_notes.c.batch_id))
    if circuit:
        query = query.where(about_circuit(circuit))
    if limit_of(transaction) is not None:
        sources = select(schema.stations.c.source).where(visible(transaction, schema.stations.c.id))
        own = visible_circuit(transaction, _notes.c.circuit_id)
        query = query.where(own | _notes.c.source.in_(sources))
    if before is not None:
        query = query.where(_notes.c.id < before)
    rows = transaction.execute(query.order_by(_notes.c.id.desc()).limit(limit))
    return [_stored(row) for row in rows]


def about_circuit(circuit: Circuit) -> ColumnElement[bool]:
    """Its own notes, and those of its station's source."""
    own = _notes.c.circuit_id == circuit.id
    return own | (_notes.c.source == circuit.station.source) if circuit.station.source else own


def _stored(row: Row[Any]) -> StoredNote:
    note = Note(row.kind, row.start_at, row.end_at, row.value)
    return StoredNote(row.id, row.batch_id, row.circuit_id, row.source, note)


def _row(batch_id: int, note: Note) -> dict[str, object]:
    return {
        "batch_id": batch_id,
        "kind": note.kind,
        "start_at": note.start,
        "end_at": note.end,
        "value": note.value,
    }
