"""The state of all the stations that a caller may see, from a few queries whatever their number."""

from collections import Counter, defaultdict
from collections.abc import Collection
from dataclasses import dataclass, field
from datetime import UTC, datetime
from zoneinfo import ZoneInfo

from heatbound import store
from heatbound.operations.alerts import Alert, served
from heatbound.operations.lookup import station_named
from heatbound.site.alerting import Zone
from heatbound.store import deliveries, overview
from heatbound.store.database import Database, Transaction
from heatbound.store.overview import AlertFilter
from heatbound.store.sight import limit_of
from heatbound.store.site import Station


@dataclass(frozen=True)
class Outline:
    """What every page's frame shows."""

    stations_by_zone: dict[str, int] = field(default_factory=dict)  # the commonest first
    unacknowledged: int = 0
    names: dict[str, str] = field(default_factory=dict)  # of the stations that were asked for

    @property
    def stations(self) -> int:
        return sum(self.stations_by_zone.values())

    @property
    def home_zone(self) -> ZoneInfo:
        return ZoneInfo(next(iter(self.stations_by_zone), "UTC"))


@dataclass(frozen=True)
class Survey:
    stations: list[Station]
    has_readings: bool
    open_kinds: dict[str | None, Counter[str]]  # by station; None holds those of shared links
    silent: dict[str, set[str]]  # station → its meters, or its circuits if they have no meter
    source_circuits: frozenset[str]  # the paths whose heat other stations meter again


@dataclass(frozen=True)
class AlertList:
    alerts: list[Alert]
    total: int
    names: dict[str, str]  # of their stations


def outline(database: Database, named: Collection[str] = ()) -> Outline:
    with database.read() as transaction:
        return Outline(
            overview.stations_by_zone(transaction),
            overview.count_alerts(transaction, AlertFilter("unacknowledged")),
            overview.station_names(transaction, named) if named else {},
        )


def survey(database: Database) -> Survey:
    with database.read() as transaction:
        open_kinds: dict[str | None, Counter[str]] = defaultdict(Counter)
        for station, kind, count in overview.open_kinds(transaction):
            open_kinds[station][kind] = count
        return Survey(
            store.site.stations(transaction),
            overview.has_readings(transaction),
            dict(open_kinds),
            _silent(transaction),
            _source_circuits(transaction),
        )


def alerts_by_urgency(
    database: Database, wanted: AlertFilter, offset: int, limit: int
) -> AlertList:
    with database.read() as transaction:
        if wanted.station is not None:
            station_named(transaction, wanted.station)
        ids = overview.alert_ids(transaction, wanted, offset, limit)
        found = store.alerts.by_id(transaction, ids)
        silenced = deliveries.silenced(transaction, ids, datetime.now(UTC))
        stations = {wanted.station, *(alert.station for alert in found.values())}
        return AlertList(
            [served(found[number], silenced=number in silenced) for number in ids],
            overview.count_alerts(transaction, wanted),
            overview.station_names(transaction, filter(None, stations)),
        )


def _silent(transaction: Transaction) -> dict[str, set[str]]:
    """An alert's episode counts even if a dispatcher has closed it."""
    silent = defaultdict(set)
    serials = set(overview.behind_failed_links(transaction))
    for alert in store.alerts.running(transaction, ("no_data", "link_down")):
        evidence = alert.episode.evidence
        if "meter" in evidence:
            serials.add(evidence["meter"])
        elif "meters" in evidence:
            serials.update(evidence["meters"])
        elif alert.station:
            silent[alert.station].add(f"{alert.station}/{alert.circuit}")
    now, limit = datetime.now(UTC), limit_of(transaction)
    for meter in store.site.meters(transaction, serials).values():
        stations = {channel.circuit.partition("/")[0] for channel in meter.routes.values()}
        if meter.in_service(now):
            for station in stations if limit is None else stations & limit:
                silent[station].add(meter.id)
    return dict(silent)


def _source_circuits(transaction: Transaction) -> frozenset[str]:
    """Only of the zones that have a consumer in sight: otherwise nothing is counted twice."""
    limit = limit_of(transaction)
    return frozenset(
        path
        for zone in store.site.entries(transaction, Zone).values()
        if limit is None or any(path.partition("/")[0] in limit for path in zone.consumers)
        for path in zone.sources
    )
