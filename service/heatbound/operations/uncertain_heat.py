"""Ranks stations by how much of their heat is uncertain, and says what would narrow it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from heatbound import store
from heatbound.explain.advice import advise
from heatbound.explain.model import Change
from heatbound.explain.workings import workings
from heatbound.hours.clock import HOUR_US, to_us
from heatbound.hours.results import CircuitResult, HeatUnit, Period
from heatbound.metrology.quantity import Quantity
from heatbound.operations.facts import CircuitFacts
from heatbound.operations.lookup import station_named
from heatbound.operations.memo import Memo
from heatbound.operations.survey import Span, stamps_of, survey
from heatbound.operations.values import StationTotal, totals
from heatbound.site.calendar import parse_range
from heatbound.store.database import Database, Transaction
from heatbound.store.site import Circuit, Station

# Cooling is never netted against heating, so a station that does both is ranked for each.
Duty = Literal["heat", "cooling"]
Standing = Literal["bounded", "no_bound", "no_data"]


class Figures(NamedTuple):
    duty: Duty
    value_gj: float | None
    bound_gj: float | None
    bound_percent: float | None
    has_gaps: bool

    @property
    def standing(self) -> Standing:
        if self.value_gj is None:
            return "no_data"
        return "no_bound" if self.bound_gj is None else "bounded"


class Entry(NamedTuple):
    station: Station
    figures: Figures


class Ranking(NamedTuple):
    entries: list[Entry]  # the widest bound first, and then those that have none
    unchecked: int  # the stations that there was no time for


class Term(NamedTuple):
    circuit: str
    name: str
    size: float


@dataclass(frozen=True)
class Detail:
    """One duty of a station, as the values route serves it."""

    total: Period
    duty: Duty
    is_pending: bool

    @property
    def quantity(self) -> Quantity | None:
        return self.total.heat if self.duty == "heat" else self.total.cooling

    @property
    def circuits(self) -> dict[str, CircuitResult]:
        """A circuit with no data does not show its duty, so it counts under both."""
        return {
            name: result
            for name, result in self.total.circuits.items()
            if not result.heat or result.is_cooling == (self.duty == "cooling")
        }

    @property
    def missing_h(self) -> float:
        return max((result.hours.missing for result in self.circuits.values()), default=0)

    @property
    def largest_term(self) -> Term | None:
        terms = (
            Term(circuit, name, size)
            for circuit, result in self.circuits.items()
            for name, size in ((result.heat and result.heat.budget) or {}).items()
        )
        return max(terms, key=lambda term: term.size, default=None)


class Remedy(NamedTuple):
    circuit: str
    change: Change
    gain_gj: float
    gain_percent: float  # of the station's bound


def ranking(database: Database, memo: Memo, dates: tuple[str, str], patience_s: float) -> Ranking:
    """The dates are each station's own."""
    with database.read() as transaction:
        spans = _spans(store.site.stations(transaction), dates)
        stamps = stamps_of(transaction, spans)
        found = survey(transaction, memo, ("bounds", dates), spans, stamps, _digest, patience_s)
    entries = [Entry(station, own) for station in spans for own in found.get(station.id, ())]
    entries.sort(key=lambda e: (e.figures.standing, -(e.figures.bound_gj or 0), e.station.id))
    return Ranking(entries, len(spans) - len(found))


def _spans(stations: Sequence[Station], dates: tuple[str, str]) -> dict[Station, Span]:
    zones = {station.timezone: station for station in stations}
    by_zone = {name: parse_range(*dates, station.zone) for name, station in zones.items()}
    return {station: by_zone[station.timezone] for station in stations}


def _digest(found: StationTotal) -> tuple[Figures, ...]:
    duties: tuple[Duty, ...] = ("heat", "cooling")
    details = [Detail(found.total, duty, found.pending) for duty in duties]
    return tuple(
        Figures(each.duty, own.value, own.bound, own.bound_percent, each.missing_h > 0)
        for each in details
        if (own := each.quantity)
    ) or (Figures("heat", None, None, None, True),)


def details(
    database: Database, entries: Sequence[Entry], dates: tuple[str, str], unit: HeatUnit
) -> list[Detail]:
    spans = _spans([entry.station for entry in entries], dates)
    found: dict[str, StationTotal] = {}
    with database.read() as transaction:
        for span in set(spans.values()):
            stations = [station for station, own in spans.items() if own == span]
            found |= {each.station: each for each in totals(transaction, stations, *span, unit)}
    return [
        Detail(found[station.id].total, figures.duty, found[station.id].pending)
        for station, figures in entries
    ]


def remedies(
    database: Database, memo: Memo, station_id: str, dates: tuple[str, str], duty: Duty
) -> list[Remedy] | None:
    """The most helpful first. None while the bound is not known, or awaits computing."""
    with database.read() as transaction:
        station = station_named(transaction, station_id)
        span = parse_range(*dates, station.zone)
        (total,) = totals(transaction, [station], *span, "GJ")
        detail = Detail(total.total, duty, total.pending)
        if detail.is_pending or not detail.quantity or detail.quantity.bound is None:
            return None
        place = ("remedies", dates), (station.id, duty)
        stamp = stamps_of(transaction, {station: span})[station.id]
        known: list[Remedy] | None = memo.get(*place, stamp)
        if known is not None:
            return known
        found = [
            Remedy(circuit.name, change, gain_gj, 100 * gain_gj / detail.quantity.bound)
            for circuit in store.site.circuits(transaction, [station.id])
            if (own := detail.circuits.get(circuit.name)) and own.heat and own.heat.bound
            for change, gain_gj in _gains(transaction, circuit, span, own.heat.bound)
        ]
    return memo.put(*place, stamp, sorted(found, key=lambda remedy: -remedy.gain_gj))


def _gains(
    transaction: Transaction, circuit: Circuit, span: Span, bound_gj: float
) -> Iterator[tuple[Change, float]]:
    """The circuits' bounds add, so what a circuit gains, its station gains."""
    start_us, end_us = map(to_us, span)
    edges_us = np.arange(start_us, end_us + 1, HOUR_US)
    facts = CircuitFacts(transaction, circuit).for_hours((start_us, end_us))
    for advice in advise(facts, edges_us, workings(facts, edges_us), "heat", "GJ"):
        if advice.outcome == "helps" and advice.bound is not None:
            yield advice.change, bound_gj - advice.bound
