"""What a station's page needs beside its values: live values, the baseline, and single polls."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from itertools import pairwise

import numpy as np
from msgspec import structs

from heatbound import store
from heatbound.alerts import balances, burst, shift
from heatbound.alerts.balances import DAY_US, Balances
from heatbound.alerts.baseline import LEARNING_H, Baseline, learn
from heatbound.alerts.episodes import FOREVER_US
from heatbound.hours.clock import from_us, to_us
from heatbound.hours.screening import impossible_fields
from heatbound.hours.table import Columns
from heatbound.metrology.arrays import Floats
from heatbound.metrology.quantity import or_null
from heatbound.operations.alert_facts import AlertFacts
from heatbound.operations.lookup import circuit_named, station_named
from heatbound.site.calendar import HOUR
from heatbound.site.circuit import CircuitSettings
from heatbound.site.timeline import from_moment
from heatbound.store import days, overview
from heatbound.store.alerts import StoredAlert
from heatbound.store.database import Database, Transaction
from heatbound.store.site import Circuit, Station
from heatbound_collectors.reading import PIPES, Reading, Record, Snapshot

_NEWEST_READINGS = 12
_TOGETHER = timedelta(minutes=15)  # a circuit's meters are read within this of each other
_MOMENTARY = ("_temp_c", "_pressure_mpa", "_flow_m3h", "_flow_t_h", "power_kw")
_POLLS_MAX = 3000
_FRESH_MIN, _FRESH_MAX = timedelta(minutes=5), timedelta(hours=2)


@dataclass(frozen=True)
class Live:
    """The newest value of each field. A record's amounts are turned into flows and power."""

    at: datetime
    mean_over: timedelta | None  # None if the newest reading is a snapshot
    values: dict[str, float]
    is_old: bool  # a newer reading should have come by now


@dataclass(frozen=True)
class CircuitView:
    name: str
    settings: CircuitSettings
    meters: list[str]  # those in service
    live: Live | None


@dataclass(frozen=True)
class StationView:
    station: Station
    circuits: dict[str, CircuitView]
    data_until: datetime | None


def station_view(database: Database, station_id: str) -> StationView:
    now = datetime.now(UTC)
    with database.read() as transaction:
        station = station_named(transaction, station_id)
        circuits = store.site.circuits(transaction, [station.id])
        timelines = store.site.timelines(transaction, [circuit.id for circuit in circuits])
        views = {}
        for circuit in circuits:
            settings = from_moment(timelines[circuit.id], now)[0].settings
            meters = store.site.meters_of(transaction, circuit.path).values()
            serials = sorted(meter.id for meter in meters if meter.in_service(now))
            live = _live(transaction, circuit, settings, now)
            views[circuit.name] = CircuitView(circuit.name, settings, serials, live)
        extents = days.extents(transaction, [circuit.id for circuit in circuits]).values()
    return StationView(station, views, max((last + HOUR for _, last in extents), default=None))


def _live(
    transaction: Transaction, circuit: Circuit, settings: CircuitSettings, now: datetime
) -> Live | None:
    starts = overview.newest_starts(transaction, circuit.id, now + HOUR, _NEWEST_READINGS)
    if not starts:
        return None
    span = starts[-1], starts[0] + timedelta(microseconds=1)
    found = store.readings.page(transaction, circuit.id, span, None, 10 * _NEWEST_READINGS)
    readings = sorted((entry.reading for entry in found), key=lambda r: (r.end, r.start))
    told = [(reading, own) for reading in readings if (own := _momentary(reading, settings))]
    newest = told[-1][0] if told else readings[-1]
    values: dict[str, float | None] = {}
    for reading, own in told:
        # An hour's mean must not pass for a live value.
        if type(reading) is type(newest) and reading.end >= newest.end - _TOGETHER:
            values |= own
    known = {name: value for name, value in values.items() if value is not None}
    mean_over = newest.end - newest.start
    polled = [reading.end for reading, _own in told if isinstance(reading, Snapshot)]
    fresh_for = mean_over + _FRESH_MAX if mean_over else _fresh_for(polled)
    return Live(newest.end, mean_over or None, known, now - newest.end > fresh_for)


def _fresh_for(polled: Sequence[datetime]) -> timedelta:
    """Three of the longest recent waits between polls."""
    longest = max((later - earlier for earlier, later in pairwise(polled)), default=_FRESH_MAX)
    return min(max(3 * longest, _FRESH_MIN), _FRESH_MAX)


def _momentary(reading: Reading, settings: CircuitSettings) -> dict[str, float | None]:
    """A failed sensor's value is None, so that it hides the one before it."""
    fields = {k: v for k, v in structs.asdict(reading).items() if isinstance(v, float | int)}
    own: dict[str, float | None] = {
        **fields,
        **dict.fromkeys(impossible_fields(reading, settings.is_steam)),
    }
    if "flow_m3h" in own:
        own.setdefault(f"{settings.flow_meter}_flow_m3h", own["flow_m3h"])
    if isinstance(reading, Record):
        hours = (reading.end - reading.start) / HOUR
        rates = {"heat_gj": ("power_kw", 1000 / 3.6)}
        for pipe in PIPES:
            rates[f"{pipe}_volume_m3"] = f"{pipe}_flow_m3h", 1
            rates[f"{pipe}_mass_t"] = f"{pipe}_flow_t_h", 1
        for amount, (rate, factor) in rates.items():
            if amount in own:
                own[rate] = None if (value := own[amount]) is None else value * factor / hours
    return {name: value for name, value in own.items() if name.endswith(_MOMENTARY)}


def expected_imbalance_t(
    database: Database, path: str, edges: Sequence[datetime]
) -> list[float | None]:
    """For each period, what the small-leak detector takes as normal. None while it learns."""
    edges_us = np.array([to_us(edge) for edge in edges])
    since_us = int(edges_us[0]) - shift.LOOKBACK_US
    with database.read() as transaction:
        facts = AlertFacts.of(transaction, circuit := circuit_named(transaction, path))
        if not facts.watches_shifts:
            return [None] * (len(edges) - 1)
        alerts = store.alerts.of_circuit(transaction, circuit.id, from_us(since_us))
        known = facts.circumstances(alerts, since_us)
        rows = store.hours.rows(
            transaction, circuit.id, from_us(since_us), edges[-1], balances.COLUMNS
        )
    hourly_t = (
        _expected_percent(rows, known, alerts, int(edges_us[0])) * rows["supply_mass_t"] / 100
    )
    counts = (rows["start_us"] >= edges_us[0]) & ~np.isnan(rows["unexplained_t"])
    period, size = np.searchsorted(edges_us, rows["start_us"][counts], "right") - 1, len(edges) - 1
    # One hour with no baseline leaves its period with none.
    sums_t = np.where(
        np.bincount(period, minlength=size), np.bincount(period, hourly_t[counts], size), np.nan
    )
    return [or_null(mass_t) for mass_t in sums_t.tolist()]


def _expected_percent(
    rows: Columns, known: shift.Circumstances, alerts: Sequence[StoredAlert], shown_from_us: int
) -> Floats:
    """Each day has the baseline of the weeks before it; a shift keeps the one that it left."""
    starts_us, mass_t = rows["start_us"], rows["supply_mass_t"]
    load, percent = np.log(np.where(mass_t > 0, mass_t, 1)), np.full(mass_t.size, np.nan)
    normal = known.normal(Balances.of(rows))
    for first_us, last_us in pairwise([0, *known.fresh_starts_us, FOREVER_US]):
        own = normal.without((0, first_us), (last_us, FOREVER_US))
        within = (starts_us >= max(first_us, shown_from_us)) & (starts_us < last_us)
        if within.any() and own.hours.sum() >= LEARNING_H:
            day = (starts_us[within] - own.origin_us) // DAY_US
            learnt = learn(own, np.arange(day[0], day[-1] + 1)).at(day - day[0])
            percent[within] = np.where(
                learnt.hours >= LEARNING_H, learnt.expected(load[within]), np.nan
            )
    for alert in alerts:
        if held := alert.episode.memo.get("baseline"):
            first_us, last_us = alert.episode.span_us
            within = (starts_us >= first_us) & (starts_us < last_us)
            baseline = Baseline(**{name: np.array(value) for name, value in held.items()})
            percent[within] = baseline.expected(load[within])
    return percent


def polls(database: Database, path: str, span: tuple[datetime, datetime]) -> list[burst.Poll]:
    """The flows that the burst rule saw."""
    with database.read() as transaction:
        facts = AlertFacts.of(transaction, circuit := circuit_named(transaction, path))
        found = store.readings.page(transaction, circuit.id, span, None, _POLLS_MAX)
    snapshots = [entry.reading for entry in found if isinstance(entry.reading, Snapshot)]
    if not burst.applies(facts.settings):
        return []
    return burst.polls(snapshots, facts.settings, facts.thresholds.burst_percent)
