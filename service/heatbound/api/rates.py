"""How often a caller may come. Each process counts for itself."""

import math
import time
from collections import Counter
from collections.abc import Callable

from heatbound.errors import TooManyError

REQUESTS_PER_MINUTE = 60_000
FAILURES_PER_MINUTE = 600
_WINDOW_S = 60


class Rate:
    """Counts in whole minutes, so it remembers only one minute's callers. Zero is no limit."""

    def __init__(
        self, per_minute: int, what: str, clock_s: Callable[[], float] = time.monotonic
    ) -> None:
        self._per_minute, self._what, self._clock_s = per_minute, what, clock_s
        self._counts: Counter[str] = Counter()
        self._window_end_s = -math.inf

    def count(self, who: str) -> None:
        now_s = self._clock_s()
        if now_s >= self._window_end_s:
            self._counts, self._window_end_s = Counter(), now_s + _WINDOW_S
        self._counts[who] += 1
        if 0 < self._per_minute < self._counts[who]:
            raise TooManyError(
                f"the limit is {self._per_minute:,} {self._what} a minute",
                math.ceil(self._window_end_s - now_s),
            )
