"""One alert for each episode, however often its hours are computed again."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime
from typing import Any, Literal, NamedTuple

import numpy as np

from heatbound.hours.clock import HOUR_US, to_us
from heatbound.metrology.arrays import Bools, Ints

Event = Literal["opened", "ended", "reopened", "withdrawn", "closed", "reminder"]

FOREVER_US = 2**62


@dataclass(frozen=True, slots=True)
class Episode:
    """Its times are the data's, not the server's.

    A rule decides only on the data up to a moment. So what was `detected` or `settled` before the
    first hour that changes still stands, and the rule goes on from there with its `memo`.
    """

    started: datetime
    detected: datetime
    ended: datetime | None
    evidence: dict[str, Any]
    settled: datetime | None = None  # when the data showed that it had ended
    memo: dict[str, Any] = field(default_factory=dict)

    def overlaps(self, other: "Episode") -> bool:
        return (self.ended is None or other.started < self.ended) and (
            other.ended is None or self.started < other.ended
        )

    def carried(self, by_us: int) -> tuple[int, dict[str, float]]:
        """The sums of its hours that the memo keeps, and until when, if that is by `by_us`."""
        carry = self.memo.get("carry")
        if carry and carry["until_us"] <= by_us:
            return carry["until_us"], carry["sums"]
        return to_us(self.started), {}

    @property
    def span_us(self) -> tuple[int, int]:
        return to_us(self.started), to_us(self.ended) if self.ended else FOREVER_US


class Resume(NamedTuple):
    """Where a rule goes on: with the hours from `at_us`, after the last episode that stands."""

    at_us: int = 0
    last: Episode | None = None

    @property
    def ongoing(self) -> Episode | None:
        last = self.last
        return last if last and (not last.settled or to_us(last.settled) > self.at_us) else None

    @property
    def free_from_us(self) -> int:
        """The earliest that a new episode can have started."""
        return to_us(self.last.ended) if self.last and self.last.ended else 0

    def after(self, episode: Episode) -> "Resume":
        return Resume(to_us(episode.settled) if episode.settled else FOREVER_US, episode)


class Revision(NamedTuple):
    alert_id: int | None  # None for a new alert
    episode: Episode
    withdrawn: bool = False


def reconcile(stored: Mapping[int, Episode], found: Sequence[Episode]) -> Iterator[Revision]:
    """Each episode that the data now shows with its stored alert, and the alerts left with none."""
    unmatched = dict(stored)
    for episode in found:
        alert_id = next((key for key, old in unmatched.items() if old.overlaps(episode)), None)
        if alert_id is not None:
            del unmatched[alert_id]
        yield Revision(alert_id, episode)
    for alert_id, old in unmatched.items():
        yield Revision(alert_id, replace(old, ended=old.ended or old.detected), withdrawn=True)


def hours_within(start_us: Ints, spans_us: Iterable[tuple[int, int]]) -> Bools:
    """The hours that overlap any of the spans."""
    found = np.zeros(start_us.size, dtype=bool)
    for first_us, last_us in spans_us:
        found[slice(*np.searchsorted(start_us, [first_us - HOUR_US + 1, last_us]))] = True
    return found


def figure(value: float, digits: int = 6) -> float | None:
    """A number for the evidence; None if it is not known."""
    return round(float(value), digits) + 0.0 if math.isfinite(value) else None
