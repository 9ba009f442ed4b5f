"""Episodes in which a circuit's imbalance is beyond what healthy meters can produce.

An episode opens when the last hour, or any run of up to 24, is beyond tolerance; the longer runs
show a leak that rounding hides in each hour. It ends when a run is clearly within tolerance, or
after a day that is within it at all. An hour without a balance speaks for neither.
"""

from collections.abc import Iterator
from datetime import timedelta
from typing import Literal, get_args

import numpy as np

from heatbound.alerts.episodes import Episode
from heatbound.hours.clock import HOUR_US, from_us
from heatbound.hours.table import Columns
from heatbound.metrology.arrays import Bools, Floats, Ints

Kind = Literal["leak", "reverse_imbalance"]
KINDS: tuple[Kind, ...] = get_args(Kind)
COLUMNS = (
    *("start_us", "supply_mass_t", "imbalance_t", "unexplained_t"),
    *("tolerance_t", "density_doubt_t", "own_allowance_t", "balance_step_t", "balance_ahead_h"),
)

_WINDOW_H = 24
WINDOW = timedelta(hours=_WINDOW_H)
_CLEARLY_WITHIN = 0.75  # of the tolerance, so that an imbalance on the line does not flap
_ROUNDING_T = 1e-9


def episodes(rows: Columns, kind: Kind) -> Iterator[Episode]:
    """The rows must begin at an episode's start, or when none is open."""
    excess_t = rows["unexplained_t"] if kind == "leak" else -rows["imbalance_t"]
    known = ~np.isnan(excess_t)
    if not known.any():
        return
    first_us = rows["start_us"][known][0]
    index = (rows["start_us"][known] - first_us) // HOUR_US
    grid = {}
    for name, values in (rows | {"excess_t": excess_t, "known": known}).items():
        grid[name] = np.zeros(index[-1] + 1)
        grid[name][index] = np.nan_to_num(values[known])
    beyond, within = _beyond(grid), _within(grid)
    free_from = looked_to = 0
    while opening := _first_run(beyond, free_from, looked_to):
        started, detected = opening
        closing = _first_run(within, detected + 1, detected + 1)
        yield Episode(
            from_us(first_us + started * HOUR_US),
            from_us(
                first_us
                + round((detected + max(grid["balance_ahead_h"][detected], 1)) * 3600) * 10**6
            ),
            from_us(first_us + closing[0] * HOUR_US) if closing else None,
            _evidence(grid, slice(started, closing[0] if closing else None), kind),
        )
        if not closing:
            return
        free_from, looked_to = closing[0], closing[1] + 1


def _beyond(grid: dict[str, Floats]) -> Ints:
    return _shortest_runs(grid["excess_t"] - grid["tolerance_t"] - grid["density_doubt_t"], grid)


def _within(grid: dict[str, Floats]) -> Ints:
    # While a sensor is out the tolerance is wide, which is no news that the leak has stopped.
    sure = (grid["known"] > 0) & (grid["density_doubt_t"] == 0)
    margin_t = np.where(sure, grid["tolerance_t"] - grid["excess_t"], 0)
    runs = _shortest_runs(margin_t - sure * (1 - _CLEARLY_WITHIN) * grid["tolerance_t"], grid)
    quiet_day = (
        (_trailing(sure, _WINDOW_H) >= _WINDOW_H / 2)
        & (_trailing(margin_t, _WINDOW_H) >= -_ROUNDING_T)
        & (_trailing(margin_t < -grid["own_allowance_t"] - _ROUNDING_T, _WINDOW_H) == 0)
        & sure
    )
    return np.where((runs == 0) & quiet_day, _WINDOW_H, runs)


def _shortest_runs(lead_t: Floats, grid: dict[str, Floats]) -> Ints:
    """For each hour, the fewest hours up to it whose lead is more than rounding explains; or 0."""
    runs = np.zeros(lead_t.size, dtype=np.int64)
    if not (lead_t > 0).any():
        return runs
    own_t = grid["own_allowance_t"]
    for length in range(min(_WINDOW_H, lead_t.size), 0, -1):
        # Records that are rounded one by one stray as the root of their number.
        random_walk_t = np.maximum(grid["balance_step_t"], own_t) * np.sqrt(length)
        allowance_t = np.minimum(_trailing(own_t, length), random_walk_t) + _ROUNDING_T
        shown: Bools = (_trailing(lead_t, length) > allowance_t) & (lead_t > 0)
        shown[: length - 1] = False
        runs[shown] = length
    return runs


def _trailing(values: Floats | Bools, length: int) -> Floats:
    return np.asarray(np.convolve(values, np.ones(length))[: values.size], dtype=np.float64)


def _first_run(runs: Ints, earliest_start: int, earliest_end: int) -> tuple[int, int] | None:
    ends = np.flatnonzero(runs[earliest_end:]) + earliest_end
    ends = ends[ends - runs[ends] + 1 >= earliest_start]
    return (int(ends[0] - runs[ends[0]] + 1), int(ends[0])) if ends.size else None


def _evidence(grid: dict[str, Floats], hours: slice, kind: Kind) -> dict[str, float | None]:
    sums = {name: float(values[hours].sum()) for name, values in grid.items()}
    excess_t = sums["excess_t"] if kind == "leak" else -sums["excess_t"]
    figures = {
        "hours": sums["known"],
        "imbalance_t": sums["imbalance_t"],
        "tolerance_t": sums["tolerance_t"]
        + sums["density_doubt_t"]
        + grid["balance_step_t"][hours].max(),
        "supply_mass_t": sums["supply_mass_t"],
        "rate_t_h": excess_t / sums["known"],
        "percent_of_supply": 100 * excess_t / sums["supply_mass_t"]
        if sums["supply_mass_t"]
        else None,
    }
    return {name: None if f is None else round(float(f), 6) for name, f in figures.items()}
