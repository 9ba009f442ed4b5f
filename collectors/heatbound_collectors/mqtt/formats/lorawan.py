"""Uplinks from ChirpStack v4 and The Things Stack v3, by default those of Elvaco modules."""

from base64 import b64decode
from dataclasses import dataclass
from zoneinfo import ZoneInfo

from heatbound_collectors.mbus.decode import Telegram, decode_records
from heatbound_collectors.mqtt.formats.base import Fields, Sender
from heatbound_collectors.mqtt.formats.mapping import (
    find,
    mapped_fields,
    mapped_serial,
    name_at,
    read_time,
)
from heatbound_collectors.mqtt.link import MqttLink, Source
from heatbound_collectors.mqtt.publication import Publication
from heatbound_collectors.parsing import ReadingError

_ELVACO_PORT = 2
_ELVACO_CODEC = {
    "heat_total_gj": Source(path="energy", unit="kWh"),
    "volume_total_m3": Source(path="volume"),
    "power_kw": Source(path="power"),
    "flow_m3h": Source(path="flow"),
    "supply_temp_c": Source(path="flow_temperature"),
    "return_temp_c": Source(path="return_temperature"),
    "faults": Source(path="error_flag"),
}
# Other codecs have an "energy" too, in other units.
_ELVACO_KEYS = {"energy", "volume", "flow_temperature", "return_temperature", "error_flag"}


@dataclass(frozen=True)
class Uplink:
    """Where one network server puts each part of an uplink."""

    eui: str
    name: str
    times: tuple[str, ...]
    port: str
    data: str
    decoded: str
    other_events: tuple[str, ...]  # the ends of their topics

    def sender(self, publication: Publication, link: MqttLink) -> Sender | None:
        if publication.topic.endswith(self.other_events):
            return None
        document = publication.document
        names = tuple(name for path in (self.eui, self.name) if (name := name_at(document, path)))
        if not names:
            raise ReadingError(f"not a {link.format} uplink: it has no {self.eui}")
        return Sender(self._serial(document, link), names)

    def fields(self, publication: Publication, link: MqttLink, zone: ZoneInfo) -> Fields | None:
        document = publication.document
        decoded = find(document, self.decoded)
        if link.fields:
            if not decoded:
                raise ReadingError(f"the uplink has no {self.decoded}: no codec, or it failed")
            fields = mapped_fields(decoded, link.fields, zone, publication)
        else:
            try:
                # The bytes carry their own units, and some versions of the codec misread them.
                fields = dict(self._elvaco(document, zone).fields)
            except ValueError as error:
                if not _is_from_elvaco_codec(decoded):
                    raise ReadingError(
                        f"not an Elvaco uplink ({error}); map a codec's values with fields"
                    ) from None
                fields = mapped_fields(decoded, _ELVACO_CODEC, zone, publication)
        for path in self.times:
            if (value := find(document, path)) and not fields.keys() & {"time", "start", "end"}:
                fields["time"] = read_time(path, value, zone, publication)
        return fields

    def _serial(self, document: object, link: MqttLink) -> str | None:
        decoded = find(document, self.decoded)
        if link.fields:
            return mapped_serial(decoded, link) if decoded else None
        try:
            return self._elvaco(document, None).id
        except ValueError:
            return name_at(decoded, "serial") or name_at(decoded, "serial_from_message")

    def _elvaco(self, document: object, zone: ZoneInfo | None) -> Telegram:
        """One format byte, then M-Bus records. Raises ValueError."""
        data = find(document, self.data)
        if find(document, self.port) != _ELVACO_PORT or not isinstance(data, str):
            raise ValueError(f"it has no data on port {_ELVACO_PORT}")
        telegram = decode_records(b64decode(data, validate=True)[1:], zone=zone)
        # With no checksum, another maker's few bytes can pass for one record by chance.
        companions = telegram.id or telegram.fields.keys() >= {"volume_total_m3", "supply_temp_c"}
        if "heat_total_gj" not in telegram.fields or not companions:
            raise ValueError("its data has no current energy with a serial number or volume")
        return telegram


def _is_from_elvaco_codec(decoded: object) -> bool:
    return isinstance(decoded, dict) and decoded.keys() >= _ELVACO_KEYS


CHIRPSTACK = Uplink(
    eui="deviceInfo.devEui",
    name="deviceInfo.deviceName",
    times=("time",),
    port="fPort",
    data="data",
    decoded="object",
    other_events=(
        *(f"/event/{e}" for e in ("join", "status", "ack", "txack", "log", "location")),
        "/command/down",
    ),
)
THINGS_STACK = Uplink(
    eui="end_device_ids.dev_eui",
    name="end_device_ids.device_id",
    times=("received_at", "uplink_message.received_at"),
    port="uplink_message.f_port",
    data="uplink_message.frm_payload",
    decoded="uplink_message.decoded_payload",
    other_events=(
        *(f"/down/{e}" for e in ("queued", "sent", "ack", "nack", "failed", "push", "replace")),
        "/join",
        "/service/data",
        "/location/solved",
    ),
)
