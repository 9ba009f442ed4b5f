"""Hours folded into runs, which fold again into any period that holds them whole.

Runs are stored, a day at a time, as the bytes of `RUN`: changing it needs a migration.
"""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from heatbound.hours import leaks
from heatbound.hours.clock import HOUR_US
from heatbound.hours.flags import Flag
from heatbound.hours.reach import Span
from heatbound.hours.shares import SOURCE, open_sources
from heatbound.hours.stuck import stuck_hours
from heatbound.hours.table import FIGURES, MEANS, METHODS, Columns, Hours, mean_weights, take
from heatbound.metrology.arrays import Bools, Ints

TEMPERATURES = ("supply_temp_c", "return_temp_c")
_ADDED = (
    *FIGURES,
    *leaks.ADDED,
    *(f"{name}_{part}" for name in TEMPERATURES for part in ("weighted", "weight")),
)
_GREATEST = ("heat_step_gj", *leaks.GREATEST)
RUN = np.dtype(
    [
        ("start_us", "<i8"),
        ("last_us", "<i8"),  # the start of its last hour
        ("method", "<i8"),  # its place in METHODS
        ("flags", "<i8"),
        ("traits", "<i8"),
        ("added", "<f8", len(_ADDED)),
        ("greatest", "<f8", len(_GREATEST)),
    ]
)
Runs = NDArray[np.void]


@dataclass(frozen=True)
class Sums:
    """A circuit's runs, and the sources that they hold only a part of. Both in order of time."""

    runs: Runs
    sources: NDArray[np.void]

    @classmethod
    def of(cls, hours: Hours, edges_us: Ints) -> Self:
        """A run ends at each edge, and where the method changes. Other hours are context."""
        rows = hours.rows
        rows = rows | {"flags": rows["flags"] | stuck_hours(rows) * Flag.STUCK_SENSOR}
        inside = (rows["start_us"] >= edges_us[0]) & (rows["start_us"] < edges_us[-1])
        each = _as_runs(rows if inside.all() else take(rows, inside))
        stretch = np.searchsorted(edges_us, each["start_us"], "right")
        runs = fold(each, firsts_of(stretch * len(METHODS) + each["method"]))
        # Cut with the runs, so that each run can be dropped together with its sources.
        return cls(runs, open_sources(hours.shares, np.union1d(edges_us, runs["start_us"])))

    @classmethod
    def from_bytes(cls, runs: bytes, sources: bytes) -> Self:
        return cls(np.frombuffer(runs, RUN), np.frombuffer(sources, SOURCE))

    def uncut_by(self, edges_us: Ints) -> tuple[Self, list[Span]]:
        """What lies within the periods whole, and the parts in them of the runs that do not."""
        start_us, last_us = self.runs["start_us"], self.runs["last_us"]
        first, last = (np.searchsorted(edges_us, t, "right") for t in (start_us, last_us))
        is_whole = (first == last) & (first > 0) & (first < edges_us.size)
        if is_whole.all():
            return self, []
        ends_us = np.clip([start_us, last_us + HOUR_US], edges_us[0], edges_us[-1])
        return self._only(is_whole), list(map(tuple, ends_us.T[first != last].tolist()))

    def with_hours(self, hours: Hours, spans: list[Span], edges_us: Ints) -> Self:
        """Adds the hours in the spans, which are in order."""
        more = self.of(hours, np.union1d(edges_us, spans))
        is_wanted = np.searchsorted(np.ravel(spans), more.runs["start_us"], "right") % 2 == 1
        more = more._only(is_wanted)
        return type(self)(_merged(self.runs, more.runs), _merged(self.sources, more.sources))

    def _only(self, kept: Bools) -> Self:
        run = np.searchsorted(self.runs["start_us"], self.sources["start_us"], "right") - 1
        return type(self)(self.runs[kept], self.sources[kept[run]])


def firsts_of(keys: Ints) -> Ints:
    """Where each stretch of equal keys begins."""
    return np.flatnonzero(np.diff(keys, prepend=-1))


def fold(runs: Runs, firsts: Ints) -> Runs:
    """One run for each stretch. A figure that is unknown all through it stays NaN."""
    if firsts.size == runs.size:
        return runs
    folded = np.empty(firsts.size, RUN)
    for name in ("start_us", "method"):
        folded[name] = runs[name][firsts]
    folded["last_us"] = np.maximum.reduceat(runs["last_us"], firsts)
    for name in ("flags", "traits"):
        folded[name] = np.bitwise_or.reduceat(runs[name], firsts)
    unknown: Bools = np.isnan(runs["added"])
    added = np.add.reduceat(np.where(unknown, 0, runs["added"]), firsts)
    folded["added"] = np.where(np.logical_and.reduceat(unknown, firsts), np.nan, added)
    folded["greatest"] = np.fmax.reduceat(runs["greatest"], firsts)
    return folded


def spread(runs: Runs, places: Ints, size: int) -> Runs:
    """The runs at their places, among others of which nothing is known."""
    full = np.zeros(size, RUN)
    full["added"] = full["greatest"] = np.nan
    full[places] = runs
    return full


def columns_of(runs: Runs) -> Columns:
    return {
        "flags": runs["flags"],
        "traits": runs["traits"],
        **dict(zip(_ADDED, runs["added"].T, strict=True)),
        **dict(zip(_GREATEST, runs["greatest"].T, strict=True)),
    }


def _as_runs(rows: Columns) -> Runs:
    columns = rows | leaks.foldable(rows)
    for name in TEMPERATURES:
        weights = mean_weights(rows[name], rows[MEANS[name]])
        columns |= {f"{name}_weight": weights, f"{name}_weighted": weights * rows[name]}
    runs = np.empty(rows["start_us"].size, RUN)
    runs["start_us"] = runs["last_us"] = rows["start_us"]
    runs["method"] = list(map(METHODS.index, rows["method"]))
    runs["flags"], runs["traits"] = rows["flags"], rows["traits"]
    runs["added"] = np.array([columns[name] for name in _ADDED]).T
    runs["greatest"] = np.array([columns[name] for name in _GREATEST]).T
    return runs


def _merged(first: NDArray[Any], second: NDArray[Any]) -> NDArray[Any]:
    both = np.concatenate([first, second])
    return both[np.argsort(both["start_us"], kind="stable")]
