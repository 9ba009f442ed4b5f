"""What one message gave to one audience."""

from dataclasses import dataclass, field

from heatbound_collectors.meter import Meter
from heatbound_collectors.mqtt.publication import Publication
from heatbound_collectors.parsing import Rejected
from heatbound_collectors.reading import Reading, Snapshot
from heatbound_collectors.sink import Contact


@dataclass
class Outcome:
    publication: Publication
    claimed: bool = False  # it is a configured meter's, or gave a reading
    readings: list[Reading] = field(default_factory=list)
    rejected: list[Rejected] = field(default_factory=list)
    contacts: dict[str, Contact] = field(default_factory=dict)
    strangers: list[str] = field(default_factory=list)

    def accept(self, reading: Reading, meters: list[Meter]) -> None:
        self.claimed = True
        self.readings.append(reading)
        if self.publication.retained:  # it can outlive its meter by years, so it is no contact
            return
        offset_s = None
        if isinstance(reading, Snapshot) and reading.meter_time:
            offset_s = (reading.meter_time - reading.time).total_seconds()
        for meter in meters:
            self.contacts.setdefault(
                meter.id, Contact(meter.id, self.publication.received, clock_offset_s=offset_s)
            )

    def refuse(self, cause: str, meters: list[Meter], raw: bytes | None = None) -> None:
        self.rejected.append(Rejected(self.publication.payload if raw is None else raw, cause))
        self.claimed |= bool(meters)
        if not self.publication.retained:
            self.fail(cause, meters)

    def fail(self, cause: str, meters: list[Meter]) -> None:
        for meter in meters:
            self.contacts[meter.id] = Contact(meter.id, self.publication.received, cause)
