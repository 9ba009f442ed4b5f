"""Finds a rise of the imbalance above the circuit's own baseline.

After each balance, every onset in the last four days is tried against the baseline that was learnt
before that onset: a window-limited generalised likelihood ratio test. Unlike a CUSUM it needs no
guess at the leak's size, and can allow for errors that last a day or accumulate.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from heatbound.alerts.balances import DAY_US, Balances
from heatbound.alerts.baseline import HISTORY_DAYS, LEARNING_H, Baseline, Window, learn
from heatbound.alerts.episodes import FOREVER_US, Episode, Resume
from heatbound.alerts.shift_course import follow, needed_from_us, opened
from heatbound.hours.clock import to_us
from heatbound.hours.table import Columns
from heatbound.metrology.arrays import Floats, Ints

_WATCH_DAYS = 3
_CHUNK_DAYS = 64
_BLOCK_DAYS = 9  # small enough for the processor's cache
_SHORTEST_H = 6
_ONSETS_H = np.arange(0, 24, 4)
_OFFSETS_H = np.arange((_WATCH_DAYS + 1) * 24)
_ELAPSED_H = _OFFSETS_H - _ONSETS_H[:, None]
# In standard deviations, set on simulated circuits for under one false alert in 100 months.
_THRESHOLD = 3.85
_HISTORY_PENALTY = 0.22
_LENGTH_PENALTY, _FAVOURED_H = 0.6, 60
_NINE_IN_TEN = 1.28
LOOKBACK_US = (HISTORY_DAYS + _WATCH_DAYS + 2) * DAY_US


@dataclass(frozen=True)
class Circumstances:
    """What else is known of the circuit's time."""

    min_percent: float = 0.1
    leaks: Sequence[Episode] = ()  # beyond tolerance
    abnormal_us: Sequence[tuple[int, int]] = ()  # other time that must not be learnt from
    fresh_starts_us: Sequence[int] = ()  # meter swaps, and dispatchers' word

    def normal(self, balances: Balances) -> Balances:
        # From the balance that showed the leak: before that, nobody could have known of it.
        leaking = [(to_us(leak.detected), leak.span_us[1]) for leak in self.leaks]
        shown = [
            (to_us(balances.moment(int(np.argmax(ends)))), last_us)
            for first_us, last_us in leaking
            if (ends := balances.end >= balances.place(first_us) - 1e-3).any()
        ]
        return balances.without(*shown, *self.abnormal_us)


class Sensitivity(NamedTuple):
    history_h: float
    mismatch_percent: float
    flow_t_h: float
    in_24_h_percent: float
    in_72_h_percent: float


class _Alarm(NamedTuple):
    slot: int
    onset: int
    baseline: Baseline


def first_needed_us(resume: Resume) -> int:
    """From when `episodes` needs the rows."""
    search_us = resume.at_us - LOOKBACK_US
    return min(search_us, needed_from_us(resume)) if resume.ongoing else search_us


def episodes(rows: Columns, known: Circumstances, resume: Resume) -> Iterator[Episode]:
    """The ongoing episode, if there is one, and those after it."""
    balances = known.normal(Balances.of(rows))
    episode = resume.ongoing
    while episode := episode or _search(balances, known, resume):
        fresh_us = [us for us in known.fresh_starts_us if us >= to_us(episode.detected)]
        episode = follow(balances, episode, resume, known.leaks, min(fresh_us, default=FOREVER_US))
        yield episode
        if not episode.settled:
            return
        balances, resume, episode = balances.without(episode.span_us), resume.after(episode), None


def sensitivity(rows: Columns, known: Circumstances, until: datetime) -> Sensitivity | None:
    """The leaks that would be found nine times in ten, if they began at `until`."""
    fresh_us = max((us for us in known.fresh_starts_us if us <= to_us(until)), default=0)
    balances = known.normal(Balances.of(rows)).without((0, fresh_us), (to_us(until), FOREVER_US))
    baseline = learn(balances, np.array([int(np.ceil(balances.place(to_us(until)) / 24))]))
    if baseline.hours[0] < LEARNING_H:
        return None
    hours = np.array([24.0, 72.0])
    rounding_t2 = hours * balances.rounding_t2.sum() / balances.hours.sum()
    window = Window(baseline.flow_t_h * hours, hours, baseline.load, rounding_t2, 1 + hours / 72)
    deviation = baseline.deviation(window)
    alarming = np.maximum(_alarming(baseline, window), known.min_percent)
    day, three_days = np.minimum.accumulate(alarming + _NINE_IN_TEN * deviation)
    return Sensitivity(baseline.hours[0], baseline.level[0], baseline.flow_t_h[0], day, three_days)


def _search(balances: Balances, known: Circumstances, resume: Resume) -> Episode | None:
    """Each stretch between fresh starts is a circuit of its own."""
    edges_us = [0, *sorted(known.fresh_starts_us), FOREVER_US]
    for first_us, last_us in pairwise(edges_us):
        own = balances.without((0, first_us), (last_us, FOREVER_US))
        fresh = np.flatnonzero((own.mass_t > 0) & (own.end > own.place(resume.at_us) + 1e-3))
        while fresh.size:
            ends = fresh[fresh < fresh[0] + _CHUNK_DAYS * 24]
            free_from = own.slot(resume.free_from_us)
            if alarm := _first_alarm(own, ends, free_from, known.min_percent):
                return opened(own, alarm.baseline, _onset(own, alarm, free_from), alarm.slot)
            fresh = fresh[ends.size :]
    return None


def _first_alarm(
    balances: Balances, ends: Ints, free_from: int, min_percent: float
) -> _Alarm | None:
    """The first of the slots `ends` at which some window is beyond its threshold."""
    days = np.arange(max(ends[0] // 24 - _WATCH_DAYS, 0), ends[-1] // 24 + 1)
    if balances.hours[: days[-1] * 24].sum() < LEARNING_H:
        return None
    learnt, found = learn(balances, days), []
    ready = np.flatnonzero(learnt.hours >= LEARNING_H)
    for first in range(0, ready.size, _BLOCK_DAYS):
        block = ready[first : first + _BLOCK_DAYS]
        slots = days[block, None, None] * 24 + _OFFSETS_H
        onsets = slots[:, :, :1] + _ONSETS_H[:, None]
        score = _scores(balances, learnt.at(np.s_[block, None, None]), slots, min_percent)
        score *= (slots >= ends[0]) & (slots <= ends[-1]) & (onsets >= free_from)
        found += [
            (slots[day, 0, end], -score[day, onset, end], onsets[day, onset, 0], block[day])
            for day, onset, end in np.argwhere(score > 1)
        ]
    if not found:
        return None
    slot, _, onset, day = min(found)
    return _Alarm(int(slot), int(onset), learnt.at(day))


def _scores(balances: Balances, baseline: Baseline, slots: Ints, min_percent: float) -> Floats:
    """Each window's shift over its threshold, by its onset's day and hour and by its last slot."""
    mass_t, hours, rounding_t2, load, percent = (
        getattr(balances, name).take(slots, mode="clip")
        for name in ("mass_t", "hours", "rounding_t2", "load", "percent")
    )
    rise = _tamed(percent, baseline, Window(mass_t, hours, load, rounding_t2, np.ones(1)))

    def since_onset(values: Floats) -> Floats:
        sums = np.cumsum(values, axis=2)
        return np.asarray((sums - (sums - values)[:, 0, _ONSETS_H, None]) * (_ELAPSED_H >= 0))

    total_t = since_onset(mass_t) + 1e-12
    window = Window(
        total_t,
        since_onset(hours),
        since_onset(mass_t * load) / total_t,
        since_onset(rounding_t2),
        # From the middle of the baseline's last day; a mean holds a third of its own wander.
        0.5 + _ONSETS_H[:, None] / 24 + (np.maximum(_ELAPSED_H, 0) + hours) / 72,
    )
    alarming = np.maximum(_alarming(baseline, window), min_percent)
    counts = (mass_t > 0) & (window.hours >= _SHORTEST_H)
    return np.asarray(since_onset(mass_t * rise) / total_t / alarming * counts)


def _alarming(baseline: Baseline, window: Window) -> Floats:
    """The shift that raises an alert.

    Short windows are many and independent, and long ones see the most wander. So both must pass a
    higher threshold, which spends the allowance of false alerts on those of two or three days.
    """
    odd = np.log((window.hours + 1e-12) / _FAVOURED_H) ** 2
    threshold = _THRESHOLD + _LENGTH_PENALTY * np.minimum(odd, 2)
    # A full baseline is precise enough to afford more caution, and is what most months have.
    threshold = threshold + _HISTORY_PENALTY * (baseline.hours / (HISTORY_DAYS * 12) - 1)
    return np.asarray(threshold * baseline.deviation(window))


def _tamed(percent: Floats, baseline: Baseline, each: Window) -> Floats:
    """Each balance's rise, cut so that a spike or two, such as a refill, is not a lasting shift."""
    steady = np.sqrt(baseline.daily + baseline.wander + baseline.level_variance)
    limit = 2.5 * baseline.deviation(each) + 3 * steady
    return np.clip(percent - baseline.expected(each.load), -limit, limit)


def _onset(balances: Balances, alarm: _Alarm, free_from: int) -> int:
    """The likeliest first balance of the shift, near the onset that raised the alarm."""
    span = slice(max(alarm.onset - 24, free_from), alarm.slot + 1)
    mass_t = balances.mass_t[span]
    rise_t = mass_t * (balances.percent[span] - alarm.baseline.expected(balances.load[span]))
    after_t, weight_t = (np.cumsum(values[::-1])[::-1] for values in (rise_t, mass_t))
    return span.start + int(np.argmax(np.where(mass_t > 0, after_t / np.sqrt(weight_t), -np.inf)))
