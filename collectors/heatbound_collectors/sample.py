"""One reading of a meter, taken to try its settings. Nothing is kept and no archive is read."""

import time
from contextlib import closing
from dataclasses import dataclass, field
from datetime import UTC, datetime
from zoneinfo import ZoneInfo

from paho.mqtt.client import Client, MQTTMessage
from paho.mqtt.enums import CallbackAPIVersion, MQTTErrorCode
from paho.mqtt.reasoncodes import ReasonCode

from heatbound_collectors.bus import Bus, DeviceError
from heatbound_collectors.mbus.bus import MbusBus
from heatbound_collectors.meter import Meter
from heatbound_collectors.modbus.bus import ModbusBus
from heatbound_collectors.mqtt.client import connect
from heatbound_collectors.mqtt.link import MqttLink
from heatbound_collectors.mqtt.publication import Publication
from heatbound_collectors.mqtt.router import Router
from heatbound_collectors.probes import hang_up, probe_client_id, sign_in
from heatbound_collectors.reading import Reading
from heatbound_collectors.sink import Parcel

_TIMEOUT_MAX_S = 5.0
_STRAGGLERS_S = 0.3  # some senders publish each value by itself


@dataclass
class Sample:
    readings: list[Reading] = field(default_factory=list)
    problems: list[str] = field(default_factory=list)
    others: list[str] = field(default_factory=list)  # senders heard that are not this meter
    is_retained: bool = False  # the broker had kept it, so it may be old
    clock_offset_s: float | None = None

    def add(self, parcel: Parcel, meter: Meter) -> None:
        for message in parcel.messages:
            for reading in message.readings:
                if reading.meter in (None, meter.id):
                    self.readings.append(reading)
                else:
                    self.others.append(str(reading.meter))
            self.problems += [rejected.reason for rejected in message.rejected]
        for contact in parcel.contacts:
            self.problems += [contact.error] if contact.error else []
            self.clock_offset_s = contact.clock_offset_s
        self.others += [stranger.meter for stranger in parcel.strangers]


def poll_once(meter: Meter, zone: ZoneInfo) -> Sample:
    """The caller sees to it that nobody else speaks on the bus."""
    link, protocol = (meter.mbus, "mbus") if meter.mbus else (meter.modbus, "modbus")
    assert link
    timeout_s = link.timeout_s and min(link.timeout_s, _TIMEOUT_MAX_S)
    brisk = link.model_copy(update={"timeout_s": timeout_s, "retries": min(link.retries, 1)})
    bus: Bus = MbusBus(link.url) if meter.mbus else ModbusBus(link.url)
    sample = Sample()
    with closing(bus):
        try:
            parcels = bus.poll(meter.model_copy(update={protocol: brisk}), zone, lambda _: None)
            sample.add(next(parcels), meter)
        except DeviceError as error:
            sample.problems.append(str(error))
    return sample


def listen_once(meter: Meter, zone: ZoneInfo, wait_s: float) -> Sample:
    """Under a client id of its own, and in no shared group, so it takes no message from anyone."""
    assert meter.mqtt
    listener = _Listener(meter, meter.mqtt, zone)
    try:
        listener.listen(time.monotonic() + wait_s)
    except OSError as error:
        listener.sample.problems.append(f"{meter.mqtt.url}: {error.strerror or error}")
    return listener.sample


class _Listener:
    def __init__(self, meter: Meter, link: MqttLink, zone: ZoneInfo) -> None:
        self.sample = Sample()
        self._meter, self._link = meter, link
        self._router = Router([meter], lambda _: zone)
        self._first_reading_s = float("inf")
        self._is_refused = False

    def listen(self, deadline_s: float) -> None:
        client_id = probe_client_id()
        # A broker that names a session after its user would wipe it for a clean sign-in.
        if sign_in(self._link, client_id, _TIMEOUT_MAX_S, clean=False):
            raise OSError("the broker keeps one session for this user, and it was left alone")
        client = Client(CallbackAPIVersion.VERSION2, client_id, reconnect_on_failure=False)
        client.connect_timeout = _TIMEOUT_MAX_S
        client.on_connect = self._on_connect
        client.on_subscribe, client.on_message = self._on_subscribe, self._on_message
        connect(client, self._link)
        try:
            while time.monotonic() < min(deadline_s, self._first_reading_s + _STRAGGLERS_S):
                if client.loop(0.05) != MQTTErrorCode.MQTT_ERR_SUCCESS:
                    raise OSError("it closed the connection")
                if self._is_refused:
                    raise OSError("it refused the subscription")
        finally:
            hang_up(client)

    def _on_connect(self, client: Client, *_: object) -> None:
        client.subscribe(self._link.topic_filter)

    def _on_subscribe(
        self, _: Client, __: object, ___: int, reasons: list[ReasonCode], ____: object
    ) -> None:
        self._is_refused = any(reason.is_failure for reason in reasons)

    def _on_message(self, _: Client, __: object, message: MQTTMessage) -> None:
        parcel, before = Parcel("mqtt"), len(self.sample.readings)
        # Read as if live: a retained message with no time of its own still shows the values.
        publication = Publication(message.topic, bytes(message.payload), datetime.now(UTC))
        self._router.route(publication, parcel)
        self.sample.add(parcel, self._meter)
        if len(self.sample.readings) > before:
            self.sample.is_retained |= bool(message.retain)
            self._first_reading_s = min(self._first_reading_s, time.monotonic())
