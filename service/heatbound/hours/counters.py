"""Which values of a counter to believe, and what passed between them.

A value's fate depends only on its `NEIGHBOURS` nearest values on each side, counting zeros and
others apart. That is what lets a late reading be computed without the rest of the history.
"""

from dataclasses import dataclass

import numpy as np

from heatbound.hours.clock import HOUR_US, LONGEST_GAP_US
from heatbound.hours.facts import Facts
from heatbound.hours.rates import max_counter_rate
from heatbound.hours.screening import Source
from heatbound.metrology.arrays import Bools, Floats, Ints

_GLITCH_MAX = 6  # wrong values in a row that are bridged
_VOTERS = 8  # on each side
NEIGHBOURS = 2 * _GLITCH_MAX + _VOTERS + 2


@dataclass(frozen=True)
class Counter:
    times_us: Ints
    values: Floats
    steps: Floats
    max_rates: Floats
    wraps_at: float | None

    def rise(self, first: Ints, second: Ints) -> Floats:
        """What passed between two values; NaN if the meter cannot have counted so."""
        rise = self.values[second] - self.values[first]
        if self.wraps_at:
            rise = np.where(
                (rise < 0) & (self.values[first] < self.wraps_at), rise + self.wraps_at, rise
            )
        # At least an hour's worth, since a meter may update its counters only now and then.
        hours = np.maximum((self.times_us[second] - self.times_us[first]) / HOUR_US, 1)
        most = self.max_rates[first] * hours + self.steps[second]
        if self.wraps_at:
            # With no stated rate, only the nearer way round the dial is believed.
            most = np.where(
                self.values[second] < self.values[first], np.minimum(most, self.wraps_at / 2), most
            )
        return np.where((rise >= 0) & (rise <= most), rise, np.nan)

    def agree(self, first: Ints, second: Ints) -> Bools:
        return ~np.isnan(self.rise(first, second))

    @property
    def is_well_behaved(self) -> bool:
        """Whether every value agrees with all those near it, so that none is in doubt."""
        index = np.arange(self.values.size)
        if (self.values[np.cumsum(self.values) > 0] == 0).any():
            return False  # a zero after a count waits on the counts that follow it
        lags = range(1, min(NEIGHBOURS, index.size))
        return all(self.agree(index[:-lag], index[lag:]).all() for lag in lags)


@dataclass(frozen=True)
class Steps:
    """From each believed value to the next."""

    start_us: Ints
    end_us: Ints
    rise: Floats  # NaN across a reset or a jump
    step: Floats
    wrapped: Bools
    bridged: Bools  # a value between the two was set aside
    glitches_us: Ints  # the times of all the values that were set aside


def counter_of(source: Source, field: str, facts: Facts) -> Counter:
    usable = ~np.isnan(source.values[field])
    times_us = source.start_us[usable]
    rates = np.array([max_counter_rate(version.settings, field) for version in facts.timeline])
    meter = facts.meters.get(source.meter)
    return Counter(
        times_us,
        source.values[field][usable],
        source.steps(field)[usable],
        rates[facts.version_at(times_us)],
        (meter.wraps_at or {}).get(field) if meter else None,
    )


def believed(counter: Counter) -> Bools:
    """False for each value that is a glitch."""
    keep = np.ones(counter.values.size, dtype=bool)
    others = np.flatnonzero(counter.values != 0)
    keep[others] = ~_outvoted(counter, others)
    zeros = np.flatnonzero(counter.values == 0)
    keep[zeros] = ~_false_zeros(counter, zeros, others[keep[others]])
    return keep


def steps_of(counter: Counter) -> Steps:
    keep = believed(counter)
    kept = np.flatnonzero(keep)
    first, second = kept[:-1], kept[1:]
    near = counter.times_us[second] - counter.times_us[first] <= LONGEST_GAP_US
    first, second = first[near], second[near]
    dropped = np.cumsum(~keep & (counter.values != 0))
    rise = np.where(
        dropped[second] - dropped[first] > _GLITCH_MAX, np.nan, counter.rise(first, second)
    )
    return Steps(
        start_us=counter.times_us[first],
        end_us=counter.times_us[second],
        rise=rise,
        step=np.maximum(counter.steps[first], counter.steps[second]),
        wrapped=(counter.values[second] < counter.values[first]) & ~np.isnan(rise),
        bridged=second - first > 1,
        glitches_us=counter.times_us[~keep],
    )


def _outvoted(counter: Counter, index: Ints) -> Bools:
    """Each impossible step is explained by as few wrong values as can be, or else it stays."""
    glitch = np.zeros(index.size, dtype=bool)
    broken = np.flatnonzero(~counter.agree(index[:-1], index[1:]))
    if not broken.size:
        return glitch
    rises = {lag: counter.rise(index[:-lag], index[lag:]) for lag in range(1, _VOTERS + 1)}
    friends = np.zeros(index.size, dtype=np.int64)
    for lag, rise in rises.items():
        friends[:-lag] += ~np.isnan(rise)
        friends[lag:] += ~np.isnan(rise)
    for step in broken.tolist():
        for left, width in _bridges(step, rises, friends):
            for lag in range(1, width):
                glitch[left + lag] |= np.isnan(rises[lag][left] + rises[width - lag][left + lag])
    return glitch


def _bridges(step: int, rises: dict[int, Floats], friends: Ints) -> list[tuple[int, int]]:
    """The nearest agreeing pairs around a step; of those, the ones with the most friends."""
    for width in range(2, _GLITCH_MAX + 2):
        trusted = {}
        for left in range(max(step + 1 - width, 0), min(step + 1, rises[width].size)):
            inner = rises[1][left + 1 : left + width - 1]
            # Values that went on counting past all that the bridge allows are a new start.
            is_new_start = (inner > 0).sum() >= 2 and np.nansum(inner) > rises[width][left]
            if not (np.isnan(rises[width][left]) or is_new_start):
                trusted[left] = min(friends[left], friends[left + width])
        if trusted:
            return [
                (left, width) for left, trust in trusted.items() if trust == max(trusted.values())
            ]
    return []


def _false_zeros(counter: Counter, zeros: Ints, others: Ints) -> Bools:
    """Zeros after a count, however many, are believed only once later counts show a new start."""
    if not (zeros.size and others.size):
        return np.zeros(zeros.size, dtype=bool)
    position = np.searchsorted(others, zeros)
    before = others[np.maximum(position - 1, 0)]
    after = others[np.minimum(position, others.size - 1)]
    wrapped_to_zero = counter.agree(before, zeros) & counter.agree(zeros, after)
    confirmed = (position < others.size) & (wrapped_to_zero | ~counter.agree(before, after))
    return (position > 0) & ~confirmed
