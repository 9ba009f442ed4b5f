"""How small a leak each circuit could show now, and making its detector start afresh."""

from datetime import UTC, datetime
from typing import Literal

from pydantic import BaseModel, Field

from heatbound import store
from heatbound.alerts import balances, shift
from heatbound.errors import InputError
from heatbound.hours.clock import from_us, to_us
from heatbound.operations.alert_facts import AlertFacts
from heatbound.operations.alert_ledger import checked_text
from heatbound.operations.lookup import circuit_named, station_named
from heatbound.site.calendar import HOUR, parse_hour
from heatbound.store import alert_inputs
from heatbound.store.database import Database, Transaction
from heatbound.store.site import Circuit


class Leak(BaseModel):
    percent_of_supply: float
    rate_t_h: float


class Detection(BaseModel):
    """The leaks that would be found nine times in ten, if they began where the data ends."""

    circuit: str
    state: Literal["watching", "learning", "alerting", "off"] = Field(
        description="`off` if it is disabled, or the scheme has no balance that should be zero"
    )
    as_of: datetime | None = None
    history_hours: int | None = None
    mismatch_percent: float | None = Field(None, description="What was learnt as normal")
    within_24_h: Leak | None = None
    within_72_h: Leak | None = None


class StationDetection(BaseModel):
    station: str
    circuits: list[Detection]


def station_detection(database: Database, station_id: str) -> StationDetection:
    with database.read() as transaction:
        station = station_named(transaction, station_id)
        circuits = store.site.circuits(transaction, [station.id])
        found = [_detection(AlertFacts.of(transaction, circuit)) for circuit in circuits]
    return StationDetection(station=station.id, circuits=found)


def relearn(database: Database, path: str, since: str | None, actor: str, reason: str) -> Circuit:
    """From `since`, or else from where the circuit's data ends."""

    def work(transaction: Transaction) -> Circuit:
        circuit = circuit_named(transaction, path)
        until = AlertFacts.of(transaction, circuit).until
        if until is None:
            raise InputError(f"{path} has no data, so it has learnt nothing")
        moment = parse_hour(since, circuit.station.zone, "the time") if since else until
        if moment > until:
            raise InputError(f"the data of {path} ends before that, at {until.isoformat()}")
        start_afresh(transaction, circuit, moment, actor, checked_text(reason))
        return circuit

    return database.write(work)


def start_afresh(
    transaction: Transaction, circuit: Circuit, since: datetime, actor: str, reason: str
) -> None:
    alert_inputs.add_fresh_start(transaction, circuit.id, since, datetime.now(UTC), actor, reason)
    # The worker then runs the rules from here.
    store.stale.mark(transaction, [(circuit.id, since - HOUR, since)], "hours")


def _detection(facts: AlertFacts) -> Detection:
    circuit, until = facts.circuit, facts.until
    if not facts.watches_shifts:
        return Detection(circuit=circuit.name, state="off")
    if until is None:
        return Detection(circuit=circuit.name, state="learning")
    as_of, since_us = until.astimezone(circuit.station.zone), to_us(until) - shift.LOOKBACK_US
    alerts = store.alerts.of_circuit(facts.transaction, circuit.id, from_us(since_us))
    if any(a.kind in ("leak", "imbalance_shift") and not a.episode.ended for a in alerts):
        return Detection(circuit=circuit.name, state="alerting", as_of=as_of)
    rows, known = facts.rows(since_us, balances.COLUMNS), facts.circumstances(alerts, since_us)
    found = shift.sensitivity(rows, known, until)
    if found is None:
        return Detection(circuit=circuit.name, state="learning", as_of=as_of)
    day, three_days = (
        Leak(percent_of_supply=round(percent, 3), rate_t_h=round(percent * found.flow_t_h / 100, 5))
        for percent in (found.in_24_h_percent, found.in_72_h_percent)
    )
    return Detection(
        circuit=circuit.name,
        state="watching",
        as_of=as_of,
        history_hours=round(found.history_h),
        mismatch_percent=round(found.mismatch_percent, 3),
        within_24_h=day,
        within_72_h=three_days,
    )
