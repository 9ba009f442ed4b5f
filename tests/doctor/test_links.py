"""Brokers, gateways and meters."""

import select
import socket
from contextlib import ExitStack
from datetime import UTC, datetime, timedelta

import pytest
from paho.mqtt.client import CallbackAPIVersion, Client

from heatbound.cli.installation import opened
from heatbound.operations.receive import DatabaseSink
from heatbound.runtime.doctor import links
from heatbound.store import leases
from heatbound_collectors.sink import Contact, Parcel
from tests.collectors.mqtt.test_access import password_entry
from tests.support.broker import Broker
from tests.support.site import circuit, station
from tests.support.waiting import wait_for


@pytest.fixture
def port():
    """Makes sockets that never answer: they take connections, or refuse them."""
    with ExitStack() as sockets:

        def make(*, listens):
            made = sockets.enter_context(socket.socket())
            made.bind(("127.0.0.1", 0))
            if listens:
                made.listen()
            return made, f"127.0.0.1:{made.getsockname()[1]}"

        yield make


def install(heatbound, **links_by_meter):
    meters = [{"id": n, "circuit": f"block/{n}", **link} for n, link in links_by_meter.items()]
    heatbound.apply(station("block", *map(circuit, links_by_meter)), meters=meters)


def mbus(address):
    return {"mbus": {"url": f"tcp://{address}", "address": 1}}


def report_contacts(*contacts):
    with opened(create=False) as database:
        DatabaseSink(database).deliver(Parcel("mbus", contacts=list(contacts)))


def test_a_bus_in_use_is_left_alone_and_a_free_one_is_sent_nothing(heatbound, doctor, port):
    (free, a), (held, b), (remote, c), (_, d) = (port(listens=n < 3) for n in range(4))
    retired = mbus(port(listens=False)[1]) | {"until": "2020-01-01T00:00:00Z"}
    serial = {"mbus": {"url": "serial:///dev/absent", "address": 1}}
    install(heatbound, a=mbus(a), b=mbus(b), c=mbus(c), d=mbus(d), e=serial, f=retired)
    report_contacts(Contact("c", datetime.now(UTC)))
    with opened(create=False) as database:
        term = timedelta(hours=1)
        database.write(lambda tx: leases.hold(tx, "x", [f"tcp://{b}"], term, take_expired=True))

    report = doctor(ok=False).has("ok", "can be reached", a).has("ok", "left alone", b, c)
    report.has("fault", f"tcp://{d}: Connection refused").has("fault", "absent: there is no such")
    report.has("warning", "no collector holds", a)
    assert retired["mbus"]["url"] not in report.text
    assert select.select([free, held, remote], [], [], 0)[0] == [free]
    with free.accept()[0] as connection:
        assert connection.recv(1) == b""


def test_meters_are_grouped_by_what_is_wrong(heatbound, doctor, port):
    install(heatbound, **{name: mbus(port(listens=True)[1]) for name in "abcd"})
    now = datetime.now(UTC)
    old = datetime(2025, 1, 2, 3, 4, tzinfo=UTC)
    report_contacts(Contact("a", now), Contact("b", old), Contact("c", now, "no answer\x1b[2J"))
    report = doctor(ok=True).has("ok", "that answer: 1").has("warning", "never heard: d")
    report.has("warning", "silent: b", "2025-01-02 03:04Z")
    report.has("warning", "fail: c", "last contact never", "no answer")
    assert "\x1b" not in heatbound("doctor").out
    report_contacts(Contact("a", datetime.now(UTC), "timed out", link_failed=True))
    doctor(ok=False).has("fault", "gateway or broker failed: a")


def test_hosts_that_hang_do_not_hold_it_up(heatbound, doctor, port, monkeypatch):
    addresses = [port(listens=True)[1] for _ in range(8)]
    own = {f"m{n}": {"mqtt": {"url": f"mqtt://{a}", "topic": "t"}} for n, a in enumerate(addresses)}
    install(heatbound, **own)
    monkeypatch.setattr(links, "TIMEOUT_S", 0.2)
    doctor(ok=False).has("fault", "and 3 more", "does not answer as a broker")
    monkeypatch.setattr(links, "TIMEOUT_S", 60)
    monkeypatch.setattr(links, "LIMIT_S", 0.2)
    doctor(ok=True).has("warning", "no result within", "and 3 more")


@pytest.mark.usefixtures("mosquitto_installed")
@pytest.mark.parametrize("sessions_by_user", ["false", "true"])
def test_it_signs_in_and_leaves_the_collectors_messages(
    heatbound, doctor, tmp_path, monkeypatch, sessions_by_user
):
    passwords = tmp_path / "passwords"
    passwords.write_text("".join(password_entry(user, b"hunter2") for user in ("heat", "meter")))
    access = f"password_file {passwords}\nuse_username_as_clientid {sessions_by_user}"
    broker = Broker(tmp_path, access)
    link = {"url": broker.url, "topic": "t", "username": "heat", "password_env": "HEATBOUND_MQTT_A"}
    install(heatbound, a={"mqtt": link})
    heard = []

    def client(name, user):
        made = Client(CallbackAPIVersion.VERSION2, name, clean_session=False)
        made.username_pw_set(user, "hunter2")
        made.on_subscribe = lambda *_: heard.append("subscribed")
        made.on_message = lambda _, __, message: heard.append(message.payload)
        made.connect("127.0.0.1", broker.port)
        return made

    def run_until(one, condition):
        wait_for(lambda: one.loop(0.05) is not None and condition())
        one.disconnect()

    broker.start()
    try:
        (collector := client("collector", "heat")).subscribe("t", 1)
        run_until(collector, lambda: heard)
        run_until(meter := client("meter", "meter"), meter.publish("t", "queued", 1).is_published)

        doctor(ok=False).has("fault", "HEATBOUND_MQTT_A is not set", "meter a")
        monkeypatch.setenv("HEATBOUND_MQTT_A", "hunter3")
        assert "hunter3" not in doctor(ok=False).has("fault", "refused to sign in").text
        monkeypatch.setenv("HEATBOUND_MQTT_A", "hunter2")
        doctor(ok=True).has("ok", "brokers that can be reached", broker.url)
        run_until(client("collector", "heat"), lambda: b"queued" in heard)
    finally:
        broker.stop()
