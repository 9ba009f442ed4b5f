"""Which records are a meter's current values, and what they are in a snapshot's units."""

from collections.abc import Iterable
from datetime import datetime, tzinfo
from decimal import Decimal

from heatbound_collectors.mbus.records import DataRecord
from heatbound_collectors.mbus.vif import FORWARD_ONLY, TIME_POINT
from heatbound_collectors.units import GJ_PER

_Numbers = dict[str, tuple[Decimal, Decimal]]  # field → its value and its last digit

_M3_PER_US_GALLON = Decimal("0.003785411784")
_FIELDS = {
    "energy": "heat_total_gj",
    "volume": "volume_total_m3",
    "volume flow": "flow_m3h",
    "power": "power_kw",
    "supply temperature": "supply_temp_c",
    "return temperature": "return_temp_c",
    "operating time": "working_hours_total",
}
# A record's unit in the unit of its field.
_FACTORS = {
    "Wh": GJ_PER["kWh"] / 1000,
    "J": GJ_PER["MJ"] / 1_000_000,
    "Mcal": GJ_PER["Mcal"],
    "m³": Decimal(1),
    "ft³": Decimal("0.028316846592"),
    "US gal": _M3_PER_US_GALLON,
    "kg": Decimal("0.001"),
    "m³/h": Decimal(1),
    "US gal/h": _M3_PER_US_GALLON,
    "W": Decimal("0.001"),
    "J/h": 1 / Decimal(3_600_000),
    "°C": Decimal(1),
    "°F": Decimal(5) / 9,
    "s": 1 / Decimal(3600),
}
_COUNTERS = ("energy", "volume", "mass")
# Only the medium tells in which pipe the flow sensor sits.
_MASS_FIELDS = {0x04: "return_mass_total_t", 0x0C: "supply_mass_total_t"}
_KAMSTRUP_FIELDS = {
    "manufacturer specific 07": "supply_volume_temp_total_m3c",
    "manufacturer specific 08": "return_volume_temp_total_m3c",
}
FOREIGN_MEDIA = {
    0x01: "oil",
    0x02: "electricity",
    0x03: "gas",
    0x08: "heat cost allocation",
    0x09: "compressed air",
    0x14: "calorific value",
}
_STATUS_BITS = {0x04: "low_power", 0x08: "permanent_error", 0x10: "temporary_error"}
_STATUS_STATES = {2: "application_error", 3: "abnormal_condition"}


def snapshot_fields(
    records: Iterable[DataRecord],
    *,
    manufacturer: str | None = None,
    medium: int | None = None,
    status: int = 0,
    zone: tzinfo | None = None,
    subunit: int = 0,
) -> dict[str, object]:
    """The fields of a snapshot but for `time`. With no zone there is no `meter_time`."""
    current = current_records(records, subunit)
    # The header's medium describes the meter itself, not what is wired to its inputs.
    numbers = _numbers(current, None if subunit else medium)
    if manufacturer == "KAM" and "volume_total_m3" in numbers:
        numbers |= _kamstrup_numbers(current, volume_step_m3=numbers["volume_total_m3"][1])
    fields: dict[str, object] = {name: float(value) for name, (value, _) in numbers.items()}
    if numbers:
        fields["resolution"] = {name: float(step) for name, (_, step) in numbers.items()}
    clock = current.get(TIME_POINT)
    if zone and clock and isinstance(clock.value, datetime):
        fields["meter_time"] = clock.value.replace(tzinfo=zone)
    if faults := _faults(status, current.get("error flags")):
        fields["faults"] = faults
    return fields


def current_records(records: Iterable[DataRecord], subunit: int = 0) -> dict[str, DataRecord]:
    """The first plain, current record of each quantity.

    The first counts even if it holds no value: some makers send cooling and pulse inputs later,
    under the very same header.
    """
    current: dict[str, DataRecord] = {}
    for record in records:
        if record.storage or record.tariff or record.subunit != subunit:
            continue
        plain = not record.qualifiers or (
            record.qualifiers == (FORWARD_ONLY,) and record.quantity in _COUNTERS
        )
        # Some makers send their error flags as a "value during error".
        if plain and (record.function == "instantaneous" or record.quantity == "error flags"):
            current.setdefault(record.quantity, record)
    return current


def _numbers(current: dict[str, DataRecord], medium: int | None) -> _Numbers:
    if medium in FOREIGN_MEDIA:
        return {}
    names = _FIELDS | {"mass": _MASS_FIELDS[medium]} if medium in _MASS_FIELDS else _FIELDS
    numbers: _Numbers = {}
    for quantity, name in names.items():
        record = current.get(quantity)
        if not record or not isinstance(record.value, Decimal) or record.step is None:
            continue
        # A counter of whole days would show 23 idle hours in every 24.
        if quantity != "operating time" or record.step <= 3600:
            factor, zero = _FACTORS[record.unit], 32 if record.unit == "°F" else 0
            numbers[name] = (record.value - zero) * factor, record.step * factor
    return numbers


def _kamstrup_numbers(current: dict[str, DataRecord], volume_step_m3: Decimal) -> _Numbers:
    """Registers E8 and E9, in m³·°C, whose last digit is worth a hundred of the volume's.

    MULTICAL 403 technical description (07.2023), 7.1.2.
    """
    step = 100 * volume_step_m3
    return {
        name: (record.value * step, step)
        for quantity, name in _KAMSTRUP_FIELDS.items()
        if (record := current.get(quantity)) and isinstance(record.value, Decimal)
    }


def _faults(status: int, flags: DataRecord | None) -> list[str]:
    faults = [name for bit, name in _STATUS_BITS.items() if status & bit]
    if state := _STATUS_STATES.get(status & 3):
        faults.append(state)
    if status & 0xE0:
        faults.append(f"maker_status_0x{status & 0xE0:02X}")
    if flags and isinstance(flags.value, Decimal) and flags.value:
        faults.append(f"error_flags_0x{flags.data[::-1].hex().upper()}")
    return faults
