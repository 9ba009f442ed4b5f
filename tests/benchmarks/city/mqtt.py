"""A backlog in the broker, drained into rows by a collector, and by a subscriber that counts."""

import json
import multiprocessing
import time
from statistics import median

from paho.mqtt import publish
from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion

from tests.benchmarks.city.town import MONTH_H, moment, name, records
from tests.benchmarks.city.work import Timing

HOURS = 20  # a message for each circuit and hour
ROUNDS = 3
_AT_ONCE = 20_000  # paho has only 65,535 packet ids


def meters(broker, size):
    link = {"url": broker.url, "topic": "heat/+"}
    return [{"id": name(n), "circuit": f"{name(n)}/heating", "mqtt": link} for n in range(size)]


def _counting_s(port, count):
    """From the first message to the last."""
    client = Client(CallbackAPIVersion.VERSION2, "bare", clean_session=False)
    seen, ends = 0, []

    def on_message(*_):
        nonlocal seen
        seen += 1
        if seen in (1, count):
            ends.append(time.perf_counter())
        if seen == count:
            client.disconnect()

    client.on_message = on_message
    client.on_subscribe = lambda *_: count or client.disconnect()
    client.connect("127.0.0.1", port)
    client.subscribe("heat/+", 1)
    client.loop_forever()
    return ends[1] - ends[0] if count else 0


def _collecting_s(city, hours):
    """From the first message's arrival until the last can be read back."""
    before = city.one("SELECT coalesce(max(id), 0) FROM batches")
    is_stored = "SELECT EXISTS (SELECT FROM readings WHERE circuit_id = %s AND start_at = %s)"
    last = city.one("SELECT max(id) FROM circuits"), moment(hours[-1])
    with city.running("collector", wait=False):
        while not city.one(is_stored, *last):
            time.sleep(0.02)
        ended = time.time()
    began = city.one("SELECT min(received_at) FROM messages WHERE batch_id > %s", before)
    stored = city.one("SELECT count(*) FROM readings WHERE start_at >= %s", moment(hours[0]))
    assert stored == city.size * len(hours)
    return ended - began.timestamp()


def draining(city, broker):
    with multiprocessing.get_context("spawn").Pool(1) as apart:
        apart.apply(_counting_s, [broker.port, 0])
        with city.running("collector"):  # each now has a session, for which the broker keeps
            pass
        rounds = []
        for number in range(ROUNDS):
            hours = range(MONTH_H + number * HOURS, MONTH_H + (number + 1) * HOURS)
            messages = [
                (f"heat/{reading['circuit'].partition('/')[0]}", json.dumps(reading), 1, False)
                for reading in records(range(city.size), hours)
            ]
            for first in range(0, len(messages), _AT_ONCE):
                publish.multiple(messages[first : first + _AT_ONCE], "127.0.0.1", broker.port)
            bare_s = apart.apply(_counting_s, [broker.port, len(messages)])
            rounds.append((_collecting_s(city, hours), bare_s))
    ours_s, bare_s = map(median, zip(*rounds, strict=True))
    return Timing(ours_s, ours_s, {"paho": bare_s})
