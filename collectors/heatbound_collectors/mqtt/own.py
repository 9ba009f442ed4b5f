"""Our own JSON: one reading, a list of them, or `{"readings": [...]}`."""

import json
from collections.abc import Sequence

from msgspec.structs import asdict, replace

from heatbound_collectors.meter import Meter
from heatbound_collectors.mqtt.outcome import Outcome
from heatbound_collectors.mqtt.publication import Publication
from heatbound_collectors.mqtt.quantities import MEASURED_FIELDS
from heatbound_collectors.mqtt.topics import Audience, sole
from heatbound_collectors.parsing import (
    ReadingError,
    load_json,
    parse_reading,
    quote,
    reading_from,
    split_batch,
)
from heatbound_collectors.reading import Reading

MOST_READINGS = 50_000

_TIMES = ("time", "start", "end")


def read_own(publication: Publication, audiences: Sequence[Audience]) -> Outcome:
    outcome = Outcome(publication)
    owners = next(filter(None, (each.owners(publication.topic) for each in audiences)), [])
    sole_owner = sole(owners, publication.received)
    try:
        elements = _elements(publication)
        if len(elements) > MOST_READINGS:
            raise ReadingError(f"a message may hold at most {MOST_READINGS:,} readings")
    except ReadingError as error:
        outcome.refuse(str(error), sole_owner)
        return outcome
    for raw in elements:
        try:
            reading = _parse(raw, publication)
            meters = _meters_of(reading, owners, audiences)
            name = reading.meter or audiences[0].name_in(publication.topic)
            unknown = name and not any(audience.named(name) for audience in audiences)
            if name and unknown and (reading.meter or not reading.circuit):
                outcome.strangers.append(name)
            outcome.accept(_addressed(reading, meters), meters)
        except ReadingError as error:
            outcome.refuse(str(error), sole_owner, raw)
    return outcome


def _elements(publication: Publication) -> list[bytes]:
    payload = publication.payload
    if payload.startswith(b"{") and b'"readings"' not in payload:
        return [payload]
    document = publication.document
    if isinstance(document, list):
        return [json.dumps(element).encode() for element in document]
    if isinstance(document, dict) and "readings" in document:
        return split_batch(payload)
    return [payload]


def _parse(raw: bytes, publication: Publication) -> Reading:
    try:
        return parse_reading(raw)
    except ReadingError:
        fields = load_json(raw)
        if not isinstance(fields, dict) or any(fields.get(name) is not None for name in _TIMES):
            raise
    reading = reading_from({**fields, "time": publication.received})
    if all(fields.get(name) is None for name in (*MEASURED_FIELDS, "faults")):
        raise ReadingError("the reading has neither a time nor a value")
    publication.arrival_time()
    return reading


def _meters_of(reading: Reading, owners: list[Meter], audiences: Sequence[Audience]) -> list[Meter]:
    """The one configured meter that speaks for this reading, or none."""
    for audience in audiences:
        if named := audience.named(reading.meter):
            meters = sole(named, reading.end)
            if not meters and not reading.circuit:
                raise ReadingError(f"meter {named[0].id} is not in service at this time")
            return meters
    if not reading.meter:
        for audience in audiences:
            if meters := sole(audience.on_circuit(reading.circuit), reading.end):
                return meters
    return sole(owners, reading.end)


def _addressed(reading: Reading, meters: list[Meter]) -> Reading:
    if not meters:
        if reading.circuit:
            return reading
        raise ReadingError(
            f"the reading names no circuit, and meter {quote(reading.meter)} is not configured"
            if reading.meter
            else "the reading names no circuit, and its topic is not that of one meter in service"
        )
    [meter] = meters
    if not reading.circuit:
        if len(meter.routes) > 1:
            raise ReadingError(f"meter {meter.id} feeds several circuits: name one in circuit")
        [(system, channel)] = meter.routes.items()
        if channel.pipe:
            fields = {name: value for name, value in asdict(reading).items() if value is not None}
            reading = replace(meter.reading(fields, system), meter=reading.meter)
        reading.circuit = channel.circuit
    reading.meter = reading.meter or meter.id
    return reading
