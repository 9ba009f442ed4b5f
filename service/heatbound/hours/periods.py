"""Periods from hours: add the values, add each term by name, and only then combine the terms.

Instrument errors are systematic (MI 2553, 1.2), so they do not average out over the hours.
"""

import math
from collections.abc import Mapping
from datetime import datetime
from typing import Any

import numpy as np

from heatbound.hours.clock import HOUR_US
from heatbound.hours.flags import Flag, Trait, flag_names
from heatbound.hours.leaks import find_leaks
from heatbound.hours.results import CircuitResult, Heat, HeatUnit, HourCounts, Imbalance, Period
from heatbound.hours.shares import Cuts
from heatbound.hours.stuck import stuck_hours
from heatbound.hours.table import (
    METHODS,
    TERMS,
    Columns,
    Groups,
    Hours,
    take,
    term_column,
    value_column,
)
from heatbound.metrology.arrays import Ints
from heatbound.metrology.quantity import (
    DeltaM3,
    Quantity,
    add_circuits,
    combine,
    delta_m3,
    known_or_zero,
    or_null,
)
from heatbound.metrology.setup import METHOD_FACTORS, WORST_CASE_METHOD, Method
from heatbound_collectors.units import GJ_PER

_MISMATCH_LASTING_H = 12
_PARTIAL_FLAGS = {
    "meter_heat_gj": (Trait.LACKS_METER_HEAT, "partial_meter_heat"),
    "recomputed_heat_gj": (Trait.LACKS_RECOMPUTED_HEAT, "partial_recomputed_heat"),
    "supply_mass_t": (Trait.LACKS_SUPPLY_MASS, "partial_mass"),
    "return_mass_t": (Trait.LACKS_RETURN_MASS, "partial_mass"),
    "drawn_mass_t": (Trait.LACKS_DRAWN_MASS, "partial_mass"),
}
_BASES = {0: None, Trait.RECOMPUTED: "recomputed", Trait.FROM_REGISTER: "meter"}

Row = dict[str, Any]


def circuit_results(hours: Hours, edges_us: Ints, unit: HeatUnit = "GJ") -> list[CircuitResult]:
    """One result for each period between the edges. Hours beyond them serve only as context."""
    rows = hours.rows | {"flags": hours.rows["flags"] | stuck_hours(hours.rows) * Flag.STUCK_SENSOR}
    rows = take(rows, (rows["start_us"] >= edges_us[0]) & (rows["start_us"] < edges_us[-1]))
    periods = Groups(np.searchsorted(edges_us, rows["start_us"], "right") - 1, edges_us.size - 1)
    cuts = Cuts(hours.shares, edges_us)
    leaks = find_leaks(rows, periods, cuts.error("imbalance", only_apart=True))
    sums = periods.fold(rows)
    sums |= {f"leak_{name}": values for name, values in vars(leaks).items()}
    sums |= {f"{quantity}_cut": cuts.error(quantity) for quantity in TERMS}
    sums |= {"length_h": np.diff(edges_us) / HOUR_US, "unmeasured_h": cuts.unmeasured_h}
    by_method = {
        method: _records(_term_sums(rows, periods, method))
        for method in METHODS
        if (rows["method"] == method).any()
    }
    return [
        _Sums(
            row, {m: terms[index] for m, terms in by_method.items() if terms[index]["used"]}
        ).result(unit)
        for index, row in enumerate(_records(sums))
    ]


def station_period(start: datetime, end: datetime, circuits: Mapping[str, CircuitResult]) -> Period:
    results = circuits.values()
    heats = [result.heat for result in results if result.heat and not result.is_cooling]
    colds = [result.heat for result in results if result.heat and result.is_cooling]
    drawn = [result.drawn_mass for result in results if result.drawn_mass]
    # A circuit that has heat but no masses has drawn an unknown mass, not none.
    is_drawn_known = drawn and all(result.drawn_mass for result in results if result.heat)
    return Period(
        start=start,
        end=end,
        heat=add_circuits(heats) if heats else None,
        cooling=add_circuits(colds) if colds else None,
        drawn_mass=add_circuits(drawn) if is_drawn_known else None,
        complete=bool(circuits) and not any(result.hours.missing for result in results),
        flags=sorted({flag for result in results for flag in result.flags}),
        circuits=dict(circuits),
    )


def _term_sums(rows: Columns, periods: Groups, method: Method) -> Columns:
    chosen = rows["method"] == method
    names = [term_column(quantity, term) for quantity, terms in TERMS.items() for term in terms]
    sums: Columns = {name: periods.sum(np.where(chosen, rows[name], np.nan)) for name in names}
    return sums | {"used": periods.any(chosen)}


def _records(columns: Columns) -> list[Row]:
    lists = [column.tolist() for column in columns.values()]
    return [dict(zip(columns, values, strict=True)) for values in zip(*lists, strict=True)]


class _Sums:
    """One period's sums, and its terms under each method that was in force."""

    def __init__(self, row: Row, parts: dict[Method, Row]) -> None:
        self._row, self._parts = row, parts

    def result(self, unit: HeatUnit) -> CircuitResult:
        row, per_gj = self._row, 1 / float(GJ_PER[unit])
        hours = self._hours()
        basis = row["traits"] & (Trait.RECOMPUTED | Trait.FROM_REGISTER)
        return CircuitResult.model_validate(
            {
                "heat": self._heat(unit, per_gj),
                "supply_mass": self._mass("supply_mass"),
                "return_mass": self._mass("return_mass"),
                "drawn_mass": self._mass(
                    "drawn_mass", -row["leak_mass_t"], row["leak_mass_limit_t"]
                ),
                "imbalance": self._imbalance(),
                "delta_m3": self._delta_m3(),
                "meter_heat": or_null(row["meter_heat_gj"] * per_gj),
                "recomputed_heat": or_null(row["recomputed_heat_gj"] * per_gj),
                "supply_temp_c": or_null(round(row["supply_temp_c"], 9)),
                "return_temp_c": or_null(round(row["return_temp_c"], 9)),
                "is_cooling": bool(row["traits"] & Trait.COOLING),
                "basis": _BASES.get(basis, "mixed"),
                "hours": hours,
                "flags": self._flags(hours),
            }
        )

    def _terms(self, quantity: str, method: Method) -> dict[str, float]:
        sizes = {term: self._parts[method][term_column(quantity, term)] for term in TERMS[quantity]}
        return {term: size for term, size in sizes.items() if not math.isnan(size)}

    def _bound(self, quantity: str, *at_the_ends: float) -> float:
        """Across a change of method the parts' bounds add. The ends' errors count once."""
        instruments = sum(combine(self._terms(quantity, m).values(), m) for m in self._parts)
        method = WORST_CASE_METHOD if WORST_CASE_METHOD in self._parts else "mi-2553"
        return combine([instruments, self._row[f"{quantity}_cut"], *at_the_ends], method)

    def _heat(self, unit: HeatUnit, per_gj: float) -> Heat | None:
        row = self._row
        if math.isnan(row["heat_gj"]):
            return None
        step_gj = known_or_zero(row["heat_step_gj"])
        sizes: dict[str, float] = {}
        for method in self._parts:
            for term, size in self._terms("heat", method).items():
                sizes[term] = sizes.get(term, 0) + size
        sizes |= {"resolution": step_gj, "interpolation": row["heat_cut"]}
        is_bounded = not row["flags"] & Flag.NO_BOUND
        return Heat.of(
            row["heat_gj"] * per_gj,
            unit,
            self._bound("heat", step_gj) * per_gj if is_bounded else math.nan,
            -row["leak_heat_gj"] * per_gj,
            row["leak_heat_limit_gj"] * per_gj,
            budget={t: size * per_gj for t, size in sizes.items() if size} if is_bounded else None,
        )

    def _mass(self, quantity: str, bias_t: float = 0, bias_bound_t: float = 0) -> Quantity | None:
        mass_t = self._row[value_column(quantity)]
        if math.isnan(mass_t):
            return None
        return Quantity.of(mass_t, "t", self._bound(quantity), bias_t, bias_bound_t)

    def _imbalance(self) -> Imbalance | None:
        mass_t, tolerance_t = self._row["imbalance_t"], self._row["leak_tolerance_t"]
        if math.isnan(mass_t):
            return None
        return Imbalance.of(mass_t, "t", self._bound("imbalance"), tolerance=tolerance_t)

    def _delta_m3(self) -> DeltaM3 | None:
        parts = {method: self._terms("drawn_mass", method) for method in self._parts}
        meters = {term for terms in parts.values() for term in terms}
        if not meters or meters - {"hot_water_mass", "makeup_mass"}:
            return None
        limit_t = sum(combine(t.values(), m) / METHOD_FACTORS[m] for m, t in parts.items())
        return delta_m3(self._row["drawn_mass_t"], self._row["leak_mass_t"], limit_t)

    def _hours(self) -> HourCounts:
        row = self._row
        measured_h = known_or_zero(row["measured_h"])
        moved_h = min(row["unmeasured_h"], measured_h)
        interpolated_h = known_or_zero(row["interpolated_h"])
        counts = {
            "measured": measured_h - moved_h,
            "interpolated": interpolated_h + moved_h,
            "missing": row["length_h"] - measured_h - interpolated_h,
        }
        rounded = {name: round(hours, 6) for name, hours in counts.items()}
        return HourCounts(**{name: h if h % 1 else int(h) for name, h in rounded.items()})

    def _flags(self, hours: HourCounts) -> list[str]:
        row = self._row
        allowance_gj = row["register_allowance_gj"] + known_or_zero(row["heat_step_gj"])
        is_lasting = row["compared_h"] >= _MISMATCH_LASTING_H - 1e-6
        raised = {
            "missing": hours.missing,
            "interpolated": hours.interpolated,
            "leak": row["leak_inferred"],
            "reverse_imbalance": row["leak_reverse"],
            "meter_mismatch": is_lasting and abs(row["register_excess_gj"]) > allowance_gj,
            "no_bound": math.isnan(row["leak_heat_gj"]),
        }
        partial = {
            flag
            for name, (trait, flag) in _PARTIAL_FLAGS.items()
            if row["traits"] & trait and not math.isnan(row[name])
        }
        return sorted(
            flag_names(row["flags"]) | partial | {f for f, holds in raised.items() if holds}
        )
