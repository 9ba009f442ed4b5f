"""Declared leaks, time marked invalid or shut off, and a heat source's cold-water temperature."""

import re
from collections.abc import Sequence
from datetime import UTC, datetime, timedelta
from typing import Annotated, Literal

from pydantic import Field

from heatbound import store
from heatbound.errors import ConflictError, InputError, NotFoundError
from heatbound.hours.facts import Note, NoteKind
from heatbound.metrology.setup import COLD_WATER_MAX_C
from heatbound.operations.corrections.entry import (
    Corrected,
    Moment,
    Outcome,
    Request,
    begin,
    counting,
)
from heatbound.operations.lookup import circuit_named, station_named
from heatbound.site.calendar import parse_moment
from heatbound.store.batches import Batch, CircuitSpan
from heatbound.store.database import Database, Transaction
from heatbound.store.notes import StoredNote, at_station
from heatbound.store.sight import require_whole
from heatbound.store.site import Circuit
from heatbound_collectors.config import Number
from heatbound_collectors.parsing import EARLIEST, LATEST, LONGEST_RECORD, quote

_SHUT_OFF_ADVICE = "What was measured then is kept. Time with no data now counts as zero heat."


class Leak(Request):
    circuit: str
    start: Moment
    end: Moment
    mass_t: Annotated[Number, Field(gt=0, le=1e9, description="All that was lost in that time")]


class Mark(Request):
    kind: Literal["invalid", "shut_off"]
    circuits: list[str] = Field([], description="station/circuit, or a station for all of its own")
    source: str | None = Field(None, description="Every circuit that this heat source now feeds")
    start: Moment
    end: Moment


class ColdWaterMonth(Request):
    source: str
    month: str = Field(description="YYYY-MM, on each station's own clock")
    temp_c: Annotated[Number, Field(ge=0, le=COLD_WATER_MAX_C)]


def declare_leak(database: Database, leak: Leak, actor: str) -> Corrected:
    def work(transaction: Transaction) -> Corrected:
        batch = begin(transaction, "leak", actor, leak)
        circuit = circuit_named(transaction, leak.circuit)
        note = _note("leak", circuit, leak.start, leak.end, leak.mass_t)
        if note.start > batch.received_at:
            raise InputError(f"start {leak.start!r} is in the future; check the date")
        earlier = [n for n in store.notes.of_circuit(transaction, circuit) if n.kind == "leak"]
        if note in earlier:
            raise ConflictError("this leak is already declared, and would be billed twice")
        advice = [
            f"It adds to the {other.value:g} t declared from "
            f"{other.start.astimezone(circuit.station.zone).isoformat()}."
            for other in earlier
            if other.start < note.end and note.start < other.end
        ]
        batch_id = _save(transaction, batch, [(circuit.id, note)])
        summary = f"declared a leak of {leak.mass_t:g} t in {circuit.path}"
        return Outcome(batch=batch_id, summary=summary, advice=advice), {circuit.id}

    return database.write(work)


def mark_time(database: Database, mark: Mark, actor: str) -> Corrected:
    def work(transaction: Transaction) -> Corrected:
        batch = begin(transaction, mark.kind, actor, mark)
        circuits = _circuits_named(transaction, mark.circuits, mark.source)
        notes = [(c.id, _note(mark.kind, c, mark.start, mark.end)) for c in circuits]
        summary = f"marked the time as {mark.kind} in {counting(len(circuits), 'circuit')}"
        advice = [_SHUT_OFF_ADVICE] if mark.kind == "shut_off" else []
        outcome = Outcome(batch=_save(transaction, batch, notes), summary=summary, advice=advice)
        return outcome, {circuit.id for circuit in circuits}

    return database.write(work)


def enter_cold_water(database: Database, entry: ColdWaterMonth, actor: str) -> Corrected:
    """It holds for stations that join the source later too. The latest entry for a month holds."""
    note = Note("cold_water", *_month(entry.month), entry.temp_c)

    def work(transaction: Transaction) -> Corrected:
        batch = begin(transaction, "cold_water", actor, entry)
        circuits = _circuits_named(transaction, [], entry.source)
        start = at_station(note, circuits[0].station).start
        advice = [
            f"It takes the place of the {other.value:g} °C entered before."
            for other in store.notes.of_circuit(transaction, circuits[0])
            if (other.kind, other.start) == (note.kind, start)
        ][-1:]
        batch_id = store.batches.add(transaction, batch)
        store.notes.add_for_source(transaction, batch_id, entry.source, note)
        _touch(transaction, batch_id, _spans_at_stations(note, circuits))
        summary = (
            f"cold water was {entry.temp_c:g} °C in {entry.month} for "
            f"{counting(len(circuits), 'circuit')} of {entry.source}"
        )
        outcome = Outcome(batch=batch_id, summary=summary, advice=advice)
        return outcome, {circuit.id for circuit in circuits}

    return database.write(work)


def noted_spans(transaction: Transaction, notes: Sequence[StoredNote]) -> list[CircuitSpan]:
    """The time that notes bear on now: a source may have gained stations since they were made."""
    spans = [(n.circuit_id, n.note.start, n.note.end) for n in notes if n.circuit_id]
    for stored in notes:
        if stored.source:
            spans += _spans_at_stations(stored.note, _fed_by(transaction, stored.source))
    return spans


def _note(
    kind: NoteKind, circuit: Circuit, start: str, end: str, value: float | None = None
) -> Note:
    zone = circuit.station.zone
    first, last = parse_moment(start, zone, "start"), parse_moment(end, zone, "end")
    if last <= first:
        raise InputError(f"end {end!r} must be after start {start!r}; end is exclusive")
    if last - first > LONGEST_RECORD:
        raise InputError("from start to end is more than ten years")
    return Note(kind, first, last, value)


def _month(text: str) -> tuple[datetime, datetime]:
    found = re.fullmatch(r"([0-9]{4})-(0[1-9]|1[0-2])", text)
    if not (found and EARLIEST.year <= int(found[1]) < LATEST.year):
        raise InputError(f"month must look like 2026-01, not {quote(text)}")
    start = datetime(int(found[1]), int(found[2]), 1, tzinfo=UTC)
    return start, (start + timedelta(days=31)).replace(day=1)


def _circuits_named(
    transaction: Transaction, names: Sequence[str], source: str | None
) -> list[Circuit]:
    circuits = _fed_by(transaction, source) if source is not None else []
    if source is not None and not circuits:
        known = sorted({s.source for s in store.site.stations(transaction) if s.source})
        hint = f"the sources are {', '.join(known[:20])}" if known else "set it in the site file"
        raise NotFoundError(f"no circuit's station has the source {quote(source)}; {hint}")
    for name in dict.fromkeys(names):
        if "/" in name:
            circuits.append(circuit_named(transaction, name))
        else:
            circuits += store.site.circuits(transaction, [station_named(transaction, name).id])
    if not circuits:
        raise InputError("name at least one circuit, a station that has some, or a source")
    return list(dict.fromkeys(circuits))


def _fed_by(transaction: Transaction, source: str) -> list[Circuit]:
    require_whole(transaction)
    return [c for c in store.site.circuits(transaction) if c.station.source == source]


def _spans_at_stations(note: Note, circuits: Sequence[Circuit]) -> list[CircuitSpan]:
    placed = ((circuit.id, at_station(note, circuit.station)) for circuit in circuits)
    return [(circuit_id, local.start, local.end) for circuit_id, local in placed]


def _save(transaction: Transaction, batch: Batch, notes: Sequence[tuple[int, Note]]) -> int:
    batch_id = store.batches.add(transaction, batch)
    store.notes.add(transaction, batch_id, notes)
    _touch(transaction, batch_id, [(circuit_id, n.start, n.end) for circuit_id, n in notes])
    return batch_id


def _touch(transaction: Transaction, batch_id: int, spans: Sequence[CircuitSpan]) -> None:
    store.batches.add_spans(transaction, batch_id, spans)
    store.stale.mark(transaction, spans, "hours")
