"""Bytes to exact numbers, and those to a reading's fields."""

import math
import struct
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta
from fractions import Fraction

from heatbound_collectors.modbus.layout import Cell, Slot, flag_cells, size_of, slots
from heatbound_collectors.modbus.profile import ClockType, Flags, Layout, Profile
from heatbound_collectors.reading import FAULT_CODES_MAX
from heatbound_collectors.units import ATMOSPHERE_MPA, units_of

Fetch = Callable[[Cell], bytes]
EPOCH = datetime.fromisoformat("1970-01-01T00:00")
_COARSEST_STEP = 10**6


class UnusableValueError(ValueError):
    """One value cannot be trusted. The others in its answer may be well."""


@dataclass(frozen=True, slots=True)
class Value:
    """One quantity, in the unit that its field's name gives."""

    field: str
    where: str
    raw: bytes
    number: Fraction | None = None  # None if the device has no such value, or with a problem
    step: Fraction = Fraction(0)
    problem: str | None = None
    total: bool = False
    wraps_at: Fraction | None = None


@dataclass(slots=True)
class Sheet:
    """What a device says of one heat system."""

    values: list[Value] = field(default_factory=list)
    faults: list[str] = field(default_factory=list)

    def fields(self) -> dict[str, object]:
        """The fields of a reading, less its times."""
        fields: dict[str, object] = {}
        timers, resolution = {}, {}
        for value in self.values:
            if value.number is None:
                continue
            if value.field.startswith("fault_hours."):
                timers[value.field.removeprefix("fault_hours.")] = float(value.number)
            else:
                fields[value.field] = number = float(value.number)
                resolution[value.field] = max(float(value.step), math.ulp(number))
        faults = self.faults[:FAULT_CODES_MAX]
        extras = {"fault_hours": timers, "resolution": resolution, "faults": faults}
        return fields | {name: extra for name, extra in extras.items() if extra}


def reorder(data: bytes, word_order: str | None) -> bytes:
    """From the order on the wire to most significant first, or back."""
    if word_order != "low-first":
        return data
    return b"".join(data[start : start + 2] for start in reversed(range(0, len(data), 2)))


def unpack(kind: str, data: bytes, word_order: str | None) -> tuple[Fraction, Fraction] | None:
    """A number and its last digit, exactly; None for NaN, which stands for no value.

    >>> unpack("f32", bytes.fromhex("C148 0000"), "high-first")[0]
    Fraction(-25, 2)
    """
    if "+" in kind:
        whole, part = unpack(kind[:3], data[:4], word_order), unpack("f32", data[4:], word_order)
        if not whole or not part:
            return None
        if abs(part[0]) > 1:
            raise UnusableValueError(f"the fraction is {float(part[0]):g}: check the address")
        return whole[0] + part[0], Fraction(1, 2**24)
    data = reorder(data, word_order)
    if kind[0] != "f":
        return Fraction(int.from_bytes(data, signed=kind[0] == "s")), Fraction(1)
    (number,) = struct.unpack(">f" if kind == "f32" else ">d", data)
    if math.isnan(number):
        return None
    if math.isinf(number):
        raise UnusableValueError("the value is infinite")
    return Fraction(number), Fraction(math.ulp(number)) * (2**29 if kind == "f32" else 1)


def unpack_clock(kind: ClockType, data: bytes, word_order: str | None) -> datetime | None:
    """The time on a device's wall clock, if it is a time at all."""
    if kind == "seconds-since-1970":
        return EPOCH + timedelta(seconds=int.from_bytes(reorder(data, word_order)))
    if kind == "bytes-md-hy-sm":
        month, day, hour, year, second, minute = data
    elif data.hex().isdigit():
        minute, second, day, hour, year, month = (int(f"{byte:x}") for byte in data)
    else:
        return None
    return wall_time(year, month, day, hour, minute, second)


def wall_time(
    year: int, month: int, day: int, hour: int, minute: int, second: int
) -> datetime | None:
    with suppress(ValueError):
        return datetime(2000 + year, month, day, hour, minute, second)  # noqa: DTZ001
    return None


def measured(
    profile: Profile, blank: Value, number: Fraction, step: Fraction, factor: Fraction
) -> Value:
    """`blank` filled with the device's number, which `factor` brings to the field's unit."""
    number, step = number * factor, step * factor
    if step > _COARSEST_STEP:
        return replace(blank, problem="the value is too large to be a measurement")
    if blank.field.endswith("_mpa"):
        if not number:  # what an input with no sensor gives
            return blank
        if profile.pressure == "gauge":
            number += Fraction(ATMOSPHERE_MPA)
    return replace(blank, number=number, step=step)


def decode(profile: Profile, layout: Layout, system: int, fetch: Fetch) -> Sheet:
    sheet = Sheet()
    for slot in slots(profile, layout, system):
        cell = slot.value
        where = f"{cell.function}:{cell.at}" if layout is profile.live else f"byte {cell.at}"
        blank = Value(slot.field, where, fetch(cell), total=slot.spec.total)
        try:
            sheet.values.append(_decode_value(profile, slot, blank, fetch))
        except UnusableValueError as error:
            sheet.values.append(replace(blank, problem=str(error)))
    for name, spec, cell in flag_cells(profile, layout, system):
        sheet.faults += _faults(
            name, spec, int.from_bytes(reorder(fetch(cell), profile.word_order))
        )
    return sheet


def _decode_value(profile: Profile, slot: Slot, blank: Value, fetch: Fetch) -> Value:
    spec, size = slot.spec, size_of(slot.spec.type)
    if slot.validity and int.from_bytes(fetch(slot.validity)) != 1:
        return blank
    number = step = Fraction(0)
    for start in range(0, len(blank.raw), size):
        term = unpack(spec.type, blank.raw[start : start + size], profile.word_order)
        if term is None or term[0] in spec.missing:
            return blank
        number, step = number + term[0], max(step, term[1])
    factor = _factor(slot, fetch)
    if spec.wraps_at:
        blank = replace(blank, wraps_at=spec.wraps_at * factor)
    return measured(profile, blank, number, step, factor)


def _factor(slot: Slot, fetch: Fetch) -> Fraction:
    spec, unit = slot.spec, slot.spec.unit or ""
    if slot.unit and spec.unit_from:
        code = int.from_bytes(fetch(slot.unit))
        if code not in spec.unit_from.codes:
            raise UnusableValueError(f"unknown unit code {code} in register {slot.unit.at}")
        unit = spec.unit_from.codes[code]
    factor = Fraction(spec.scale) * units_of(slot.field)[unit]
    if slot.exponent and spec.exponent_from:
        code = int.from_bytes(fetch(slot.exponent))
        if code > spec.exponent_from.highest:
            raise UnusableValueError(f"unknown multiplier {code} in register {slot.exponent.at}")
        factor *= Fraction(10) ** (code + spec.exponent_from.plus)
    return factor


def _faults(name: str, spec: Flags, word: int) -> list[str]:
    if spec.bits is not None:
        return [f"{name}: {meaning}" for bit, meaning in spec.bits.items() if word >> bit & 1]
    if not word:
        return []
    return [f"{name}: {word} {spec.unit}" if spec.unit else f"{name}: {word:#x}"]
