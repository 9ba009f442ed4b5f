"""A circuit's period, cut wherever an hour, a reading or a note begins or ends."""

from collections.abc import Callable
from dataclasses import replace
from datetime import date
from functools import cached_property

import numpy as np

from heatbound.billing.inputs import CONTEXT, Inputs, during
from heatbound.hours.clock import HOUR_US, from_us, to_us
from heatbound.hours.compute import compute_hours
from heatbound.hours.facts import Note
from heatbound.hours.flags import Flag, Trait
from heatbound.hours.periods import circuit_results
from heatbound.hours.pieces import gather
from heatbound.hours.results import CircuitResult
from heatbound.hours.screening import Source, sources
from heatbound.hours.segments import cut
from heatbound.hours.table import Hours
from heatbound.hours.tracks import Track
from heatbound.metrology.arrays import Bools, Floats, Ints
from heatbound.site.circuit import CircuitSettings
from heatbound.site.contract import Contract
from heatbound.site.timeline import Version
from heatbound_collectors.units import GJ_PER


def served_hours(inputs: Inputs, circuit: str) -> Hours:
    """The hours that the values route adds up."""
    edges_us = np.arange(to_us(inputs.start - CONTEXT), to_us(inputs.end + CONTEXT) + 1, HOUR_US)
    return compute_hours(inputs.circuits[circuit], edges_us)


class Slices:
    """Every array has a value for each slice. Heat is on the basis that the contract bills."""

    def __init__(self, inputs: Inputs, circuit: str, served: Hours) -> None:
        self.inputs, self.circuit = inputs, circuit
        self.facts = inputs.circuits[circuit]
        self.per_gj = 1 / float(GJ_PER[inputs.contract.unit])
        if basis := inputs.contract.basis:
            timeline = tuple(
                Version(v.since, v.settings.model_copy(update={"basis": basis}))
                for v in self.facts.timeline
            )
            self.facts = replace(self.facts, timeline=timeline)
        self.setups = during(self.facts.timeline, inputs.start, inputs.end)
        self.sources: list[Source] = list(sources(self.facts))
        self.ends_us = np.array([to_us(inputs.start), to_us(inputs.end)])
        hour_edges_us = np.arange(self.ends_us[0], self.ends_us[1] + 1, HOUR_US)
        self.edges_us = self._edges_us(hour_edges_us)
        self.start_us, self.hours = self.edges_us[:-1], np.diff(self.edges_us) / HOUR_US
        is_served = self.edges_us.size == hour_edges_us.size and not basis
        computed = served if is_served else compute_hours(self.facts, self.edges_us)
        self._computed = computed.only(self.start_us)
        self._places = np.searchsorted(self.start_us, self._computed.rows["start_us"])

    def _edges_us(self, hour_edges_us: Ints) -> Ints:
        noted = [to_us(moment) for note in self.facts.notes for moment in (note.start, note.end)]
        read = [edge for source in self.sources for edge in (source.start_us, source.end_us)]
        edges_us = np.concatenate([hour_edges_us, np.array(noted, np.int64), *read])
        return np.unique(edges_us.clip(*self.ends_us))

    def column(self, name: str) -> Floats:
        values = np.full(self.hours.size, np.nan)
        values[self._places] = self._computed.rows[name]
        return values

    def having(self, bits: Flag | Trait) -> Bools:
        found = np.zeros(self.hours.size, dtype=bool)
        name = "flags" if isinstance(bits, Flag) else "traits"
        found[self._places] = self._computed.rows[name] & bits != 0
        return found

    def result(self, chosen: Bools) -> CircuitResult:
        """The period as it would be served if only these slices were known."""
        hours = self._computed.only(self.start_us[chosen])
        return circuit_results(hours, self.ends_us, self.inputs.contract.unit)[0]

    def results(self, edges_us: Ints) -> list[CircuitResult]:
        return circuit_results(self._computed, edges_us, self.inputs.contract.unit)

    def mean_lift_gj_t(self) -> float:
        """h_d − h_cw, weighted by the circulating mass. NaN if no flowing water tells it."""
        # Hours hold it only as the heat of a leak, so one is supposed over the whole period.
        supposed = Note("leak", self.inputs.start, self.inputs.end, 1)
        facts = replace(self.facts, notes=[*self.facts.notes, supposed])
        rows = compute_hours(facts, self.edges_us).rows
        lift_gj_t = rows["declared_leak_gj"] / rows["declared_leak_t"]
        mass_t = np.fmax(rows["supply_mass_t"], rows["return_mass_t"])
        known = ~np.isnan(lift_gj_t) & (mass_t > 0)
        return float(np.average(lift_gj_t[known], weights=mass_t[known])) if known.any() else np.nan

    def track(self, channel: str) -> tuple[Floats, Ints]:
        """A channel's value in each slice, and the kind of source that gave it."""
        places, track = self._segments[0], self._segments[1](channel)
        values, kinds = np.full(self.hours.size, np.nan), np.full(self.hours.size, -1)
        values[places], kinds[places] = track.value, track.kind
        return values, kinds

    @cached_property
    def _segments(self) -> tuple[Ints, Callable[[str], Track]]:
        segments = cut(gather(self.facts), self.edges_us)
        return np.searchsorted(self.start_us, segments.start_us, "right") - 1, segments.track

    def by_contract(self, figure: Callable[[Contract], float | None]) -> Floats:
        terms = self.inputs.terms
        changes_us = [to_us(version.since) for version in terms[1:] if version.since]
        figures = np.array([figure(version.settings) for version in terms], dtype=np.float64)
        return figures[np.searchsorted(changes_us, self.start_us, "right")]

    def by_settings(self, figure: Callable[[CircuitSettings], float | None]) -> Floats:
        figures = np.array([figure(v.settings) for v in self.facts.timeline], dtype=np.float64)
        return figures[self.facts.version_at(self.start_us)]

    @cached_property
    def dates(self) -> list[date]:
        """At the station."""
        hours_us, hour = np.unique(
            (self.start_us - self.ends_us[0]) // HOUR_US, return_inverse=True
        )
        moments = (from_us(self.ends_us[0] + index * HOUR_US) for index in hours_us)
        days = [moment.astimezone(self.inputs.zone).date() for moment in moments]
        return [days[index] for index in hour]

    @cached_property
    def outdoor_c(self) -> Floats:
        return np.array([self.inputs.outdoor_c.get(day) for day in self.dates], dtype=np.float64)
