import json
import socket
import threading
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import pytest

from heatbound.operations import try_meter
from heatbound.operations.receive import DatabaseSink
from heatbound.store import leases
from heatbound.store.diagnosis import held_leases
from heatbound_collectors.mbus.bus import MbusBus
from heatbound_collectors.mbus.simulator import Segment, SimulatedMeter
from heatbound_collectors.meter import Meter
from heatbound_collectors.modbus import simulator as modbus
from heatbound_collectors.mqtt.subscriber import by_connection
from heatbound_collectors.probes import sign_in
from tests.support.broker import Broker
from tests.support.dashboard import Dashboard
from tests.support.waiting import wait_for

VALUES = {"heat_total_gj": 1234.5, "supply_temp_c": 81.25, "return_temp_c": 50.0}


@pytest.fixture
def admin(web):
    return web.client()


@pytest.fixture
def gateway():
    with Segment([SimulatedMeter("11120895", 5, lambda: VALUES)]).serve_tcp() as url:
        yield url


def read(admin, link, serial="11120895", **settings):
    fields = {f"{link}.{key}": value for key, value in settings.items()}
    form = admin.page("/settings/new-meter")
    return admin.submit(form, "entry", step="test", id=serial, link=link, **fields).text


def hold(database, name):
    term = timedelta(hours=1)
    database.write(lambda tx: leases.hold(tx, "collector", [name], term, take_expired=True))


def test_an_mbus_meter_is_read_and_nothing_is_left_behind(site, gateway):
    admin = Dashboard(site).client()
    assert "Temperature, supply 81.25 °C" in read(admin, "mbus", url=gateway, address="5")
    assert "could not be read" in read(admin, "mbus", url=gateway, address="6", timeout_s="0,05")
    assert site.get("/v1/batches")["items"] == site.get("/v1/meters")["items"] == []
    with site.database.read() as transaction:
        assert held_leases(transaction) == set()


def test_a_modbus_meter_gives_its_values_or_the_cause(admin):
    with modbus.Simulator({1: modbus.SimulatedMeter("tv7", lambda _: VALUES, serial=77)}) as bus:
        assert "81.25 °C" in read(admin, "modbus", "77", url=bus.url, profile="tv7")
        assert "is no. 77, not 78" in read(admin, "modbus", "78", url=bus.url, profile="tv7")


def test_a_bus_that_a_collector_holds_is_not_even_called(web, admin):
    with socket.create_server(("127.0.0.1", 0)) as server:
        port = server.getsockname()[1]
        hold(web.database, f"tcp://127.0.0.1:{port}")
        for host in ("127.0.0.1", "localhost"):
            assert "left alone" in read(admin, "mbus", url=f"tcp://{host}:{port}", address="5")
        server.setblocking(False)
        with pytest.raises(BlockingIOError):
            server.accept()


def test_on_a_held_bus_the_collectors_latest_values_are_shown(web, admin, gateway):
    meter = {"id": "11120895", "circuit": "block/heating", "mbus": {"url": gateway, "address": 5}}
    web.site.apply(meters=[meter])
    hold(web.database, gateway)
    bus = MbusBus(gateway)
    DatabaseSink(web.database).deliver(next(bus.poll(Meter(**meter), ZoneInfo("UTC"), {}.get)))
    bus.close()
    form = admin.page("/settings/meters/11120895")
    assert "81.25 °C" in admin.submit(form, "entry", step="test").text
    assert "81.25" not in admin.submit(form, "entry", step="test", **{"mbus.address": "6"}).text


def test_a_gateway_that_never_answers_ends_at_the_limit(admin, monkeypatch):
    monkeypatch.setattr(try_meter, "LIMIT_S", 0.05)
    with socket.create_server(("127.0.0.1", 0)) as server:
        url = f"tcp://127.0.0.1:{server.getsockname()[1]}"
        assert "No result within" in read(admin, "mbus", url=url, address="5", timeout_s="60")
    wait_for(lambda: all(thread.name != "test read" for thread in threading.enumerate()))


def test_an_mqtt_meter_is_heard_outside_its_shared_group(admin, broker):
    message = {"time": datetime.now(UTC).isoformat(), **VALUES}
    broker.publish("heat/1", json.dumps(message), retain=True)
    # A shared subscription gets no retained message, so this shows that the group was not joined.
    heard = read(admin, "mqtt", url=broker.url, topic="$share/collectors/heat/1")
    assert "81.25 °C" in heard
    assert "may be old" in heard


def test_a_session_named_after_its_user_is_left_alone(web, admin, broker, tmp_path):
    (folder := tmp_path / "by-user").mkdir()
    by_user = Broker(folder, "allow_anonymous true\nuse_username_as_clientid true")
    link = {"url": by_user.url, "topic": "heat/1", "username": "heatbound"}
    meter = Meter(id="1", circuit="block/heating", mqtt=link)
    by_user.start()
    try:
        sign_in(meter.mqtt, "collector", 30, clean=False)
        assert "keeps one session for this user" in read(admin, "mqtt", **link)
        assert sign_in(meter.mqtt, "collector", 30, clean=False)
    finally:
        by_user.stop()
    hold(web.database, *by_connection([meter]))
    assert "This link is in use" in read(admin, "mqtt", **link)
