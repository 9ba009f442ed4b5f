"""Hours as columns. A value and its terms add over time; NaN is unknown or not applicable."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from heatbound.metrology.arrays import Bools, Floats, Ints, or_zero
from heatbound.metrology.setup import METHOD_FACTORS

Columns = dict[str, NDArray[Any]]

METHODS = tuple(METHOD_FACTORS)
_PIPE_TERMS = ("supply_mass", "return_mass", "hot_water_mass", "makeup_mass")
TERMS = {
    "heat": (
        *("closed", "drawn", "cold_water", *_PIPE_TERMS, "mass_difference"),
        *("supply_enthalpy", "return_enthalpy", "enthalpy_difference", "cold_water_enthalpy"),
        *("calculator", "dryness"),
    ),
    "drawn_mass": (*_PIPE_TERMS, "mass_difference", "dryness"),
    "supply_mass": ("supply_mass", "dryness"),
    "return_mass": ("return_mass",),
    "imbalance": (*_PIPE_TERMS, "dryness"),
}


def value_column(quantity: str) -> str:
    return "heat_gj" if quantity == "heat" else f"{quantity}_t"


def term_column(quantity: str, term: str) -> str:
    return f"{quantity}__{term}"


FIGURES = (
    *(value_column(quantity) for quantity in TERMS),
    *(term_column(quantity, term) for quantity, terms in TERMS.items() for term in terms),
    "measured_h",
    "interpolated_h",
    "meter_heat_gj",
    "recomputed_heat_gj",
    "compared_h",  # where both kinds of heat are known:
    "register_excess_gj",  # the register less the recomputed heat,
    "register_allowance_gj",  # and how much of that rounding and sampling can explain
    "declared_leak_t",
    "declared_leak_gj",
)
SUMS = (
    *FIGURES,
    "unexplained_t",  # the imbalance less the declared leak, in the schemes that infer a leak
    "unexplained_gj",
    "balance_limit_t",  # Σ M(δG + δρ)
    "balance_limit_gj",
    "tolerance_t",  # the same, or the contract's percentage
    "density_doubt_t",  # what a volume with no temperature adds to both
    "own_allowance_t",  # what rounding and sharing out add when this hour is tested alone
)
MAXIMA = (
    "heat_step_gj",
    "balance_step_t",
    "balance_ahead_h",  # from the hour's start to the end of the readings that its balance rests on
)
# Each with the mass that weights it.
MEANS = {
    f"{pipe}_{value}": f"{pipe}_mass_t"
    for pipe in ("supply", "return")
    for value in ("temp_c", "pressure_mpa")
}
BITS = ("flags", "traits")
FLOAT_COLUMNS = (*SUMS, *MAXIMA, *MEANS)

# The part of a source's amount that an hour was given, where the source reaches beyond the hour.
SHARE_TYPES: dict[str, type] = {
    "start_us": np.int64,
    "quantity": object,
    "pipe": object,  # empty, unless the quantity's pipes have different sources
    "source_start_us": np.int64,
    "source_end_us": np.int64,
    "source_h": np.float64,
    "part_h": np.float64,
    "amount": np.float64,
    "max_rate": np.float64,
    "is_measured": np.bool_,  # the time counts as measured in a period that holds the whole source
}
HOUR_TYPES: dict[str, type] = {
    "start_us": np.int64,
    "method": object,
    **dict.fromkeys(BITS, np.int64),
    **dict.fromkeys(FLOAT_COLUMNS, np.float64),
}


@dataclass(frozen=True)
class Hours:
    """A circuit's hours in order. An hour about which nothing is known has no row."""

    rows: Columns
    shares: Columns

    @classmethod
    def joined(cls, parts: Sequence[Self]) -> Self:
        """Parts that have no hour in common."""
        parts = [part for part in parts if part.rows["start_us"].size] or parts[:1]
        if len(parts) == 1:
            return parts[0]
        rows = concatenate([part.rows for part in parts], HOUR_TYPES)
        shares = concatenate([part.shares for part in parts], SHARE_TYPES)
        return cls(*(take(c, np.argsort(c["start_us"], kind="stable")) for c in (rows, shares)))

    def only(self, start_us: Ints) -> "Hours":
        return Hours(*(take(c, np.isin(c["start_us"], start_us)) for c in (self.rows, self.shares)))


def concatenate(parts: list[Columns], types: dict[str, type]) -> Columns:
    if len(parts) == 1:
        return {name: np.asarray(parts[0][name], kind) for name, kind in types.items()}
    return {
        name: np.concatenate([np.empty(0, kind), *(part[name] for part in parts)])
        for name, kind in types.items()
    }


def take(columns: Columns, index: Bools | Ints) -> Columns:
    return {name: column[index] for name, column in columns.items()}


def mean_weights(values: Floats, mass_t: Floats) -> Floats:
    """By mass, or equal where nothing flowed."""
    return np.where(np.isnan(values), np.nan, or_zero(mass_t) + 1e-12)


class Groups:
    """Folds rows into numbered groups. A group with nothing known gets NaN."""

    def __init__(self, group: Ints, size: int) -> None:
        self.group, self.size = group, size
        self._is_one_each = group.size == size and bool((group == np.arange(size)).all())

    def sum(self, values: Floats) -> Floats:
        if self._is_one_each:
            return values + 0.0
        known = ~np.isnan(values)
        group = self.group[known]
        sums = np.bincount(group, values[known], self.size)
        return np.where(np.bincount(group, minlength=self.size) > 0, sums, np.nan)

    def max(self, values: Floats) -> Floats:
        maxima = np.full(self.size, np.nan)
        np.fmax.at(maxima, self.group, values)
        return maxima

    def bits(self, values: Ints) -> Ints:
        bits = np.zeros(self.size, dtype=np.int64)
        np.bitwise_or.at(bits, self.group, values)
        return bits

    def mean(self, values: Floats, mass_t: Floats) -> Floats:
        weights = mean_weights(values, mass_t)
        return self.sum(values * weights) / self.sum(weights)

    def fold(self, rows: Columns) -> Columns:
        nothing = np.full(self.size, np.nan)
        folded: Columns = {name: self.bits(rows[name]) for name in BITS}
        for name in SUMS:
            folded[name] = self.sum(rows[name]) if name in rows else nothing
        for name in MAXIMA:
            folded[name] = self.max(rows[name]) if name in rows else nothing
        for name, weight in MEANS.items():
            folded[name] = self.mean(rows[name], rows[weight])
        return folded
