"""Segments under one version of the settings, as the equations take them."""

from dataclasses import dataclass, replace

import numpy as np

from heatbound.hours.clock import HOUR_US
from heatbound.hours.flags import Flag
from heatbound.hours.pieces import CONDITIONS, Kind
from heatbound.hours.segments import Segments
from heatbound.hours.table import Groups
from heatbound.hours.tracks import Track
from heatbound.metrology.arrays import Bools, Floats, divide, first_known
from heatbound.site.circuit import CircuitSettings
from heatbound_collectors.reading import PIPES, Pipe


@dataclass(frozen=True)
class Measured:
    segments: Segments
    inputs: dict[str, Floats]
    amounts: dict[Pipe, Track]  # each pipe's mass or volume, whichever has the better source


def measure(segments: Segments, settings: CircuitSettings) -> Measured:
    size = segments.hours.size
    inputs = {name: segments.tracks[name].value for name in CONDITIONS if name in segments.tracks}
    inputs["hours"] = segments.hours
    inputs["heat_gj"] = segments.track("heat_gj").value
    inputs["leak_mass_t"] = first_known(
        segments.noted_leak_t, segments.track("leak_mass_t").value, size=size
    )
    inputs["cold_water_temp_c"] = first_known(
        inputs.get("cold_water_temp_c"), segments.noted_cold_water_c, size=size
    )
    amounts = {}
    for pipe in PIPES:
        mass, volume = segments.track(f"{pipe}_mass_t"), segments.track(f"{pipe}_volume_m3")
        if pipe == settings.flow_meter and (billing := segments.tracks.get("billing_volume_m3")):
            volume = volume.unless(_is_better(billing, volume), billing)
        by_volume = _is_better(volume, mass)
        inputs[f"{pipe}_mass_t"] = np.where(by_volume, np.nan, mass.value)
        inputs[f"{pipe}_volume_m3"] = np.where(by_volume, volume.value, np.nan)
        amounts[pipe] = mass.unless(by_volume, volume)
    measured = Measured(segments, inputs, amounts)
    if settings.condensate == "intermittent":
        _fill_between_bursts(measured)
    _even_out_polls(measured, settings)
    return measured


def _is_better(challenger: Track, holder: Track) -> Bools:
    return challenger.known & ((challenger.rank < holder.rank) | ~holder.known)


def _fill_between_bursts(measured: Measured) -> None:
    """MI 2451 (2.7): condensate is metered only while it flows, so the rest of the time is zero."""
    segments, amounts = measured.segments, measured.amounts
    is_lost = segments.flags & (Flag.SET_ASIDE | Flag.COUNTER_JUMP | Flag.SOURCES_DISAGREE) != 0
    between = amounts["supply"].known & ~amounts["return"].known & ~is_lost
    measured.inputs["return_mass_t"] = np.where(between, 0, measured.inputs["return_mass_t"])
    nothing = replace(
        Track.empty(between.size),
        value=np.zeros(between.size),
        kind=np.full(between.size, Kind.RECORD),
        source_start_us=segments.start_us,
        source_end_us=segments.start_us + np.rint(segments.hours * HOUR_US).astype(np.int64),
        source_h=segments.hours,
    )
    amounts["return"] = amounts["return"].unless(between, nothing)


def _even_out_polls(measured: Measured, settings: CircuitSettings) -> None:
    """Counters that are polled often are taken at the hour's mean flow and weighted temperatures.

    From one poll to the next a counter moves by a digit or not at all, which is no flow to evaluate
    a limit at. The hour's sums stay as they are.
    """
    segments, inputs, amounts = measured.segments, measured.inputs, measured.amounts
    polled = np.ones(segments.hours.size, dtype=bool)
    for track in (segments.track("heat_gj"), *amounts.values()):
        polled &= ~track.known | ~(track.is_record | track.is_interpolated)
    # Only segments that know the same things are merged, so that no unknown is filled in.
    unknowns = np.isnan(np.stack(list(inputs.values())))
    alike = (np.diff(segments.bucket_us) == 0) & ~np.diff(unknowns).any(axis=0)
    joins = polled[1:] & polled[:-1] & alike
    if not joins.any():
        return
    group = np.concatenate([[0], np.cumsum(~joins)])
    runs = Groups(group, group[-1] + 1)
    time_share = segments.hours / runs.sum(segments.hours)[group]
    for name, values in inputs.items():
        if name in CONDITIONS:
            own_flow = name.startswith("return") and settings.scheme == "open-two-meters"
            weights = np.nan_to_num(amounts["return" if own_flow else settings.flow_meter].value)
            mean = runs.mean(values, weights + 1e-9 * segments.hours)[group]
            inputs[name] = np.where(time_share < 1, mean, values)
        elif name != "hours":
            inputs[name] = runs.sum(values)[group] * time_share
    for pipe, track in amounts.items():
        evened = runs.sum(track.value)[group] * time_share
        amounts[pipe] = replace(track, unevenness=divide(track.value, evened, by_zero=1))
