"""A station's figures over a range of time."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import datetime

from pydantic import BaseModel, Field

from heatbound import store
from heatbound.errors import InputError
from heatbound.hours.clock import all_to_us, to_us
from heatbound.hours.periods import station_period, summed_results
from heatbound.hours.results import CircuitResult, HeatUnit, Period
from heatbound.operations.facts import CircuitFacts, backgrounds
from heatbound.operations.fold_days import load_sums
from heatbound.operations.lookup import station_named
from heatbound.operations.paging import Name, Page, page_of, place_of
from heatbound.site.calendar import HOUR, Step, parse_range, period_edges
from heatbound.store.database import Database, Transaction
from heatbound.store.site import Circuit, Station

PERIODS_MAX = 10_000
# These bound the memory of a billing run. A day that is cut is read as hours, which weigh more.
_CIRCUIT_DAYS_AT_ONCE, _DAYS_AT_THE_ENDS = 30_000, 100
_PENDING = Field(description="True while readings in the range await computing or the alert rules")


_Results = dict[str, list[CircuitResult]]  # a station's, by circuit


class StationValues(BaseModel):
    station: str
    pending: bool = _PENDING
    periods: list[Period]


class StationTotal(BaseModel):
    station: str
    pending: bool = _PENDING
    total: Period


def station_values(
    database: Database, station_id: str, start: str, end: str, step: Step, unit: HeatUnit
) -> StationValues:
    with database.read() as transaction:
        return _values(transaction, station_named(transaction, station_id), start, end, step, unit)


def station_totals(
    database: Database, start: str, end: str, unit: HeatUnit, cursor: str | None, limit: int
) -> Page[StationTotal]:
    with database.read() as transaction:
        stations = store.site.stations(
            transaction, after=place_of(cursor, Name) or "", limit=limit + 1
        )
        by_zone = defaultdict(list)
        for station in stations[:limit]:
            by_zone[station.zone].append(station)
        found = {
            total.station: total
            for zone, own in by_zone.items()
            for total in totals(transaction, own, *parse_range(start, end, zone), unit)
        }
    return page_of(stations, limit, lambda station: station.id, lambda station: found[station.id])


def totals(
    transaction: Transaction,
    stations: Sequence[Station],
    start: datetime,
    end: datetime,
    unit: HeatUnit,
) -> Iterator[StationTotal]:
    """Quickest where the range cuts no day's hours in two."""
    step = max(_CIRCUIT_DAYS_AT_ONCE // ((end - start).days + _DAYS_AT_THE_ENDS), 1)
    for first in range(0, len(stations), step):
        some = stations[first : first + step]
        circuits = store.site.circuits(transaction, [station.id for station in some])
        pending = _pending(transaction, circuits, start, end)
        pending_stations = {circuit.station.id for circuit in pending}
        found = _results(transaction, circuits, [start, end], unit)
        for station in some:
            (total,) = _periods(station, found[station.id], [start, end])
            yield StationTotal(
                station=station.id, pending=station.id in pending_stations, total=total
            )


def _values(
    transaction: Transaction, station: Station, start: str, end: str, step: Step, unit: HeatUnit
) -> StationValues:
    first, last = parse_range(start, end, station.zone)
    # Hours are counted first, since a century of them would take long even to list.
    is_too_long = step == "hour" and last - first > PERIODS_MAX * HOUR
    edges = [] if is_too_long else period_edges(first, last, step, station.zone)
    if is_too_long or len(edges) - 1 > PERIODS_MAX:
        raise InputError(
            f"that is more than {PERIODS_MAX:,} periods; ask for less, or a longer step"
        )
    circuits = store.site.circuits(transaction, [station.id])
    return StationValues(
        station=station.id,
        pending=is_pending(transaction, circuits, first, last),
        periods=periods(transaction, station, circuits, edges, unit),
    )


def periods(
    transaction: Transaction,
    station: Station,
    circuits: Sequence[Circuit],
    edges: Sequence[datetime],
    unit: HeatUnit,
) -> list[Period]:
    """One period between each two edges, which must be whole hours of the station."""
    return _periods(station, _results(transaction, circuits, edges, unit)[station.id], edges)


def _periods(station: Station, results: _Results, edges: Sequence[datetime]) -> list[Period]:
    local = [edge.astimezone(station.zone) for edge in edges]
    return [
        station_period(local[i], local[i + 1], {name: own[i] for name, own in results.items()})
        for i in range(len(edges) - 1)
    ]


def _results(
    transaction: Transaction, circuits: Sequence[Circuit], edges: Sequence[datetime], unit: HeatUnit
) -> dict[str, _Results]:
    by_station: dict[str, _Results] = defaultdict(dict)
    if circuits:
        edges_us = all_to_us(edges)
        results = summed_results(load_sums(transaction, circuits, edges_us), edges_us, unit)
        for circuit, own in zip(circuits, results, strict=True):
            by_station[circuit.station.id][circuit.name] = own
    return by_station


def is_pending(
    transaction: Transaction, circuits: Sequence[Circuit], start: datetime, end: datetime
) -> bool:
    return any(_pending(transaction, circuits, start, end))


def _pending(
    transaction: Transaction, circuits: Sequence[Circuit], start: datetime, end: datetime
) -> Iterator[Circuit]:
    """A reading outside the range counts too, if it closes a gap that reaches into it."""
    marks, unsure = store.stale.marks(transaction, [circuit.id for circuit in circuits]), []
    for circuit in circuits:
        if any(mark.start < end and mark.end > start for mark in marks.get(circuit.id, ())):
            yield circuit
        elif circuit.id in marks:
            unsure.append(circuit)
    known = backgrounds(transaction, unsure) if unsure else {}
    for circuit in unsure:
        spans = CircuitFacts(transaction, circuit, known[circuit.id]).stale_hours(marks[circuit.id])
        if any(start_us < to_us(end) and end_us > to_us(start) for start_us, end_us in spans):
            yield circuit
