"""The codings of a record's data: integers, BCD, floats, text and dates. None is "no value"."""

import math
import struct
from datetime import date, datetime, time
from decimal import Decimal

from heatbound_collectors.mbus.vif import Meaning

Value = Decimal | str | date | datetime | time | None

FLOAT, VARIABLE = 0x5, 0xD
_BCD = frozenset({0x9, 0xA, 0xB, 0xC, 0xE})


def read_value(coding: int, data: bytes, meaning: Meaning) -> tuple[Value, Decimal | None]:
    """A value and, if it is a number, the worth of its last digit."""
    if not data or meaning.kind == "void":
        return None, None
    number: Decimal | int | None
    if meaning.kind == "time":
        return (None if coding in _BCD or coding >= VARIABLE else read_time(data)), None
    if coding == FLOAT:
        return _read_float(data, meaning.scale)
    if coding in _BCD:
        number = read_bcd(data)
    elif coding != VARIABLE:
        number = _read_integer(data, meaning)
    elif data[0] < 0xC0:
        return data[:0:-1].decode("latin-1"), None
    elif data[0] < 0xE0:
        number = read_bcd(data[1:])
        number = -abs(number) if number and data[0] >= 0xD0 else number
    elif 1 < len(data) <= 9:
        number = _read_integer(data[1:], meaning)
    else:
        return data[1:].hex().upper(), None
    return (None, None) if number is None else (number * meaning.scale, meaning.scale)


def _read_integer(data: bytes, meaning: Meaning) -> int | None:
    number = int.from_bytes(data, "little", signed=meaning.kind == "number")
    return None if number == -1 << 8 * len(data) - 1 else number


def _read_float(data: bytes, scale: Decimal) -> tuple[Decimal | None, Decimal | None]:
    (number,) = struct.unpack("<f", data)
    if not math.isfinite(number):
        return None, None
    last_bit = math.ldexp(1, math.frexp(number)[1] - 24)
    return Decimal(number) * scale, Decimal(last_bit) * scale


def read_bcd(data: bytes) -> int | None:
    """A top digit F is a minus sign; any other digit above 9 is an error display.

    >>> read_bcd(bytes.fromhex("02 00 F0")), read_bcd(bytes.fromhex("BD EB DD"))
    (-2, None)
    """
    digits = data[::-1].hex()
    if digits.isdigit():
        return int(digits)
    return -int(digits[1:]) if digits.startswith("f") and digits[1:].isdigit() else None


def read_time(data: bytes) -> date | datetime | time | None:
    """Types G, J, F and I, told apart by their size. A meter's time has no zone.

    >>> str(read_time(bytes.fromhex("28 0D B6 2A"))), read_time(bytes.fromhex("FF FF"))
    ('2021-10-22 13:40:00', None)
    """
    try:
        if len(data) == 2:
            return _read_date(data, centuries=0)
        if len(data) == 3:
            return time(data[2] & 0x1F, data[1] & 0x3F, data[0] & 0x3F)
        if len(data) == 4 and not data[0] & 0x80:
            # Without the summer-time bit, an hour that occurs twice is the later one.
            clock = time(data[1] & 0x1F, data[0] & 0x3F, fold=int(data[1] < 0x80))
            return datetime.combine(_read_date(data[2:], centuries=data[1] >> 5 & 3), clock)
        if len(data) == 6 and not data[1] & 0x80:
            clock = time(data[2] & 0x1F, data[1] & 0x3F, data[0] & 0x3F)
            return datetime.combine(_read_date(data[3:5], centuries=0), clock)
    except ValueError:  # unset, or a pattern such as "every year"
        return None
    return None


def _read_date(data: bytes, centuries: int) -> date:
    year = (data[0] >> 5) + 8 * (data[1] >> 4)
    if year > 99:
        raise ValueError("not one year")
    centuries = centuries or int(year <= 80)
    return date(1900 + 100 * centuries + year, data[1] & 0x0F, data[0] & 0x1F)
