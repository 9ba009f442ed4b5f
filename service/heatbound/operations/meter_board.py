"""Every meter's state as a person looks through it: worst first, searched and counted."""

from collections import Counter
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Literal, NamedTuple, get_args

from heatbound import store
from heatbound.alerts.conditions import DEFAULTS
from heatbound.alerts.silence import patience
from heatbound.operations.meters import MeterState, described, status_of
from heatbound.site.timeline import from_moment
from heatbound.store.database import Database, Transaction
from heatbound.store.meters import State
from heatbound.store.site import Circuit, Station
from heatbound_collectors.meter import Meter
from heatbound_collectors.parsing import EARLIEST

# Worst first. A meter that sends by itself gives no error when it stops, so it is `silent`.
Health = Literal[
    "link_failed", "failing", "silent", "degraded", "unheard", "ok", "unlinked", "retired"
]
HEALTHS: tuple[Health, ...] = get_args(Health)


class MeterRow(NamedTuple):
    state: MeterState
    health: Health
    station: Station | None


@dataclass(frozen=True)
class Board:
    rows: list[MeterRow]
    matching: int
    counts: Counter[Health]  # of the station's meters, whatever is searched for


def meter_board(
    database: Database,
    *,
    station_id: str | None = None,
    search: str = "",
    healths: tuple[Health, ...] = HEALTHS,
    offset: int = 0,
    limit: int,
) -> Board:
    with database.read() as transaction:
        circuits = {circuit.path: circuit for circuit in store.site.circuits(transaction)}
        meters = store.site.meters(transaction)
        fed = {serial: _fed(meter, circuits) for serial, meter in meters.items()}
        states = [
            state
            for state in store.meters.states(transaction)
            if not station_id or any(c.station.id == station_id for c in fed.get(state.meter, ()))
        ]
        health = _healths(transaction, states, meters, fed)
        words = search.casefold().split()
        found = [
            state
            for state in states
            if health[state.meter] in healths
            and _has_words(words, state, meters.get(state.meter), fed.get(state.meter, []))
        ]
        found.sort(key=lambda state: _rank(state, health[state.meter]))
        page = described(transaction, found[offset : offset + limit])
    rows = [
        MeterRow(state, health[state.id], next((c.station for c in fed.get(state.id, ())), None))
        for state in page
    ]
    return Board(rows, len(found), Counter(health.values()))


def _fed(meter: Meter, circuits: dict[str, Circuit]) -> list[Circuit]:
    paths = [meter.circuit] if meter.circuit else [c.circuit for c in meter.routes.values()]
    return [circuits[path] for path in sorted(paths) if path in circuits]


def _healths(
    transaction: Transaction,
    states: list[State],
    meters: dict[str, Meter],
    fed: dict[str, list[Circuit]],
) -> dict[str, Health]:
    now = datetime.now(UTC)
    healths: dict[str, Health] = {s.meter: status_of(s, meters.get(s.meter)) for s in states}
    # Only for these is a circuit's own patience looked up, which at 10,000 takes too long for all.
    overdue = [
        (meter, now - state.contact_at)
        for state in states
        if healths[state.meter] == "ok" and state.contact_at and fed.get(state.meter)
        if (meter := meters[state.meter]).link
        if now - state.contact_at > patience(meter, DEFAULTS)
    ]
    timelines = store.site.timelines(transaction, {fed[meter.id][0].id for meter, _ in overdue})
    for meter, quiet in overdue:
        alerts = from_moment(timelines[fed[meter.id][0].id], now)[0].settings.alerts
        if quiet > patience(meter, alerts or DEFAULTS):
            healths[meter.id] = "silent"
    return healths


def _has_words(words: list[str], state: State, meter: Meter | None, fed: list[Circuit]) -> bool:
    if not words:
        return True
    link = meter and meter.link
    places = [f"{circuit.path} {circuit.station.name}" for circuit in fed]
    text = " ".join([state.meter, link.url if link else "", *places]).casefold()
    return all(word in text for word in words)


def _rank(state: State, health: Health) -> tuple[int, datetime, str]:
    """Those in trouble by how long they have been; the rest keep still as contacts come."""
    is_in_trouble = health in ("link_failed", "failing", "silent")
    return HEALTHS.index(health), (is_in_trouble and state.contact_at) or EARLIEST, state.meter
