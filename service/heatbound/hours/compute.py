"""Hours from facts. The same facts give the same hours, whatever the order of the readings."""

import numpy as np

from heatbound.hours import shares
from heatbound.hours.balance import balance_columns
from heatbound.hours.clock import HOUR_US
from heatbound.hours.conditions import condition_flags
from heatbound.hours.facts import Facts
from heatbound.hours.flags import Flag, Trait
from heatbound.hours.heat import heat_columns
from heatbound.hours.measured import Measured, measure
from heatbound.hours.pieces import Evidence, gather
from heatbound.hours.rates import max_flow_m3h
from heatbound.hours.segments import Segments, cut
from heatbound.hours.shares import Cuts, Share
from heatbound.hours.table import (
    BITS,
    HOUR_TYPES,
    MEANS,
    SHARE_TYPES,
    Columns,
    Groups,
    Hours,
    concatenate,
    term_column,
    value_column,
)
from heatbound.metrology.arrays import Bools, Estimate, Ints
from heatbound.metrology.kernel import Result, evaluate
from heatbound.site.circuit import CircuitSettings
from heatbound_collectors.reading import Pipe


def compute_hours(facts: Facts, edges_us: Ints) -> Hours:
    """One row for each bucket between the edges, normally an hour, about which anything is known.

    The settings may change only at an edge.
    """
    return hours_from(gather(facts), edges_us)


def hours_from(evidence: Evidence, edges_us: Ints) -> Hours:
    facts, segments = evidence.facts, cut(evidence, edges_us)
    version = facts.version_at(segments.start_us)
    parts = [
        _under(facts.timeline[index].settings, segments.take(version == index), edges_us)
        for index in np.unique(version)
    ]
    return Hours(
        concatenate([part.rows for part in parts], HOUR_TYPES),
        concatenate([part.shares for part in parts], SHARE_TYPES),
    )


def _under(settings: CircuitSettings, segments: Segments, edges_us: Ints) -> Hours:
    measured = measure(segments, settings)
    result = evaluate(measured.inputs, settings)
    heat, heat_shares = heat_columns(measured, result, settings)
    has_heat = ~np.isnan(heat["heat_gj"])
    masses, mass_shares = _mass_columns(measured, result, has_heat, settings)
    balance, balance_shares = balance_columns(measured, result, settings)
    columns = heat | masses | balance
    for name in BITS:
        columns[name] = heat[name] | masses[name] | balance[name]
    columns["flags"] |= segments.flags
    for name in MEANS:
        columns[name] = segments.track(name).value
    _settle_gaps(columns, segments, has_heat)

    bucket_us = segments.bucket_us
    start_us, group = np.unique(bucket_us, return_inverse=True)
    groups = Groups(group, start_us.size)
    rows = groups.fold(columns)
    rows |= {"start_us": start_us, "method": np.full(start_us.size, settings.method, dtype=object)}
    shared = shares.tabulate(heat_shares + mass_shares + balance_shares, bucket_us, segments.hours)
    if "own_step_t" in columns:
        step_t, is_long = columns["own_step_t"], columns["is_long"] == 1
        apart_t = Cuts.between(shared, np.append(start_us, edges_us[-1])).error(
            "imbalance", only_apart=True
        )
        rows["own_allowance_t"] = (
            groups.sum(step_t * is_long) + groups.max(step_t * ~is_long) + apart_t
        )
        rows["balance_ahead_h"] = groups.max(columns["balance_until_h"]) - start_us / HOUR_US
    return Hours(rows, shared)


def _mass_columns(
    measured: Measured, result: Result, has_heat: Bools, settings: CircuitSettings
) -> tuple[Columns, list[Share]]:
    drawn = result.drawn_mass
    if not settings.draw_signs:
        # A closed circuit draws nothing, but that is said only of time that was metered.
        metered = has_heat | measured.amounts[settings.flow_meter].known
        drawn = Estimate(np.where(metered, 0, np.nan), {})
    quantities: list[tuple[str, Estimate, list[Pipe], Trait]] = [
        ("drawn_mass", drawn, list(settings.draw_signs), Trait.LACKS_DRAWN_MASS),
        ("supply_mass", result.supply_mass, ["supply"], Trait.LACKS_SUPPLY_MASS),
        ("return_mass", result.return_mass, ["return"], Trait.LACKS_RETURN_MASS),
    ]
    columns: Columns = {
        "flags": condition_flags(measured, result, settings),
        "traits": np.zeros(has_heat.size, dtype=np.int64),
    }
    shared = []
    for quantity, estimate, pipes, lacking in quantities:
        unknown = np.isnan(estimate.value)
        columns[value_column(quantity)] = estimate.value
        for name, limit_t in estimate.terms.items():
            columns[term_column(quantity, name)] = np.where(unknown, np.nan, limit_t)
        columns["traits"] |= (unknown & has_heat) * lacking
        if pipes:
            parts = {p: (result.equation.pipes[p].mass_t, measured.amounts[p]) for p in pipes}
            max_rate = sum(
                max_flow_m3h(settings, pipe)
                for pipe in pipes
                if pipe != "return" or len(pipes) == 1
            )
            shared += shares.pipe_shares(quantity, estimate.value, parts, max_rate)
    return columns, shared


def _settle_gaps(columns: Columns, segments: Segments, has_heat: Bools) -> None:
    """Time with no heat has no leak in heat either; if it was shut off, its heat is zero."""
    for name in ("declared_leak_gj", "unexplained_gj", "balance_limit_gj"):
        if name in columns:
            columns[name] = np.where(has_heat, columns[name], np.nan)
    columns["traits"] &= ~(~has_heat * Trait.LACKS_LEAK_ENTHALPY)
    has_flow = np.zeros(has_heat.size, dtype=bool)
    for channel, track in segments.tracks.items():
        if channel.endswith(("_mass_t", "_volume_m3")):
            has_flow |= track.value > 0
    marks = segments.flags & (Flag.SHUT_OFF | Flag.INVALID)
    idle = (marks == Flag.SHUT_OFF) & ~has_heat & ~has_flow
    for name, value in (("heat_gj", 0), ("drawn_mass_t", 0), ("measured_h", segments.hours)):
        columns[name] = np.where(idle, value, columns[name])
