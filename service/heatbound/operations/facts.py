"""Loads just the facts that a stretch of a circuit's hours depends on."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime

from heatbound import store
from heatbound.hours.clock import HOUR_US, from_us, to_us
from heatbound.hours.counters import NEIGHBOURS
from heatbound.hours.facts import Facts, Note
from heatbound.hours.pieces import Evidence, gather
from heatbound.hours.reach import Span, changed_span, covering_span, merged
from heatbound.site.calendar import ceil_hour, floor_hour
from heatbound.site.timeline import Timeline
from heatbound.store.database import Transaction
from heatbound.store.readings import Series
from heatbound.store.site import Circuit
from heatbound.store.stale import Mark
from heatbound_collectors.meter import Meter
from heatbound_collectors.parsing import LATEST

SLICE_US = 92 * 24 * HOUR_US  # the most that is computed in one transaction
_SAME_SPAN_US = 24 * HOUR_US
_SPARE_US = 4 * HOUR_US  # as far as a new reading usually reaches, so that one load serves


@dataclass(frozen=True)
class Background:
    """What is known of a circuit beside its readings."""

    series: Series
    timeline: Timeline
    notes: list[Note]
    meters: dict[str, Meter]


def backgrounds(transaction: Transaction, circuits: Sequence[Circuit]) -> dict[int, Background]:
    ids = [circuit.id for circuit in circuits]
    series = store.readings.series_of(transaction, ids)
    timelines = store.site.timelines(transaction, ids)
    notes = store.notes.of_circuits(transaction, circuits)
    meters = store.site.meters_of_circuits(transaction, [circuit.path for circuit in circuits])
    return {
        each.id: Background(series[each.id], timelines[each.id], notes[each.id], meters[each.path])
        for each in circuits
    }


class CircuitFacts:
    def __init__(
        self, transaction: Transaction, circuit: Circuit, background: Background | None = None
    ) -> None:
        self._transaction, self.circuit = transaction, circuit
        self._known = background or backgrounds(transaction, [circuit])[circuit.id]
        self._loaded: tuple[Span, Evidence] | None = None

    def for_hours(self, span: Span) -> Facts:
        return self.evidence_for(span).facts

    def evidence_for(self, span: Span) -> Evidence:
        """Enough to compute the hours in a span exactly as the whole history would."""
        return self._around(covering_span(self._around(span), span))

    def stale_hours(self, marks: Sequence[Mark]) -> list[Span]:
        """The whole hours that the marks can affect, in order."""
        spans = []
        for cause in {mark.cause for mark in marks}:
            marked = [(to_us(mark.start), to_us(mark.end)) for mark in marks if mark.cause == cause]
            # Between two counter readings that are both gone, nothing is left to lead the way.
            gap_us = to_us(LATEST) if cause == "altered" else _SAME_SPAN_US
            for span in merged(marked, gap_us=gap_us):
                is_exact = cause in ("hours", "rebuilt")
                spans.append(span if is_exact else self._reach(span, cause == "added"))
        zone = self.circuit.station.zone
        whole = [
            (to_us(floor_hour(from_us(start_us), zone)), to_us(ceil_hour(from_us(end_us), zone)))
            for start_us, end_us in spans
        ]
        return [span for span in merged(map(self._clipped, whole), gap_us=0) if span[0] < span[1]]

    def _reach(self, span: Span, only_added: bool) -> Span:
        if span[1] - span[0] > SLICE_US:
            # Only the ends can reach further, so the middle need not be loaded.
            first, last = (self._reach((edge_us, edge_us), only_added=False) for edge_us in span)
            return first[0], last[1]
        start_us, end_us = changed_span(self._around(span, _SPARE_US), span, only_added=only_added)
        parts = [(start_us, end_us)]
        if end_us - start_us > SLICE_US:
            parts = [(start_us, start_us), (end_us, end_us)]
        covering = [covering_span(self._around(part), part) for part in parts]
        return covering[0][0], covering[-1][1]

    def _clipped(self, span: Span) -> Span:
        """A long span, cut down to the time in which there is or was anything."""
        if span[1] - span[0] <= SLICE_US:
            return span
        transaction, circuit = self._transaction, self.circuit
        times: list[datetime] = [
            *(store.readings.extent(transaction, circuit.id, self._known.series) or ()),
            *(store.hours.extent(transaction, circuit.id) or ()),
            *(moment for note in self._known.notes for moment in (note.start, note.end)),
        ]
        if not times:
            return span[0], span[0]
        first_us, last_us = (
            to_us(floor_hour(t, circuit.station.zone)) for t in (min(times), max(times))
        )
        return max(span[0], first_us - HOUR_US), min(span[1], last_us + HOUR_US)

    def _around(self, span: Span, spare_us: int = 0) -> Evidence:
        if self._loaded and self._loaded[0][0] <= span[0] and span[1] <= self._loaded[0][1]:
            return self._loaded[1]
        known, span = self._known, (span[0] - spare_us, span[1] + spare_us)
        times = from_us(span[0]), from_us(span[1])
        readings = store.readings.around(
            self._transaction, self.circuit.id, known.series, times, NEIGHBOURS
        )
        facts = Facts(
            known.timeline, readings, known.meters, known.notes, self.circuit.station.zone
        )
        self._loaded = span, gather(facts)
        return self._loaded[1]
