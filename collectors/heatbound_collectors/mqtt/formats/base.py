"""What routing needs from a format."""

from dataclasses import dataclass
from typing import Protocol
from zoneinfo import ZoneInfo

from heatbound_collectors.mqtt.link import MqttLink
from heatbound_collectors.mqtt.publication import Publication
from heatbound_collectors.parsing import ReadingError

Fields = dict[str, object]


class NoValuesError(ReadingError):
    """The message holds nothing of this meter's, though it may hold another's."""


class DeviceFaultError(ReadingError):
    """The message is no reading, but word that the meter cannot be read."""


@dataclass(frozen=True, slots=True)
class Sender:
    """Whom a payload says that it is from."""

    serial: str | None = None  # the meter's own
    names: tuple[str, ...] = ()  # of its radio module, the EUI first


class Format(Protocol):
    """Both methods raise ReadingError, and give None for a message that is not about values."""

    def sender(self, publication: Publication, link: MqttLink) -> Sender | None: ...

    def fields(self, publication: Publication, link: MqttLink, zone: ZoneInfo) -> Fields | None:
        """A reading's fields, with `time` only if the payload gives one."""
