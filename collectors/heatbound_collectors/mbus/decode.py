"""A wired frame or a wireless telegram, read down to its records and its snapshot fields."""

from dataclasses import dataclass
from datetime import tzinfo
from decimal import Decimal

from heatbound_collectors.mbus import radio
from heatbound_collectors.mbus.address import Identity
from heatbound_collectors.mbus.errors import MbusError
from heatbound_collectors.mbus.frames import ACK, LONG_START, SHORT_START, parse_frame
from heatbound_collectors.mbus.records import MORE_FOLLOW, DataRecord, make_record, read_records
from heatbound_collectors.mbus.security import Decryption, read_authentication
from heatbound_collectors.mbus.snapshot import current_records, snapshot_fields
from heatbound_collectors.mbus.vif import FIXED_UNITS, UNKNOWN

__all__ = ["MbusError", "Telegram", "decode", "decode_records"]

LONG_HEADER, FIXED, _NO_HEADER, _COMPACT, _SHORT_HEADER = 0x72, 0x73, 0x78, 0x79, 0x7A
_HIGH_BYTE_FIRST, _FIXED_HIGH_BYTE_FIRST = 0x76, 0x77
_HEADER_SIZES = {
    LONG_HEADER: 12,
    _HIGH_BYTE_FIRST: 12,
    _SHORT_HEADER: 4,
    _NO_HEADER: 0,
    _COMPACT: 0,
}
_SHORT_LINK, _ENCRYPTED_LINK, _AUTHENTICATION = b"\x8c", b"\x8d", b"\x90"
_APPLICATION_ERRORS = {
    1: "it does not know the request",
    2: "its buffer is too short",
    3: "too many records",
    4: "a record is cut short",
    5: "too many DIFEs",
    6: "too many VIFEs",
    8: "it is too busy",
    9: "it was read too often",
}
_layouts = radio.Layouts()


@dataclass(frozen=True, slots=True)
class Telegram:
    id: str | None
    records: list[DataRecord]
    fields: dict[str, object]  # of a snapshot, without `time`
    identity: Identity | None = None
    medium: int | None = None
    access_number: int | None = None
    status: int = 0

    @property
    def manufacturer(self) -> str | None:
        return self.identity.manufacturer if self.identity else None

    @property
    def more_follow(self) -> bool:
        return bool(self.records) and self.records[-1].dib[0] == MORE_FOLLOW

    @property
    def fabrication_number(self) -> str | None:
        return _fabrication_number(self.records)


def decode(data: bytes, *, key: bytes | None = None, zone: tzinfo | None = None) -> Telegram:
    """Read a wired frame or a wireless telegram, or raise MbusError.

    With no `key`, the meter's comes from HEATBOUND_MBUS_KEY_<id>. `zone` is that of the meter's
    clock; without it the fields have no `meter_time`.
    """
    if not data:
        raise MbusError("there are no bytes to decode")
    decryption = Decryption(key)
    if _is_wired(data):
        frame = parse_frame(data)
        if not frame.is_answer:
            raise MbusError(f"the control field {frame.control:02X} does not mark a meter's answer")
        return _read_payload(frame.payload, None, decryption, zone)
    sender, payload = radio.open_telegram(data)
    if payload.startswith(_SHORT_LINK):
        payload = payload[3:]
    elif payload.startswith(_ENCRYPTED_LINK):
        payload = decryption.open_link(sender, payload[1:])
    telegram = _read_payload(payload, sender, decryption, zone)
    decryption.refuse_clear_text(telegram.identity or sender)
    if payload[0] == _NO_HEADER:
        _layouts.learn(telegram.records)
    return telegram


def decode_records(data: bytes, *, zone: tzinfo | None = None) -> Telegram:
    """Read a bare record layer. Its id is the fabrication number, if it holds one.

    >>> telegram = decode_records(bytes.fromhex("04 FB 09 13 00 00 00  0C 78 45 23 41 00"))
    >>> telegram.id, telegram.fields
    ('00412345', {'heat_total_gj': 19.0, 'resolution': {'heat_total_gj': 1.0}})
    """
    return _telegram(read_records(data), None, b"", zone)


def _is_wired(data: bytes) -> bool:
    if data == ACK or (data[0] == SHORT_START and len(data) == 5):
        return True
    # 68 is also the length field of a 105-byte wireless telegram.
    long_header = data[1:2] == data[2:3] and data[3:4] == data[:1]
    return data[0] == LONG_START and (long_header or not radio.fits_length_field(data))


def _read_payload(
    payload: bytes, sender: Identity | None, decryption: Decryption, zone: tzinfo | None
) -> Telegram:
    if payload.startswith(_AUTHENTICATION):
        decryption.authentication, payload = read_authentication(payload[1:])
    if not payload:
        raise MbusError("the telegram ends before its data")
    ci, body = payload[0], payload[1:]
    if ci == FIXED and sender is None:
        return _read_fixed(body)
    if ci not in _HEADER_SIZES:
        raise MbusError(_why_unreadable(ci, body))
    header, body = body[: _HEADER_SIZES[ci]], body[_HEADER_SIZES[ci] :]
    if len(header) < _HEADER_SIZES[ci]:
        raise MbusError("the data ends inside its header")
    if ci == _HIGH_BYTE_FIRST:  # so are the id, the manufacturer and the configuration
        header = header[3::-1] + header[5:3:-1] + header[6:10] + header[:9:-1]
    meter = Identity(header[:8]) if ci in (LONG_HEADER, _HIGH_BYTE_FIRST) else sender
    if header:
        body = decryption.open_transport(meter, header[-4:], body, wired=sender is None)
    elif ci == _COMPACT:
        body = _layouts.expand(body)
    records = read_records(body, high_byte_first=ci == _HIGH_BYTE_FIRST)
    return _telegram(records, meter, header[-4:], zone)


def _telegram(
    records: list[DataRecord], meter: Identity | None, header: bytes, zone: tzinfo | None
) -> Telegram:
    access_number, status = (header[0], header[1]) if header else (None, 0)
    maker, medium = (meter.manufacturer, meter.medium) if meter else (None, None)
    fields = snapshot_fields(records, manufacturer=maker, medium=medium, status=status, zone=zone)
    meter_id = meter.id if meter else _fabrication_number(records)
    return Telegram(meter_id, records, fields, meter, medium, access_number, status)


def _fabrication_number(records: list[DataRecord]) -> str | None:
    record = current_records(records).get("fabrication number")
    value = record.value if record else None
    if isinstance(value, Decimal):
        return f"{int(value):08d}"
    return value if isinstance(value, str) and value and value.isprintable() else None


def _read_fixed(body: bytes) -> Telegram:
    if len(body) != 16:
        raise MbusError(f"a fixed-structure frame has 16 data bytes, not {len(body)}")
    status, medium = body[5], body[6] >> 6 | body[7] >> 6 << 2
    if status & 0xC0:
        raise MbusError(
            f"a fixed-structure frame with status {status:02X}: decoders disagree on whether"
            " its top bits mark binary or stored counters"
        )
    if medium > 8:
        raise MbusError(f"the fixed-structure medium {medium:X} has another byte order")
    dif = (0x04 if status & 1 else 0x0C) | (0x40 if status & 2 else 0)
    units, difs = [body[6] & 0x3F, body[7] & 0x3F], [dif, dif]
    if units[1] == 0x3E:  # the first counter's unit, but historic
        units[1], difs[1] = units[0], dif | 0x40
    records = [
        make_record(bytes([dif]), b"", data, FIXED_UNITS.get(unit, UNKNOWN))
        for dif, unit, data in zip(difs, units, (body[8:12], body[12:]), strict=True)
    ]
    fields = snapshot_fields(records, medium=medium, status=status & ~3)
    return Telegram(body[3::-1].hex().upper(), records, fields, None, medium, body[4], status & ~3)


def _why_unreadable(ci: int, body: bytes) -> str:
    if ci == 0x70:
        cause = _APPLICATION_ERRORS.get(body[0], f"code {body[0]}") if body else "no code"
        return f"the meter reports an application error: {cause}"
    if ci == _FIXED_HIGH_BYTE_FIRST:
        return f"CI {ci:02X}, with the most significant byte first, is not supported"
    if 0xA0 <= ci <= 0xB7:
        return f"CI {ci:02X} marks the manufacturer's own format, which is not supported"
    return f"CI {ci:02X} is not a kind of meter data that is supported"
