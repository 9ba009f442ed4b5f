"""What the schedule needs from a polled protocol."""

from collections.abc import Callable, Iterator
from datetime import datetime
from typing import Protocol
from zoneinfo import ZoneInfo

from heatbound_collectors.meter import Meter
from heatbound_collectors.sink import Parcel

Clock = Callable[[], datetime]
CursorLookup = Callable[[str], str | None]


class DeviceError(Exception):
    """One meter gave no usable answer. The others on its bus may be well."""

    def __init__(self, message: str, raw: bytes = b"") -> None:
        super().__init__(message)
        self.raw = raw  # the unusable answer, if there was one, to be kept with the cause


class BusError(DeviceError):
    """The gateway or port itself cannot be reached."""


class StaleError(DeviceError):
    """The meter answered with old values. Backing off would only date its next ones later."""


class Bus(Protocol):
    """One gateway or serial port, used by one thread. It connects on demand and after an error."""

    def poll(self, meter: Meter, zone: ZoneInfo, cursor: CursorLookup) -> Iterator[Parcel]:
        """Read one meter whose station is in `zone`, or raise DeviceError.

        The first parcel holds the live values and the meter's Contact; archives follow in further
        parcels. The caller makes each durable before it asks for the next. Between two parcels it
        may abandon the iterator to serve other meters, and then polls again from the cursor.
        """

    def close(self) -> None: ...
