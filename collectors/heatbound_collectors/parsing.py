"""Readings from our own JSON, each accepted or refused alone, with a cause that names the field."""

import json
import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from difflib import get_close_matches

import msgspec

from heatbound_collectors.reading import IDENTITY_FIELDS, TIME_FIELDS, Reading, Record, Snapshot

EARLIEST = datetime(1990, 1, 1, tzinfo=UTC)
LATEST = datetime(2100, 1, 1, tzinfo=UTC)
LONGEST_RECORD = timedelta(days=3660)
NESTING_MAX = 64

_TOO_DEEP = f"the JSON is nested too deeply; the limit is {NESTING_MAX} levels"
_NO_TIME, _FIRST_YEAR, _LAST_YEAR = timedelta(), EARLIEST.year, LATEST.year - 1
_TABLE_FIELDS = ("resolution", "fault_hours")
_FIELDS = {kind: frozenset(kind.__struct_fields__) for kind in (Record, Snapshot)}
_ALL_FIELDS = _FIELDS[Record] | _FIELDS[Snapshot]
_KIND_NAMES = {Record: "an archive record (start and end)", Snapshot: "a snapshot (time)"}
_decode_record = msgspec.json.Decoder(Record).decode
_decode_snapshot = msgspec.json.Decoder(Snapshot).decode


class ReadingError(ValueError):
    """The input is not a valid reading, or not a list of them."""


@dataclass(frozen=True, slots=True)
class Rejected:
    """Input that gave no reading, kept with its cause."""

    raw: bytes
    reason: str


class Envelope(msgspec.Struct, forbid_unknown_fields=True):
    readings: list[msgspec.Raw]


class _Records(msgspec.Struct, forbid_unknown_fields=True):
    readings: list[Record]


class _Snapshots(msgspec.Struct, forbid_unknown_fields=True):
    readings: list[Snapshot]


def sound_batch(body: bytes) -> Sequence[Reading] | None:
    """The readings of a batch, if all are valid and of one kind. That takes half the time."""
    kind: type[_Records | _Snapshots] = _Snapshots if b'"time":' in body else _Records
    try:
        readings = msgspec.json.decode(body, type=kind).readings
        for reading in readings:
            _check(reading)
    except (ValueError, RecursionError):
        return None
    return readings


def split_batch(body: bytes) -> list[bytes]:
    """The JSON text of each element of `{"readings": [...]}`."""
    try:
        return [bytes(raw) for raw in msgspec.json.decode(body, type=Envelope).readings]
    except (ValueError, RecursionError):
        # One bare NaN fails the whole body above; this parser lets us refuse only its reading.
        document = load_json(body)
    if not isinstance(document, dict) or not isinstance(document.get("readings"), list):
        raise ReadingError('expected {"readings": [...]}')
    if unknown := sorted(set(document) - {"readings"}):
        raise ReadingError(f'unknown key {quote(unknown[0])} beside "readings"')
    return [json.dumps(element).encode() for element in document["readings"]]


def load_json(text: bytes) -> object:
    """Parse JSON leniently: a byte-order mark, UTF-16 and NaN all pass."""
    try:
        document = json.loads(text)
    except ValueError as error:
        raise ReadingError(f"not valid JSON: {error}") from None
    except RecursionError:
        raise ReadingError(_TOO_DEEP) from None
    level = [document]
    for _ in range(NESTING_MAX):
        level = [inner for outer in level for inner in _containers_in(outer)]
        if not level:
            return document
    raise ReadingError(_TOO_DEEP)


def _containers_in(value: object) -> list[object]:
    members = (
        value.values() if isinstance(value, dict) else value if isinstance(value, list) else ()
    )
    return [member for member in members if isinstance(member, dict | list)]


def parse_reading(raw: bytes) -> Reading:
    """One reading from its JSON text.

    >>> parse_reading(b'{"time": "2026-01-15T10:00:00", "heat_total_gj": 4}')
    Traceback (most recent call last):
    heatbound_collectors.parsing.ReadingError: time has no UTC offset: "2026-01-15T10:00:00"
    """
    try:
        reading = decode_reading(raw)
    except (ValueError, RecursionError):
        return reading_from(load_json(raw))
    _check(reading)
    return reading


def decode_reading(text: bytes) -> Reading:
    """The quick, strict path, which is enough for what `msgspec.json.encode` wrote."""
    if b'"time":' in text:
        return _decode_snapshot(text)
    return _decode_record(text)


def reading_from(document: object) -> Reading:
    """One reading from a mapping of its fields; times may be text or aware datetimes."""
    if not isinstance(document, dict):
        raise ReadingError(f"a reading must be an object, not {quote(document)}")
    fields = {name: value for name, value in document.items() if value is not None}
    kind = _kind_of(document, fields)
    for name, value in fields.items():
        if name in TIME_FIELDS:
            fields[name] = _parse_time(name, value)
        elif name in _TABLE_FIELDS and isinstance(value, dict):
            fields[name] = {key: entry for key, entry in value.items() if entry is not None}
            _require_finite(name, *value.values())
        else:
            _require_finite(name, value)
    try:
        reading: Reading = msgspec.convert(fields, kind)
        msgspec.json.encode(reading)
    except msgspec.ValidationError as error:
        raise ReadingError(_explain(str(error), fields)) from None
    except UnicodeError:
        raise ReadingError("the reading holds text that is not valid Unicode") from None
    _check(reading)
    return reading


def _kind_of(document: dict[str, object], fields: dict[str, object]) -> type[Reading]:
    for name in document:
        if name not in _ALL_FIELDS:
            nearest = get_close_matches(name[:80], sorted(_ALL_FIELDS), n=1)
            hint = f'; did you mean "{nearest[0]}"?' if nearest else ""
            raise ReadingError(f"unknown field {quote(name)}{hint}")
    if "time" not in fields and not {"start", "end"} <= fields.keys():
        raise ReadingError("a reading needs start and end (an archive record) or time (a snapshot)")
    kind = Snapshot if "time" in fields else Record
    if foreign := sorted(fields.keys() - _FIELDS[kind]):
        raise ReadingError(f"{foreign[0]} is not a field of {_KIND_NAMES[kind]}")
    return kind


def _parse_time(name: str, value: object) -> datetime:
    try:
        moment = value if isinstance(value, datetime) else datetime.fromisoformat(value)  # type: ignore[arg-type]
    except (TypeError, ValueError):
        raise ReadingError(f"{name} is not an ISO 8601 time: {quote(value)}") from None
    offset = moment.utcoffset()
    if offset is None:
        raise ReadingError(f"{name} has no UTC offset: {quote(value)}")
    if offset % timedelta(minutes=1):
        raise ReadingError(f"the UTC offset of {name} must be whole minutes: {quote(value)}")
    # A fixed offset, since two times in one named zone compare by their wall clocks.
    return datetime.fromisoformat(moment.isoformat())


def _require_finite(name: str, *values: object) -> None:
    if any(isinstance(value, float) and not math.isfinite(value) for value in values):
        raise ReadingError(f"{name} is not a finite number; send null for an unknown value")


def _explain(message: str, fields: dict[str, object]) -> str:
    found = re.fullmatch(r"(.*) - at `(?:key` in `)?\$\.(\w+)(.*)`", message, re.DOTALL)
    if not found:
        return quote(message)
    cause, name, inside = found.groups()
    if not inside and cause.startswith("Expected `float"):
        return f"{name} must be a number, not {quote(fields[name])}"
    if not inside and cause.startswith("Expected `str") and "length" not in cause:
        return f"{name} must be text in quotes, not {quote(fields[name])}"
    return f"{name}: {quote(cause)[1:-1]}"


def _check(reading: Reading) -> None:
    start, end = reading.start, reading.end
    if isinstance(reading, Record) and not _NO_TIME < end - start <= LONGEST_RECORD:
        if end <= start:
            raise ReadingError(f"end {end.isoformat()} is not after start {start.isoformat()}")
        raise ReadingError("from start to end is more than ten years")
    # Comparing years is quick, and comparing times in different zones is not.
    is_near_limit = start.year <= _FIRST_YEAR or end.year >= _LAST_YEAR
    if is_near_limit and (start < EARLIEST or end > LATEST):
        raise ReadingError(f"the time must be in the years {EARLIEST.year} to {LATEST.year - 1}")
    if reading.meter is not None and not (reading.meter and reading.meter.isprintable()):
        raise ReadingError(f"meter must be printable text, not {quote(reading.meter)}")
    if reading.resolution:
        for name, step in reading.resolution.items():
            if name not in _FIELDS[type(reading)] or name in IDENTITY_FIELDS:
                raise ReadingError(f"resolution names the unknown field {quote(name)}")
            if not 0 <= step <= 1e6:
                raise ReadingError(f"the resolution of {name} must be from 0 to 1,000,000")


def quote(value: object) -> str:
    """Someone's input as JSON, so that 5 and "5" differ, made short and printable."""
    text = json.dumps(value, ensure_ascii=False, default=str)
    text = "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text[:200])
    return text if len(text) <= 80 else text[:79] + "…"
