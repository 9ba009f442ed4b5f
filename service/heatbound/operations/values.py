"""A station's figures over a range of time."""

from collections.abc import Sequence
from datetime import datetime

import numpy as np
from pydantic import BaseModel, Field

from heatbound import store
from heatbound.errors import InputError
from heatbound.hours.clock import to_us
from heatbound.hours.periods import circuit_results, station_period
from heatbound.hours.results import HeatUnit, Period
from heatbound.hours.stuck import STUCK_HOURS
from heatbound.operations.facts import CircuitFacts
from heatbound.operations.lookup import station_named
from heatbound.operations.paging import Name, Page, page_of, place_of
from heatbound.site.calendar import HOUR, Step, parse_range, period_edges
from heatbound.store.database import Database, Transaction
from heatbound.store.site import Circuit, Station

PERIODS_MAX = 10_000
_PENDING = Field(description="True while readings in the range await computing or the alert rules")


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

        def total(station: Station) -> StationTotal:
            values = _values(transaction, station, start, end, "total", unit)
            return StationTotal(station=station.id, pending=values.pending, total=values.periods[0])

        stations = store.site.stations(
            transaction, after=place_of(cursor, Name) or "", limit=limit + 1
        )
        return page_of(stations, limit, lambda station: station.id, total)


def _values(
    transaction: Transaction, station: Station, start: str, end: str, step: Step, unit: HeatUnit
) -> StationValues:
    first, last = parse_range(start, end, station.zone)
    edges = period_edges(first, last, step, station.zone)
    if len(edges) - 1 > PERIODS_MAX:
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
    edges_us, context = np.array([to_us(edge) for edge in edges]), STUCK_HOURS * HOUR
    results = {
        circuit.name: circuit_results(
            store.hours.load(transaction, circuit.id, edges[0] - context, edges[-1] + context),
            edges_us,
            unit,
        )
        for circuit in circuits
    }
    local = [edge.astimezone(station.zone) for edge in edges]
    return [
        station_period(local[i], local[i + 1], {name: own[i] for name, own in results.items()})
        for i in range(len(edges) - 1)
    ]


def is_pending(
    transaction: Transaction, circuits: Sequence[Circuit], start: datetime, end: datetime
) -> bool:
    """A reading outside the range counts too, if it closes a gap that reaches into it."""
    marks = store.stale.marks(transaction, [circuit.id for circuit in circuits])
    if any(mark.start < end and mark.end > start for own in marks.values() for mark in own):
        return True
    return any(
        start_us < to_us(end) and end_us > to_us(start)
        for circuit in circuits
        if circuit.id in marks
        for start_us, end_us in CircuitFacts(transaction, circuit).stale_hours(marks[circuit.id])
    )
