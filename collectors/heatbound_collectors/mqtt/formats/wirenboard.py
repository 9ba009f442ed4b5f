"""Wiren Board: one bare value a topic, with its unit and error flags on topics beside it."""

import re
from zoneinfo import ZoneInfo

from heatbound_collectors.mqtt.formats.base import DeviceFaultError, Fields, Sender
from heatbound_collectors.mqtt.formats.mapping import find, mapped_fields
from heatbound_collectors.mqtt.link import MqttLink, Source
from heatbound_collectors.mqtt.publication import Publication
from heatbound_collectors.mqtt.quantities import MEASURED_FIELDS
from heatbound_collectors.parsing import ReadingError

_TOPIC = re.compile(r"/devices/([^/]+)(?:/controls/([^/]+))?(/meta(?:/error|/type|/units)?)?")
_DEFAULT_CONTROLS = {"heat_total_gj": Source(path="Heat energy")}
_UNIT_OF_TYPE = {
    "heat_energy": "Gcal",
    "heat_power": "Gcal/h",
    "water_consumption": "m3",
    "water_flow": "m3/h",
    "pressure": "bar",
    "temperature": "C",
}
_LONGEST_META = 100


class WirenBoard:
    """Remembers the configured controls' metadata, which the broker sends on each connection."""

    def __init__(self) -> None:
        self._meta: dict[tuple[str, str | None], dict[str, str]] = {}

    def sender(self, publication: Publication, link: MqttLink) -> Sender | None:
        return Sender() if _TOPIC.fullmatch(publication.topic) else None

    def fields(self, publication: Publication, link: MqttLink, zone: ZoneInfo) -> Fields | None:
        found = _TOPIC.fullmatch(publication.topic)
        assert found
        device, control, meta_topic = found.groups()
        controls = link.fields or _DEFAULT_CONTROLS
        sources = {name: source for name, source in controls.items() if source.path == control}
        if control and not sources.keys() & MEASURED_FIELDS:
            return None
        meta = self._meta.setdefault((device, control), {})
        text = publication.payload[:_LONGEST_META].decode(errors="replace")
        if meta_topic:
            _remember(meta, meta_topic, text, publication)
            if meta_topic == "/meta/error" and "r" in text:
                raise DeviceFaultError("the controller cannot read the meter")
        if meta_topic or not control or not text:
            return None
        if "r" in meta.get("error", "") + self._meta.get((device, None), {}).get("error", ""):
            raise ReadingError("a stale value: the controller cannot read the meter")
        publication.arrival_time()  # the better cause, since a retained value precedes its unit
        sources = {name: _with_unit(source, meta) for name, source in sources.items()}
        value = publication.payload.decode(errors="replace")
        return mapped_fields({control: value}, sources, zone, publication)


def _remember(meta: dict[str, str], topic: str, text: str, publication: Publication) -> None:
    if topic != "/meta":
        meta[topic.removeprefix("/meta/")] = text
        return
    for key in ("type", "units"):
        value = find(publication.document, key) if text else None
        meta[key] = value[:_LONGEST_META] if isinstance(value, str) else ""


def _with_unit(source: Source, meta: dict[str, str]) -> Source:
    unit = source.unit or meta.get("units") or _UNIT_OF_TYPE.get(meta.get("type", ""))
    if not unit:
        raise ReadingError(f"the meta of {source.path} gives no unit; name one in fields")
    return source.model_copy(update={"unit": unit, "unit_path": None})
