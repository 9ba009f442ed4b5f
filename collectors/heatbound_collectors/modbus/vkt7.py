"""Теплоком ВКТ-7, which only resembles Modbus: it remembers a type, a list and a date.

The numbers are those of the maker's protocol for firmware 1.5 and later.
"""

import struct
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from datetime import datetime
from fractions import Fraction
from typing import NamedTuple

from heatbound_collectors.modbus.dialogue import HOUR, Hour, Live, label_of
from heatbound_collectors.modbus.frames import WRITE, Ask, RefusedError, Request
from heatbound_collectors.modbus.profile import Profile
from heatbound_collectors.modbus.values import (
    Sheet,
    UnusableValueError,
    Value,
    measured,
    unpack,
    wall_time,
)
from heatbound_collectors.units import units_of

LIST, DATA, TYPE, ACTIVE, DATE = 0x3FFF, 0x3FFE, 0x3FFD, 0x3FFC, 0x3FFB
HOURLY, CURRENT, TOTALS, PROPERTIES = 0, 4, 5, 6
NO_RECORD, SCHEME_CHANGED = 3, 5
GOOD, ABNORMAL, NOT_IN_SCHEME = 0xC0, 0x50, 0x04
LISTED = 0x40000000
OPEN_SESSION = bytes.fromhex("CC 80 00 00 00")
UNIT_IDS = (44, 45, 46, 47, 48, 53, 55, 56)
DECIMALS_IDS = (57, 59, 60, 61, 66, 69, 70, 76)
SECOND_INPUT = 22  # from an element of ТВ1 to that of ТВ2
FAULT_DURATIONS = 79
UNITS = {
    "°C": "C",
    "м3": "m3",
    "м3/ч": "m3/h",
    "т": "t",
    "кг/см2": "kgf/cm2",
    "МПа": "MPa",
    "Гкал": "Gcal",
    "ГДж": "GJ",
    "ч": "h",
}
_WAKE_UP = b"\xff\xff"
_UNIT_TEXT_SIZE = 7
_LARGEST_ELEMENT = 32
_FAULT_NAMES = ("no power", "flow low", "flow high", "t sensor fault", "Δt below 2 °C")


class Element(NamedTuple):
    """A quantity of ТВ1, for its first `pipes` pipes."""

    id: int
    unit_id: int
    decimals_ids: tuple[int, int] | None = None
    pipes: int = 0


_TEMP, _PRESSURE = Element(0, 44, (57, 57), 3), Element(9, 48, (61, 61), 2)
_VOLUME, _MASS = Element(3, 46, (59, 69), 3), Element(6, 47, (60, 70), 3)
_HEAT, _WORKING, _FLOW = Element(12, 53, (66, 76)), Element(17, 55), Element(19, 45, None, 3)
_ELEMENTS = {
    CURRENT: {"PIPE_temp_c": _TEMP, "PIPE_pressure_mpa": _PRESSURE, "PIPE_flow_m3h": _FLOW},
    TOTALS: {
        "PIPE_volume_total_m3": _VOLUME,
        "PIPE_mass_total_t": _MASS,
        "heat_total_gj": _HEAT,
        "working_hours_total": _WORKING,
    },
    HOURLY: {
        "PIPE_temp_c": _TEMP,
        "PIPE_volume_m3": _VOLUME,
        "PIPE_mass_t": _MASS,
        "PIPE_pressure_mpa": _PRESSURE,
        "heat_gj": _HEAT,
        "working_hours": _WORKING,
        "fault_hours.fault": Element(18, 55),
    },
}


class Item(NamedTuple):
    """One element of a reply."""

    data: bytes
    quality: int
    fault: int


def elements(profile: Profile, kind: int, system: int) -> Iterator[tuple[int, str, Element]]:
    """The id and field of each of a system's elements in one type of data."""
    for name, element in _ELEMENTS[kind].items():
        first = element.id + SECOND_INPUT * (system - 1)
        if not element.pipes:
            yield first, name, element
        for pipe, number in profile.pipes.get(system, {}).items():
            if number <= element.pipes:
                yield first + number - 1, name.replace("PIPE", pipe), element


class Vkt7Dialogue:
    def __init__(self, profile: Profile, systems: Sequence[int], ask: Ask) -> None:
        self._profile, self._systems, self._ask = profile, systems, ask
        self._units: dict[int, str] = {}
        self._decimals: dict[int, int] = {}
        self._selected: tuple[int, Sequence[int]] | None = None
        self._sizes: dict[int, int] = {}
        self._active = _read(ACTIVE, "the active elements", _is_element_list)
        self.probe: Request | None = self._active

    def live(self) -> Live:
        self._open()
        live = Live({system: Sheet() for system in self._systems})
        for kind in (CURRENT, TOTALS):
            items = self._fetch(kind, self._systems)
            for system, sheet in live.systems.items():
                self._fill(sheet, kind, system, items)
        clock = self._ask(_read(DATE, "the clock", lambda data: len(data) >= 6))
        day, month, year, hour, minute, second = clock[:6]
        live.clock = wall_time(year, month, day, hour, minute, second)
        live.clock_in_hours = minute == second == 0  # always so before firmware 2.7
        return live

    def hour(self, system: int, start: datetime) -> Hour | None:
        if not self._units:
            self._open()
        items = self._fetch(HOURLY, [system], label_of(self._profile, start))
        if not items:
            return None
        sheet = Sheet()
        self._fill(sheet, HOURLY, system, items)
        durations = items.get(FAULT_DURATIONS + system - 1)
        if durations and durations.quality in (GOOD, ABNORMAL) and len(durations.data) == 10:
            # Their unit is not known, so they are passed on as counted and not as hours.
            counts = zip(_FAULT_NAMES, struct.unpack("<5H", durations.data), strict=True)
            sheet.faults += [f"{name}: duration {count}" for name, count in counts if count]
        return Hour(start + HOUR, sheet)

    def _open(self) -> None:
        self._write(LIST, "opening a session", OPEN_SESSION)
        self._write(TYPE, "choosing the properties", bytes([2, PROPERTIES, 0]))
        self._write_list(dict.fromkeys(UNIT_IDS, _UNIT_TEXT_SIZE))
        texts = _unit_texts(self._ask(_read(DATA, "the units", lambda d: bool(_unit_texts(d)))))
        self._units = dict(zip(UNIT_IDS, texts, strict=True))
        self._write_list(dict.fromkeys(DECIMALS_IDS, 1))
        found = self._read_list().items()
        self._decimals = {id_: item.data[0] for id_, item in found if item.quality == GOOD}
        self._selected = None

    def _fetch(
        self, kind: int, systems: Sequence[int], label: datetime | None = None
    ) -> dict[int, Item]:
        if self._selected != (kind, systems):
            self._write(TYPE, "choosing the type of data", bytes([2, kind, 0]))
            self._list_active(kind, systems)
            self._selected = kind, systems
        if label and not self._choose_hour(label):
            return {}  # a read now would give the hour chosen before
        try:
            return self._read_list()
        except RefusedError as error:
            if error.code != SCHEME_CHANGED:
                raise
        self._list_active(kind, systems)
        return self._read_list()

    def _choose_hour(self, label: datetime) -> bool:
        date = bytes([4, label.day, label.month, label.year % 100, label.hour])
        try:
            self._write(DATE, "choosing the hour", date)
        except RefusedError as error:
            if error.code != NO_RECORD:
                raise
            return False
        return True

    def _list_active(self, kind: int, systems: Sequence[int]) -> None:
        active = dict(struct.iter_unpack("<IH", self._ask(self._active)))
        wanted = {id_ for system in systems for id_, _, _ in elements(self._profile, kind, system)}
        if kind == HOURLY:
            wanted |= {FAULT_DURATIONS + system - 1 for system in systems}
        # Even with nothing wanted, only a read tells when a later scheme has the system again.
        wanted = wanted & active.keys() or {min(active)}
        self._write_list({id_: size for id_, size in active.items() if id_ in wanted})

    def _write_list(self, sizes: dict[int, int]) -> None:
        self._sizes = sizes
        entries = b"".join(struct.pack("<IH", id_ | LISTED, n) for id_, n in sizes.items())
        self._write(LIST, "the list of elements", bytes([len(entries)]) + entries)

    def _read_list(self) -> dict[int, Item]:
        length = sum(size + 2 for size in self._sizes.values())
        data = self._ask(_read(DATA, "reading the elements", lambda data: len(data) == length))
        items = {}
        for id_, size in self._sizes.items():
            items[id_], data = Item(data[:size], data[size], data[size + 1]), data[size + 2 :]
        return items

    def _write(self, address: int, purpose: str, data: bytes) -> None:
        pdu = struct.pack(">BHH", WRITE, address, 0) + data
        self._ask(Request(purpose, pdu, lambda echo: echo[:2] == pdu[1:3], _WAKE_UP))

    def _fill(self, sheet: Sheet, kind: int, system: int, items: dict[int, Item]) -> None:
        for id_, field, element in elements(self._profile, kind, system):
            if not (item := items.get(id_)):
                continue
            value = Value(field, f"element {id_}", item.data)
            if item.quality in (GOOD, ABNORMAL):
                try:
                    value = self._measure(value, element, system)
                except UnusableValueError as error:
                    value = replace(value, problem=str(error))
            sheet.values.append(value)
            if item.quality not in (GOOD, NOT_IN_SCHEME) or item.fault not in (0, 0xFF):
                sheet.faults.append(f"{field}: quality {item.quality:#x}, code {item.fault:#x}")

    def _measure(self, blank: Value, element: Element, system: int) -> Value:
        text = self._units[element.unit_id]
        factor = units_of(blank.field).get(UNITS.get(text, ""))
        if factor is None:
            raise UnusableValueError(f"unknown unit {text!r}")
        if element.decimals_ids:
            decimals = self._decimals.get(element.decimals_ids[system - 1])
            if decimals is None or decimals > 9:
                raise UnusableValueError("the device gives no number of decimals for it")
            factor /= 10**decimals
        if element is not _FLOW:
            number = int.from_bytes(blank.raw, "little", signed=element.decimals_ids is not None)
            return measured(self._profile, blank, Fraction(number), Fraction(1), factor)
        if len(blank.raw) != 4:
            raise UnusableValueError(f"a flow of {len(blank.raw)} bytes is not a float")
        flow = unpack("f32", blank.raw[::-1], None)
        return measured(self._profile, blank, *flow, factor) if flow else blank


def _read(address: int, purpose: str, fits: Callable[[bytes], bool]) -> Request:
    return Request(purpose, struct.pack(">BHH", 3, address, 0), fits, _WAKE_UP)


def _is_element_list(data: bytes) -> bool:
    if len(data) < 12 or len(data) % 6:
        return False
    sizes = dict(struct.iter_unpack("<IH", data))
    distinct = len(sizes) == len(data) // 6
    return distinct and all(id_ < 256 and size <= _LARGEST_ELEMENT for id_, size in sizes.items())


def _unit_texts(data: bytes) -> list[str]:
    """The units, or none if the data is not they.

    Server version 1 puts a length before each and version 0 pads it. Where the device states its
    version is not certain, so the layout is told by which of the two uses up the bytes.
    """
    texts, rest = [], data
    while len(rest) >= (size := int.from_bytes(rest[:2], "little")) + 4:
        texts.append(rest[2 : 2 + size])
        rest = rest[size + 4 :]
    if rest or len(texts) != len(UNIT_IDS):
        step = _UNIT_TEXT_SIZE + 2
        if len(data) != step * len(UNIT_IDS):
            return []
        texts = [data[start : start + _UNIT_TEXT_SIZE] for start in range(0, len(data), step)]
    return [text.decode("cp866").strip(" \0") for text in texts]
