"""Zones' balances, and the alerts on their losses."""

from collections.abc import Sequence
from datetime import datetime, time, timedelta

from pydantic import BaseModel, Field

from heatbound import store
from heatbound.alerts import zones
from heatbound.alerts.episodes import Episode
from heatbound.alerts.zones import ZonePeriod
from heatbound.errors import InputError, NotFoundError
from heatbound.hours.clock import from_us
from heatbound.hours.results import HeatUnit
from heatbound.operations.alert_ledger import Ledger, resume_point
from heatbound.operations.paging import Name, Page, page_of, place_of
from heatbound.operations.values import is_pending
from heatbound.site.alerting import Zone
from heatbound.site.calendar import Step, parse_range, period_edges
from heatbound.store import alert_inputs, deliveries
from heatbound.store.alerts import About, StoredAlert
from heatbound.store.database import Database, Transaction
from heatbound.store.sight import require_whole
from heatbound.store.site import Circuit
from heatbound_collectors.parsing import EARLIEST, quote

MEMBER_HOURS_MAX = 500_000  # all members' hours are in memory at once
PERIODS_MAX = 1000
_FIRST_LOOK = timedelta(days=92)


class ZoneBalances(BaseModel):
    zone: str
    pending: bool = Field(description="True while a member's readings await computing")
    periods: list[ZonePeriod]


def list_zones(database: Database, cursor: str | None, limit: int) -> Page[Zone]:
    with database.read() as transaction:
        require_whole(transaction)
        found = store.site.entries(transaction, Zone)
    after = place_of(cursor, Name) or ""
    later = [found[name] for name in sorted(found) if name > after]
    return page_of(later, limit, lambda zone: zone.id, lambda zone: zone)


def zone_balances(
    database: Database, zone_id: str, start: str, end: str, step: Step, unit: HeatUnit
) -> ZoneBalances:
    """Days and months are those of the first source's station."""
    with database.read() as transaction:
        require_whole(transaction)
        zone = store.site.entries(transaction, Zone).get(zone_id)
        if zone is None:
            raise NotFoundError(f"there is no zone {quote(zone_id)}")
        members = _members(transaction, zone)
        clock = members[0].station.zone
        first, last = parse_range(start, end, clock)
        if (last - first) / timedelta(hours=1) * len(members) > MEMBER_HOURS_MAX:
            raise InputError(f"that is over {MEMBER_HOURS_MAX:,} hours of members; ask for less")
        edges = period_edges(first, last, step, clock)
        if len(edges) - 1 > PERIODS_MAX:
            raise InputError(
                f"that is over {PERIODS_MAX:,} periods; ask for less, or a longer step"
            )
        return ZoneBalances(
            zone=zone.id,
            pending=is_pending(transaction, members, first, last),
            periods=_periods(transaction, zone, members, edges, unit),
        )


def check_zones(database: Database, now: datetime) -> None:
    """Judge each finished day whose hours have changed."""
    with database.read() as transaction:
        found = store.site.entries(transaction, Zone)
        checked = alert_inputs.checked_zones(transaction)
    for zone in found.values():
        _check(database, zone, checked.get(zone.id) != zone.model_dump_json(), now)


def _check(database: Database, zone: Zone, is_new: bool, now: datetime) -> None:
    about = About("zone_loss", subject=f"zone {zone.id}")
    with database.read() as transaction:
        members = _members(transaction, zone)
        clock = members[0].station.zone
        today = datetime.combine(now.astimezone(clock).date(), time(), clock)
        marks = alert_inputs.zone_marks(transaction, zone.id, today)
        if not (marks or is_new) or is_pending(transaction, members, EARLIEST, today):
            return
        first, last = store.hours.extent(transaction, members[0].id) or (today, today)
        since = max(min([*marks.values(), *[last - _FIRST_LOOK] * is_new]), first)
        since = datetime.combine(since.astimezone(clock).date(), time(), clock)
        stored = _stored(transaction, zone, since)
        resume, unsure = resume_point(stored, since)
        until = datetime.combine(last.astimezone(clock).date() + timedelta(days=1), time(), clock)
        days = _days(transaction, zone, members, from_us(resume.at_us), min(until, today))
    episodes: list[Episode] = list(zones.episodes(days, zone, resume))

    def save(transaction: Transaction) -> None:
        deliveries.lock_alerts(transaction)
        if _stored(transaction, zone, since) == stored:  # or else another process has done it
            own = about._replace(station_id=members[0].station.id)
            Ledger(transaction, now, last).save(own, unsure, episodes)
            alert_inputs.zone_checked(transaction, zone.id, zone.model_dump_json(), marks)

    database.write(save)


def _stored(transaction: Transaction, zone: Zone, since: datetime) -> list[StoredAlert]:
    return store.alerts.of_subject(transaction, "zone_loss", f"zone {zone.id}", since)


def _days(
    transaction: Transaction, zone: Zone, members: list[Circuit], start: datetime, end: datetime
) -> list[ZonePeriod]:
    edges = period_edges(start, end, "day", members[0].station.zone) if start < end else []
    at_once = max(MEMBER_HOURS_MAX // 24 // len(members) // 10, 1)
    return [
        day
        for first in range(0, len(edges) - 1, at_once)
        for day in _periods(transaction, zone, members, edges[first : first + at_once + 1], "GJ")
    ]


def _members(transaction: Transaction, zone: Zone) -> list[Circuit]:
    circuits = store.site.circuits_by_path(transaction, zone.circuit_paths())
    return [circuits[path] for path in zone.sources + zone.consumers]


def _periods(
    transaction: Transaction,
    zone: Zone,
    members: Sequence[Circuit],
    edges: Sequence[datetime],
    unit: HeatUnit,
) -> list[ZonePeriod]:
    hours = [store.hours.load(transaction, member.id, edges[0], edges[-1]) for member in members]
    local = [edge.astimezone(members[0].station.zone) for edge in edges]
    return zones.balances(hours[: len(zone.sources)], hours[len(zone.sources) :], local, unit)
