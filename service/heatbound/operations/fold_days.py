"""Keeps the stored days equal to their hours, and reads a period from whichever serves."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime

from heatbound import store
from heatbound.hours.clock import HOUR_US, from_us
from heatbound.hours.periods import day_edges_us
from heatbound.hours.reach import Span, merged
from heatbound.hours.stuck import STUCK_HOURS
from heatbound.hours.sums import Sums
from heatbound.hours.table import Hours
from heatbound.metrology.arrays import Ints
from heatbound.store import computed_days, days
from heatbound.store.database import Transaction
from heatbound.store.site import Circuit

_CONTEXT_US = STUCK_HOURS * HOUR_US
_PAST_A_DAY_US = 48 * HOUR_US


@dataclass(frozen=True)
class Computed:
    circuit: Circuit
    parts: list[tuple[Span, Hours]]  # in order, and apart

    @property
    def start(self) -> datetime:
        (start_us, _), _ = self.parts[0]
        return from_us(start_us)


@dataclass(frozen=True)
class Stretch:
    """All of a circuit's hours in a span."""

    span: Span
    hours: Hours


def save_hours(transaction: Transaction, computed: Sequence[Computed]) -> dict[int, Stretch]:
    """Gives each circuit's newest stretch, which the alert rules then need not load."""
    parts = [(own.circuit.id, span, hours) for own in computed for span, hours in own.parts]
    computed_days.count(transaction, [(key, span) for key, span, _ in parts])
    store.hours.replace(transaction, parts)
    midnights = {own.circuit.id: _affected_days(own) for own in computed}
    needed = {
        key: merged([_with_context(edges_us) for edges_us in own], gap_us=0)
        for key, own in midnights.items()
    }
    beside = store.hours.load_many(
        transaction,
        [
            (own.circuit.id, from_us(start_us), from_us(end_us))
            for own in computed
            for start_us, end_us in _without(needed[own.circuit.id], [s for s, _ in own.parts])
        ],
    )
    folded, newest = [], {}
    for own in computed:
        key = own.circuit.id
        hours = Hours.joined([beside[key], *(hours for _, hours in own.parts)])
        folded += [(key, edges_us, Sums.of(hours, edges_us)) for edges_us in midnights[key]]
        newest[key] = Stretch(needed[key][-1], hours)
    days.replace(transaction, folded)
    return newest


def load_sums(transaction: Transaction, circuits: Sequence[Circuit], edges_us: Ints) -> list[Sums]:
    """Runs that each lie within a period: stored days, and the hours of those that an edge cuts."""
    ids = [circuit.id for circuit in circuits]
    stored = days.load(transaction, ids, from_us(edges_us[0]), from_us(edges_us[-1]))
    cut = {}
    for key, sums in stored.items():
        stored[key], spans = sums.uncut_by(edges_us)
        if spans:
            cut[key] = spans
    hours = store.hours.load_many(
        transaction,
        [
            (key, from_us(start_us), from_us(end_us))
            for key, spans in cut.items()
            for start_us, end_us in merged(map(_with_context, spans), gap_us=0)
        ],
    )
    for key, spans in cut.items():
        stored[key] = stored[key].with_hours(hours[key], spans, edges_us)
    return list(stored.values())


def _affected_days(computed: Computed) -> list[Ints]:
    """The midnights of each run of days. An hour can show a sensor to be stuck a day away."""
    zone, spans = computed.circuit.station.zone, []
    for (start_us, end_us), _ in computed.parts:
        first_us, last_us = _with_context((start_us, end_us))
        near_us = day_edges_us(first_us - _PAST_A_DAY_US, last_us + _PAST_A_DAY_US, zone)[1:-1]
        spans.append((int(near_us[near_us <= first_us][-1]), int(near_us[near_us >= last_us][0])))
    return [day_edges_us(*span, zone) for span in merged(spans, gap_us=0)]


def _with_context(edges_us: Ints | Span) -> Span:
    return int(edges_us[0]) - _CONTEXT_US, int(edges_us[-1]) + _CONTEXT_US


def _without(spans: list[Span], holes: list[Span]) -> list[Span]:
    """What is left of some spans, each hole being well inside one of them.

    >>> _without([(0, 9), (20, 29)], [(2, 3), (5, 6), (22, 24)])
    [(0, 2), (3, 5), (6, 9), (20, 22), (24, 29)]
    """
    edges = sorted(edge for span in (*spans, *holes) for edge in span)
    return list(zip(edges[::2], edges[1::2], strict=True))
