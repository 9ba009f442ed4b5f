"""Any JSON, by the paths and units in a link's `fields`."""

from collections.abc import Mapping
from datetime import UTC, datetime
from decimal import Decimal
from zoneinfo import ZoneInfo

from heatbound_collectors.mqtt.formats.base import Fields, NoValuesError, Sender
from heatbound_collectors.mqtt.link import MqttLink, Source
from heatbound_collectors.mqtt.publication import Publication
from heatbound_collectors.mqtt.quantities import MEASURED_FIELDS, factor, last_digit, number
from heatbound_collectors.parsing import ReadingError, quote
from heatbound_collectors.reading import TIME_FIELDS
from heatbound_collectors.units import ATMOSPHERE_MPA

_LEAST_MILLISECONDS = 10**11  # the year 1973 in milliseconds, and 5138 in seconds


class MappedJson:
    def sender(self, publication: Publication, link: MqttLink) -> Sender | None:
        return Sender(mapped_serial(publication.document, link))

    def fields(self, publication: Publication, link: MqttLink, zone: ZoneInfo) -> Fields | None:
        return mapped_fields(publication.document, link.fields or {}, zone, publication)


def find(document: object, path: str) -> object:
    """The value at a dotted path, or None. A lone dot is the whole document.

    >>> find({"a": [{"1.8.0": 5}]}, "a.0.1.8.0"), find({"a": 1}, "a.b"), find(7, ".")
    (5, None, 7)
    """
    steps = [] if path == "." else path.split(".")
    while steps and document is not None:
        used = 1
        if isinstance(document, dict):
            lengths = range(len(steps), 0, -1)  # a key may have dots of its own
            used = next((n for n in lengths if ".".join(steps[:n]) in document), 1)
            document = document.get(".".join(steps[:used]))
        elif isinstance(document, list) and steps[0].isdecimal() and int(steps[0]) < len(document):
            document = document[int(steps[0])]
        else:
            return None
        del steps[:used]
    return document


def name_at(document: object, path: str) -> str | None:
    """A serial number or a name; some senders make every number a double."""
    value = find(document, path)
    if isinstance(value, float) and value.is_integer() and abs(value) < 2**53:
        value = int(value)
    if isinstance(value, bool) or not isinstance(value, int | str | None):
        raise ReadingError(f"{path} must be a serial number or a name, not {quote(value)}")
    return None if value in (None, "") else str(value)


def mapped_serial(document: object, link: MqttLink) -> str | None:
    source = (link.fields or {}).get("meter")
    if source is None:
        return None
    if serial := name_at(document, source.path):
        return serial
    raise ReadingError(f"the message has no meter id at {source.path}")


def mapped_fields(
    document: object, sources: Mapping[str, Source], zone: ZoneInfo, publication: Publication
) -> Fields:
    fields: Fields = {}
    resolution: dict[str, float] = {}
    for name, source in sources.items():
        value = find(document, source.path)
        if value is None:
            continue
        if name in TIME_FIELDS:
            fields[name] = read_time(source.path, value, zone, publication)
        elif name == "faults":
            fields[name] = fault_codes(value)
        elif name in MEASURED_FIELDS:
            amount = number(source.path, value)
            size = factor(name, _unit(document, source)) * Decimal(str(source.scale))
            fields[name] = float(amount * size + (ATMOSPHERE_MPA if source.gauge else 0))
            if "_total" in name:
                resolution[name] = float(last_digit(amount) * size)
    if not fields.keys() & MEASURED_FIELDS:
        paths = ", ".join(sources[name].path for name in sources if name in MEASURED_FIELDS)
        raise NoValuesError(f"the message has no value at {paths}")
    return {**fields, "resolution": resolution}


def _unit(document: object, source: Source) -> str | None:
    if source.unit_path is None:
        return source.unit
    unit = find(document, source.unit_path)
    if not isinstance(unit, str):
        raise ReadingError(f"the message has no unit at {source.unit_path}")
    return unit


def fault_codes(value: object) -> list[object] | None:
    """Zero, OK and an empty text all mean no fault."""
    codes = value.split() if isinstance(value, str) else value
    faults = [
        int(code) if isinstance(code, float | bool) and float(code).is_integer() else code
        for code in (codes if isinstance(codes, list) else [codes])
    ]
    return [code for code in faults if code not in (None, 0, "0", "OK", "ok")] or None


def read_time(path: str, value: object, zone: ZoneInfo, publication: Publication) -> datetime:
    """ISO 8601, local if it has no offset; or Unix seconds or milliseconds."""
    try:
        if isinstance(value, str) and not value.replace(".", "", 1).isdecimal():
            moment = datetime.fromisoformat(value)
        else:
            count = float(number(path, value))
            return datetime.fromtimestamp(
                count / (1000 if count >= _LEAST_MILLISECONDS else 1), UTC
            )
        if moment.tzinfo:
            moment.astimezone(UTC)  # overflows at the ends of the calendar
            return moment
        choices = {moment.replace(tzinfo=zone, fold=fold).astimezone(UTC) for fold in (0, 1)}
    except (ValueError, OverflowError, OSError):
        raise ReadingError(f"{path} is not an ISO 8601 or Unix time: {quote(value)}") from None
    nearest = min(choices, key=lambda choice: abs(choice - publication.received))
    just_now = publication.live and abs(nearest - publication.received).total_seconds() < 1800
    if len(choices) > 1 and not just_now:
        raise ReadingError(f"{path} {quote(value)} is ambiguous: the clocks of {zone} change then")
    return nearest
