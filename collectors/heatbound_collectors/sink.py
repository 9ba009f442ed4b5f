"""What a collector hands over, and to whom."""

from dataclasses import dataclass, field
from datetime import datetime
from typing import Protocol

from heatbound_collectors.parsing import Rejected
from heatbound_collectors.reading import Reading


@dataclass(frozen=True, slots=True)
class Message:
    """One answer or publication: its bytes, and what was read from them."""

    origin: str  # where it came from, such as a topic or a gateway and address; no secrets
    received: datetime
    raw: bytes
    readings: list[Reading] = field(default_factory=list)
    rejected: list[Rejected] = field(default_factory=list)


@dataclass(frozen=True, slots=True)
class Contact:
    """The outcome of one attempt to read a configured meter, or of one message from it."""

    meter: str
    at: datetime
    error: str | None = None
    clock_offset_s: float | None = None  # the meter's clock less ours
    link_failed: bool = False  # the error is the gateway's, the port's or the broker's own
    link_restored: bool = False  # no word from the meter: only its broker is back


@dataclass(frozen=True, slots=True)
class Stranger:
    """A meter that was heard but is not configured."""

    meter: str
    at: datetime
    origin: str


@dataclass(slots=True)
class Parcel:
    """Stored whole or not at all, so that a cursor never runs ahead of its readings."""

    source: str  # the protocol: mbus, modbus or mqtt
    messages: list[Message] = field(default_factory=list)
    contacts: list[Contact] = field(default_factory=list)
    strangers: list[Stranger] = field(default_factory=list)
    cursors: dict[str, str] = field(default_factory=dict)


class SinkUnavailableError(Exception):
    """Nothing is known to be stored. Offer the same parcel again later."""


class Sink(Protocol):
    """Safe to call from many threads. Both methods may raise SinkUnavailableError."""

    def deliver(self, parcel: Parcel) -> None:
        """Return only once the parcel is durable. Delivering it twice does no harm."""

    def cursor(self, key: str) -> str | None:
        """The last value delivered under this key."""
