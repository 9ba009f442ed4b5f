import json
import subprocess
import sys
import time
from datetime import UTC, datetime
from pathlib import Path

import pytest
from paho.mqtt import publish

from heatbound_collectors.mqtt import backlog, inbox
from heatbound_collectors.mqtt.connection import Connection
from heatbound_collectors.mqtt.subscriber import Subscriber, by_connection
from tests.collectors.mqtt.support import Collected, meter, numbered, running
from tests.support.broker import Broker
from tests.support.waiting import wait_for

QUEUED = "a queued message with no time of its own cannot be placed"


@pytest.fixture
def sink():
    return Collected()


@pytest.fixture
def meters(broker):
    return [meter(url=broker.url)]


@pytest.fixture
def narrow_broker(mosquitto_installed, tmp_path):
    """One with Mosquitto's default window of 20 unacknowledged messages."""
    broker = Broker(tmp_path, "allow_anonymous true\nmax_inflight_messages 20")
    broker.start()
    yield broker
    broker.stop()


def open_session(meters, sink):
    with running(meters, sink):
        wait_for(lambda: any(parcel.cursors for parcel in sink.parcels))


def timeless(count, first=0):
    return [json.dumps({"heat_total_gj": n}) for n in range(first, first + count)]


def test_one_message_is_delivered_without_waiting_for_more(broker, meters, sink):
    with running(meters, sink):
        broker.publish("heat", numbered(5))
        [message] = wait_for(lambda: sink.messages)
    assert (message.origin, message.raw) == ("heat", numbered(5).encode())
    assert [(r.circuit, r.meter, r.heat_total_gj) for r in sink.readings] == [("a/heating", "7", 5)]
    assert [(contact.meter, contact.error) for contact in sink.contacts] == [("7", None)]


def test_the_shipped_settings_queue_past_1000_and_over_a_restart(broker, meters, sink):
    open_session(meters, sink)
    broker.publish("heat", *map(numbered, range(1500)))
    broker.stop()
    broker.start()
    with running(meters, sink):
        wait_for(lambda: len(sink.heats) >= 1500)
    assert sink.heats == list(range(1500))
    assert len(sink.parcels) < 750


def test_unparsable_messages_do_not_stall_a_narrow_window(narrow_broker, sink):
    with running([meter(url=narrow_broker.url)], sink):
        narrow_broker.publish("heat", *[b"\xff{"] * 50, numbered(1))
        wait_for(lambda: sink.readings)
    assert len(sink.causes) == 50
    assert all("not valid JSON" in cause for cause in sink.causes)


def test_what_was_not_stored_is_not_acknowledged(broker, meters, sink):
    with running(meters, sink):
        sink.down = True
        broker.publish("heat", *map(numbered, range(30)))
        wait_for(lambda: any(parcel.messages for parcel in sink.refused))
    sink.down = False
    with running(meters, sink):
        wait_for(lambda: len(sink.heats) >= 30)
    assert sink.heats == list(range(30))


def test_stopping_drains_and_acknowledges(broker, meters, sink):
    with running(meters, sink) as subscriber:
        sink.down = True
        broker.publish("heat", numbered(0))
        wait_for(lambda: any(parcel.messages for parcel in sink.refused))
        broker.publish("heat", numbered(1), numbered(2))
        wait_for(lambda: len(subscriber._inbox) == 2)
        sink.down = False
    assert sink.heats == [0, 1, 2]
    with running(meters, sink):
        broker.publish("heat", numbered(3))
        wait_for(lambda: 3 in sink.heats)
    assert sink.heats == [0, 1, 2, 3]


def test_the_same_parcel_is_retried_in_bounded_memory(broker, meters, sink, monkeypatch):
    monkeypatch.setattr(inbox, "CAPACITY_BYTES", 10_000)
    with running(meters, sink) as subscriber:
        sink.down = True
        broker.publish("heat", *map(numbered, range(200)))
        wait_for(lambda: sum(bool(parcel.messages) for parcel in sink.refused) >= 2)
        assert sink.refused[-1] is sink.refused[-2]
        assert len(subscriber._inbox) <= 10
        sink.down = False
        wait_for(lambda: len(sink.heats) >= 200)
    assert sink.heats == list(range(200))


def test_qos_0_messages_outlast_an_outage_of_the_sink(broker, meters, sink):
    with running(meters, sink):
        sink.down = True
        publish.multiple([("heat", numbered(n)) for n in range(20)], "127.0.0.1", broker.port)
        wait_for(lambda: any(parcel.messages for parcel in sink.refused))
        sink.down = False
        wait_for(lambda: len(sink.heats) >= 20)
    assert sink.heats == list(range(20))


def test_an_old_packet_id_is_not_acknowledged_on_a_new_connection(broker, meters, tmp_path):
    class TakesOnlyTheFirst(Collected):
        def deliver(self, parcel):
            heats = [r.heat_total_gj for message in parcel.messages for r in message.readings]
            self.down = not set(heats) <= self.allowed
            super().deliver(parcel)

    sink = TakesOnlyTheFirst()
    sink.allowed = set()
    with running(meters, sink) as subscriber:
        broker.publish("heat", numbered(1))
        wait_for(lambda: sink.refused)
        broker.stop()
        # A broker that forgot the session gives the next message the same packet id.
        (broker._settings.parent / "mosquitto.db").unlink()
        wait_for(lambda: not subscriber.subscribed)
        broker.start()
        wait_for(lambda: subscriber.subscribed)
        broker.publish("heat", numbered(2))
        wait_for(lambda: len(subscriber._inbox))
        sink.allowed = {1}
        wait_for(lambda: sink.heats)
    sink.allowed = {2}
    with running(meters, sink):
        wait_for(lambda: 2 in sink.heats)
    assert sink.heats == [1, 2]


KILLED = """
import os, signal, sys, threading
from tests.collectors.mqtt.support import Collected, meter, running

class Dying(Collected):
    def deliver(self, parcel):
        if parcel.messages and self.heats:
            os.kill(os.getpid(), signal.SIGKILL)
        super().deliver(parcel)
        print(*self.heats, flush=True)

with running([meter(url=sys.argv[1])], Dying()):
    threading.Event().wait(60)
"""


def test_a_kill_between_arrival_and_commit_loses_nothing(narrow_broker, sink):
    meters = [meter(url=narrow_broker.url)]
    open_session(meters, sink)
    narrow_broker.publish("heat", *map(numbered, range(200)))
    stored = set()
    for _ in range(2):
        command = [sys.executable, "-c", KILLED, narrow_broker.url]
        child = subprocess.run(command, capture_output=True, cwd=Path(__file__).parents[3])
        assert child.returncode == -9, child.stderr
        stored |= set(map(float, child.stdout.split()))
    with running(meters, sink):
        wait_for(lambda: 199 in sink.heats)
    assert stored
    assert stored | set(sink.heats) == set(range(200))


def test_a_broker_that_is_down_at_the_start_is_reported_and_then_used(broker, meters, sink):
    broker.stop()
    with running(meters, sink, wait=False) as subscriber:
        assert "cannot connect to the broker" in wait_for(lambda: sink.errors)[0]
        assert sink.contacts[0].link_failed
        broker.start()
        wait_for(lambda: subscriber.subscribed)
        broker.publish("heat", numbered(1))
        wait_for(lambda: sink.readings)
    assert sink.contacts[-1].error is None


def test_a_failed_network_thread_is_replaced(broker, meters, sink, monkeypatch):
    receive, faults = Connection._on_message, [RuntimeError("a fault in a callback")]

    def fail_once(*arguments):
        if faults:
            raise faults.pop()
        receive(*arguments)

    monkeypatch.setattr(Connection, "_on_message", fail_once)
    with running(meters, sink):
        broker.publish("heat", numbered(1))
        assert wait_for(lambda: sink.heats) == [1]


def test_a_retained_message_gives_no_new_reading(broker, sink):
    meters = [meter(url=broker.url), meter("8", url=broker.url, topic="bare")]
    broker.publish("heat", numbered(1), retain=True)
    broker.publish("bare", *timeless(1), retain=True)
    for count in (2, 4):
        with running(meters, sink):
            wait_for(lambda count=count: len(sink.messages) >= count)
    assert all(reading == sink.readings[0] for reading in sink.readings)
    assert sink.readings[0].time == datetime(2025, 1, 1, 0, 1, tzinfo=UTC)
    assert set(sink.causes) == {"a retained message with no time of its own cannot be placed"}


def test_a_slowly_drained_queue_is_never_stamped_but_live_messages_are(narrow_broker):
    class Slow(Collected):
        def deliver(self, parcel):
            time.sleep(0.15)
            super().deliver(parcel)

    sink, meters = Slow(), [meter(url=narrow_broker.url)]
    open_session(meters, sink)
    narrow_broker.publish("heat", *timeless(250))
    with running(meters, sink):
        wait_for(lambda: len(sink.messages) >= 250)
        assert sink.causes == [QUEUED] * 250
        before = datetime.now(UTC)
        wait_for(
            lambda: narrow_broker.publish("heat", *timeless(1)) or time.sleep(0.3) or sink.heats
        )
    assert before <= sink.readings[0].time <= datetime.now(UTC)


def test_messages_held_behind_a_full_window_are_not_stamped(narrow_broker, sink, monkeypatch):
    monkeypatch.setattr(backlog, "LONGEST_LIVE_WAIT_S", 0.3)
    with running([meter(url=narrow_broker.url)], sink) as subscriber:
        sink.down = True
        narrow_broker.publish("heat", *timeless(1))
        wait_for(lambda: any(parcel.messages for parcel in sink.refused))
        narrow_broker.publish("heat", *timeless(79, first=1))
        wait_for(lambda: len(subscriber._inbox) == 19)
        time.sleep(0.4)
        sink.down = False
        wait_for(lambda: len(sink.messages) >= 80)
    assert sink.heats == list(range(20))
    assert sink.causes == [QUEUED] * 60


def test_topics_that_left_the_settings_are_kept_once_and_then_left(broker, sink):
    open_session([meter(url=broker.url, topic="old/+")], sink)
    broker.publish("old/7", numbered(1))
    with running([meter(url=broker.url)], sink):
        wait_for(lambda: sum(bool(parcel.cursors) for parcel in sink.parcels) == 2)
        broker.publish("old/8", numbered(2))
        broker.publish("heat", numbered(3))
        wait_for(lambda: sink.heats)
    assert sink.heats == [3]
    assert sink.causes == ["no meter is configured for this topic any more"]


def test_many_topics_and_a_shared_subscription(broker, sink):
    meters = [meter(f"m{n}", url=broker.url, topic=f"heat/{n}") for n in range(450)]
    meters.append(meter("shared", url=broker.url, topic="$share/group/pool/+"))
    with running(meters, sink):
        for topic in ("heat/0", "heat/449", "pool/shared"):
            broker.publish(topic, numbered(1))
        wait_for(lambda: len(sink.readings) == 3)
    assert [reading.meter for reading in sink.readings] == ["m0", "m449", "shared"]


def test_meters_are_grouped_by_broker_and_credentials(sink, monkeypatch):
    monkeypatch.setenv("HEATBOUND_MQTT_A", "hunter2")
    meters = [
        meter("1", url="mqtt://Broker.example"),
        meter("2", url="mqtt://broker.example:1883/"),
        meter("3", url="mqtts://broker.example"),
        meter("4", url="mqtt://broker.example", username="u", password_env="HEATBOUND_MQTT_A"),
        meter("5", site={"mqtt": None}),
    ]
    groups = by_connection(meters)
    assert [[m.id for m in group] for group in groups.values()] == [["1", "2"], ["3"], ["4"]]
    assert list(groups)[:2] == ["mqtt://broker.example:1883", "mqtts://broker.example:8883"]
    assert "hunter2" not in "".join(groups)
    with pytest.raises(ValueError, match="one connection"):
        Subscriber(meters, sink, client_id="x", zone_of=None)


def test_a_session_that_the_broker_forgot_is_reported(broker, meters, sink, caplog):
    with running(meters, sink):
        wait_for(lambda: any(parcel.cursors for parcel in sink.parcels))
    assert "forgot our session" not in caplog.text
    publish.single("other", hostname="127.0.0.1", port=broker.port, client_id="heatbound-test")
    with running(meters, sink):  # that client's clean session took the place of ours
        wait_for(lambda: "forgot our session" in caplog.text)
