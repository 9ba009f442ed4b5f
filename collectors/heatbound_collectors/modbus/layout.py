"""Where one heat system's values lie in a device, and the requests that fetch them."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

from heatbound_collectors.modbus.profile import (
    DeviceClock,
    Flags,
    Layout,
    Place,
    Profile,
    Quantity,
    Sensor,
    Serial,
)
from heatbound_collectors.reading import Pipe

_Blocks = Sequence[tuple[int, int]]

MOST_REGISTERS = 125
_SIZES = {
    "u32+f32": 8,
    "s32+f32": 8,
    "seconds-since-1970": 4,
    "bcd-ms-dh-ym": 6,
    "bytes-md-hy-sm": 6,
}


class Cell(NamedTuple):
    """`size` bytes from a register, or from an offset in a record."""

    function: int
    at: int
    size: int

    @property
    def end_register(self) -> int:
        return self.at + self.size // 2


class Slot(NamedTuple):
    """A quantity of one system and pipe, with the cells that say how to read it."""

    field: str
    spec: Quantity
    value: Cell
    unit: Cell | None
    exponent: Cell | None
    validity: Cell | None


def size_of(kind: str) -> int:
    return _SIZES.get(kind) or int(kind[1:]) // 8


def cell_of(profile: Profile, spec: Quantity | Flags | Serial | DeviceClock, at: int) -> Cell:
    terms = spec.sum_of if isinstance(spec, Quantity) else 1
    return Cell(spec.function or profile.function or 0, at, size_of(spec.type) * terms)


def slots(profile: Profile, layout: Layout, system: int) -> Iterator[Slot]:
    for name, spec in layout.values.items():
        for field, at, index in _copies(profile, name, spec, system):
            value = cell_of(profile, spec, at)
            others = (
                spec.unit_from.at if spec.unit_from else None,
                spec.exponent_from.at if spec.exponent_from else None,
                None if spec.valid_at is None else spec.valid_at + index,
            )
            cells = (None if other is None else Cell(value.function, other, 2) for other in others)
            yield Slot(field, spec, value, *cells)


def flag_cells(profile: Profile, layout: Layout, system: int) -> Iterator[tuple[str, Flags, Cell]]:
    for spec in layout.faults:
        for name, at, _ in _copies(profile, spec.name, spec, system):
            yield name, spec, cell_of(profile, spec, at)


def _copies(
    profile: Profile, name: str, spec: Place, system: int
) -> Iterator[tuple[str, int, int]]:
    """The name, address and index from 0 of each copy of a value that the system has."""
    at = spec.at + spec.per_system * (system - 1)
    if not (spec.per_pipe or spec.per_input):
        if system <= (spec.count or system):
            yield name, at, system - 1
        return
    numbers: dict[Pipe, int] = profile.pipes.get(system, {})
    if spec.per_input:
        sensor: Sensor = "temp" if "_temp_c" in name else "pressure" if "_mpa" in name else "flow"
        inputs = profile.inputs.get(system, {})
        numbers = {pipe: found[sensor] for pipe, found in inputs.items() if sensor in found}
    for pipe, number in numbers.items():
        if number <= (spec.count or number):
            step = spec.per_pipe or spec.per_input
            yield name.replace("PIPE", pipe), at + step * (number - 1), number - 1


def cells(profile: Profile, layout: Layout, systems: Iterable[int]) -> Iterator[Cell]:
    for system in systems:
        for slot in slots(profile, layout, system):
            yield from filter(None, (slot.value, slot.unit, slot.exponent, slot.validity))
        yield from (cell for _, _, cell in flag_cells(profile, layout, system))
    if layout is profile.live:
        yield from (cell_of(profile, s, s.at) for s in (profile.serial, profile.clock) if s)


def plan_reads(profile: Profile, systems: Iterable[int], blocks: _Blocks) -> list[Cell]:
    """The fewest reads that split no value, and cross a gap only inside one of `blocks`."""
    reads: list[Cell] = []
    for cell in sorted(set(cells(profile, profile.live, systems))):
        if reads and _can_join(blocks, reads[-1], cell):
            end = max(reads[-1].end_register, cell.end_register)
            reads[-1] = reads[-1]._replace(size=2 * (end - reads[-1].at))
        else:
            reads.append(cell)
    return reads


def _can_join(blocks: _Blocks, read: Cell, cell: Cell) -> bool:
    if cell.function != read.function or cell.end_register - read.at > MOST_REGISTERS:
        return False
    in_block = any(first <= read.at and cell.at <= last for first, last in blocks)
    return in_block or cell.at <= read.end_register


def check_addresses(profile: Profile) -> None:
    """Raise ValueError unless every value can be fetched, and no two share bytes."""
    systems = range(1, profile.systems + 1)
    for cell in cells(profile, profile.live, systems):
        if cell.size % 2 or cell.size > 2 * MOST_REGISTERS or cell.end_register > 0x10000:
            raise ValueError(f"the live value at {cell.at} is not in whole registers below 65536")
    for record in profile.archive.layouts if profile.archive else []:
        ends = [cell.at + cell.size for cell in cells(profile, record, systems)]
        if max([*ends, record.status.at + 1 if record.status else 0]) > record.size:
            raise ValueError(f"a value lies beyond the record of {record.size} bytes")
    places = sorted(
        {slot.value for system in systems for slot in slots(profile, profile.live, system)}
    )
    for first, second in pairwise(places):
        if first.function == second.function and second.at < first.end_register:
            raise ValueError(f"the live values at {first.at} and {second.at} overlap")
