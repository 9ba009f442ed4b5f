"""When each meter in service must next be verified."""

from datetime import date, datetime
from typing import Literal, NamedTuple, get_args

from heatbound import store
from heatbound.site.verification import expires_on
from heatbound.store import verifications
from heatbound.store.database import Database
from heatbound.store.site import Circuit
from heatbound_collectors.meter import Meter

# The most urgent first.
State = Literal["failed", "overdue", "due", "unknown", "valid"]


class Due(NamedTuple):
    meter: Meter
    circuits: list[Circuit]
    state: State
    verified: date | None
    expires: date | None  # the first day that is not covered
    days_left: int | None
    failed: date | None  # unless it has passed since


def verifications_due(database: Database, now: datetime, notice_days: int) -> list[Due]:
    with database.read() as transaction:
        meters = store.site.meters(transaction)
        circuits = {circuit.path: circuit for circuit in store.site.circuits(transaction)}
        passes = verifications.last_days(transaction, passed=True)
        failures = verifications.last_days(transaction, passed=False)
    found = []
    for serial, meter in meters.items():
        if meter.in_service(now):
            channels = meter.channels or {}
            paths = [meter.circuit] if meter.circuit else [c.circuit for c in channels.values()]
            fed = [circuits[path] for path in dict.fromkeys(paths)]
            today = now.astimezone(fed[0].station.zone).date()
            found.append(
                _due(meter, fed, passes.get(serial), failures.get(serial), today, notice_days)
            )
    urgency = {state: place for place, state in enumerate(get_args(State))}
    return sorted(found, key=lambda due: (urgency[due.state], due.days_left or 0, due.meter.id))


def _due(
    meter: Meter,
    circuits: list[Circuit],
    passed: date | None,
    failed: date | None,
    today: date,
    notice_days: int,
) -> Due:
    verified = max(filter(None, (*(meter.verified or ()), passed)), default=None)
    if failed and verified and verified >= failed:
        failed = None
    if verified is None:
        return Due(meter, circuits, "failed" if failed else "unknown", None, None, None, failed)
    expires = expires_on(verified, meter.verification_interval_years)
    days = (expires - today).days
    state: State = "overdue" if days <= 0 else "due" if days <= notice_days else "valid"
    return Due(meter, circuits, "failed" if failed else state, verified, expires, days, failed)
