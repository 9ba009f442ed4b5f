"""Publishes snapshots as each supported sender would, for tests and the demo."""

import json
from base64 import b64encode
from collections.abc import Callable, Mapping
from datetime import UTC, datetime
from typing import Self
from zoneinfo import ZoneInfo

import msgspec
from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion

from heatbound_collectors.mbus.frames import REQ_UD2, Frame
from heatbound_collectors.mbus.simulator import SimulatedMeter, encode_records
from heatbound_collectors.mqtt.client import connect
from heatbound_collectors.mqtt.link import FormatName, MqttLink
from heatbound_collectors.mqtt.quantities import factor

_TIMEOUT_S = 10.0
# A field's key and unit in each sender's payload.
_KEYS = {
    "wmbusmeters": {
        "heat_total_gj": ("total_energy_consumption_kwh", "kWh"),
        "volume_total_m3": ("total_volume_m3", "m3"),
        "flow_m3h": ("volume_flow_m3h", "m3/h"),
        "power_kw": ("power_kw", "kW"),
        "supply_temp_c": ("t1_temperature_c", "C"),
        "return_temp_c": ("t2_temperature_c", "C"),
    },
    "tasmota": {
        "heat_total_gj": ("total", "kWh"),
        "volume_total_m3": ("volume", "m3"),
        "flow_m3h": ("flow", "m3/h"),
        "supply_temp_c": ("t_in", "C"),
        "return_temp_c": ("t_out", "C"),
    },
    "wirenboard": {
        "heat_total_gj": ("Heat energy", "Gcal"),
        "volume_total_m3": ("Volume", "m^3"),
        "flow_m3h": ("Flow", "m^3/h"),
        "supply_temp_c": ("Supply temperature", "deg C"),
        "return_temp_c": ("Return temperature", "deg C"),
    },
}
_TOPICS: dict[FormatName, str] = {
    "heatbound": "heatbound/{}",
    "json": "heatbound/{}",
    "wmbusmeters": "wmbusmeters/{}",
    "chirpstack": "application/heat/device/{:0>16}/event/up",
    "things-stack": "v3/heat/devices/meter-{}/up",
    "wirenboard": "/devices/{}/#",
    "tasmota": "tele/{}/SENSOR",
    "mbus": "mbus/{}",
}


def simulated_link(url: str, format: FormatName, meter_id: str) -> MqttLink:
    """The link that reads what a Publisher sends for this meter."""
    group = {"tasmota": "Heat.", "wirenboard": ""}.get(format)
    fields = None
    if group is not None:
        keys = _KEYS[format].items()
        fields = {name: {"path": group + key, "unit": unit} for name, (key, unit) in keys}
    topic = _TOPICS[format].format(meter_id)
    return MqttLink.model_validate({"url": url, "topic": topic, "format": format, "fields": fields})


def render(
    format: FormatName, meter_id: str, fields: Mapping[str, object], zone: ZoneInfo
) -> list[tuple[str, bytes]]:
    """The topics and payloads for a snapshot with a `time`. What a format lacks is left out.

    The formats that hold M-Bus records need an id of up to eight digits.
    """
    topic = _TOPICS[format].format(meter_id)
    if format in ("heatbound", "json"):
        return [(topic, msgspec.json.encode(dict(fields)))]
    if format == "mbus":
        return [(topic, _long_frame(meter_id, fields).hex().encode())]
    if format == "wirenboard":
        controls = _values(format, fields).items()
        return [(f"{topic[:-1]}controls/{name}", str(value).encode()) for name, value in controls]
    moment = msgspec.convert(fields["time"], datetime).astimezone(UTC)
    documents: dict[str, Callable[[], object]] = {
        "wmbusmeters": lambda: {
            "media": "heat",
            "meter": "kamheat",
            "id": meter_id,
            "status": "OK",
            **_values(format, fields),
            "timestamp": f"{moment:%Y-%m-%dT%H:%M:%SZ}",
        },
        "tasmota": lambda: {
            "Time": f"{moment.astimezone(zone):%Y-%m-%dT%H:%M:%S}",
            "Heat": _values(format, fields),
        },
        "chirpstack": lambda: {
            "time": moment.isoformat(),
            "deviceInfo": {"deviceName": f"meter-{meter_id}", "devEui": meter_id.zfill(16)},
            "fPort": 2,
            "data": _elvaco(meter_id, fields),
        },
        "things-stack": lambda: {
            "end_device_ids": {"device_id": f"meter-{meter_id}", "dev_eui": meter_id.zfill(16)},
            "received_at": moment.isoformat(),
            "uplink_message": {"f_port": 2, "frm_payload": _elvaco(meter_id, fields)},
        },
    }
    return [(topic, json.dumps(documents[format]()).encode())]


def _values(format: str, fields: Mapping[str, object]) -> dict[str, float]:
    return {
        key: round(value / float(factor(name, unit)), 6)
        for name, (key, unit) in _KEYS[format].items()
        if isinstance(value := fields.get(name), int | float)
    }


def _elvaco(meter_id: str, fields: Mapping[str, object]) -> str:
    serial = b"\x0c\x78" + SimulatedMeter(meter_id, 1, dict).identity.wire[:4]
    return b64encode(b"".join([b"\x00", *encode_records(fields), serial])).decode()


def _long_frame(meter_id: str, fields: Mapping[str, object]) -> bytes:
    return SimulatedMeter(meter_id, 1, lambda: fields).answer(Frame(REQ_UD2, 1, b""))


class Publisher:
    """A connection that publishes at QoS 1. Opening it and publishing raise OSError."""

    def __init__(self, broker: str | MqttLink) -> None:
        """`broker` is a URL, or a link with credentials."""
        self._client = Client(CallbackAPIVersion.VERSION2)
        connect(
            self._client, MqttLink(url=broker, topic="#") if isinstance(broker, str) else broker
        )
        self._client.loop_start()

    def publish(
        self,
        format: FormatName,
        meter_id: str,
        fields: Mapping[str, object],
        *,
        zone: ZoneInfo | None = None,
        retain: bool = False,
    ) -> None:
        """Return once the broker has the snapshot. `zone` is that of a Tasmota's clock."""
        for topic, payload in render(format, meter_id, fields, zone or ZoneInfo("UTC")):
            sent = self._client.publish(topic, payload, qos=1, retain=retain)
            try:
                sent.wait_for_publish(_TIMEOUT_S)
                if not sent.is_published():
                    raise TimeoutError("the broker did not acknowledge the message")
            except (RuntimeError, ValueError) as error:
                raise ConnectionError(str(error)) from None

    def close(self) -> None:
        self._client.disconnect()
        self._client.loop_stop()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
