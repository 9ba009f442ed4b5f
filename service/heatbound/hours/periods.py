"""Periods from hours: add the values, add each term by name, and only then combine the terms.

Instrument errors are systematic (MI 2553, 1.2), so they do not average out over the hours.
"""

import math
from collections.abc import Mapping, Sequence
from datetime import datetime
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np
from numpy.typing import NDArray

from heatbound.hours.clock import HOUR_US, all_to_us, from_us
from heatbound.hours.flags import Flag, Trait, flag_names
from heatbound.hours.leaks import ADDED, GREATEST, find_leaks
from heatbound.hours.results import CircuitResult, Heat, HeatUnit, HourCounts, Imbalance, Period
from heatbound.hours.shares import Cuts
from heatbound.hours.sums import TEMPERATURES, Runs, Sums, columns_of, firsts_of, fold, spread
from heatbound.hours.table import (
    METHODS,
    TERMS,
    Columns,
    Hours,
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
from heatbound.site.calendar import period_edges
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

_FOLDED_ONLY = {
    *(term_column(quantity, term) for quantity, terms in TERMS.items() for term in terms),
    *ADDED,
    *GREATEST,
}

Row = dict[str, Any]
Terms = dict[str, dict[str, float]]  # each quantity's, by name


def circuit_results(
    hours: Hours, edges_us: Ints, unit: HeatUnit = "GJ", zone: ZoneInfo | None = None
) -> list[CircuitResult]:
    """One result for each period between the edges. Hours beyond them serve only as context.

    With a zone they are added by its days first, as the stored sums are, and agree to the last bit.
    """
    cuts_us = (
        np.union1d(edges_us, day_edges_us(edges_us[0], edges_us[-1], zone)) if zone else edges_us
    )
    return summed_results([Sums.of(hours, cuts_us)], edges_us, unit)[0]


def day_edges_us(start_us: int, end_us: int, zone: ZoneInfo) -> Ints:
    """A range's ends, and the midnights between them."""
    return all_to_us(period_edges(from_us(start_us), from_us(end_us), "day", zone))


def summed_results(
    circuits: Sequence[Sums], edges_us: Ints, unit: HeatUnit
) -> list[list[CircuitResult]]:
    """Each circuit's periods. Every run must lie within one of them."""
    count = edges_us.size - 1
    size = len(circuits) * count
    runs, period = _with_periods([own.runs for own in circuits], edges_us)
    cuts = Cuts(*_with_periods([own.sources for own in circuits], edges_us), size)
    keys = period * len(METHODS) + runs["method"]
    if (np.diff(keys) < 0).any():
        order = np.argsort(keys, kind="stable")
        runs, keys, period = runs[order], keys[order], period[order]
    firsts = firsts_of(keys)
    by_method, period = fold(runs, firsts), period[firsts]
    firsts = firsts_of(period)
    sums = columns_of(spread(fold(by_method, firsts), period[firsts], size))
    leaks = find_leaks(sums, cuts.error("imbalance", only_apart=True))
    sums |= {f"leak_{name}": values for name, values in vars(leaks).items()}
    sums |= {f"{quantity}_cut": cuts.error(quantity) for quantity in TERMS}
    sums |= {name: sums[f"{name}_weighted"] / sums[f"{name}_weight"] for name in TEMPERATURES}
    sums["length_h"] = np.tile(np.diff(edges_us) / HOUR_US, len(circuits))
    sums["unmeasured_h"] = cuts.unmeasured_h
    parts: list[dict[Method, Terms]] = [{} for _ in range(size)]
    for place, method, terms in zip(period, by_method["method"], _terms(by_method), strict=True):
        parts[place][METHODS[method]] = terms
    rows = _records({name: values for name, values in sums.items() if name not in _FOLDED_ONLY})
    results = [_Period(row, own).result(unit) for row, own in zip(rows, parts, strict=True)]
    return [results[first : first + count] for first in range(0, size, count)]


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


def _with_periods(tables: list[NDArray[np.void]], edges_us: Ints) -> tuple[NDArray[np.void], Ints]:
    """The circuits' rows as one table, with the periods numbered on from circuit to circuit."""
    # As bytes, since numpy would compare the layouts of each pair.
    rows = np.frombuffer(b"".join(table.tobytes() for table in tables), tables[0].dtype)
    circuit = np.repeat(np.arange(len(tables)), [table.size for table in tables])
    period = np.searchsorted(edges_us, rows["start_us"], "right") - 1
    return rows, circuit * (edges_us.size - 1) + period


def _terms(runs: Runs) -> list[Terms]:
    sums = columns_of(runs)
    found: list[Terms] = [{quantity: {} for quantity in TERMS} for _ in range(runs.size)]
    for quantity, terms in TERMS.items():
        for term in terms:
            sizes = sums[term_column(quantity, term)]
            known = np.flatnonzero(~np.isnan(sizes))
            for place, size in zip(known.tolist(), sizes[known].tolist(), strict=True):
                found[place][quantity][term] = size
    return found


def _records(columns: Columns) -> list[Row]:
    lists = [column.tolist() for column in columns.values()]
    return [dict(zip(columns, values, strict=True)) for values in zip(*lists, strict=True)]


class _Period:
    """One period's sums, and its terms under each method that was in force."""

    def __init__(self, row: Row, parts: dict[Method, Terms]) -> None:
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

    def _bound(self, quantity: str, *at_the_ends: float) -> float:
        """Across a change of method the parts' bounds add. The ends' errors count once."""
        instruments = sum(combine(t[quantity].values(), m) for m, t in self._parts.items())
        method = WORST_CASE_METHOD if WORST_CASE_METHOD in self._parts else "mi-2553"
        return combine([instruments, self._row[f"{quantity}_cut"], *at_the_ends], method)

    def _heat(self, unit: HeatUnit, per_gj: float) -> Heat | None:
        row = self._row
        if math.isnan(row["heat_gj"]):
            return None
        step_gj = known_or_zero(row["heat_step_gj"])
        sizes: dict[str, float] = {}
        for terms in self._parts.values():
            for term, size in terms["heat"].items():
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
        parts = {method: terms["drawn_mass"] for method, terms in self._parts.items()}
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
