"""The alerts that need the clock: silence, dead links, meters' clocks, and verification."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import datetime, time, timedelta
from typing import NamedTuple

from heatbound import store
from heatbound.alerts import silence
from heatbound.alerts.conditions import DEFAULTS
from heatbound.alerts.episodes import Episode, figure
from heatbound.operations.alert_ledger import Ledger
from heatbound.site.alerting import AlertSettings
from heatbound.site.verification import next_due
from heatbound.store import alert_inputs, deliveries, verifications
from heatbound.store.alerts import About, StoredAlert
from heatbound.store.database import Database, Transaction
from heatbound.store.meters import State
from heatbound.store.site import Circuit
from heatbound_collectors.config import duration_s
from heatbound_collectors.meter import Meter
from heatbound_collectors.parsing import EARLIEST

KINDS = ("no_data", "link_down", "clock_offset", "verification_due")
_RECORD_MAX = timedelta(days=32)
_RESTART = timedelta(minutes=15)  # for senders to deliver what they held while the service was away

Key = tuple[str, str | None]  # kind and subject


class _Placed(NamedTuple):
    meter: Meter
    circuit: Circuit  # the first that it feeds
    settings: AlertSettings

    def about(self, kind: str) -> About:
        return About(kind, self.circuit.station.id, self.circuit.id, f"meter {self.meter.id}")


class _Site(NamedTuple):
    revision: int
    meters: list[_Placed]
    live_circuits: list[tuple[Circuit, timedelta]]  # fed by no link, yet expected to be live


class MeterWatch:
    """Silence counts only from when this began to expect a meter, so a restart raises nothing."""

    def __init__(self, database: Database) -> None:
        self._database = database
        self._site = _Site(-1, [], [])
        self._expected_since: dict[str, datetime] = {}

    def check(self, now: datetime) -> None:
        with self._database.read() as transaction:
            if (revision := store.site.revision(transaction)) != self._site.revision:
                self._site = _load_site(transaction, revision)
            running = _running(transaction)
            look = _Look(transaction, now, running, self._expected_since)
            found = {(a.kind, a.subject): (a, episode) for a, episode in look.episodes(self._site)}
        if found.keys() != running.keys() or any(a.cause == "repaired" for a in running.values()):
            self._database.write(lambda transaction: _save(transaction, found, running, now))


def _running(transaction: Transaction) -> dict[Key, StoredAlert]:
    return {(a.kind, a.subject): a for a in store.alerts.running(transaction, KINDS)}


def _save(
    transaction: Transaction,
    found: dict[Key, tuple[About, Episode]],
    seen: dict[Key, StoredAlert],
    now: datetime,
) -> None:
    deliveries.lock_alerts(transaction)
    running, ledger = _running(transaction), Ledger(transaction, now, now)
    if running.keys() != seen.keys():
        return  # another process has just done it
    for key, alert in running.items():
        ended = None if key in found else now
        ledger.revise(alert, replace(alert.episode, ended=ended, settled=ended))
    for key, (about, episode) in found.items():
        if key not in running:
            ledger.add(about, episode)


def _load_site(transaction: Transaction, revision: int) -> _Site:
    circuits = {circuit.path: circuit for circuit in store.site.circuits(transaction)}
    timelines = store.site.timelines(transaction, [c.id for c in circuits.values()])
    settings = {p: timelines[c.id][-1].settings.alerts or DEFAULTS for p, c in circuits.items()}
    meters = []
    linked: set[str] = set()
    for meter in store.site.meters(transaction).values():
        paths = [channel.circuit for channel in meter.routes.values()]
        meters.append(_Placed(meter, circuits[paths[0]], settings[paths[0]]))
        linked.update(paths if _url(meter) else ())
    live = [
        (circuits[path], timedelta(seconds=duration_s(own.no_data_after)))
        for path, own in settings.items()
        if own.no_data_after and path not in linked and "no_data" not in own.disabled
    ]
    return _Site(revision, meters, live)


def _url(meter: Meter) -> str | None:
    return meter.link.url if meter.link else None


@dataclass
class _Look:
    """One look at the meters. An alert that is running needs less to go on than one to open."""

    transaction: Transaction
    now: datetime
    running: dict[Key, StoredAlert]
    expected_since: dict[str, datetime]

    def episodes(self, site: _Site) -> Iterator[tuple[About, Episode]]:
        states = {state.meter: state for state in store.meters.states(self.transaction)}
        passes = verifications.last_days(self.transaction, passed=True)
        links = defaultdict(list)
        for placed in site.meters:
            meter, disabled = placed.meter, placed.settings.disabled
            if not meter.in_service(self.now):
                continue
            if "verification_due" not in disabled:
                days = [day for day in (*(meter.verified or ()), passes.get(meter.id)) if day]
                yield from self._verification(placed, meter.model_copy(update={"verified": days}))
            if (url := _url(meter)) and "clock_offset" not in disabled:
                yield from self._clock(placed, states[meter.id])
            if url and "no_data" not in disabled:
                links[url].append(placed)
        for url, members in links.items():
            yield from self._link(url, members, states)
        for circuit, patience in site.live_circuits:
            yield from self._circuit(circuit, patience)

    def _verification(self, placed: _Placed, meter: Meter) -> Iterator[tuple[About, Episode]]:
        if due := next_due(meter):
            notice = timedelta(days=placed.settings.verification_notice_days)
            since = datetime.combine(due - notice, time(), placed.circuit.station.zone)
            if since <= self.now:
                evidence = {"meter": meter.id, "due": due.isoformat()}
                yield placed.about("verification_due"), Episode(since, self.now, None, evidence)

    def _clock(self, placed: _Placed, state: State) -> Iterator[tuple[About, Episode]]:
        about, limit_s = placed.about("clock_offset"), placed.settings.clock_offset_s
        is_running = self._running(about) is not None
        offset_s = state.clock_offset_s
        if is_running if offset_s is None else abs(offset_s) > limit_s / (1 + is_running):
            evidence = {"meter": state.meter, "offset_s": figure(offset_s or 0), "limit_s": limit_s}
            yield about, Episode(state.contact_at or self.now, self.now, None, evidence)

    def _link(
        self, url: str, members: list[_Placed], states: dict[str, State]
    ) -> Iterator[tuple[About, Episode]]:
        stations = {placed.circuit.station.id for placed in members}
        about = About(
            "link_down", min(stations) if len(stations) == 1 else None, None, f"link {url}"
        )
        heard = {p.meter.id: self._heard(p, states[p.meter.id]) for p in members}
        posts = [self._post(p, states[p.meter.id], heard[p.meter.id]) for p in members]
        last = max(filter(None, heard.values()), default=None)
        is_down = self._goes_on(about, last) or silence.is_link_down(posts, self.now)
        if is_down:
            # When it is back, each meter has its full time to be heard again.
            self.expected_since.update(dict.fromkeys(heard, self.now))
            errors = [states[serial].error for serial in heard if states[serial].link_failed]
            evidence = {
                "link": url,
                "meters": sorted(heard),
                "stations": sorted(stations),
                "error": next(iter(errors), None),
            }
            since = last or min(post.quiet_since for post in posts)
            yield about, Episode(since, self.now, None, evidence)
        quiet = {} if is_down else {p.meter: p for p in silence.quiet_meters(posts, self.now)}
        for placed in members:
            serial, own = placed.meter.id, placed.about("no_data")
            if serial in quiet or self._goes_on(own, heard[serial]):
                since = heard[serial] or self.expected_since[serial]
                evidence = {"meter": serial, "link": url, "error": states[serial].error}
                yield own, Episode(since, self.now, None, evidence)

    def _post(self, placed: _Placed, state: State, heard: datetime | None) -> silence.Post:
        expected = self.expected_since.setdefault(placed.meter.id, self.now)
        is_refused = state.link_failed and state.error_at and state.error_at > (heard or EARLIEST)
        return silence.Post(
            placed.meter.id,
            timedelta(seconds=duration_s(placed.meter.every)),
            silence.patience(placed.meter, placed.settings),
            max(heard or expected, expected),
            bool(is_refused),
        )

    def _heard(self, placed: _Placed, state: State) -> datetime | None:
        """A reading counts too: it may have come another way, or together with a complaint."""
        patience = silence.patience(placed.meter, placed.settings)
        if state.contact_at and self.now - state.contact_at < patience / 2:
            return state.contact_at
        newest = self._newest(placed.circuit, placed.meter.id, self.now - 2 * patience)
        return max(filter(None, (state.contact_at, newest)), default=None)

    def _circuit(self, circuit: Circuit, patience: timedelta) -> Iterator[tuple[About, Episode]]:
        about = About("no_data", circuit.station.id, circuit.id, f"circuit {circuit.path}")
        heard = self._newest(circuit, None, self.now - patience - _RECORD_MAX)
        expected = self.expected_since.setdefault(circuit.path, self.now)
        is_overdue = self.now - (heard or EARLIEST) > patience
        if is_overdue and (self._running(about) or self.now - expected > min(patience, _RESTART)):
            yield about, Episode(heard or expected, self.now, None, {})

    def _newest(self, circuit: Circuit, meter: str | None, since: datetime) -> datetime | None:
        span = max(since, EARLIEST), self.now
        newest = alert_inputs.newest_reading(self.transaction, circuit.id, meter, span)
        return newest and min(newest, self.now)

    def _goes_on(self, about: About, heard: datetime | None) -> bool:
        alert = self._running(about)
        return alert is not None and (heard is None or heard <= alert.episode.detected)

    def _running(self, about: About) -> StoredAlert | None:
        return self.running.get((about.kind, about.subject))
