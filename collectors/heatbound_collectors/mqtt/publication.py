"""One message as the broker handed it over, and the time that its reading is filed under."""

from dataclasses import dataclass
from datetime import datetime
from functools import cached_property

from heatbound_collectors.parsing import ReadingError, load_json


@dataclass(frozen=True)
class Publication:
    topic: str
    payload: bytes
    received: datetime
    retained: bool = False
    queued: bool = False  # it may have waited at the broker

    @property
    def live(self) -> bool:
        return not (self.retained or self.queued)

    @cached_property
    def document(self) -> object:
        return load_json(self.payload)

    def arrival_time(self) -> datetime:
        """The time for a reading that has none, if the message was sent just now."""
        if not self.live:
            kind = "retained" if self.retained else "queued"
            raise ReadingError(f"a {kind} message with no time of its own cannot be placed")
        return self.received
