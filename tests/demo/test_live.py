"""The live meters, read by the real collectors over real sockets."""

import threading
from contextlib import ExitStack, closing
from datetime import UTC, datetime, timedelta

import pytest

from heatbound.demo import live, town
from heatbound.demo.calendar import Calendar
from heatbound.demo.history import History
from heatbound.demo.run import Controls, feeding
from heatbound.demo.site import site_file
from heatbound.demo.truth import true_heat_gj, true_streams
from heatbound.errors import NotFoundError
from heatbound.operations.apply import apply
from heatbound.operations.receive import receive
from heatbound.runtime.collectors import run_collectors
from heatbound.runtime.settings import Settings
from tests.support.site import Installation
from tests.support.waiting import wait_for

HEARD = [circuit for circuit in town.CIRCUITS if circuit.is_live and circuit != town.SILENT]


@pytest.fixture
def running(new_sqlite, tmp_path, monkeypatch):
    """The live stations alone. They opened an hour ago, so an archive has an hour to give."""
    monkeypatch.setattr(live, "POLL_S", 2)
    with ExitStack() as resources:
        database = resources.enter_context(closing(new_sqlite()))
        history = History(database, Calendar(datetime.now(UTC) - timedelta(hours=1)))
        network = live.Network(history.calendar, resources)
        apply(database, site_file(history.calendar, network.links), None, "test")
        for circuit in HEARD:
            history.load(circuit)
        receive(database, network.cursors(), "test")
        stop, started = threading.Event(), threading.Event()
        collectors = threading.Thread(
            target=run_collectors, args=(database, Settings(data_dir=tmp_path), stop, started)
        )
        collectors.start()
        resources.callback(collectors.join)
        resources.callback(stop.set)
        wait_for(started.is_set)
        resources.enter_context(feeding(history, network))
        yield Installation(database), history.calendar, Controls(network)


def test_live_meters_continue_their_history_and_a_started_leak_is_found(running):
    site, calendar, controls = running
    _check_seam(site, calendar)
    stations = {control.station_id for control in controls.leak_controls()}
    assert stations == {town.BURST.station, "town-hall", "riverside-flats"}
    with pytest.raises(NotFoundError, match="library"):
        controls.set_leak("library", True)
    (past,) = (alert for alert in site.alerts() if alert["station"] in stations)

    def new_alerts():
        site.compute()
        found = [a for a in site.alerts() if a["station"] in stations and a["id"] != past["id"]]
        return sorted((alert["station"], alert["kind"], alert["state"]) for alert in found)

    for is_leaking, state in ((True, "open"), (False, "ended")):
        for station in stations:
            controls.set_leak(station, is_leaking)
        assert {control.is_leaking for control in controls.leak_controls()} == {is_leaking}
        expected = [(station, "burst", state) for station in sorted(stations)]
        wait_for(lambda expected=expected: new_alerts() == expected)


def _check_seam(site, calendar):
    def meters():
        return {meter["id"]: meter for meter in site.get("/v1/meters")["items"]}

    wait_for(lambda: all(meters()[circuit.serial]["last_contact"] for circuit in HEARD))
    assert {meters()[each.serial]["protocol"] for each in HEARD} == {"mbus", "modbus", "mqtt"}
    wait_for(lambda: meters()[town.SILENT.serial]["last_error"])
    hours = range(calendar.present - 1, calendar.present + 1)
    start, end = (calendar.moment(hour).isoformat() for hour in (hours.start, hours.stop))

    def archived_hours():
        readings = site.get("/v1/readings", circuit="town-hall/heating", start=start, end=end)
        return sum("start" in reading for reading in readings["items"])

    wait_for(lambda: archived_hours() == len(hours))
    site.compute()
    for circuit in HEARD:
        (period,) = site.values(start, end, station=circuit.station)["periods"]
        true_gj = true_heat_gj(true_streams(circuit, calendar, hours.stop))[hours.start :].sum()
        assert period["flags"] == [], circuit.path
        assert period["heat"]["lower"] < true_gj < period["heat"]["upper"], circuit.path
    assert site.get("/v1/rejected")["items"] == site.get("/v1/conflicts")["items"] == []
