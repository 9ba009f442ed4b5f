"""A device that lays its values out as its profile says."""

import math
import struct
from collections import Counter
from collections.abc import Iterator
from datetime import datetime, timedelta

from heatbound_collectors.modbus.archive import wall_hour
from heatbound_collectors.modbus.dialogue import HOUR
from heatbound_collectors.modbus.frames import (
    BAD_VALUE,
    EXCEPTION_BIT,
    NO_SUCH_ADDRESS,
    NO_SUCH_FUNCTION,
    READ_ARCHIVE,
    WRITE_AND_READ,
)
from heatbound_collectors.modbus.layout import (
    MOST_REGISTERS,
    Cell,
    Slot,
    cell_of,
    flag_cells,
    size_of,
    slots,
)
from heatbound_collectors.modbus.profile import ClockType, Layout, Profile
from heatbound_collectors.modbus.registers import TV7_SELECTOR, record_offset
from heatbound_collectors.modbus.simulator.meter import Fields, SimulatedMeter
from heatbound_collectors.modbus.values import EPOCH, reorder, wall_time
from heatbound_collectors.units import ATMOSPHERE_MPA, units_of

_SECOND = timedelta(seconds=1)


def refusal(pdu: bytes, code: int) -> bytes:
    return bytes([pdu[0] | EXCEPTION_BIT, code])


def as_shown(profile: Profile, field: str, number: float) -> float:
    """A reading's value with the atmosphere taken off, if the device leaves that out."""
    gauge = field.endswith("_mpa") and profile.pressure == "gauge"
    return number - float(ATMOSPHERE_MPA) if gauge else number


class RegisterDevice:
    def __init__(self, meter: SimulatedMeter, profile: Profile) -> None:
        self._meter, self._profile = meter, profile
        self._totals: dict[int, dict[datetime, Counter[str]]] = {}

    def answer(self, pdu: bytes) -> bytes:
        dialogue = self._profile.dialogue
        if pdu[0] in (3, 4) and len(pdu) == 5:
            data = self._read(pdu[0], *struct.unpack(">HH", pdu[1:]))
            return bytes([pdu[0], len(data)]) + data if data else refusal(pdu, NO_SUCH_ADDRESS)
        if pdu[0] == READ_ARCHIVE and dialogue == "vzlet" and len(pdu) == 12:
            return self._vzlet(pdu)
        if pdu[0] == WRITE_AND_READ and dialogue == "tv7" and len(pdu) >= 13:
            return self._tv7(pdu)
        return refusal(pdu, NO_SUCH_FUNCTION)

    def _read(self, function: int, first: int, count: int) -> bytes | None:
        profile = self._profile
        memory: dict[tuple[int | None, int], bytes] = {
            (profile.function, at): bytes(2)
            for low, high in profile.blocks
            for at in range(max(low, first), min(high + 1, first + count))
        }
        for cell, data in self._live_cells():
            for index in range(cell.size // 2):
                memory[cell.function, cell.at + index] = data[2 * index : 2 * index + 2]
        wanted = [(function, at) for at in range(first, first + count)]
        if count > MOST_REGISTERS or not all(key in memory for key in wanted):
            return None
        return b"".join(memory[key] for key in wanted)

    def _live_cells(self) -> Iterator[tuple[Cell, bytes]]:
        profile, meter = self._profile, self._meter
        # The idle systems come first, since a working one may have taken their inputs.
        for system in sorted(range(1, profile.systems + 1), key=lambda n: n in meter.systems):
            fields = meter.live(system) if system in meter.systems else {}
            yield from _cells(profile, profile.live, system, fields)
        if serial := profile.serial:
            data = _pack(serial.type, meter.serial, profile.word_order)
            yield cell_of(profile, serial, serial.at), data
        if clock := profile.clock:
            data = _pack_clock(clock.type, meter.wall_clock(), profile.word_order)
            yield cell_of(profile, clock, clock.at), data

    def _vzlet(self, pdu: bytes) -> bytes:
        archive = self._profile.archive
        assert archive
        index, _, _, _, _, hour, day, month, year = struct.unpack(">HHB6B", pdu[1:])
        systems = [
            system
            for system in range(1, self._profile.systems + 1)
            if archive.at + archive.per_system * (system - 1) == index
        ]
        if not systems or not (start := wall_time(year, month, day, hour, 0, 0)):
            return refusal(pdu, BAD_VALUE)
        record = self._record(systems, start)
        if record:
            record[:4] = ((start + HOUR - _SECOND - EPOCH) // _SECOND).to_bytes(4)
        size = archive.layouts[0].size
        return bytes([READ_ARCHIVE, size]) + (record or bytes(size))

    def _tv7(self, pdu: bytes) -> bytes:
        archive = self._profile.archive
        assert archive
        first, count, write_at = struct.unpack(">3H", pdu[1:7])
        data = None
        if (first, write_at) == (archive.at, TV7_SELECTOR) and len(pdu) >= 17:
            month, day, hour, year = date = pdu[13:17]
            if label := wall_time(year, month, day, hour, 0, 0):
                start = label - HOUR if self._profile.hour_label == "end" else label
                record = self._record(list(self._meter.systems), start)
                data = date + record[4 : 2 * count] if record else None
        else:
            data = self._read(WRITE_AND_READ, first, count)
        if not data:
            return refusal(pdu, BAD_VALUE)
        return struct.pack(">BH", WRITE_AND_READ, len(data)) + pdu[11:13] + data

    def _record(self, systems: list[int], start: datetime) -> bytearray | None:
        assert self._profile.archive
        layout = self._profile.archive.layouts[0]
        hours = {n: fields for n in systems if (fields := self._meter.hour(n, start)) is not None}
        if not hours:
            return None
        record = bytearray(layout.size)
        for system, fields in hours.items():
            totals = {s.field for s in slots(self._profile, layout, system) if s.spec.total}
            if totals:
                sums = self._sums(system, start)
                fields |= {name: sums[name] for name in totals}
            for cell, data in _cells(self._profile, layout, system, fields):
                offset = record_offset(self._profile, cell)
                record[offset : offset + cell.size] = data
        return record

    def _sums(self, system: int, start: datetime) -> Counter[str]:
        """Each field added up from the installation to the end of the hour from `start`."""
        assert self._meter.installed
        before = wall_hour(self._meter.installed, self._meter.zone) - HOUR
        known = self._totals.setdefault(system, {before: Counter()})
        while (last := next(reversed(known))) < start:
            fields = self._meter.hour(system, last + HOUR) or {}
            known[last + HOUR] = sums = known[last].copy()
            sums.update({name: number for name, number in fields.items() if units_of(name)})
        return known[start]


def _cells(
    profile: Profile, layout: Layout, system: int, fields: Fields
) -> Iterator[tuple[Cell, bytes]]:
    for slot in slots(profile, layout, system):
        yield from _slot_cells(profile, slot, fields.get(slot.field))
    faults = fields.get("faults") or []
    for name, spec, cell in flag_cells(profile, layout, system):
        word = sum(
            1 << bit for bit, text in (spec.bits or {}).items() if f"{name}: {text}" in faults
        )
        yield cell, _pack(spec.type, word, profile.word_order)


def _slot_cells(profile: Profile, slot: Slot, number: float | None) -> Iterator[tuple[Cell, bytes]]:
    spec, unit = slot.spec, slot.spec.unit or ""
    if slot.unit and spec.unit_from:
        code, unit = next(iter(spec.unit_from.codes.items()))
        yield slot.unit, code.to_bytes(2)
    factor = float(spec.scale) * float(units_of(slot.field)[unit])
    if slot.exponent and spec.exponent_from:
        code = min(max(-spec.exponent_from.plus, 0), spec.exponent_from.highest)
        factor *= 10.0 ** (code + spec.exponent_from.plus)
        yield slot.exponent, code.to_bytes(2)
    if slot.validity:
        yield slot.validity, (number is not None).to_bytes(2)
    if number is None:
        shown = spec.missing[0] if spec.missing else math.nan
    else:
        shown = as_shown(profile, slot.field, number) / factor
    if spec.wraps_at and shown > 0:
        shown %= spec.wraps_at
    yield slot.value, _pack(spec.type, shown, profile.word_order).ljust(slot.value.size, b"\0")


def _pack(kind: str, number: float, word_order: str | None) -> bytes:
    if "+" in kind:
        fraction, whole = math.modf(number)
        return _pack(kind[:3], whole, word_order) + _pack("f32", fraction, word_order)
    if kind[0] == "f":
        return reorder(struct.pack(">f" if kind == "f32" else ">d", number), word_order)
    size = size_of(kind)
    whole = 0 if math.isnan(number) else round(number)
    return reorder((whole % 256**size).to_bytes(size), word_order)


def _pack_clock(kind: ClockType, time: datetime, word_order: str | None) -> bytes:
    if kind == "seconds-since-1970":
        return _pack("u32", (time - EPOCH) // _SECOND, word_order)
    if kind == "bcd-ms-dh-ym":
        return bytes.fromhex(f"{time:%M%S%d%H%y%m}")
    return bytes([time.month, time.day, time.hour, time.year % 100, time.second, time.minute])
