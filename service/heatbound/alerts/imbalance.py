"""Episodes in which a circuit's imbalance is beyond what healthy meters can produce.

An episode opens when the last hour, or any run of up to 24, is beyond tolerance; the longer runs
show a leak that rounding hides in each hour. It ends when a run is clearly within tolerance, or
after a day that is within it at all. An hour without a balance speaks for neither.
"""

from collections.abc import Iterator
from dataclasses import replace
from datetime import datetime
from functools import cached_property
from typing import Literal, get_args

import numpy as np

from heatbound.alerts.episodes import Episode, Resume, figure
from heatbound.hours.clock import HOUR_US, from_us, to_us
from heatbound.hours.leaks import ROUNDING_T
from heatbound.hours.table import Columns, take
from heatbound.metrology.arrays import Bools, Floats, Ints, or_zero

Kind = Literal["leak", "reverse_imbalance"]
KINDS: tuple[Kind, ...] = get_args(Kind)
COLUMNS = (
    *("start_us", "supply_mass_t", "imbalance_t", "unexplained_t"),
    *("tolerance_t", "density_doubt_t", "own_allowance_t", "balance_step_t", "balance_ahead_h"),
)

_WINDOW_H = 24
_CARRY_LAG_H = 4 * _WINDOW_H
_CLEARLY_WITHIN = 0.75  # of the tolerance, so that an imbalance on the line does not flap


def first_needed_us(resume: Resume) -> int:
    """From when `episodes` needs the rows."""
    ongoing = resume.ongoing
    return _carried(ongoing, resume)[0] if ongoing else resume.at_us - _WINDOW_H * HOUR_US


def episodes(rows: Columns, kind: Kind, resume: Resume) -> Iterator[Episode]:
    """The ongoing episode, if there is one, and those after it."""
    ongoing, size = resume.ongoing, rows["start_us"].size
    if not size and not ongoing:
        return
    # A run may reach back over hours that have no row.
    first_us = first_needed_us(resume) if ongoing else rows["start_us"][0] - _WINDOW_H * HOUR_US
    grid = _Grid(take(rows, rows["start_us"] >= first_us), kind, int(first_us))
    episode = ongoing
    while episode := episode or _opened(grid, resume):
        episode = _followed(grid, episode, resume)
        yield episode
        if not episode.settled:
            return
        resume, episode = resume.after(episode), None


class _Grid:
    """Every hour from `first_us` on, with zeros where there is no balance."""

    def __init__(self, rows: Columns, kind: Kind, first_us: int) -> None:
        self.kind, self.first_us = kind, first_us
        excess_t = rows["unexplained_t"] if kind == "leak" else -rows["imbalance_t"]
        known = ~np.isnan(excess_t)
        index = (rows["start_us"][known] - first_us) // HOUR_US
        self.size = int(index.max(initial=0)) + 1
        self.columns: dict[str, Floats] = {}
        figures = {name: rows[name] for name in COLUMNS[1:]}
        for name, values in (figures | {"excess_t": excess_t, "known": known}).items():
            self.columns[name] = np.zeros(self.size)
            self.columns[name][index] = or_zero(values[known])
        self.beyond = _beyond(self.columns)

    @cached_property
    def within(self) -> Ints:
        return _within(self.columns)

    def index(self, moment_us: int) -> int:
        return max((moment_us - self.first_us) // HOUR_US, 0)

    def moment(self, index: float) -> datetime:
        return from_us(self.first_us + round(index * 3600) * 10**6)

    def sums(self, hours: slice, carried: dict[str, float]) -> dict[str, float]:
        sums = {
            name: float(v[hours].sum()) + carried.get(name, 0) for name, v in self.columns.items()
        }
        step_t = self.columns["balance_step_t"][hours].max(initial=carried.get("balance_step_t", 0))
        return sums | {"balance_step_t": float(step_t)}


def _opened(grid: _Grid, resume: Resume) -> Episode | None:
    run = _first_run(grid.beyond, grid.index(resume.free_from_us), grid.index(resume.at_us))
    if not run:
        return None
    started, last = run
    detected = grid.moment(last + max(grid.columns["balance_ahead_h"][last], 1))
    memo = {"shown_until_us": to_us(grid.moment(last + 1))}
    return Episode(grid.moment(started), detected, None, {}, memo=memo)


def _followed(grid: _Grid, episode: Episode, resume: Resume) -> Episode:
    since_us, carried = _carried(episode, resume)
    first, shown = grid.index(since_us), grid.index(episode.memo["shown_until_us"])
    closing = _first_run(grid.within, shown, shown)
    memo = {"shown_until_us": episode.memo["shown_until_us"]}
    if not closing and (kept := grid.size - _CARRY_LAG_H) >= first:
        sums = grid.sums(slice(first, kept), carried)
        memo["carry"] = {"until_us": to_us(grid.moment(kept)), "sums": sums}
    return replace(
        episode,
        ended=grid.moment(closing[0]) if closing else None,
        settled=grid.moment(closing[1] + 1) if closing else None,
        evidence=_evidence(
            grid.sums(slice(first, closing[0] if closing else None), carried), grid.kind
        ),
        memo=memo,
    )


def _carried(episode: Episode, resume: Resume) -> tuple[int, dict[str, float]]:
    return episode.carried(resume.at_us - _WINDOW_H * HOUR_US)


def _beyond(grid: dict[str, Floats]) -> Ints:
    return _shortest_runs(grid["excess_t"] - grid["tolerance_t"] - grid["density_doubt_t"], grid)


def _within(grid: dict[str, Floats]) -> Ints:
    # While a sensor is out the tolerance is wide, which is no news that the leak has stopped.
    sure = (grid["known"] > 0) & (grid["density_doubt_t"] == 0)
    margin_t = np.where(sure, grid["tolerance_t"] - grid["excess_t"], 0)
    runs = _shortest_runs(margin_t - sure * (1 - _CLEARLY_WITHIN) * grid["tolerance_t"], grid)
    quiet_day = (
        (_trailing(sure, _WINDOW_H) >= _WINDOW_H / 2)
        & (_trailing(margin_t, _WINDOW_H) >= -ROUNDING_T)
        & (_trailing(margin_t < -grid["own_allowance_t"] - ROUNDING_T, _WINDOW_H) == 0)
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
        allowance_t = np.minimum(_trailing(own_t, length), random_walk_t) + ROUNDING_T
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


def _evidence(sums: dict[str, float], kind: Kind) -> dict[str, float | None]:
    excess_t = sums["excess_t"] if kind == "leak" else -sums["excess_t"]
    figures = {
        "hours": sums["known"],
        "imbalance_t": sums["imbalance_t"],
        "tolerance_t": sums["tolerance_t"] + sums["density_doubt_t"] + sums["balance_step_t"],
        "supply_mass_t": sums["supply_mass_t"],
        "rate_t_h": excess_t / (sums["known"] or np.nan),
        "percent_of_supply": 100 * excess_t / (sums["supply_mass_t"] or np.nan),
    }
    return {name: figure(value) for name, value in figures.items()}
