"""Loads what the alert rules need to know of one circuit."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import datetime, timedelta
from itertools import pairwise
from typing import Self

import numpy as np

from heatbound import store
from heatbound.alerts import burst, shift
from heatbound.alerts.conditions import DEFAULTS
from heatbound.alerts.episodes import FOREVER_US, Episode
from heatbound.hours.clock import from_us, to_us
from heatbound.hours.table import HOUR_TYPES, Columns, concatenate
from heatbound.operations.facts import Background, backgrounds
from heatbound.operations.fold_days import Stretch
from heatbound.site.calendar import HOUR
from heatbound.store import alert_inputs, days
from heatbound.store.alerts import StoredAlert
from heatbound.store.database import Transaction
from heatbound.store.site import Circuit
from heatbound_collectors.parsing import LATEST
from heatbound_collectors.reading import Snapshot

# So much is turned into arrays at a time, which bounds the memory that a long import needs.
_ROWS_SLICE = timedelta(days=2000)
_READINGS_PAGE = 20_000


class AlertFacts:
    def __init__(
        self,
        transaction: Transaction,
        circuit: Circuit,
        background: Background,
        extent: tuple[datetime, datetime] | None,
        fresh_starts: Sequence[datetime],
        at_hand: Stretch | None,
    ) -> None:
        self.transaction, self.circuit = transaction, circuit
        self.timeline, self.meters = background.timeline, background.meters
        self.settings = self.timeline[-1].settings
        self.thresholds = self.settings.alerts or DEFAULTS
        self._series, self._fresh_starts = background.series, fresh_starts
        self._first = extent[0] if extent else LATEST
        self.until = extent[1] + HOUR if extent else None
        is_newest = at_hand and self.until and at_hand.span[1] >= to_us(self.until)
        self._newest = at_hand if is_newest else None

    @classmethod
    def of(cls, transaction: Transaction, circuit: Circuit) -> Self:
        return cls.of_many(transaction, [circuit], backgrounds(transaction, [circuit]), {})[0]

    @classmethod
    def of_many(
        cls,
        transaction: Transaction,
        circuits: Sequence[Circuit],
        known: Mapping[int, Background],
        at_hand: Mapping[int, Stretch],
    ) -> list[Self]:
        ids = [circuit.id for circuit in circuits]
        extents = days.extents(transaction, ids)
        starts = alert_inputs.fresh_starts(transaction, ids)
        return [
            cls(transaction, circuit, known[key], extents.get(key), starts[key], at_hand.get(key))
            for key, circuit in zip(ids, circuits, strict=True)
        ]

    @property
    def watches_shifts(self) -> bool:
        """Only these schemes have a balance that should be zero."""
        has_balance = self.settings.scheme in ("closed", "open-three-meters")
        return has_balance and "imbalance_shift" not in self.thresholds.disabled

    def rows(self, since_us: int, names: Sequence[str]) -> Columns:
        start, parts = max(from_us(since_us), self._first), []
        stored_until = from_us(self._newest.span[0]) if self._newest else self.until
        while stored_until and start < stored_until:
            end = min(start + _ROWS_SLICE, stored_until)
            parts.append(store.hours.rows(self.transaction, self.circuit.id, start, end, names))
            start = end
        if self._newest:
            newest = self._newest.hours.rows
            first = np.searchsorted(newest["start_us"], to_us(start))
            parts.append({name: newest[name][first:] for name in names})
        return concatenate(parts, {name: HOUR_TYPES[name] for name in names})

    def polls(self, since: datetime) -> list[burst.Poll]:
        # The billing meter's flow may come under a name with no pipe; the other's cannot.
        other = "return" if self.settings.flow_meter == "supply" else "supply"
        found: list[burst.Poll] = []
        if (
            self._series.shapes
            and burst.applies(self.settings)
            and alert_inputs.has_snapshots_of(self.transaction, self.circuit.id, since, other)
        ):
            for snapshots in self._snapshots(since):
                polls = burst.polls(snapshots, self.settings, self.thresholds.burst_percent)
                found += [poll for poll in polls if not found or poll.time > found[-1].time]
        return found

    def fresh_starts_us(self, since_us: int) -> list[int]:
        """Dispatchers' word, meter swaps, and changes of what the imbalance is made of."""
        since, is_swapped = from_us(since_us - shift.LOOKBACK_US), len(self._series.serials) > 1
        moments = [
            *self._fresh_starts,
            *(
                alert_inputs.new_meters(self.transaction, self.circuit.id, since)
                if is_swapped
                else ()
            ),
            *(meter.since for meter in self.meters.values()),
            *(
                new.since
                for old, new in pairwise(self.timeline)
                if old.settings.balance_signs != new.settings.balance_signs
            ),
        ]
        return sorted({to_us(moment) for moment in moments if moment})

    def circumstances(self, alerts: Sequence[StoredAlert], since_us: int) -> shift.Circumstances:
        abnormal = [
            held_span_us(alert.episode) if alert.kind == "burst" else alert.episode.span_us
            for alert in alerts
            if alert.kind in ("burst", "reverse_imbalance", "imbalance_shift")
        ]
        leaks = [alert.episode for alert in alerts if alert.kind == "leak"]
        return shift.Circumstances(
            self.thresholds.shift_min_percent,
            sorted(leaks, key=lambda leak: leak.started),
            abnormal,
            self.fresh_starts_us(since_us),
        )

    def _snapshots(self, since: datetime) -> Iterator[list[Snapshot]]:
        """In pages that overlap, since a counter's flow needs the poll before."""
        after = None
        before: list[Snapshot] = []
        while page := store.readings.page(
            self.transaction, self.circuit.id, (since, LATEST), after, _READINGS_PAGE
        ):
            readings = [entry.reading for entry in page]
            before = before[-8:] + [each for each in readings if isinstance(each, Snapshot)]
            yield before
            if len(page) < _READINGS_PAGE:
                return
            after = readings[-1].start, readings[-1].end, readings[-1].meter or ""


def held_span_us(episode: Episode) -> tuple[int, int]:
    """A burst speaks for its hours only as far as its polls go."""
    first_us, last_us = episode.span_us
    return first_us, last_us if last_us < FOREVER_US else episode.memo["polled_until_us"]
