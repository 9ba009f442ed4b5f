"""A wired M-Bus frame or a wireless telegram, as hexadecimal text."""

import re
from zoneinfo import ZoneInfo

from heatbound_collectors.mbus.decode import MbusError, decode
from heatbound_collectors.mbus.radio import open_telegram
from heatbound_collectors.mqtt.formats.base import Fields, Sender
from heatbound_collectors.mqtt.link import MqttLink
from heatbound_collectors.mqtt.publication import Publication
from heatbound_collectors.mqtt.quantities import MEASURED_FIELDS
from heatbound_collectors.parsing import ReadingError


class MbusHex:
    def sender(self, publication: Publication, link: MqttLink) -> Sender | None:
        data = _bytes(publication)
        try:
            return Sender(decode(data).id)
        except MbusError as error:
            return Sender(_sender_of_unreadable(data, str(error)))

    def fields(self, publication: Publication, link: MqttLink, zone: ZoneInfo) -> Fields | None:
        try:
            fields = decode(_bytes(publication), zone=zone).fields
        except MbusError as error:
            raise ReadingError(str(error)) from None
        if not fields.keys() & MEASURED_FIELDS:
            raise ReadingError("the frame holds no current value of heat or water")
        return dict(fields)


def _bytes(publication: Publication) -> bytes:
    try:
        return bytes.fromhex(publication.payload.decode("ascii"))
    except ValueError:
        raise ReadingError("expected an M-Bus frame as pairs of hexadecimal digits") from None


def _sender_of_unreadable(data: bytes, cause: str) -> str:
    """A radio hears its neighbours too, whose keys we lack: they are strangers, not faults."""
    # Where a meter speaks through a separate radio, only the cause names the meter itself.
    if named := re.search(r"(?:KEY_|meter )([0-9A-F]{8})\b", cause):
        return named[1]
    try:
        if data[:1] != data[3:4] or data[1:2] != data[2:3]:  # else a wired frame's header
            return open_telegram(data)[0].id
    except MbusError:
        pass
    raise ReadingError(cause)
