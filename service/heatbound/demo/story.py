"""Sets the town up: its settings, its past, and what its staff have done so far."""

from collections.abc import Iterator, Mapping

from heatbound.demo import town
from heatbound.demo.history import ACTOR, SILENT_HOURS, History
from heatbound.demo.instruments import Fields
from heatbound.demo.site import site_file
from heatbound.demo.town import Circuit
from heatbound.operations import alerts
from heatbound.operations.apply import apply
from heatbound.operations.issue_statement import StatementRequest, issue
from heatbound.operations.recompute import Worker
from heatbound.operations.watch_meters import MeterWatch
from heatbound.operations.zones import check_zones
from heatbound.store.database import Database

# Two cannot be closed as they stand. The others are left for the visitor, but for the source.
UNISSUED = {
    *(town.UNBILLABLE.station, town.OVERDUE.station, town.ZONE_SOURCE.station),
    *("library", "sports-hall", "student-halls", "town-hall"),
}


def tell(history: History, links: Mapping[Circuit, Fields]) -> Iterator[None]:
    """Yields after each short step, so that the caller can stop there."""
    database, calendar = history.database, history.calendar
    apply(database, site_file(calendar, links), None, ACTOR)
    history.enter_weather(calendar.opened)
    for circuit in town.CIRCUITS:
        yield history.load(circuit)
    history.swap_meter()
    history.post_bad_input()
    yield from _compute(database)
    check_zones(database, calendar.opened)
    _watch_meters(history)
    _attend_to_alerts(database)
    yield from _bill(history)


def _compute(database: Database) -> Iterator[None]:
    worker = Worker(database)
    while worker.run_round():
        yield


def _watch_meters(history: History) -> None:
    """Silence counts only while somebody listens, so look as the service would have back then."""
    watch, calendar = MeterWatch(history.database), history.calendar
    for hours_ago in (SILENT_HOURS, SILENT_HOURS - 0.25):
        watch.check(calendar.moment(calendar.present - hours_ago))


def _attend_to_alerts(database: Database) -> None:
    def of(circuit: Circuit) -> list[alerts.Alert]:
        return alerts.list_alerts(database, circuit.station, None, None, 10).items

    for alert in of(town.BURST):
        alerts.acknowledge(database, alert.id, ACTOR, "A crew is on its way")
        alerts.close(database, alert.id, ACTOR, "repaired", "A split riser in the basement")
    for alert in of(town.FOULED):
        alerts.acknowledge(database, alert.id, ACTOR, "The heat exchanger is to be flushed")


def _bill(history: History) -> Iterator[None]:
    def bill(station: str) -> None:
        month = f"{history.calendar.last_month:%Y-%m}"
        issue(history.database, StatementRequest(station=station, month=month), ACTOR)

    for station in sorted({circuit.station for circuit in town.CIRCUITS} - UNISSUED):
        yield bill(station)
    history.fill_gap(town.REVISED)
    yield from _compute(history.database)
    bill(town.REVISED.station)
