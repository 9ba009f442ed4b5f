"""One circuit's payable lines, and the sheet that accounts for them."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from heatbound.billing import additions
from heatbound.billing.days import table_rows
from heatbound.billing.lines import circuit_lines
from heatbound.billing.meters import counter_ends, meter_entries
from heatbound.billing.slices import Slices
from heatbound.billing.statement import CircuitSheet, Lines, Remark, SetupEntry, TimeBalance, remark
from heatbound.billing.substitution import Substitution, substitute
from heatbound.billing.timers import (
    LOST,
    NO_TIME_H,
    Times,
    balance_of_time,
    has_overlapping_timers,
    hours_in,
)
from heatbound.errors import ConflictError
from heatbound.hours.flags import Flag
from heatbound.hours.results import CircuitResult
from heatbound.metrology.quantity import or_null

_FLAGS_WARNED_OF = (
    "conflict",
    "verification_expired",
    "uncounted_flow",
    "meter_mismatch",
    "reverse_imbalance",
    "flow_meter_fault",
    "sensors_swapped",
    "stuck_sensor",
    "negative_heat",
    "negative_draw",
)


class Bill(NamedTuple):
    lines: Lines
    sheet: CircuitSheet
    is_complete: bool


def bill_circuit(slices: Slices, served: CircuitResult) -> Bill:
    inputs = slices.inputs
    times = balance_of_time(slices)
    substitution = substitute(slices, times)
    added = {
        "leak": additions.leak(slices, substitution),
        "losses": additions.losses(slices, substitution),
        "cold_water": additions.cold_water(slices, substitution),
    }
    has_heat = ~np.isnan(slices.column("heat_gj"))
    billed = slices.result(substitution.kept)
    # Where all was substituted, nothing measured is owed. Where nothing is known, that is unknown.
    nothing = math.nan if substitution.kept.all() else 0
    heat = {
        "measured": billed.heat.value if billed.heat else nothing,
        "substituted": float(substitution.heat_gj.sum()) * slices.per_gj,
    } | {name: addition.heat_gj * slices.per_gj for name, addition in added.items()}
    metered_t = slices.column("drawn_mass_t")[substitution.kept & has_heat]
    drawn_t = float(metered_t.sum()) if metered_t.size else nothing
    drawn_t += substitution.drawn_t + added["leak"].mass_t
    lines = circuit_lines(heat, drawn_t, inputs.contract.decimals)

    gaps = list(_gaps(float(slices.hours[substitution.kept & ~has_heat].sum()), lines))
    warnings = [
        *gaps,
        *substitution.warnings,
        *(warning for addition in added.values() for warning in addition.warnings),
        *_time_warnings(slices, times),
        *_doubts_of_the_meter(slices, times, substitution),
        *_figure_warnings(slices, billed, lines),
        *(remark(flag) for flag in _FLAGS_WARNED_OF if flag in served.flags),
    ]
    rules = {
        "measured": remark(f"basis_{billed.basis or 'none'}"),
        "substituted": substitution.rule,
    }
    rules |= {name: addition.rule for name, addition in added.items()}
    return Bill(lines, _sheet(slices, times, substitution, billed, rules, warnings), not gaps)


def _sheet(
    slices: Slices,
    times: Times,
    substitution: Substitution,
    billed: CircuitResult,
    rules: dict[str, Remark],
    warnings: list[Remark],
) -> CircuitSheet:
    def summed(name: str) -> float | None:
        heat_gj = slices.column(name)
        known = heat_gj[~np.isnan(heat_gj)]
        return or_null(float(known.sum()) * slices.per_gj) if known.size else None

    inputs, reported_c = slices.inputs, additions.reported_cold_water_c(slices)
    return CircuitSheet(
        is_cooling=_is_cooling(slices),
        meters=meter_entries(slices),
        setups=_setups(slices),
        reported_cold_water_c=list(dict.fromkeys(reported_c[~np.isnan(reported_c)].tolist())),
        basis=billed.basis,
        measured=billed.heat,
        meter_heat=summed("meter_heat_gj"),
        recomputed_heat=summed("recomputed_heat_gj"),
        meter_less_recomputed=summed("register_excess_gj"),
        rules=rules,
        warnings=warnings,
        time=TimeBalance(**{state: round(float(h.sum()), 6) for state, h in times.items()}),
        counters=counter_ends(slices),
        days=table_rows(slices, times, substitution, inputs.day_edges),
        totals=table_rows(slices, times, substitution, (inputs.start, inputs.end))[0],
    )


def _is_cooling(slices: Slices) -> bool:
    duties = {version.settings.duty for version in slices.setups}
    if len(duties) > 1:
        raise ConflictError(
            f"{slices.circuit} both heats and cools in this period, and the two are never "
            "netted: issue the time before and after the change separately"
        )
    return "cooling" in duties


def _setups(slices: Slices) -> list[SetupEntry]:
    entries: list[SetupEntry] = []
    start = slices.inputs.start
    for version in slices.setups:
        settings = version.settings
        meter = settings.instruments.flow_meter(settings.flow_meter)
        entry = SetupEntry(
            since=max(version.since or start, start).astimezone(slices.inputs.zone),
            scheme=settings.scheme,
            method=settings.method,
            meter_class=settings.instruments.meter_class,
            flow_lower_m3h=meter.flow_lower_m3h,
            flow_upper_m3h=meter.flow_max_m3h or meter.flow_upper_m3h,
            cold_water_temp_c=settings.cold_water.temp_c if settings.cold_water else None,
        )
        if not entries or entries[-1].model_copy(update={"since": entry.since}) != entry:
            entries.append(entry)
    return entries


def _gaps(unknown_h: float, lines: Lines) -> Iterator[Remark]:
    """What makes a statement incomplete."""
    if unknown_h > NO_TIME_H:
        yield remark("unsubstituted", hours=unknown_h)
    if lines.leak is None:
        yield remark("leak_unknown")
    if lines.cold_water is None:
        yield remark("cold_water_unknown")


def _time_warnings(slices: Slices, times: Times) -> Iterator[Remark]:
    rules = slices.inputs.contract.rules
    if rules:
        for state in ("low_flow", "high_flow"):
            percent = float(100 * times[state].sum() / slices.hours.sum())
            if percent > getattr(rules, f"{state}_warning_percent") + 1e-9:
                yield remark(state, percent=round(percent, 1))
    else:
        lost_h = float(hours_in(times, LOST)[~np.isnan(slices.column("heat_gj"))].sum())
        if lost_h > NO_TIME_H:
            yield remark("lost_time", hours=lost_h)
    flowing = (slices.column("supply_mass_t") > 0) | (np.abs(slices.column("heat_gj")) > 0)
    if (flowing & slices.having(Flag.SHUT_OFF)).any():
        yield remark("flow_while_shut_off")


def _doubts_of_the_meter(
    slices: Slices, times: Times, substitution: Substitution
) -> Iterator[Remark]:
    """What only someone who knows the meter can settle."""
    # A code beside any other state is explained by that state.
    coded = (
        slices.having(Flag.DEVICE_FAULT) & substitution.kept & (times["working"] == slices.hours)
    )
    if coded_h := round(float(slices.hours[coded].sum()), 6):
        yield remark("fault_codes", hours=coded_h)
    is_by_mean = substitution.heat_gj.any() and not substitution.replaces_all
    if is_by_mean and has_overlapping_timers(slices):
        yield remark("timers_overlap")


def _figure_warnings(slices: Slices, billed: CircuitResult, lines: Lines) -> Iterator[Remark]:
    agreed = slices.inputs.contract.basis
    if agreed and billed.basis not in (agreed, None):
        yield remark("other_basis")
    if billed.hours.interpolated:
        yield remark("interpolated", hours=billed.hours.interpolated)
    if billed.heat and billed.heat.bound is None:
        yield remark("no_bound")
    if lines.drawn_mass_t is None and lines.total is not None:
        yield remark("drawn_unknown")
    if {"partial_meter_heat", "partial_recomputed_heat"} & set(billed.flags):
        yield remark("partial_comparison")
