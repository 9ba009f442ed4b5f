import json
import threading
from contextlib import contextmanager
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

from heatbound_collectors.meter import Meter
from heatbound_collectors.mqtt.publication import Publication
from heatbound_collectors.mqtt.router import Router
from heatbound_collectors.mqtt.subscriber import Subscriber
from heatbound_collectors.sink import Parcel, SinkUnavailableError
from tests.support.waiting import wait_for

ZONE = ZoneInfo("Europe/Tallinn")
NOW = datetime(2026, 1, 15, 8, 0, 30, tzinfo=UTC)


def meter(id="7", circuit="a/heating", url="mqtt://127.0.0.1", topic="heat", site=None, **link):
    entry = {"id": id, "circuit": circuit, "mqtt": {"url": url, "topic": topic, **link}}
    return Meter.model_validate(entry | (site or {}))


def numbered(n):
    moment = datetime(2025, 1, 1, tzinfo=UTC) + timedelta(minutes=n)
    return json.dumps({"time": moment.isoformat(), "heat_total_gj": n})


class Collected:
    """A sink that keeps parcels in memory, and can be taken down."""

    def __init__(self):
        self.parcels, self.refused = [], []
        self.down = False

    def deliver(self, parcel):
        if self.down:
            self.refused.append(parcel)
            raise SinkUnavailableError("down")
        self.parcels.append(parcel)

    def cursor(self, key):
        if self.down:
            raise SinkUnavailableError("down")
        return next((p.cursors[key] for p in reversed(self.parcels) if key in p.cursors), None)

    @property
    def messages(self):
        return [message for parcel in self.parcels for message in parcel.messages]

    @property
    def readings(self):
        return [reading for message in self.messages for reading in message.readings]

    @property
    def heats(self):
        return [reading.heat_total_gj for reading in self.readings]

    @property
    def causes(self):
        return [rejected.reason for message in self.messages for rejected in message.rejected]

    @property
    def contacts(self):
        return [c for parcel in self.parcels for c in parcel.contacts if not c.link_restored]

    @property
    def errors(self):
        return [contact.error for contact in self.contacts if contact.error]

    @property
    def strangers(self):
        return [stranger.meter for parcel in self.parcels for stranger in parcel.strangers]


class Offline(Collected):
    """Routes messages with no broker."""

    def __init__(self, *meters):
        super().__init__()
        self._router = Router(meters, lambda _: ZONE)

    def send(self, topic, payload, received=NOW, **flags):
        if not isinstance(payload, str | bytes):
            payload = json.dumps(payload)
        payload = payload.encode() if isinstance(payload, str) else payload
        self.parcels.append(Parcel("mqtt"))
        self._router.route(Publication(topic, payload, received, **flags), self.parcels[-1])
        return self


@contextmanager
def running(meters, sink, *, wait=True):
    subscriber = Subscriber(meters, sink, client_id="heatbound-test", zone_of=lambda _: ZONE)
    stop = threading.Event()
    thread = threading.Thread(target=subscriber.run, args=[stop], daemon=True)
    thread.start()
    try:
        if wait:
            wait_for(lambda: subscriber.subscribed)
        yield subscriber
    finally:
        stop.set()
        thread.join(60)
        assert not thread.is_alive()
