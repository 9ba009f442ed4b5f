"""Gives a message in someone else's format to the meter that it belongs to, and a time."""

from collections.abc import Callable
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

from heatbound_collectors.meter import Meter
from heatbound_collectors.mqtt.formats.base import (
    DeviceFaultError,
    Fields,
    Format,
    NoValuesError,
    Sender,
)
from heatbound_collectors.mqtt.formats.lorawan import CHIRPSTACK, THINGS_STACK
from heatbound_collectors.mqtt.formats.mapping import MappedJson
from heatbound_collectors.mqtt.formats.mbus_hex import MbusHex
from heatbound_collectors.mqtt.formats.tasmota import Tasmota
from heatbound_collectors.mqtt.formats.wirenboard import WirenBoard
from heatbound_collectors.mqtt.formats.wmbusmeters import Wmbusmeters
from heatbound_collectors.mqtt.link import FormatName
from heatbound_collectors.mqtt.outcome import Outcome
from heatbound_collectors.mqtt.publication import Publication
from heatbound_collectors.mqtt.topics import Audience, link_of, plain_name, sole
from heatbound_collectors.parsing import ReadingError, quote
from heatbound_collectors.reading import Reading

_CLOCK_SET_AFTER = datetime(2005, 1, 1, tzinfo=UTC)  # an unset one starts at 1970 or 2000
_LONGEST_LEAD = timedelta(minutes=2)


class ForeignReader:
    def __init__(self, zone_of: Callable[[Meter], ZoneInfo]) -> None:
        self._zone_of = zone_of
        self._formats: dict[FormatName, Format] = {
            "json": MappedJson(),
            "wmbusmeters": Wmbusmeters(),
            "chirpstack": CHIRPSTACK,
            "things-stack": THINGS_STACK,
            "wirenboard": WirenBoard(),
            "tasmota": Tasmota(),
            "mbus": MbusHex(),
        }

    def read(self, publication: Publication, audience: Audience) -> Outcome:
        outcome, link = Outcome(publication), audience.link
        if not publication.payload and link.format != "wirenboard":  # there it clears an error
            return outcome
        try:
            sender = self._formats[link.format].sender(publication, link)
        except ReadingError as error:
            owners = audience.owners(publication.topic)
            outcome.refuse(str(error), sole(owners, publication.received))
            return outcome
        if sender:
            meters = _candidates(publication, sender, audience)
            self._read_for(meters, sender, outcome)
            if any(_is_from(meter, sender) for meter in meters):
                outcome.claimed = True
            else:
                names = (sender.serial, *sender.names, audience.name_in(publication.topic))
                outcome.strangers += [name for name in names if name][:1]
        return outcome

    def _read_for(self, meters: list[Meter], sender: Sender, outcome: Outcome) -> None:
        publication = outcome.publication
        readings: list[tuple[Meter, Reading]] = []
        errors: list[tuple[Meter, ReadingError]] = []
        for meter in meters:
            try:
                if reading := self._reading(publication, sender, meter):
                    readings.append((meter, reading))
            except ReadingError as error:
                errors.append((meter, error))
        if len({repr(link_of(meter).fields) for meter, _ in readings}) < len(readings):
            outcome.refuse("several meters share this topic, and the message names none", meters)
            return
        for meter, reading in readings:
            outcome.accept(reading, [meter])
        serving = [entry for entry in errors if entry[0].in_service(publication.received)]
        for meter, cause in serving or ([] if readings else errors[:1]):
            if isinstance(cause, DeviceFaultError):
                outcome.fail(str(cause), [meter])
            elif not (readings and isinstance(cause, NoValuesError)):
                outcome.refuse(str(cause), [meter])

    def _reading(self, publication: Publication, sender: Sender, meter: Meter) -> Reading | None:
        link = link_of(meter)
        if not _is_from(meter, sender):
            name = quote(sender.serial or sender.names[0])
            raise NoValuesError(f"the message is from {name}, not from meter {meter.id}")
        zone = ZoneInfo(link.timezone) if link.timezone else self._zone_of(meter)
        fields = self._formats[link.format].fields(publication, link, zone)
        if fields is None:
            return None
        if not fields.keys() & {"start", "end"}:
            _place(fields, publication)
        shown = fields.get("resolution")
        steps = (shown if isinstance(shown, dict) else {}) | (link.resolution or {})
        fields["resolution"] = {name: steps[name] for name in steps if name in fields} or None
        reading = meter.reading(fields, min(meter.routes))
        if not meter.in_service(reading.end):
            raise NoValuesError(f"meter {meter.id} is not in service at {reading.end.isoformat()}")
        return reading


def _candidates(publication: Publication, sender: Sender, audience: Audience) -> list[Meter]:
    for name in (sender.serial, *sender.names):
        if meters := audience.named(name):
            return meters
    literal_levels = {plain_name(level) for level in audience.levels}
    names_the_module = any(plain_name(name) in literal_levels for name in sender.names[:1])
    owners = audience.meters if names_the_module else audience.owners(publication.topic)
    if sender.serial:  # an unknown one is a fault only on a topic that is one meter's alone
        return sole(owners, publication.received)
    return owners


def _is_from(meter: Meter, sender: Sender) -> bool:
    """False if the payload names another meter or module than the one configured."""
    device = link_of(meter).device
    own_names = {plain_name(meter.id), plain_name(device or meter.id)}
    if sender.serial:
        listed_by_eui = bool(sender.names) and plain_name(sender.names[0]) == plain_name(meter.id)
        return listed_by_eui or plain_name(sender.serial) in own_names
    return not (device and sender.names) or any(plain_name(n) in own_names for n in sender.names)


def _place(fields: Fields, publication: Publication) -> None:
    """Keep the sender's time unless its clock is plainly wrong."""
    sent = fields.get("time")
    if not isinstance(sent, datetime):
        fields["time"] = publication.arrival_time()
    elif not _CLOCK_SET_AFTER <= sent <= publication.received + _LONGEST_LEAD:
        try:
            fields["time"] = publication.arrival_time()
        except ReadingError as error:
            raise ReadingError(
                f"the sender's clock reads {sent.isoformat()}, and {error}"
            ) from None
        fields.setdefault("meter_time", sent)
