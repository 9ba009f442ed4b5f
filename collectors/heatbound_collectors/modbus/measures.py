"""The fields of a reading that a device's registers can fill."""

from heatbound_collectors.reading import FAULT_TIMERS, Record, Snapshot
from heatbound_collectors.units import units_of


def is_mean(field: str) -> bool:
    """Whether a record's field is a mean condition rather than an amount."""
    return field.endswith(("_temp_c", "_pressure_mpa"))


LIVE_FIELDS = [name for name in Snapshot.__struct_fields__ if units_of(name)]
RECORD_FIELDS = [
    *(name for name in Record.__struct_fields__ if units_of(name) and name != "fault_hours"),
    *(f"fault_hours.{timer}" for timer in FAULT_TIMERS),
]
