"""Amounts as decimals. Each is rounded once, and every sum is a sum of rounded amounts."""

import math
from collections.abc import Iterable, Mapping
from decimal import ROUND_HALF_UP, Decimal

from heatbound.billing.statement import HEAT_LINES, Lines, Payable

MASS_DECIMALS = 3


def amount(figure: float, decimals: int) -> Decimal | None:
    """A half goes up, even where binary arithmetic has left it a little short.

    >>> amount(1.0005, 3), amount(-1e-9, 3), amount(math.nan, 3)
    (Decimal('1.001'), Decimal('0.000'), None)
    """
    if math.isnan(figure):
        return None
    return Decimal(f"{figure:.13g}").quantize(Decimal(1).scaleb(-decimals), ROUND_HALF_UP) + 0


def circuit_lines(heat: Mapping[str, float], drawn_t: float, decimals: int) -> Lines:
    amounts = {name: amount(heat[name], decimals) for name in HEAT_LINES}
    return _with_total(amounts, amount(drawn_t, MASS_DECIMALS))


def station_lines(circuits: Mapping[str, Lines]) -> Payable:
    """A line that is unknown in one circuit and zero in the others stays unknown."""
    amounts = {}
    for name in HEAT_LINES:
        parts = [getattr(lines, name) for lines in circuits.values()]
        amounts[name] = None if None in parts and not any(parts) else _sum(parts)
    drawn = [lines.drawn_mass_t for lines in circuits.values() if lines.total is not None]
    lines = _with_total(amounts, None if None in drawn else _sum(drawn))
    return Payable(**dict(lines), circuits=dict(circuits))


def difference(new: Lines, old: Lines) -> Lines:
    """What is owed on top of the old. An unknown line added nothing to its total."""
    pairs = {name: (getattr(new, name), getattr(old, name)) for name in Lines.model_fields}
    amounts = {
        name: _sum([now, None if was is None else -was]) for name, (now, was) in pairs.items()
    }
    return Lines(**amounts)


def _with_total(amounts: dict[str, Decimal | None], drawn_t: Decimal | None) -> Lines:
    is_unknown = amounts["measured"] is None and not any(amounts.values())
    return Lines(
        **amounts, total=None if is_unknown else _sum(amounts.values()), drawn_mass_t=drawn_t
    )


def _sum(amounts: Iterable[Decimal | None]) -> Decimal | None:
    known = [each for each in amounts if each is not None]
    return sum(known, Decimal(0)) if known else None
