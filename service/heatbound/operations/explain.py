"""A served figure, taken back to its readings and settings."""

from dataclasses import asdict
from datetime import timedelta

import numpy as np

from heatbound import store
from heatbound.errors import InputError
from heatbound.explain.budget import station_figures
from heatbound.explain.circuit import Served, explain_circuit
from heatbound.explain.model import BatchOrigin, Explanation, Figure, Origins
from heatbound.explain.origins import (
    Times,
    note_origins,
    reach_of,
    reading_origins,
    shortlist,
    touches,
)
from heatbound.explain.workings import workings
from heatbound.hours.clock import HOUR_US, to_us
from heatbound.hours.results import CircuitResult, HeatUnit
from heatbound.operations.facts import CircuitFacts
from heatbound.operations.lookup import circuit_named, station_named
from heatbound.operations.values import is_pending, periods
from heatbound.site.calendar import parse_range
from heatbound.store import audit, origins
from heatbound.store.database import Database, Transaction
from heatbound.store.site import Circuit

READINGS_MAX = 100_000
_LONGEST = timedelta(days=367)


def explain(
    database: Database,
    subject: tuple[str, str | None],
    span: tuple[str, str],
    figure: Figure,
    unit: HeatUnit,
    readings_limit: int,
) -> Explanation:
    """`subject` is a station with one of its circuits, or with None for all and their total."""
    with database.read() as transaction:
        station, name = station_named(transaction, subject[0]), subject[1]
        times = parse_range(*span, station.zone)
        if times[1] - times[0] > _LONGEST:
            raise InputError("an explanation covers at most a year; ask for less")
        if name is None:
            circuits = store.site.circuits(transaction, [station.id])
        else:
            circuits = [circuit_named(transaction, f"{station.id}/{name}")]
        (period,) = periods(transaction, station, circuits, times, unit)
        explained = []
        for circuit in circuits:
            served = _served(transaction, circuit, times, period.circuits[circuit.name])
            found = _origins(transaction, circuit, served, times, readings_limit)
            explained.append(explain_circuit(served, found, figure, unit))
        return Explanation(
            station=station.id,
            start=period.start,
            end=period.end,
            figure=figure,
            pending=is_pending(transaction, circuits, *times),
            totals=station_figures(period, figure) if name is None else [],
            circuits=explained,
        )


def _served(
    transaction: Transaction, circuit: Circuit, times: Times, result: CircuitResult
) -> Served:
    start_us, end_us = map(to_us, times)
    edges_us = np.arange(start_us, end_us + 1, HOUR_US)
    facts = CircuitFacts(transaction, circuit).for_hours((start_us, end_us))
    hours = store.hours.load(transaction, circuit.id, *times)
    return Served(circuit.name, edges_us, result, hours, facts, workings(facts, edges_us))


def _origins(
    transaction: Transaction, circuit: Circuit, served: Served, times: Times, limit: int
) -> Origins:
    reach = reach_of(served.facts, served.workings, times)
    longest = store.readings.series_of(transaction, [circuit.id])[circuit.id].longest
    received = [
        arrival
        for arrival in origins.received(transaction, circuit.id, reach, longest)
        if touches(arrival.reading, reach)
    ]
    readings = reading_origins(served.facts, received, times)
    stored = store.notes.page(transaction, circuit, None, len(served.facts.notes))
    notes = note_origins(served.facts, [note.batch for note in reversed(stored)], times)
    batch_ids = {arrival.batch for arrival in received} | {note.batch for note in notes}
    return Origins(
        readings_count=len(readings),
        notable_count=sum(reading.is_notable for reading in readings),
        readings=shortlist(readings, limit),
        notes=notes,
        batches=[
            BatchOrigin.model_validate(asdict(batch))
            for _, batch in sorted(audit.batches_by_id(transaction, batch_ids).items())
        ],
    )
