"""Units that the collectors and the service convert."""

from decimal import Decimal
from fractions import Fraction

# The calorie is the International Table one.
GJ_PER = {
    "GJ": Decimal(1),
    "Gcal": Decimal("4.1868"),
    "MWh": Decimal("3.6"),
    "kWh": Decimal("0.0036"),
    "MJ": Decimal("0.001"),
    "Mcal": Decimal("0.0041868"),
}
MPA_PER_KGF_CM2 = Decimal("0.0980665")
ATMOSPHERE_MPA = Decimal("0.101325")

_ONE, _MILLI = Fraction(1), Fraction(1, 1000)
_ENERGY = {
    **{unit: Fraction(size) for unit, size in GJ_PER.items()},
    "GWh": Fraction(3600),
    "Wh": Fraction("3.6e-6"),
    "kcal": Fraction("4.1868e-6"),
    "BTU": Fraction("1.05505585262e-6"),  # International Table, like the calorie
}
_BY_ENDING = {
    "gj": _ENERGY,
    "m3": {"m3": _ONE, "l": _MILLI},
    "m3h": {"m3/h": _ONE, "l/h": _MILLI, "l/min": Fraction("0.06"), "l/s": Fraction("3.6")},
    "m3c": {"m3*C": _ONE},
    "t": {"t": _ONE, "kg": _MILLI},
    "c": {"C": _ONE},
    "kw": {"kW": _ONE, "W": _MILLI, "MW": Fraction(1000)}
    | {f"{unit}/h": _ENERGY[unit] / _ENERGY["kWh"] for unit in ("GJ", "MJ", "Gcal", "Mcal")},
    "mpa": {"MPa": _ONE, "kPa": _MILLI, "bar": _ONE / 10, "kgf/cm2": Fraction(MPA_PER_KGF_CM2)},
    "hours": {"h": _ONE, "min": _ONE / 60, "s": _ONE / 3600},
}


def units_of(field: str) -> dict[str, Fraction]:
    """Each unit that a reading's field may come in, with its exact size in the field's own.

    >>> float(units_of("heat_total_gj")["Gcal"]), units_of("faults")
    (4.1868, {})
    """
    return _BY_ENDING.get("hours" if "_hours" in field else field.rpartition("_")[2], {})
