"""What a record's value means: the VIF tables and their extensions (EN 13757-3)."""

from dataclasses import dataclass, replace
from decimal import Decimal
from functools import lru_cache
from typing import Literal

PLAIN_TEXT, MANUFACTURER = 0x7C, 0x7F
FORWARD_ONLY = "forward only"
TIME_POINT = "time point"


@dataclass(frozen=True, slots=True)
class Meaning:
    quantity: str
    unit: str = ""
    scale: Decimal = Decimal(1)
    # A code is an unsigned number or a set of bits; a void record reports an error and no value.
    kind: Literal["number", "code", "time", "void"] = "number"
    qualifiers: tuple[str, ...] = ()


_Table = dict[int, Meaning]
_SECONDS = (("s", 1), ("s", 60), ("s", 3600), ("s", 86400))
_SPANS = (*_SECONDS, ("month", 1), ("year", 1))


def _decades(first: int, last: int, quantity: str, unit: str, exponent: int, by: int = 1) -> _Table:
    return {
        code: Meaning(quantity, unit, by * Decimal(10) ** (exponent + code - first))
        for code in range(first, last + 1)
    }


def _spans(first: int, quantity: str, units: tuple[tuple[str, int], ...] = _SECONDS) -> _Table:
    return {
        code: Meaning(quantity, unit, Decimal(scale))
        for code, (unit, scale) in enumerate(units, first)
    }


def _codes(first: int, *quantities: str) -> _Table:
    return {code: Meaning(name, kind="code") for code, name in enumerate(quantities, first)}


def _temperatures(unit: str, difference_unit: str) -> _Table:
    return {
        **_decades(0x58, 0x5B, "supply temperature", unit, -3),
        **_decades(0x5C, 0x5F, "return temperature", unit, -3),
        **_decades(0x60, 0x63, "temperature difference", difference_unit, -3),
        **_decades(0x64, 0x67, "external temperature", unit, -3),
    }


_PRIMARY: _Table = {
    **_decades(0x00, 0x07, "energy", "Wh", -3),
    **_decades(0x08, 0x0F, "energy", "J", 0),
    **_decades(0x10, 0x17, "volume", "m³", -6),
    **_decades(0x18, 0x1F, "mass", "kg", -3),
    **_spans(0x20, "on time"),
    **_spans(0x24, "operating time"),
    **_decades(0x28, 0x2F, "power", "W", -3),
    **_decades(0x30, 0x37, "power", "J/h", 0),
    **_decades(0x38, 0x3F, "volume flow", "m³/h", -6),
    **_decades(0x40, 0x47, "volume flow", "m³/h", -7, by=60),
    **_decades(0x48, 0x4F, "volume flow", "m³/h", -9, by=3600),
    **_decades(0x50, 0x57, "mass flow", "kg/h", -3),
    **_temperatures("°C", "K"),
    **_decades(0x68, 0x6B, "pressure", "bar", -3),
    0x6C: Meaning("date", kind="time"),
    0x6D: Meaning(TIME_POINT, kind="time"),
    0x6E: Meaning("heat cost allocator units"),
    **_spans(0x70, "averaging duration"),
    **_spans(0x74, "actuality duration"),
    **_codes(0x78, "fabrication number", "enhanced id", "bus address"),
}

_AFTER_FB: _Table = {
    **_decades(0x00, 0x01, "energy", "Wh", 5),
    **_decades(0x02, 0x03, "reactive energy", "varh", 3),
    **_decades(0x04, 0x05, "apparent energy", "VAh", 3),
    **_decades(0x08, 0x09, "energy", "J", 8),
    **_decades(0x0C, 0x0F, "energy", "Mcal", -1),
    **_decades(0x10, 0x11, "volume", "m³", 2),
    **_decades(0x14, 0x17, "reactive power", "var", 0),
    **_decades(0x18, 0x19, "mass", "kg", 5),
    **_decades(0x1A, 0x1B, "relative humidity", "%", -1),
    0x20: Meaning("volume", "ft³"),
    0x21: Meaning("volume", "ft³", Decimal("0.1")),
    **_decades(0x22, 0x23, "volume", "US gal", -1),
    0x24: Meaning("volume flow", "US gal/h", Decimal("0.06")),
    0x25: Meaning("volume flow", "US gal/h", Decimal(60)),
    0x26: Meaning("volume flow", "US gal/h"),
    **_decades(0x28, 0x29, "power", "W", 5),
    0x2A: Meaning("phase between voltages", "°", Decimal("0.1")),
    0x2B: Meaning("phase between voltage and current", "°", Decimal("0.1")),
    **_decades(0x2C, 0x2F, "frequency", "Hz", -3),
    **_decades(0x30, 0x31, "power", "J/h", 8),
    **_decades(0x34, 0x37, "apparent power", "VA", 0),
    **_temperatures("°F", "°F"),
    **_decades(0x70, 0x73, "temperature limit", "°F", -3),
    **_decades(0x74, 0x77, "temperature limit", "°C", -3),
    **_decades(0x78, 0x7F, "cumulated maximum power", "W", -3),
}

_AFTER_FD: _Table = {
    **_decades(0x00, 0x03, "credit", "currency", -3),
    **_decades(0x04, 0x07, "debit", "currency", -3),
    **_codes(0x08, "access number", "medium", "manufacturer", "parameter set", "model"),
    **_codes(0x0D, "hardware version", "firmware version", "software version"),
    **_codes(0x10, "customer location", "customer", "user access code", "operator access code"),
    **_codes(0x14, "system operator access code", "developer access code", "password"),
    **_codes(0x17, "error flags", "error mask", "security key", "digital output", "digital input"),
    **_codes(0x1C, "baud rate", "response delay in bit times", "retries", "remote control"),
    **_codes(0x20, "first storage number", "last storage number", "storage block size"),
    **_spans(0x24, "storage interval", _SPANS),
    **_spans(0x2C, "duration since last readout"),
    0x30: Meaning("start of tariff", kind="time"),
    **_spans(0x31, "duration of tariff", _SECONDS[1:]),
    **_spans(0x34, "period of tariff", _SPANS),
    0x3A: Meaning("dimensionless"),
    **_spans(0x3C, "transmission period"),
    **_decades(0x40, 0x4F, "voltage", "V", -9),
    **_decades(0x50, 0x5F, "current", "A", -12),
    **_codes(0x60, "reset counter", "cumulation counter", "control signal", "day of week"),
    **_codes(0x64, "week number", "time of day change", "parameter activation state"),
    **_codes(0x67, "supplier information"),
    **_spans(0x68, "duration since last cumulation", _SPANS[2:]),
    **_spans(0x6C, "battery operating time", _SPANS[2:]),
    0x70: Meaning("time of battery change", kind="time"),
    0x71: Meaning("reception level", "dBm"),
    0x74: Meaning("remaining battery life", "s", Decimal(86400)),
    **_codes(0x75, "times the meter was stopped"),
}

# The unit codes of the fixed data structure.
FIXED_UNITS: _Table = {
    **_decades(0x02, 0x0A, "energy", "Wh", 0),
    **_decades(0x0B, 0x13, "energy", "J", 3),
    **_decades(0x14, 0x1C, "power", "W", 0),
    **_decades(0x1D, 0x25, "power", "J/h", 3),
    **_decades(0x26, 0x2E, "volume", "m³", -6),
    **_decades(0x2F, 0x37, "volume flow", "m³/h", -6),
    0x38: Meaning("temperature", "°C", Decimal("0.001")),
    0x39: Meaning("heat cost allocator units"),
}
UNKNOWN = Meaning("unknown")

_PER = (
    "second,minute,hour,day,week,month,year,revolution,pulse on input 0,pulse on input 1,"
    "pulse on output 0,pulse on output 1,litre,m³,kg,K,kWh,GJ,kW,K·l,V,A"
)
_QUALIFIERS = {
    0x12: "average",
    **dict.fromkeys((0x13, 0x1E, 0x1F), "compact profile"),
    **{code: f"per {name}" for code, name in enumerate(_PER.split(","), 0x20)},
    0x36: "times s",
    0x37: "times s/V",
    0x38: "times s/A",
    0x3A: "uncorrected",
    0x3B: FORWARD_ONLY,
    0x3C: "backward only",
    0x3D: "in non-metric units",
    0x3E: "at base conditions",
    0x40: "lower limit",
    0x48: "upper limit",
    0x68: "below the lower limit",
    0x6C: "above the upper limit",
    **{code: f"additive correction in 10^{code - 0x7B}" for code in range(0x78, 0x7C)},
    0x7E: "future value",
}
_FACTORS = {
    0x00: Decimal(1),  # "no error"
    **{code: Decimal(10) ** (code - 0x76) for code in range(0x70, 0x78)},
    0x7D: Decimal(1000),
}
_RECORD_ERRORS = frozenset([*range(0x01, 0x10), *range(0x15, 0x1D)])
# These turn the record into a fact about its quantity, in a unit of their own.
_DERIVED: _Table = {
    0x39: Meaning("start time", kind="time"),
    **dict.fromkeys((0x41, 0x49), Meaning("count of limit exceeds", kind="code")),
    **dict.fromkeys(
        (0x42, 0x43, 0x46, 0x47, 0x4A, 0x4B, 0x4E, 0x4F),
        Meaning("time of limit exceed", kind="time"),
    ),
    **_spans(0x50, "duration of limit exceed", _SECONDS * 4),
    **_spans(0x60, "duration", _SECONDS * 2),
    **dict.fromkeys((0x6A, 0x6B, 0x6E, 0x6F), Meaning("time", kind="time")),
}


@lru_cache(maxsize=4096)
def meaning_of(vib: bytes) -> Meaning:
    """The meaning of a whole value information block.

    >>> meaning_of(bytes.fromhex("BE 50")).quantity
    'duration of limit exceed of volume flow'
    """
    code, extensions = vib[0] & 0x7F, vib[1:]
    if code == MANUFACTURER:
        return Meaning(f"manufacturer specific {extensions.hex().upper()}".rstrip())
    if code == PLAIN_TEXT:
        end = 2 + vib[1]
        meaning, extensions = Meaning("custom", vib[2:end][::-1].decode("latin-1")), vib[end:]
    elif vib[0] in (0xFB, 0xFD):
        table = _AFTER_FB if vib[0] == 0xFB else _AFTER_FD
        meaning, extensions = table.get(vib[1] & 0x7F, UNKNOWN), vib[2:]
    else:
        meaning = _PRIMARY.get(code, UNKNOWN)
    for position, extension in enumerate(extensions):
        if extension & 0x7F in (MANUFACTURER, 0x7C):  # the bytes after these are of another table
            return _qualified(meaning, f"VIFE {extensions[position:].hex().upper()}")
        meaning = _extended(meaning, extension & 0x7F)
    return meaning


def _extended(meaning: Meaning, code: int) -> Meaning:
    if code in _FACTORS:
        return replace(meaning, scale=meaning.scale * _FACTORS[code])
    if code in _RECORD_ERRORS:
        return replace(meaning, kind="void")
    if derived := _DERIVED.get(code):
        quantity = f"{derived.quantity} of {meaning.quantity}"
        return replace(derived, quantity=quantity, qualifiers=meaning.qualifiers)
    return _qualified(meaning, _QUALIFIERS.get(code) or f"VIFE {code:02X}")


def _qualified(meaning: Meaning, qualifier: str) -> Meaning:
    return replace(meaning, qualifiers=(*meaning.qualifiers, qualifier))
