"""Tasmota's Smart Meter Interface, whose names and units come from its owner's script."""

from zoneinfo import ZoneInfo

from heatbound_collectors.mqtt.formats.base import Fields, Sender
from heatbound_collectors.mqtt.formats.mapping import mapped_fields, mapped_serial
from heatbound_collectors.mqtt.link import MqttLink, Source
from heatbound_collectors.mqtt.publication import Publication
from heatbound_collectors.mqtt.quantities import MEASURED_FIELDS
from heatbound_collectors.parsing import ReadingError

_HOUSEKEEPING = ("/LWT", "/STATE", "/INFO1", "/INFO2", "/INFO3")


class Tasmota:
    def sender(self, publication: Publication, link: MqttLink) -> Sender | None:
        if publication.topic.endswith(_HOUSEKEEPING):
            return None
        return Sender(mapped_serial(publication.document, link))

    def fields(self, publication: Publication, link: MqttLink, zone: ZoneInfo) -> Fields | None:
        sources = {"time": Source(path="Time"), **(link.fields or {})}
        fields = mapped_fields(publication.document, sources, zone, publication)
        # After a start every value is zero until the meter has sent it.
        zeros = {name for name in fields.keys() & MEASURED_FIELDS if fields[name] == 0}
        starting = any("_total" in name for name in zeros)
        unread = zeros if starting else {name for name in zeros if name.endswith("_temp_c")}
        if unread >= fields.keys() & MEASURED_FIELDS:
            raise ReadingError("all values are zero: Tasmota has not read the meter yet")
        return {name: value for name, value in fields.items() if name not in unread}
