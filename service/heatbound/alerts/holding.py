"""Episodes of a condition that must hold for a while to open, and be absent for a while to end."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from heatbound.alerts.episodes import Episode, Resume, figure
from heatbound.hours.clock import HOUR_US, from_us
from heatbound.metrology.arrays import Bools, Floats, Ints, or_zero


@dataclass(frozen=True)
class Verdicts:
    """What each hour says. One that is neither bad nor good says nothing."""

    bad: Bools | Floats  # a number counts as that many hours
    good: Bools
    window_h: int
    bad_h: int  # of the window's hours, to open; half of them must be good, and none bad, to end
    figures: dict[str, Floats] = field(default_factory=dict)  # the opening hour's are evidence


def episodes(start_us: Ints, verdicts: Verdicts, resume: Resume) -> Iterator[Episode]:
    """The ongoing episode, if there is one, and those after it."""
    episode = resume.ongoing
    while episode := episode or _opened(start_us, verdicts, resume):
        episode = _followed(start_us, verdicts, episode, resume)
        yield episode
        if not episode.settled:
            return
        resume, episode = resume.after(episode), None


def trailing(start_us: Ints, values: Bools | Floats, window_h: int) -> Floats:
    """The sum over the window that ends with each hour."""
    if not start_us.size:
        return np.zeros(0)
    index = (start_us - start_us[0]) // HOUR_US
    sums = np.convolve(np.bincount(index, or_zero(values)), np.ones(window_h))
    return np.asarray(sums[index], dtype=np.float64)


def _opened(start_us: Ints, verdicts: Verdicts, resume: Resume) -> Episode | None:
    bad = verdicts.bad * (start_us >= resume.free_from_us)
    if not bad.any():
        return None
    opens = (trailing(start_us, bad, verdicts.window_h) >= verdicts.bad_h) & (bad > 0)
    opens &= start_us >= resume.at_us
    if not opens.any():
        return None
    last = int(np.argmax(opens))
    last_us = start_us[last]
    shown = (bad > 0) & _window(start_us, last_us, verdicts.window_h)
    evidence = {name: figure(values[last]) for name, values in verdicts.figures.items()}
    return Episode(from_us(start_us[shown][0]), from_us(last_us + HOUR_US), None, evidence)


def _followed(start_us: Ints, verdicts: Verdicts, episode: Episode, resume: Resume) -> Episode:
    window_h, good = verdicts.window_h, verdicts.good & (verdicts.bad == 0)
    ends = good & (trailing(start_us, good, window_h) >= window_h / 2)
    ends &= trailing(start_us, verdicts.bad, window_h) == 0
    ends &= start_us >= max(resume.at_us, episode.span_us[0])
    if not ends.any():
        return replace(episode, ended=None, settled=None)
    last_us = start_us[ends][0]
    first_us = start_us[good & _window(start_us, last_us, window_h)][0]
    return replace(episode, ended=from_us(first_us), settled=from_us(last_us + HOUR_US))


def _window(start_us: Ints, last_us: int, window_h: int) -> Bools:
    return (start_us > last_us - window_h * HOUR_US) & (start_us <= last_us)
