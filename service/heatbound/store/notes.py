"""What people have established about stretches of time. Each note belongs to a batch."""

from collections.abc import Iterable
from datetime import UTC, datetime

from sqlalchemy import insert, select

from heatbound.hours.facts import Note
from heatbound.store import schema
from heatbound.store.batches import in_force
from heatbound.store.database import Transaction
from heatbound.store.site import Circuit

_notes = schema.notes


def add(transaction: Transaction, batch_id: int, notes: Iterable[tuple[int, Note]]) -> None:
    """Each note with its circuit's id."""
    rows = [_row(batch_id, note) | {"circuit_id": circuit_id} for circuit_id, note in notes]
    transaction.execute(insert(_notes), rows)


def add_for_source(transaction: Transaction, batch_id: int, source: str, note: Note) -> None:
    """The note's times are given in UTC, and hold as the same wall-clock times at each station."""
    transaction.execute(insert(_notes), _row(batch_id, note) | {"source": source})


def of_circuit(transaction: Transaction, circuit: Circuit) -> list[Note]:
    about = _notes.c.circuit_id == circuit.id
    if circuit.station.source:
        about |= _notes.c.source == circuit.station.source
    query = select(_notes).where(about, in_force(_notes.c.batch_id)).order_by(_notes.c.id)

    def placed(moment: datetime, source: str | None) -> datetime:
        return moment.replace(tzinfo=circuit.station.zone).astimezone(UTC) if source else moment

    return [
        Note(row.kind, placed(row.start_at, row.source), placed(row.end_at, row.source), row.value)
        for row in transaction.execute(query)
    ]


def source_of_batch(
    transaction: Transaction, batch_id: int
) -> tuple[str, datetime, datetime] | None:
    query = select(_notes.c.source, _notes.c.start_at, _notes.c.end_at)
    row = transaction.execute(
        query.where(_notes.c.batch_id == batch_id, _notes.c.source.is_not(None))
    ).first()
    return (row.source, row.start_at, row.end_at) if row else None


def _row(batch_id: int, note: Note) -> dict[str, object]:
    return {
        "batch_id": batch_id,
        "kind": note.kind,
        "start_at": note.start,
        "end_at": note.end,
        "value": note.value,
    }
