"""Runs the alert rules over hours that have just been computed.

The order of the rules matters, since one event must be one alert: a burst's hours are hidden from
the leak rule, and a leak's from the detector of shifts.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from functools import partial

import numpy as np

from heatbound import store
from heatbound.alerts import balances, burst, conditions, holding, imbalance, night, shift
from heatbound.alerts.episodes import Episode, Resume, hours_within
from heatbound.hours.clock import HOUR_US, from_us, to_us
from heatbound.hours.flags import Flag
from heatbound.hours.table import Columns, take
from heatbound.operations.alert_facts import AlertFacts, held_span_us
from heatbound.operations.alert_ledger import Ledger, resume_point
from heatbound.site.alerting import Kind, Zone
from heatbound.site.calendar import HOUR, floor_hour
from heatbound.store import alert_inputs
from heatbound.store.alerts import About, StoredAlert
from heatbound.store.database import Transaction

_HORIZON = timedelta(days=90)
_NO_BURST = Flag.INVALID | Flag.SHUT_OFF


def raise_alerts(transaction: Transaction, changes: Sequence[tuple[AlertFacts, datetime]]) -> None:
    """For each circuit, from the first hour that has changed."""
    if not changes:
        return
    ids, earliest = [facts.circuit.id for facts, _ in changes], min(at for _, at in changes)
    with_alerts = store.alerts.circuits_with_any(transaction, ids, earliest - _HORIZON)
    zones = defaultdict(list)
    for zone in store.site.entries(transaction, Zone).values():
        for path in set(zone.circuit_paths()):
            zones[path].append(zone.id)
    for facts, changed_from in changes:
        _Round(facts, changed_from, facts.circuit.id in with_alerts).run()
        alert_inputs.mark_zones(transaction, zones[facts.circuit.path], changed_from)


class _Round:
    def __init__(self, facts: AlertFacts, changed_from: datetime, has_alerts: bool) -> None:
        self._facts, self._changed_from = facts, changed_from
        self._ledger = Ledger(facts.transaction, datetime.now(UTC), facts.until or changed_from)
        self._alerts = self._stored(changed_from - _HORIZON) if has_alerts else []
        self._is_polled = False
        self._judged: conditions.Circuit | None = None
        self._loaded: dict[tuple[str, ...], tuple[int, Columns]] = {}

    def run(self) -> None:
        settings = self._facts.settings
        self._apply("burst", self._bursts, self._changed_from - HOUR)
        if self._is_polled:
            # A burst reaches back to the poll before the first that showed it.
            self._changed_from -= 2 * HOUR
        for kind in imbalance.KINDS:
            self._apply(kind, partial(self._imbalances, kind))
        self._apply("imbalance_shift", self._shifts)
        self._apply("night_draw", self._night_draws, is_off=not settings.draw_signs)
        # The collectors know a linked meter's offset, and raise that alert themselves.
        is_linked = any(meter.link for meter in self._facts.meters.values())
        for held in conditions.RULES:
            is_off = held == "clock_offset" and is_linked
            self._apply(held, partial(self._conditions, held), is_off=is_off)

    def _apply(
        self,
        kind: Kind,
        rule: Callable[[Resume], Iterable[Episode]],
        changed_from: datetime | None = None,
        *,
        is_off: bool = False,
    ) -> None:
        own = [alert for alert in self._alerts if alert.kind == kind]
        resume, unsure = resume_point(own, changed_from or self._changed_from)
        if not is_off and kind not in self._facts.thresholds.disabled:
            found = list(rule(resume))
        elif ongoing := resume.ongoing:
            at = from_us(resume.at_us)
            found = [replace(ongoing, ended=ongoing.ended or at, settled=at)]
        else:
            found = []
        if found or unsure:
            circuit = self._facts.circuit
            self._ledger.save(About(kind, circuit.station.id, circuit.id), unsure, found)
            self._alerts = self._stored(self._changed_from - _HORIZON)

    def _stored(self, since: datetime) -> list[StoredAlert]:
        return store.alerts.of_circuit(self._facts.transaction, self._facts.circuit.id, since)

    def _since(self, since_us: int) -> list[StoredAlert]:
        since = from_us(since_us)
        return self._alerts if since >= self._changed_from - _HORIZON else self._stored(since)

    def _rows(self, since_us: int, names: tuple[str, ...]) -> Columns:
        if names not in self._loaded or since_us < self._loaded[names][0]:
            self._loaded[names] = since_us, self._facts.rows(since_us, names)
        return self._loaded[names][1]

    def _bursts(self, resume: Resume) -> Iterable[Episode]:
        since = from_us(resume.at_us) - 2 * burst.POLL_GAP
        if polls := self._facts.polls(since):
            self._is_polled = True
            rows = self._facts.rows(to_us(since - HOUR), ("start_us", "flags"))
            excused = set(rows["start_us"][rows["flags"] & _NO_BURST != 0].tolist())
            zone = self._facts.circuit.station.zone
            polls = [p for p in polls if to_us(floor_hour(p.since, zone)) not in excused]
        return burst.episodes(polls, resume)

    def _imbalances(self, kind: imbalance.Kind, resume: Resume) -> Iterable[Episode]:
        since_us = imbalance.first_needed_us(resume)
        rows = self._rows(since_us, imbalance.COLUMNS)
        bursts = [held_span_us(a.episode) for a in self._since(since_us) if a.kind == "burst"]
        hidden = hours_within(rows["start_us"], bursts)
        # While polls come, the unfinished hour is the burst rule's.
        hidden[-1:] |= self._is_polled & (rows["balance_ahead_h"][-1:] < 1)
        return imbalance.episodes(take(rows, ~hidden), kind, resume)

    def _shifts(self, resume: Resume) -> Iterable[Episode]:
        recent = self._rows(resume.at_us - HOUR_US, imbalance.COLUMNS)
        ends_us = recent["start_us"] + recent["balance_ahead_h"] * HOUR_US
        is_new = (recent["balance_ahead_h"] >= 1 - 1e-9) & (ends_us > resume.at_us)
        if not resume.ongoing and np.isnan(recent["unexplained_t"][is_new]).all():
            return ()
        since_us = shift.first_needed_us(resume)
        settled_by = from_us(resume.at_us)
        others = [
            alert
            for alert in self._since(since_us)
            if alert.kind != "imbalance_shift"
            or (alert.episode.settled and alert.episode.settled <= settled_by)
        ]
        rows = self._facts.rows(since_us, balances.COLUMNS)
        return shift.episodes(rows, self._facts.circumstances(others, since_us), resume)

    def _night_draws(self, resume: Resume) -> Iterable[Episode]:
        facts, since_us = self._facts, resume.at_us - night.LOOKBACK_US
        rows = facts.rows(since_us, night.COLUMNS)
        nights = night.nights(rows, facts.circuit.station.zone, facts.thresholds)
        return night.episodes(nights, facts.thresholds, facts.fresh_starts_us(since_us), resume)

    def _conditions(self, kind: Kind, resume: Resume) -> Iterable[Episode]:
        timeline, since_us = self._facts.timeline, resume.at_us - conditions.LOOKBACK_US
        has_limit = any(
            v.settings.alerts and v.settings.alerts.bound_limit_percent for v in timeline
        )
        rows = self._rows(since_us, conditions.COLUMNS + conditions.BOUND_COLUMNS * has_limit)
        leaks = [a.episode.span_us for a in self._since(since_us) if a.kind in ("leak", "burst")]
        leaking, circuit = hours_within(rows["start_us"], leaks), self._judged
        # On the same hours, the rules share most of their work.
        if not (circuit and circuit.rows is rows and np.array_equal(circuit.leaking, leaking)):
            circuit = self._judged = conditions.Circuit(rows, timeline, leaking)
        return holding.episodes(rows["start_us"], conditions.verdicts(kind, circuit), resume)
