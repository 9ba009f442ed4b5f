"""Numbers in a sender's units, converted to the unit that ends a field's name."""

import math
import re
from decimal import Decimal

from heatbound_collectors.parsing import ReadingError, quote
from heatbound_collectors.reading import Record, Snapshot
from heatbound_collectors.units import GJ_PER, MPA_PER_KGF_CM2

_ONE, _MILLI = Decimal(1), Decimal("0.001")
_KW_PER_GJ_H = 1 / GJ_PER["kWh"]
_FACTORS: dict[str, dict[str, Decimal]] = {
    "gj": {**GJ_PER, "Wh": GJ_PER["kWh"] * _MILLI},
    "m3": {"m3": _ONE, "l": _MILLI},
    "m3h": {"m3/h": _ONE, "l/h": _MILLI, "l/min": Decimal("0.06"), "l/s": Decimal("3.6")},
    "m3c": {"m3*C": _ONE},
    "t": {"t": _ONE, "kg": _MILLI},
    "c": {"C": _ONE},
    "kw": {"kW": _ONE, "W": _MILLI, "MW": Decimal(1000)}
    | {f"{unit}/h": GJ_PER[unit] * _KW_PER_GJ_H for unit in ("GJ", "MJ", "Gcal", "Mcal")},
    "mpa": {"MPa": _ONE, "kPa": _MILLI, "bar": Decimal("0.1"), "kgf/cm2": MPA_PER_KGF_CM2},
    "hours": {"h": _ONE, "min": _ONE / 60, "s": _ONE / 3600},
}
_SPELLINGS = {"³": "3", "²": "2", "^": "", "°": "", "deg ": "", "L": "l"}


def units_of(field: str) -> dict[str, Decimal]:
    """Each unit that a field may be sent in, with its size in the field's own."""
    return _FACTORS.get(field.removesuffix("_total").rpartition("_")[2], {})


MEASURED_FIELDS = frozenset(
    field for field in (*Record.__struct_fields__, *Snapshot.__struct_fields__) if units_of(field)
) - {"fault_hours"}


def factor(field: str, unit: str | None) -> Decimal:
    """What to multiply by. No unit means the field's own.

    >>> factor("heat_total_gj", "MWh")
    Decimal('3.6')
    """
    if unit is None:
        return _ONE
    plain, known = unit, units_of(field)
    for spelling, replacement in _SPELLINGS.items():
        plain = plain.replace(spelling, replacement)
    if plain not in known:
        raise ReadingError(f"unknown unit {quote(unit)} for {field}; known: {', '.join(known)}")
    return known[plain]


def number(name: str, value: object) -> Decimal:
    """A JSON number, or one written as text. A comma is refused: it may mark thousands."""
    text = str(value).strip() if isinstance(value, int | float | str) else ""
    decimal = r"[+-]?([0-9]{1,40}(\.[0-9]{0,40})?|\.[0-9]{1,40})([eE][+-]?[0-9]{1,3})?"
    if not re.fullmatch(decimal, text) or not math.isfinite(float(text)):
        raise ReadingError(f"{quote(name)} must be a number, not {quote(value)}")
    return Decimal(text)


def last_digit(value: Decimal) -> Decimal:
    """The step that a counter shows, never taken as coarser than one unit.

    >>> last_digit(Decimal("1290.44")), last_digit(Decimal("4800.0"))
    (Decimal('0.01'), Decimal('1'))
    """
    return _ONE.scaleb(min(0, int(value.normalize().as_tuple().exponent)))
