"""Numbers in a sender's units, converted to the unit that ends a field's name."""

import math
import re
from decimal import Decimal

from heatbound_collectors.parsing import ReadingError, quote
from heatbound_collectors.reading import Record, Snapshot
from heatbound_collectors.units import units_of

_ONE = Decimal(1)
_SPELLINGS = {"³": "3", "²": "2", "^": "", "°": "", "deg ": "", "L": "l"}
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
    return Decimal(known[plain].numerator) / known[plain].denominator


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
