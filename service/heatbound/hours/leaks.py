"""The leak that a period's imbalance shows."""

from dataclasses import dataclass

import numpy as np

from heatbound.hours.flags import Trait
from heatbound.hours.table import Columns
from heatbound.metrology.arrays import Bools, Floats, or_zero

# Shares of one record do not add back to its last bit.
ROUNDING_T = 1e-9

_TESTED = ("balanced", "testable")  # the hours with a balance, and those in which it shows a leak
_COUNTED = ("testable", "beyond")  # which hours count is known only once the period is
_LEAK = ("unexplained_t", "unexplained_gj", "balance_limit_t", "balance_limit_gj")
ADDED = (
    *(f"{kind}_allowed_t" for kind in _TESTED),
    *(f"{kind}_{name}" for kind in _COUNTED for name in _LEAK),
)
GREATEST = (
    *(f"{kind}_step_t" for kind in _TESTED),
    *(f"{kind}_unweighed" for kind in _COUNTED),
    "has_reverse",
)


@dataclass(frozen=True)
class Leaks:
    """For each period. Masses and heat include the declared leak, and are 0 where there is none."""

    tolerance_t: Floats
    inferred: Bools
    reverse: Bools
    mass_t: Floats
    mass_limit_t: Floats
    heat_gj: Floats  # NaN if a temperature that it needs is unknown
    heat_limit_gj: Floats


def foldable(rows: Columns) -> Columns:
    """Each hour's part in the verdict on any period that holds it."""
    allowed_t = or_zero(rows["tolerance_t"]) + or_zero(rows["density_doubt_t"])
    own_t = rows["tolerance_t"] + rows["density_doubt_t"] + rows["own_allowance_t"] + ROUNDING_T
    lacks_enthalpy = rows["traits"] & Trait.LACKS_LEAK_ENTHALPY != 0
    hours = {
        "balanced": ~np.isnan(rows["imbalance_t"]),
        "testable": ~np.isnan(rows["unexplained_t"]),
        "beyond": rows["unexplained_t"] > own_t,
    }
    columns: Columns = {"has_reverse": rows["imbalance_t"] < -own_t}
    for kind in _TESTED:
        columns[f"{kind}_allowed_t"] = np.where(hours[kind], allowed_t, 0)
        columns[f"{kind}_step_t"] = np.where(hours[kind], rows["balance_step_t"], 0)
    for kind in _COUNTED:
        columns |= {f"{kind}_{name}": np.where(hours[kind], rows[name], np.nan) for name in _LEAK}
        leaking = (rows["declared_leak_t"] > 0) | (hours[kind] & (rows["balance_limit_t"] > 0))
        columns[f"{kind}_unweighed"] = leaking & lacks_enthalpy
    return columns


def find_leaks(sums: Columns, apart_t: Floats) -> Leaks:
    """All of the imbalance if the period is beyond its tolerance; else that of the hours which are.

    `apart_t` is each period's error from cutting pipes that were read at different times.
    """
    whole_t, testable_t = (
        or_zero(sums[f"{kind}_allowed_t"]) + or_zero(sums[f"{kind}_step_t"]) + apart_t
        for kind in _TESTED
    )
    as_a_whole = sums["testable_unexplained_t"] > testable_t + ROUNDING_T

    def counted(name: str) -> Floats:
        return np.where(as_a_whole, sums[f"testable_{name}"], sums[f"beyond_{name}"])

    unweighed = counted("unweighed") > 0
    heat_gj = or_zero(counted("unexplained_gj")) + or_zero(sums["declared_leak_gj"])
    return Leaks(
        tolerance_t=whole_t,
        inferred=~np.isnan(counted("unexplained_t")),
        reverse=(sums["imbalance_t"] < -whole_t - ROUNDING_T) | (sums["has_reverse"] > 0),
        mass_t=or_zero(counted("unexplained_t")) + or_zero(sums["declared_leak_t"]),
        mass_limit_t=or_zero(counted("balance_limit_t")),
        heat_gj=np.where(unweighed, np.nan, heat_gj),
        heat_limit_gj=np.where(unweighed, np.nan, or_zero(counted("balance_limit_gj"))),
    )
