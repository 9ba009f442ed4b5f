"""Sets the town up: its settings, its past, and what its staff have done so far."""

from collections.abc import Iterator, Mapping

from heatbound.demo import town
from heatbound.demo.history import ACTOR, SILENT_HOURS, History
from heatbound.demo.instruments import Fields
from heatbound.demo.site import site_file
from heatbound.demo.town import Circuit
from heatbound.operations import alerts
from heatbound.operations.apply import apply
from heatbound.operations.close_month import ClosingRequest, close_station
from heatbound.operations.recompute import Worker
from heatbound.operations.watch_meters import MeterWatch
from heatbound.operations.zones import check_zones
from heatbound.store.database import Database

# Left for the visitor to issue, but for the boiler house, which is nobody's bill.
UNISSUED = {"library", "sports-hall", "student-halls", "town-hall", town.ZONE_SOURCE.station}


def tell(history: History, links: Mapping[Circuit, Fields]) -> Iterator[None]:
    """Yields after each short step, so that the caller can stop there."""
    database, calendar = history.database, history.calendar
    apply(database, site_file(calendar, links), None, ACTOR)
    history.enter_weather(calendar.opened)
    for circuit in town.CIRCUITS:
        history.load(circuit)
        yield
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
    """The month's closing holds back whatever is not ready. One is issued early, and revised."""
    database, month = history.database, f"{history.calendar.last_month:%Y-%m}"
    in_haste = ClosingRequest(month=month, accept=["missing_hours"])
    close_station(database, town.REVISED.station, in_haste, ACTOR)
    history.fill_gap(town.REVISED)
    yield from _compute(database)
    for station in sorted({circuit.station for circuit in town.CIRCUITS} - UNISSUED):
        close_station(database, station, ClosingRequest(month=month), ACTOR)
        yield
