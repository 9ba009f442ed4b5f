"""The leak that a period's imbalance shows."""

from dataclasses import dataclass

import numpy as np

from heatbound.hours.flags import Trait
from heatbound.hours.table import Columns, Groups
from heatbound.metrology.arrays import Bools, Floats

# Shares of one record do not add back to its last bit.
ROUNDING_T = 1e-9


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


def find_leaks(rows: Columns, periods: Groups, apart_t: Floats) -> Leaks:
    """All of the imbalance if the period is beyond its tolerance; else that of the hours which are.

    `apart_t` is each period's error from cutting pipes that were read at different times.
    """

    def summed(name: str, hours: Bools) -> Floats:
        return np.nan_to_num(periods.sum(np.where(hours, rows[name], 0)))

    def tolerance_t(hours: Bools) -> Floats:
        step_t = np.nan_to_num(periods.max(np.where(hours, rows["balance_step_t"], 0)))
        return summed("tolerance_t", hours) + summed("density_doubt_t", hours) + step_t + apart_t

    own_t = rows["tolerance_t"] + rows["density_doubt_t"] + rows["own_allowance_t"] + ROUNDING_T
    balanced, testable = ~np.isnan(rows["imbalance_t"]), ~np.isnan(rows["unexplained_t"])
    as_a_whole = summed("unexplained_t", testable) > tolerance_t(testable) + ROUNDING_T
    counted = np.where(as_a_whole[periods.group], testable, rows["unexplained_t"] > own_t)
    declared = rows["declared_leak_t"] > 0
    leaking = declared | (counted & (rows["balance_limit_t"] > 0))
    unweighed = periods.any(leaking & (rows["traits"] & Trait.LACKS_LEAK_ENTHALPY != 0))
    heat_gj = summed("unexplained_gj", counted) + summed("declared_leak_gj", declared)
    whole_t = tolerance_t(balanced)
    return Leaks(
        tolerance_t=whole_t,
        inferred=periods.any(counted),
        reverse=(summed("imbalance_t", balanced) < -whole_t - ROUNDING_T)
        | periods.any(rows["imbalance_t"] < -own_t),
        mass_t=summed("unexplained_t", counted) + summed("declared_leak_t", declared),
        mass_limit_t=summed("balance_limit_t", counted),
        heat_gj=np.where(unweighed, np.nan, heat_gj),
        heat_limit_gj=np.where(unweighed, np.nan, summed("balance_limit_gj", counted)),
    )
