"""The units that a device may count in, as exact multiples of a reading's own."""

from fractions import Fraction
from typing import get_args

from heatbound_collectors.reading import FaultTimer, Record, Snapshot
from heatbound_collectors.units import GJ_PER, MPA_PER_KGF_CM2

Units = dict[str, Fraction]

_ENERGY: Units = {
    **{unit: Fraction(size) for unit, size in GJ_PER.items()},
    "GWh": Fraction(3600),
    "Wh": Fraction("3.6e-6"),
    "kcal": Fraction("4.1868e-6"),
    "BTU": Fraction("1.05505585262e-6"),  # International Table, like the calorie
}
_TIME: Units = {"h": Fraction(1), "min": Fraction(1, 60), "s": Fraction(1, 3600)}
_BY_ENDING: dict[str, Units] = {
    "_gj": _ENERGY,
    "_m3": {"m3": Fraction(1), "l": Fraction(1, 1000)},
    "_t": {"t": Fraction(1), "kg": Fraction(1, 1000)},
    "_c": {"C": Fraction(1)},
    "_m3h": {
        "m3/h": Fraction(1),
        "l/h": Fraction(1, 1000),
        "l/min": Fraction("0.06"),
        "l/s": Fraction("3.6"),
    },
    "_kw": {
        "W": Fraction(1, 1000),
        "kW": Fraction(1),
        "MW": Fraction(1000),
        "GJ/h": 1 / _ENERGY["kWh"],
        "Gcal/h": _ENERGY["Gcal"] / _ENERGY["kWh"],
    },
    "_mpa": {
        "MPa": Fraction(1),
        "kPa": Fraction(1, 1000),
        "bar": Fraction(1, 10),
        "kgf/cm2": Fraction(MPA_PER_KGF_CM2),
    },
}


def units_of(field: str) -> Units:
    """The units that a field may be given in; none if it is not a measured quantity.

    >>> float(units_of("heat_total_gj")["Gcal"])
    4.1868
    """
    if "_hours" in field:
        return _TIME
    return _BY_ENDING.get("_" + field.rpartition("_")[2], {})


def is_mean(field: str) -> bool:
    """Whether a record's field is a mean condition rather than an amount."""
    return field.endswith(("_temp_c", "_pressure_mpa"))


LIVE_FIELDS = [name for name in Snapshot.__struct_fields__ if units_of(name)]
RECORD_FIELDS = [
    *(name for name in Record.__struct_fields__ if units_of(name) and name != "fault_hours"),
    *(f"fault_hours.{timer}" for timer in get_args(FaultTimer)),
]
