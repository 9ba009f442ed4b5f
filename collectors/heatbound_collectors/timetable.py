"""Which meter of a bus to read next. It owns no clock: times are seconds since 1970."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import UTC, datetime
from functools import cached_property
from zoneinfo import ZoneInfo

from heatbound_collectors.config import duration_s
from heatbound_collectors.meter import Meter

_SECOND_TRY_S = 60
_MOST_SKIPPED_POLLS, _LONGEST_PAUSE_S = 7, 3600
_FIRST_LINK_RETRY_S, _LONGEST_LINK_RETRY_S = 2, 300
_REST_PER_FAILURE = 19  # so dead meters take at most a twentieth of a busy bus
_STARVED_S = 600


@dataclass(frozen=True)
class Post:
    """A meter, and its station's zone."""

    meter: Meter
    zone: ZoneInfo

    @cached_property
    def every_s(self) -> int:
        return duration_s(self.meter.every)

    @cached_property
    def min_interval_s(self) -> int:
        link = self.meter.mbus
        return duration_s(link.min_interval) if link and link.min_interval else 0

    def tick_after(self, moment_s: float) -> float:
        """The next multiple of `every` on the station's clock.

        >>> post = Post(Meter(id="1", circuit="a/b", every="1h"), ZoneInfo("Asia/Kolkata"))
        >>> post.tick_after(0), post.tick_after(1800)
        (1800.0, 5400.0)
        """
        offset = datetime.fromtimestamp(moment_s, self.zone).utcoffset()
        into_s = (math.floor(moment_s) + (offset.total_seconds() if offset else 0)) % self.every_s
        return math.floor(moment_s) - into_s + float(self.every_s)


@dataclass
class Slot:
    post: Post
    due_s: float
    failures: int = 0
    failure_cost_s: float = 0
    may_be_behind: bool = False  # with its archive
    archive_turn_s: float = 0
    raw_kept_s: float = -math.inf
    is_ill: bool = False

    def is_starved_of_archive(self, now_s: float) -> bool:
        return now_s - self.archive_turn_s > _STARVED_S

    def wait_out_min_interval(self, asked_s: float) -> None:
        earliest_s = asked_s + self.post.min_interval_s
        if self.due_s < earliest_s:
            # A tick that is only just too early is made late rather than skipped.
            self.due_s = max(self.post.tick_after(earliest_s - self.post.every_s / 10), earliest_s)


class Timetable:
    """Meters that answer come first. Dead meters, and then archives, fill the time between."""

    def __init__(self) -> None:
        self.slots: dict[str, Slot] = {}
        self._rest_until_s = -math.inf
        self._just_answered = False

    def assign(self, posts: Iterable[Post], now_s: float) -> None:
        """A new or changed meter is due at once; the others keep their places."""
        old, self.slots = self.slots, {}
        for post in posts:
            slot = old.get(post.meter.id)
            if slot is None or slot.post != post:
                slot = Slot(post, now_s, archive_turn_s=now_s)
                slot.may_be_behind = bool(post.meter.modbus)
            self.slots[post.meter.id] = slot

    def clock_set_back(self, by_s: float) -> None:
        self._rest_until_s -= by_s
        for slot in self.slots.values():
            slot.due_s -= by_s
            slot.archive_turn_s -= by_s

    def due(self, now_s: float) -> Slot | None:
        slots = sorted(self._in_service(now_s), key=lambda slot: slot.due_s)
        live = next((slot for slot in slots if not slot.failures), None)
        free_s = live.due_s - now_s if live else math.inf
        for slot in slots:
            is_due = slot.failures and slot.due_s <= now_s
            if is_due and (slot.failure_cost_s < free_s or self._may_intrude(slot, now_s, free_s)):
                return slot
        return live if free_s <= 0 else None

    def _may_intrude(self, slot: Slot, now_s: float, free_s: float) -> bool:
        """Whether a failing meter that fits no gap may be tried: best at the start of one."""
        is_rested = slot.failures == 1 or now_s >= self._rest_until_s
        patience_s = slot.post.every_s + (_STARVED_S if free_s <= 0 else 0)
        return self._just_answered and is_rested and now_s - slot.due_s >= patience_s

    def behind(self, now_s: float) -> Slot | None:
        """The meter whose unread archive has waited longest for a turn."""
        slots = (s for s in self._in_service(now_s) if s.may_be_behind and not s.failures)
        return min(slots, key=lambda slot: slot.archive_turn_s, default=None)

    def rest(self, now_s: float) -> float:
        """The bus falls idle. Returns for how many seconds."""
        self._just_answered = False
        later = (slot.due_s for slot in self.slots.values() if slot.due_s > now_s)
        return min(later, default=math.inf) - now_s

    def answered(self, slot: Slot, now_s: float) -> None:
        self._just_answered = True
        slot.failures, slot.due_s = 0, slot.post.tick_after(now_s)
        slot.wait_out_min_interval(now_s)

    def failed(self, slot: Slot, began_s: float, now_s: float, *, link_failed: bool) -> None:
        post, doubled = slot.post, 2 ** min(slot.failures, 20)
        slot.due_s = post.tick_after(now_s)
        if link_failed:  # which costs nobody else their turn, so it is tried often
            retry_s = min(_FIRST_LINK_RETRY_S * doubled, _LONGEST_LINK_RETRY_S)
            slot.due_s = min(slot.due_s, now_s + retry_s)
        elif not slot.failures:
            slot.due_s = min(slot.due_s, now_s + _SECOND_TRY_S)
        else:
            pause_s = min(doubled - 1, _MOST_SKIPPED_POLLS) * post.every_s
            pause_s = min(pause_s, max(_LONGEST_PAUSE_S - post.every_s, 0))
            slot.due_s = post.tick_after(now_s + pause_s)
        slot.wait_out_min_interval(now_s)
        slot.failures += 1
        self._just_answered = False
        slot.failure_cost_s = max(now_s - began_s, 0)
        self._rest_until_s = now_s + min(_REST_PER_FAILURE * slot.failure_cost_s, _LONGEST_PAUSE_S)

    def _in_service(self, now_s: float) -> list[Slot]:
        now = datetime.fromtimestamp(now_s, UTC)
        return [slot for slot in self.slots.values() if slot.post.meter.in_service(now)]
