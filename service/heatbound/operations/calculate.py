"""Figures for records that are given with their settings. Nothing is stored."""

from collections import defaultdict
from datetime import datetime

import numpy as np
from msgspec import structs
from pydantic import BaseModel, ValidationError

from heatbound.errors import InputError
from heatbound.hours.clock import HOUR_US, from_us, to_us
from heatbound.hours.compute import compute_hours
from heatbound.hours.facts import Facts
from heatbound.hours.identity import Arrival, InForce, settle
from heatbound.hours.periods import circuit_results
from heatbound.hours.results import CircuitResult, HeatUnit
from heatbound.site.circuit import CircuitSettings
from heatbound.site.file import describe, dotted
from heatbound.site.timeline import Timeline, Version
from heatbound_collectors.parsing import LONGEST_RECORD, ReadingError, load_json, reading_from
from heatbound_collectors.reading import Record

RECORDS_MAX = 10_000


class RecordResult(CircuitResult):
    start: datetime
    end: datetime


class Calculation(BaseModel):
    periods: list[RecordResult]
    total: RecordResult


def calculate(body: bytes, unit: HeatUnit = "GJ") -> Calculation:
    """One period for each record, in the order given, and the total with no time counted twice."""
    settings, records = _parse(body)
    timeline = (Version(None, settings),)
    start, end = min(r.start for r in records), max(r.end for r in records)
    if end - start > LONGEST_RECORD:
        raise InputError("the readings span more than ten years")
    results = _each(timeline, records, unit)
    for index, (record, result) in enumerate(zip(records, results, strict=True)):
        if refusal := _steam_refusal(record, result, settings):
            raise InputError(f"readings[{index}]: {refusal}")
    return Calculation(
        periods=[
            RecordResult(start=record.start, end=record.end, **dict(result))
            for record, result in zip(records, results, strict=True)
        ],
        total=RecordResult(
            start=start, end=end, **dict(_total(timeline, records, start, end, unit))
        ),
    )


def _steam_refusal(record: Record, result: CircuitResult, settings: CircuitSettings) -> str | None:
    if "properties_refused" in result.flags:
        if settings.properties == "mi":
            return (
                "MI 2451's equations are refused for this steam: it is out of their range, or they "
                "depart from IF97 by more than 0.2 %; use properties: iapws-if97"
            )
        return "IF97 has no steam at this temperature and pressure"
    has_pressure = record.supply_pressure_mpa or "supply" in (settings.contract_pressure_mpa or {})
    has_steam = record.supply_mass_t or record.supply_volume_m3
    if settings.medium == "steam" and has_steam and result.heat is None and not has_pressure:
        return "superheated steam needs its pressure: give supply_pressure_mpa"
    return None


def _each(timeline: Timeline, records: list[Record], unit: HeatUnit) -> list[CircuitResult]:
    """Laid end to end, the records cannot take from one another, even if their times overlap."""
    edges_us = np.cumsum([0, *(to_us(r.end) - to_us(r.start) for r in records)])
    if edges_us[-1] > 100 * 366 * 24 * HOUR_US:
        raise InputError("the readings add up to more than a hundred years")
    moved = [
        InForce(structs.replace(record, start=from_us(edges_us[i]), end=from_us(edges_us[i + 1])))
        for i, record in enumerate(records)
    ]
    return circuit_results(compute_hours(Facts(timeline, moved), edges_us), edges_us, unit)


def _total(
    timeline: Timeline, records: list[Record], start: datetime, end: datetime, unit: HeatUnit
) -> CircuitResult:
    identities = defaultdict(list)
    for record in records:
        identities[record.meter, record.start, record.end].append(Arrival(record))
    facts = Facts(timeline, [settle(arrivals) for arrivals in identities.values()])
    # The hours are those of the first record's own clock.
    first_us, last_us = to_us(start), to_us(end)
    hour_us = to_us(start.replace(minute=0, second=0, microsecond=0))
    edges_us = np.array([first_us, *range(hour_us + HOUR_US, last_us, HOUR_US), last_us])
    return circuit_results(compute_hours(facts, edges_us), edges_us[[0, -1]], unit)[0]


def _parse(body: bytes) -> tuple[CircuitSettings, list[Record]]:
    try:
        request = load_json(body)
    except ReadingError as error:
        raise InputError(str(error)) from None
    if not isinstance(request, dict) or set(request) != {"circuit", "readings"}:
        raise InputError('expected {"circuit": {...}, "readings": [...]} and no other key')
    circuit, readings = request["circuit"], request["readings"]
    if isinstance(circuit, dict):
        circuit.pop("id", None)  # a circuit may be pasted from a site file
    try:
        settings = CircuitSettings.model_validate(circuit)
    except ValidationError as error:
        problems = [describe(details) for details in error.errors()]
        raise InputError(
            "\n".join(f"{dotted(('circuit', *p))}: {cause}" for p, cause in problems)
        ) from None
    if not isinstance(readings, list) or not 1 <= len(readings) <= RECORDS_MAX:
        raise InputError(f"readings must be a list of 1 to {RECORDS_MAX:,} archive records")
    return settings, [_record(index, document) for index, document in enumerate(readings)]


def _record(index: int, document: object) -> Record:
    try:
        reading = reading_from(document)
    except ReadingError as error:
        raise InputError(f"readings[{index}]: {error}") from None
    if not isinstance(reading, Record):
        raise InputError(f"readings[{index}]: expected an archive record, with start and end")
    return reading
