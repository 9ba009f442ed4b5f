"""Loads what a statement is a function of, and the record of where that came from."""

import re
from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime

import msgspec

from heatbound import store
from heatbound.billing.evidence import Files, json_lines
from heatbound.billing.inputs import CONTEXT, Inputs, during
from heatbound.hours.clock import to_us
from heatbound.hours.facts import Facts
from heatbound.operations.facts import CircuitFacts
from heatbound.site.calendar import HOUR
from heatbound.store import outdoor, provenance
from heatbound.store.database import Transaction
from heatbound.store.site import Circuit, Station
from heatbound_collectors.meter import Meter

# The evidence goes to one customer, so it leaves out the frames that may hold another's figures:
# those of a calculator that also feeds another station, and messages with several readings.
_LIST_OF_READINGS = re.compile(rb'\A(\xef\xbb\xbf)?\s*\[\s*\{|"readings"\s*:')


def load_inputs(
    transaction: Transaction,
    station: Station,
    circuits: Sequence[Circuit],
    start: datetime,
    end: datetime,
) -> Inputs:
    contracts = store.site.contracts(transaction, [station.id])[station.id]
    return Inputs(
        station=station.id,
        station_name=station.name,
        zone=station.zone,
        start=start,
        end=end,
        # The evidence goes to this customer, so it must not name an earlier or a later one.
        contracts=during(contracts, start, end),
        circuits={c.name: _facts(transaction, c, start, end) for c in circuits},
        outdoor_c={d.day: d.temp_c for d in _outdoor_days(transaction, station, start, end)},
    )


def _outdoor_days(
    transaction: Transaction, station: Station, start: datetime, end: datetime
) -> list[outdoor.OutdoorDay]:
    first, last = (moment.astimezone(station.zone).date() for moment in (start, end - HOUR))
    return outdoor.between(transaction, station.source, first, last) if station.source else []


def _facts(transaction: Transaction, circuit: Circuit, start: datetime, end: datetime) -> Facts:
    first, last = start - CONTEXT, end + CONTEXT
    facts = CircuitFacts(transaction, circuit).for_hours((to_us(first), to_us(last)))
    return replace(
        facts,
        notes=[note for note in facts.notes if note.start < last and note.end > first],
        meters={serial: _unlinked(meter, circuit) for serial, meter in facts.meters.items()},
    )


def _unlinked(meter: Meter, circuit: Circuit) -> Meter:
    """Without the network's addresses and other customers' circuits."""
    kept = {"id", "since", "until", "wraps_at", "verified", "verification_interval_years"}
    own = {n: channel for n, channel in meter.routes.items() if channel.circuit == circuit.path}
    return Meter.model_validate(meter.model_dump(include=kept) | {"channels": own})


def provenance_files(
    transaction: Transaction, circuits: Sequence[Circuit], inputs: Inputs
) -> Files:
    span = inputs.start - CONTEXT, inputs.end + CONTEXT
    days = _outdoor_days(transaction, circuits[0].station, inputs.start, inputs.end)
    files = {"history/outdoor_temperatures.jsonl": json_lines(day._asdict() for day in days)}
    batch_ids, messages = {day.batch for day in days}, set()
    serials = {serial for facts in inputs.circuits.values() for serial in facts.meters}
    shared = store.site.shared_meters(transaction, serials, {inputs.station})
    for circuit in circuits:
        starts = {entry.reading.start for entry in inputs.circuits[circuit.name].readings}
        outside = {start for start in starts if not span[0] <= start <= span[1]}
        arrivals = provenance.arrivals(transaction, circuit.id, span, outside)
        notes = provenance.notes(transaction, circuit, span)
        files[f"history/{circuit.name}/readings.jsonl"] = json_lines(
            {"batch_id": batch_id, "frame": message, "reading": msgspec.Raw(document)}
            for batch_id, message, document, _ in arrivals
        )
        files[f"history/{circuit.name}/notes.jsonl"] = json_lines(row._asdict() for row in notes)
        batch_ids |= {row[0] for row in (*arrivals, *notes)}
        messages |= {
            (row[0], row[1]) for row in arrivals if row[1] is not None and row.meter not in shared
        }
    files["history/frames.jsonl"] = json_lines(
        {"batch_id": batch_id, "frame": position, "received_at": received_at, "hex": raw.hex()}
        for batch_id, position, received_at, raw in provenance.frames(transaction, messages)
        if not _LIST_OF_READINGS.search(raw)
    )
    files["history/batches.jsonl"] = json_lines(
        {str(name): value for name, value in row._mapping.items()}
        for row in provenance.batches(transaction, batch_ids)
    )
    return files
