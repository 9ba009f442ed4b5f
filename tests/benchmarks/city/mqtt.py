"""Messages stored by a collector, and counted by a bare subscriber: live, and from a backlog."""

import json
import multiprocessing
import time
from statistics import median

from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion

from tests.benchmarks.city.town import MONTH_H, moment, name, records
from tests.benchmarks.city.work import Timing

HOURS = 10  # a message for each circuit and hour
ROUNDS = 3
END_H = MONTH_H + 2 * ROUNDS * HOURS
_AT_ONCE = 1000


def meters(broker, size):
    link = {"url": broker.url, "topic": "heat/+"}
    return [{"id": name(n), "circuit": f"{name(n)}/heating", "mqtt": link} for n in range(size)]


def _payloads(size, hours):
    return [
        (f"heat/{reading['circuit'].partition('/')[0]}", json.dumps(reading))
        for reading in records(range(size), hours)
    ]


def _publish(port, messages):
    """As fast as one paho client can, at QoS 1."""
    client = Client(CallbackAPIVersion.VERSION2)
    client.max_inflight_messages_set(_AT_ONCE)
    client.connect("127.0.0.1", port)
    client.loop_start()
    for first in range(0, len(messages), _AT_ONCE):
        sent = [client.publish(*each, qos=1) for each in messages[first : first + _AT_ONCE]]
        sent[-1].wait_for_publish()
    client.disconnect()
    client.loop_stop()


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
    client.subscribe("bare/+", 1)
    client.loop_forever()
    return ends[1] - ends[0] if count else 0


def _stored_s(city, hours):
    """From the first message's arrival until the last can be read back."""
    is_stored = "SELECT EXISTS (SELECT FROM readings WHERE circuit_id = %s AND start_at = %s)"
    last = city.one("SELECT max(id) FROM circuits"), moment(hours[-1])
    while not city.one(is_stored, *last):
        time.sleep(0.02)
    ended = time.time()
    own = f"FROM readings WHERE start_at >= '{moment(hours[0])}'"
    assert city.one(f"SELECT count(*) {own}") == city.size * len(hours)
    first = f"SELECT min(received_at) FROM messages WHERE batch_id = (SELECT min(batch_id) {own})"
    return ended - city.one(first).timestamp()


def _round(city, port, apart, hours, is_live):
    messages = _payloads(city.size, hours)
    for_bare = [(topic.replace("heat", "bare"), payload) for topic, payload in messages]
    if is_live:
        counting = apart.apply_async(_counting_s, [port, len(messages)])
        _publish(port, for_bare)
        bare_s = counting.get()
        with city.running("collector"):
            apart.apply_async(_publish, [port, messages])
            return _stored_s(city, hours), bare_s
    _publish(port, for_bare + messages)
    bare_s = apart.apply(_counting_s, [port, len(messages)])
    with city.running("collector", wait=False):
        return _stored_s(city, hours), bare_s


def collecting(city, broker):
    """The timings of a live stream, and of a backlog."""
    hours = (range(first, first + HOURS) for first in range(MONTH_H, END_H, HOURS))
    with multiprocessing.get_context("spawn").Pool(1) as apart:
        apart.apply(_counting_s, [broker.port, 0])
        with city.running("collector"):  # each now has a session, for which the broker keeps
            pass
        for is_live in (True, False):
            rounds = [_round(city, broker.port, apart, next(hours), is_live) for _ in range(ROUNDS)]
            ours_s, bare_s = map(median, zip(*rounds, strict=True))
            yield Timing(ours_s, ours_s, {"paho": bare_s})
