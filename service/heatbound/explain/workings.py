"""What the engine saw and worked out on its way to a period's hours."""

from collections import defaultdict
from dataclasses import dataclass, replace
from datetime import datetime
from zoneinfo import ZoneInfo

import numpy as np

from heatbound.explain import words
from heatbound.explain.model import Figure, Fluid, Input, Part, Stretch
from heatbound.hours.clock import HOUR_US, from_us
from heatbound.hours.facts import Facts
from heatbound.hours.flags import Trait
from heatbound.hours.heat import heat_columns
from heatbound.hours.measured import Measured, measure
from heatbound.hours.pieces import CONDITIONS, Kind, gather
from heatbound.hours.segments import cut
from heatbound.hours.table import Columns, Groups
from heatbound.hours.tracks import Track
from heatbound.metrology.arrays import Bools, Floats, Ints, first_known
from heatbound.metrology.kernel import Result, evaluate
from heatbound.metrology.quantity import or_null
from heatbound.site.circuit import CircuitSettings
from heatbound.site.model import as_document
from heatbound_collectors.reading import Pipe

_OF_NO_PIPE = ("heat_gj", "leak_mass_t")


@dataclass(frozen=True)
class Working:
    """The segments of a period that have one version of the settings."""

    span_us: tuple[int, int]
    since: datetime | None
    settings: CircuitSettings
    measured: Measured
    result: Result
    heat: Columns

    def hours_with(self, chosen: Bools) -> float:
        return round(float(self.measured.segments.hours[chosen].sum()), 6)

    def peak_flow_m3h(self, pipe: Pipe) -> float:
        """The greatest hourly mean: over a shorter time, a counter's last digit looks like flow."""
        segments, flow_m3h = self.measured.segments, self.result.equation.pipes[pipe].flow_m3h
        hour = (segments.start_us - self.span_us[0]) // HOUR_US
        means = Groups(hour, int(hour.max(initial=0)) + 1).mean(flow_m3h, segments.hours)
        return float(np.fmax.reduce(means))


def workings(facts: Facts, edges_us: Ints) -> list[Working]:
    segments = cut(gather(facts), edges_us)
    version_of = facts.version_at(segments.start_us)
    limits_us = np.clip([edges_us[0], *facts.changes_us, edges_us[-1]], edges_us[0], edges_us[-1])
    found = []
    for index, version in enumerate(facts.timeline):
        span_us, settings = (int(limits_us[index]), int(limits_us[index + 1])), version.settings
        if span_us[0] < span_us[1]:
            measured = measure(segments.take(version_of == index), settings)
            result = evaluate(measured.inputs, settings)
            heat, _ = heat_columns(measured, result, settings)
            found.append(Working(span_us, version.since, settings, measured, result, heat))
    return found


def stretch_of(working: Working, figure: Figure, scale: float, zone: ZoneInfo) -> Stretch:
    settings = working.settings
    equation, clauses = words.equation_of(figure, settings)
    parts = _heat_parts(working) if figure == "heat" else _mass_parts(working, figure)
    return Stretch(
        start=from_us(working.span_us[0]).astimezone(zone),
        end=from_us(working.span_us[1]).astimezone(zone),
        since=working.since and working.since.astimezone(zone),
        settings=as_document(settings),
        equation=equation,
        clauses=clauses,
        parts=[
            Part(name=name, value=float(np.nansum(values)) * scale + 0.0)
            for name, values in parts.items()
            if not np.isnan(values).all()
        ],
        method=words.method_of(figure, settings),
        properties=words.properties_of(settings),
        fluids=_fluids(working),
    )


def _heat_parts(working: Working) -> dict[str, Floats]:
    equation, settings, traits = working.result.equation, working.settings, working.heat["traits"]
    parts = {}
    if settings.scheme != "single-pipe":
        parts["circulated heat"] = equation.circulated_t * equation.drop_gj_t
    if settings.draw_signs:
        parts["heat in the drawn water"] = equation.drawn.value * equation.draw_enthalpy.gj_t
        if settings.cold_water:
            parts["less the cold water's"] = -equation.drawn.value * equation.cold_water.gj_t
    parts = {name: np.where(traits & Trait.RECOMPUTED, gj, np.nan) for name, gj in parts.items()}
    register_gj = np.where(traits & Trait.FROM_REGISTER, working.heat["heat_gj"], np.nan)
    return parts | {"the meter's own register": register_gj}


def _mass_parts(working: Working, figure: Figure) -> dict[str, Floats]:
    """A balance may rest on a guessed density or leave out a faulty hour, so it has no parts."""
    by_figure: dict[Figure, dict[Pipe, int]] = {
        "supply_mass": {"supply": 1},
        "return_mass": {"return": 1},
        "drawn_mass": working.settings.draw_signs,
    }
    pipes = working.result.equation.pipes
    return {
        words.MASS_SYMBOLS[pipe]: np.where(
            np.isnan(getattr(working.result, figure).value), np.nan, sign * pipes[pipe].mass_t
        )
        for pipe, sign in by_figure.get(figure, {}).items()
    }


def _fluids(working: Working) -> list[Fluid]:
    equation, settings = working.result.equation, working.settings
    billed_t, fluids = equation.pipes[settings.flow_meter].mass_t, []
    for pipe in working.settings.counted_pipes:
        values = equation.pipes[pipe]
        # A pipe with a sensor and no flow meter carries the billing meter's water.
        weight_t = np.where(np.isnan(values.mass_t), billed_t, values.mass_t)
        density_kg_m3 = np.where(np.isnan(values.temp_c), np.nan, values.density_t_m3 * 1000)
        fluids.append(
            Fluid(
                pipe=pipe,
                mass_t=None if np.isnan(values.mass_t).all() else float(np.nansum(values.mass_t)),
                temp_c=_mean(values.temp_c, weight_t),
                pressure_mpa=_mean(values.pressure_mpa, weight_t),
                density_kg_m3=_mean(density_kg_m3, weight_t),
                enthalpy_kj_kg=_mean(values.enthalpy.gj_t * 1000, weight_t),
                peak_flow_m3h=or_null(working.peak_flow_m3h(pipe)),
            )
        )
    if (cold := settings.cold_water) and settings.draw_signs:
        weight_t = np.abs(equation.drawn.value)
        given_c = working.measured.inputs["cold_water_temp_c"]
        fluids.append(
            Fluid(
                pipe="cold_water",
                temp_c=_mean(first_known(given_c, cold.temp_c, size=given_c.size), weight_t),
                pressure_mpa=cold.pressure_mpa,
                enthalpy_kj_kg=_mean(equation.cold_water.gj_t * 1000, weight_t),
            )
        )
    return [fluid for fluid in fluids if (fluid.mass_t, fluid.temp_c) != (None, None)]


def _mean(values: Floats, mass_t: Floats) -> float | None:
    whole = Groups(np.zeros(mass_t.size, dtype=np.int64), 1)
    return or_null(float(whole.mean(values, mass_t)[0]))


def inputs_of(all_workings: list[Working]) -> list[Input]:
    hours: dict[tuple[str, str], float] = defaultdict(float)
    for working in all_workings:
        for channel, track in _taken_tracks(working.measured).items():
            for source, chosen in _sources(track).items():
                hours[channel, source] += working.hours_with(chosen & track.known)
    return [Input(field=f, source=s, hours=h) for (f, s), h in sorted(hours.items()) if h]


def _taken_tracks(measured: Measured) -> dict[str, Track]:
    """Of a pipe's mass and its volume, only the one with the better source is taken."""
    tracks = {c: t for c, t in measured.segments.tracks.items() if c in (*CONDITIONS, *_OF_NO_PIPE)}
    for pipe, track in measured.amounts.items():
        for channel in (f"{pipe}_mass_t", f"{pipe}_volume_m3"):
            tracks[channel] = replace(track, value=measured.inputs[channel])
    return tracks


def _sources(track: Track) -> dict[str, Bools]:
    is_record = track.is_record & ~track.is_remainder
    is_counter = (track.kind == Kind.COUNTER) & ~track.is_remainder
    return {
        "archive records": is_record & track.is_hourly_record,
        "archive records of over an hour": is_record & ~track.is_hourly_record,
        "counters": is_counter & ~track.is_long,
        "counters, across gaps": is_counter & track.is_long,
        "samples": track.kind == Kind.SAMPLE,
        "what a long reading holds beyond finer ones": track.is_remainder,
    }
