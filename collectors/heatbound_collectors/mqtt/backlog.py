"""Tells a message sent just now from one that waited at the broker. MQTT marks neither.

A broker lets waiting messages go when a session resumes, and when acknowledgements make room in
its in-flight window. It answers requests in order, so the answer to any request made after such a
release (a probe) comes behind all that was let go. Times are seconds on a monotonic clock.
"""

import math
from dataclasses import dataclass

LONGEST_LIVE_WAIT_S = 10.0
RESUME_S = 1.0  # for brokers that load a session's queue in the background
PROBE_INTERVAL_S = 0.2


@dataclass(frozen=True, slots=True)
class _Probe:
    sent_s: float
    releases: int
    acknowledged: int


class Backlog:
    """The state of one connection."""

    def __init__(self, now_s: float, *, resumed: bool) -> None:
        self._empty_s = -math.inf if resumed else now_s  # when nothing was last known to wait
        self._next_probe_s = now_s + RESUME_S if resumed else now_s
        self._releases = int(resumed)
        self._releases_probed = 0
        self._received = self._acknowledged = self._most_in_flight = 0
        self._probe: _Probe | None = None

    @property
    def has_been_empty(self) -> bool:
        return self._empty_s > -math.inf

    def arrive(self, now_s: float, qos: int) -> bool:
        """Count a message in, and say whether it may have waited."""
        releasing = self._releases > self._releases_probed
        if qos:
            self._received += 1
            self._most_in_flight = max(self._most_in_flight, self._received - self._acknowledged)
            if not releasing:
                self._empty_s = now_s
        return releasing and now_s - self._empty_s > LONGEST_LIVE_WAIT_S

    def release(self, acknowledged: int = 0) -> None:
        """We acknowledged messages, or went back to reading after a pause."""
        self._acknowledged += acknowledged
        self._releases += 1

    def start_probe(self, now_s: float) -> bool:
        """Whether to send a probe now."""
        if self._probe or self._releases == self._releases_probed or now_s < self._next_probe_s:
            return False
        self._probe = _Probe(now_s, self._releases, self._acknowledged)
        self._next_probe_s = now_s + PROBE_INTERVAL_S
        return True

    def finish_probe(self) -> None:
        if probe := self._probe:
            self._probe, self._releases_probed = None, probe.releases
            # A broker with more to send would have filled its window again.
            if self._received - probe.acknowledged <= self._most_in_flight // 2:
                self._empty_s = max(self._empty_s, probe.sent_s)
