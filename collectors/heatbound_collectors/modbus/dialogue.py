"""What the bus needs from a kind of device. A dialogue owns no socket or clock."""

from dataclasses import dataclass, field
from datetime import datetime, timedelta
from typing import Protocol

from heatbound_collectors.modbus.frames import Request
from heatbound_collectors.modbus.profile import Profile
from heatbound_collectors.modbus.values import Sheet

HOUR = timedelta(hours=1)


class BadRecordError(Exception):
    """The device has something for the hour, but it cannot be used."""


@dataclass(slots=True)
class Live:
    systems: dict[int, Sheet] = field(default_factory=dict)
    serial: int | None = None
    clock: datetime | None = None  # the device's wall clock, like every naive time here
    clock_in_hours: bool = False  # it shows no minutes


@dataclass(frozen=True, slots=True)
class Hour:
    """An archive record as the device holds it."""

    end: datetime
    sheet: Sheet
    data: bytes = b""
    reset: bool = False  # its totals do not follow on from those before


class Dialogue(Protocol):
    probe: Request | None  # a harmless read whose reply is like no other

    def live(self) -> Live: ...

    def hour(self, system: int, start: datetime) -> Hour | None:
        """The record that begins at `start`, if there is one; may raise BadRecordError."""


def label_of(profile: Profile, start: datetime) -> datetime:
    """The date and hour under which a device files the hour from `start`."""
    return start + HOUR if profile.hour_label == "end" else start
