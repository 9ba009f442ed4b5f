"""What each hour says of the instruments and of how the circuit is run."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from heatbound.alerts.holding import Verdicts, trailing
from heatbound.hours.clock import HOUR_US, to_us
from heatbound.hours.flags import Flag, Trait
from heatbound.hours.stuck import STILL_K, STUCK_HOURS, ends_stuck_day
from heatbound.hours.table import TERMS, Columns, term_column
from heatbound.metrology.arrays import Bools, Floats, Ints, divide
from heatbound.metrology.setup import WORST_CASE_METHOD
from heatbound.site.alerting import AlertSettings, Kind
from heatbound.site.circuit import CircuitSettings
from heatbound.site.timeline import Timeline

_HEAT_TERMS = tuple(term_column("heat", term) for term in TERMS["heat"])
_COMPARED = ("meter_heat_gj", "recomputed_heat_gj", "register_excess_gj", "register_allowance_gj")
COLUMNS = (
    *("start_us", "flags", "traits", "heat_gj", "supply_mass_t", "return_mass_t"),
    *("supply_temp_c", "return_temp_c", "heat_step_gj", "compared_h", *_COMPARED),
)
BOUND_COLUMNS = ("method", *_HEAT_TERMS)
LOOKBACK_US = 4 * 24 * HOUR_US
DEFAULTS = AlertSettings()

_DAY_H = 24
_HYSTERESIS_K = 1
_TEMPERATURES = ("supply_temp_c", "return_temp_c")
_OUT_OF_SERVICE = Flag.INVALID | Flag.SHUT_OFF
_FAULTS = Flag.DEVICE_FAULT | Flag.SET_ASIDE | Flag.SENSORS_SWAPPED


@dataclass(frozen=True)
class Circuit:
    """A circuit's hours, with the settings in force in each."""

    rows: Columns
    timeline: Timeline
    leaking: Bools

    @cached_property
    def version(self) -> Ints:
        changes_us = [to_us(version.since) for version in self.timeline if version.since]
        return np.searchsorted(changes_us, self.rows["start_us"], side="right")

    def setting(self, read: Callable[[CircuitSettings, AlertSettings], float | None]) -> Floats:
        values = [read(v.settings, v.settings.alerts or DEFAULTS) for v in self.timeline]
        return np.array(values, dtype=np.float64)[self.version]

    def flagged(self, flags: Flag) -> Bools:
        return np.asarray(self.rows["flags"] & flags != 0)

    @cached_property
    def idle(self) -> Bools:
        return np.asarray(np.fmax(self.rows["supply_mass_t"], self.rows["return_mass_t"]) == 0)

    @cached_property
    def stuck(self) -> Bools:
        return ends_stuck_day(self.rows)

    @cached_property
    def trusted(self) -> Bools:
        """A faulty sensor has its own alert, and its readings raise no other."""
        return ~self.flagged(Flag.SENSORS_SWAPPED | Flag.FLOW_METER_FAULT) & ~self.stuck


def verdicts(kind: Kind, circuit: Circuit) -> Verdicts:
    own = RULES[kind](circuit)
    excused = circuit.flagged(_OUT_OF_SERVICE)
    return replace(own, bad=own.bad * ~excused, good=own.good | excused)


def _device_fault(circuit: Circuit) -> Verdicts:
    """A flow meter's fault at once; the rest when they last, since a glitch spoils two hours."""
    flow_fault, fault = circuit.flagged(Flag.FLOW_METER_FAULT), circuit.flagged(_FAULTS)
    shares = {
        str(flag.name).lower(): circuit.flagged(flag).astype(np.float64)
        for flag in Flag.FLOW_METER_FAULT | _FAULTS
    }
    bad = np.where(flow_fault, 3.0, fault)
    return Verdicts(bad, ~flow_fault & ~fault, window_h=6, bad_h=3, figures=shares)


def _stuck_sensor(circuit: Circuit) -> Verdicts:
    start_us, still_c, moving = circuit.rows["start_us"], {}, []
    for name in _TEMPERATURES:
        move_k = np.abs(np.diff(circuit.rows[name], prepend=np.nan))
        is_still = trailing(start_us, move_k < STILL_K, STUCK_HOURS - 1) >= STUCK_HOURS - 1
        still_c[name] = np.where(is_still, circuit.rows[name], np.nan)
        moving.append(trailing(start_us, move_k > STILL_K, 6) >= 2)
    return Verdicts(circuit.stuck, np.all(moving, axis=0), window_h=2, bad_h=1, figures=still_c)


def _low_delta_t(circuit: Circuit) -> Verdicts:
    rows = circuit.rows
    limit_k = circuit.setting(
        lambda circuit, alerts: (
            None
            if circuit.scheme == "single-pipe"
            else alerts.low_delta_t_k or circuit.instruments.delta_t_min_k
        )
    )
    sign = np.where(rows["traits"] & Trait.COOLING, -1, 1)
    delta_t_k = sign * (rows["supply_temp_c"] - rows["return_temp_c"])
    flowing = np.fmax(rows["supply_mass_t"], rows["return_mass_t"]) > 0
    flowing &= ~circuit.flagged(Flag.FLOW_BELOW_RANGE)
    bad = flowing & (delta_t_k < limit_k) & circuit.trusted
    good = ~flowing | (delta_t_k >= limit_k + _HYSTERESIS_K) | np.isnan(limit_k)
    figures = {"delta_t_k": delta_t_k, "limit_k": limit_k}
    return Verdicts(bad, good, window_h=12, bad_h=9, figures=figures)


def _high_return_temperature(circuit: Circuit) -> Verdicts:
    rows = circuit.rows
    scheduled_c = np.full(circuit.version.size, np.nan)
    for index, version in enumerate(circuit.timeline):
        if schedule := (version.settings.alerts or DEFAULTS).return_schedule_c:
            supply_c, return_c = np.array(sorted(schedule.items())).T
            own = circuit.version == index
            scheduled_c[own] = np.interp(rows["supply_temp_c"][own], supply_c, return_c)
    has_schedule = circuit.setting(lambda _, alerts: bool(alerts.return_schedule_c)) > 0
    excess_k = rows["return_temp_c"] - scheduled_c - circuit.setting(lambda _, a: a.return_margin_k)
    figures = {name: rows[name] for name in _TEMPERATURES} | {"scheduled_c": scheduled_c}
    bad = (excess_k > 0) & ~circuit.idle & circuit.trusted
    good = (excess_k <= -_HYSTERESIS_K) | circuit.idle | ~has_schedule
    return Verdicts(bad, good, window_h=12, bad_h=9, figures=figures)


def _bound_above_limit(circuit: Circuit) -> Verdicts:
    """The instruments' bound on the last day's heat. A single hour's would follow every lull."""
    rows, limit = circuit.rows, circuit.setting(lambda _, alerts: alerts.bound_limit_percent)
    percent = np.full(limit.size, np.nan)
    if not np.isnan(limit).all():
        bounded = ~circuit.flagged(Flag.NO_BOUND)
        heat_gj, *terms = (
            trailing(rows["start_us"], rows[name] * bounded, _DAY_H)
            for name in ("heat_gj", *_HEAT_TERMS)
        )
        is_plain_sum = rows["method"] == WORST_CASE_METHOD
        bound_gj = np.where(is_plain_sum, np.sum(terms, axis=0), np.linalg.norm(terms, axis=0))
        percent = divide(100 * bound_gj, np.abs(heat_gj), by_zero=np.nan)
    bad = (percent > limit) & ~circuit.idle & circuit.trusted
    good = (percent <= 0.95 * limit) | circuit.idle | np.isnan(limit)
    figures = {"bound_percent": percent, "limit_percent": limit}
    return Verdicts(bad, good, window_h=_DAY_H, bad_h=12, figures=figures)


def _meter_mismatch(circuit: Circuit) -> Verdicts:
    rows = circuit.rows
    # A calculator that counts lost water as drawn differs from us because of the leak alone.
    compared = (rows["compared_h"] > 0) & ~circuit.leaking & circuit.trusted
    compared &= ~circuit.flagged(_FAULTS)
    day = {name: trailing(rows["start_us"], rows[name] * compared, _DAY_H) for name in _COMPARED}
    allowance_gj = day["register_allowance_gj"] + np.nan_to_num(rows["heat_step_gj"])
    share = divide(np.abs(day["register_excess_gj"]), allowance_gj, by_zero=0)
    figures = {name: day[name] for name in ("meter_heat_gj", "recomputed_heat_gj")}
    figures["allowance_gj"] = allowance_gj
    bad, good = compared & (share > 1), compared & (share < 0.75)
    return Verdicts(bad, good, window_h=_DAY_H, bad_h=18, figures=figures)


def _clock_offset(circuit: Circuit) -> Verdicts:
    bad = circuit.flagged(Flag.CLOCK_OFFSET)
    return Verdicts(bad, ~bad, window_h=4, bad_h=2)


RULES: dict[Kind, Callable[[Circuit], Verdicts]] = {
    "device_fault": _device_fault,
    "stuck_sensor": _stuck_sensor,
    "low_delta_t": _low_delta_t,
    "high_return_temperature": _high_return_temperature,
    "bound_above_limit": _bound_above_limit,
    "meter_mismatch": _meter_mismatch,
    "clock_offset": _clock_offset,
}
