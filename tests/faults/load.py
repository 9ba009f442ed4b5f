"""Senders that keep a steady pace, and know what they were acknowledged."""

import json
import threading
from contextlib import contextmanager, suppress

import httpx
from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion

from tests.alerts.support import leaking, this_hour
from tests.faults.processes import is_told_to_retry
from tests.faults.waiting import wait_for
from tests.support.site import circuit, record, station

CIRCUITS, HOURS, LEAKING = 40, 24, range(8, 14)
FIRST_HOUR = this_hour() - 30
_PACE_S = 0.15
# On a slow machine the pace then drops, so that the readings outlast the test.
_BRISK_COUNT, _SLOW_PACE_S = 400, 1.5


def station_for(name):
    return station(name, *(circuit(f"c{n}") for n in range(CIRCUITS)))


def _readings(name):
    """One circuit after another, each with a leak, so that alerts are raised all through a test."""
    for number in range(CIRCUITS):
        for hour in range(HOURS):
            make = leaking if hour in LEAKING else record
            own = {"circuit": f"{name}/c{number}", "meter": f"{name}{number}"}
            yield make(FIRST_HOUR + hour, supply_temp_c=90 + hour / 8, **own)


class Load:
    """Offers each reading until it is acknowledged, and never after."""

    def __init__(self, name, offer):
        self.acknowledged, self.wrong_answers = [], []
        self._stop, self._turn = threading.Event(), threading.Lock()
        self._offer = offer
        self._thread = threading.Thread(target=self._run, args=[name], daemon=True)
        self._thread.start()

    def wait_for_more(self):
        before = len(self.acknowledged)
        wait_for(lambda: len(self.acknowledged) > before)

    def send_again(self, since):
        for reading in self.acknowledged[since:]:
            wait_for(lambda reading=reading: self._offer_in_turn(reading))

    def stop(self):
        self._stop.set()
        self._thread.join()

    def _offer_in_turn(self, reading):
        with self._turn:
            return self._offer(reading)

    def _run(self, name):
        for number, reading in enumerate(_readings(name)):
            while not self._offer_in_turn(reading):
                if self._stop.wait(_PACE_S):
                    return
            self.acknowledged.append(reading)
            if self._stop.wait(_PACE_S if number < _BRISK_COUNT else _SLOW_PACE_S):
                return


@contextmanager
def posting(name, api):
    def offer(reading):
        with suppress(httpx.TransportError):
            answer = api.post("/v1/readings", json={"readings": [reading]})
            if answer.status_code == 200 and not answer.json()["rejected"]:
                return True
            if not is_told_to_retry(answer):
                load.wrong_answers.append(answer.text)
        return False

    load = Load(name, offer)
    try:
        yield load
    finally:
        load.stop()


def meters_for(name, broker):
    return [
        {
            "id": f"{name}{n}",
            "circuit": f"{name}/c{n}",
            "mqtt": {"url": broker.url, "topic": f"{name}/c{n}"},
        }
        for n in range(CIRCUITS)
    ]


@contextmanager
def publishing(name, broker):
    client, taken = Client(CallbackAPIVersion.VERSION2), set()
    client.on_publish = lambda _, __, packet_id, *___: taken.add(packet_id)
    client.reconnect_delay_set(1, 1)
    client.connect("127.0.0.1", broker.port)
    client.loop_start()

    def offer(reading):
        """The client itself sends it again after a lost connection."""
        packet_id = client.publish(reading["circuit"], json.dumps(reading), qos=1).mid
        return wait_for(lambda: packet_id in taken)

    load = Load(name, offer)
    try:
        yield load
    finally:
        load.stop()
        client.disconnect()
        client.loop_stop()
