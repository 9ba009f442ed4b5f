"""Devices whose live values are registers, and the Взлёт and ТВ7 ways to ask for an hour."""

import struct
from collections.abc import Sequence
from datetime import datetime, timedelta

from heatbound_collectors.modbus.dialogue import HOUR, BadRecordError, Hour, Live, label_of
from heatbound_collectors.modbus.frames import (
    NO_SUCH_ADDRESS,
    NO_SUCH_FUNCTION,
    READ_ARCHIVE,
    WRITE_AND_READ,
    Ask,
    RefusedError,
    Request,
    read_request,
    sized,
)
from heatbound_collectors.modbus.layout import Cell, cell_of, plan_reads
from heatbound_collectors.modbus.profile import Profile, RecordLayout
from heatbound_collectors.modbus.values import EPOCH, Sheet, decode, reorder, unpack_clock

TV7_SELECTOR = 99
_SECOND = timedelta(seconds=1)


class RegisterDialogue:
    def __init__(self, profile: Profile, systems: Sequence[int], ask: Ask) -> None:
        self._profile, self._systems, self._ask = profile, systems, ask
        self._reads = plan_reads(profile, systems, profile.blocks)
        self._gapless_reads = plan_reads(profile, systems, blocks=[])
        self.probe = _probe(self._gapless_reads, self._reads)

    def live(self) -> Live:
        profile = self._profile
        try:
            registers = self._read(self._reads)
        except RefusedError as error:
            if error.code != NO_SUCH_ADDRESS or self._reads == self._gapless_reads:
                raise
            # Some gateways and firmwares serve only the registers that the manual lists.
            registers = self._read(self._gapless_reads)

        def fetch(cell: Cell) -> bytes:
            return b"".join(
                registers[cell.function, at] for at in range(cell.at, cell.end_register)
            )

        live = Live({n: decode(profile, profile.live, n, fetch) for n in self._systems})
        if serial := profile.serial:
            data = fetch(cell_of(profile, serial, serial.at))
            live.serial = int.from_bytes(reorder(data, profile.word_order))
        if clock := profile.clock:
            data = fetch(cell_of(profile, clock, clock.at))
            live.clock = unpack_clock(clock.type, data, profile.word_order)
        return live

    def _read(self, reads: list[Cell]) -> dict[tuple[int, int], bytes]:
        registers = {}
        for read in reads:
            data = self._ask(read_request(read))
            for index in range(read.size // 2):
                registers[read.function, read.at + index] = data[2 * index : 2 * index + 2]
        return registers

    def hour(self, system: int, start: datetime) -> Hour | None:
        if self._profile.dialogue == "tv7":
            return self._tv7_hour(system, start)
        return self._vzlet_hour(system, start)

    def _vzlet_hour(self, system: int, start: datetime) -> Hour | None:
        archive = self._profile.archive
        assert archive
        index = archive.at + archive.per_system * (system - 1)
        moment = (start.second, start.minute, start.hour, start.day, start.month, start.year % 100)
        pdu = struct.pack(">BHHB6B", READ_ARCHIVE, index, 1, 1, *moment)
        sizes = [layout.size for layout in archive.layouts]
        purpose = f"archive {index}, whose record has {' or '.join(map(str, sizes))} bytes"
        try:
            data = self._ask(Request(purpose, pdu, sized(*sizes)))
        except RefusedError as error:
            if error.is_passing or error.code == NO_SUCH_FUNCTION:
                raise
            raise BadRecordError(f"the device reports it damaged: exception {error.code}") from None
        status = _layout_of(self._profile, data).status
        if not any(data[:4]) or (status and data[status.at] & status.empty):
            return None
        if status and data[status.at] & status.damaged:
            raise BadRecordError("the device reports a checksum error in it")
        stamp = EPOCH + timedelta(seconds=int.from_bytes(data[:4]))
        hour = start.replace(minute=0, second=0)
        if not hour < stamp < hour + HOUR:
            raise BadRecordError(f"the answer is stamped {stamp}")
        if stamp < start:  # the record that closed early in this hour, once more
            return None
        reset = bool(status and data[status.at] & status.reset)
        return Hour(stamp + _SECOND, decode_record(self._profile, system, data), data, reset)

    def _tv7_hour(self, system: int, start: datetime) -> Hour | None:
        archive = self._profile.archive
        assert archive
        label = label_of(self._profile, start)
        date = bytes([label.month, label.day, label.hour, label.year % 100])
        read = Cell(WRITE_AND_READ, archive.at, archive.layouts[0].size)
        try:
            data = self._ask(read_request(read, TV7_SELECTOR, date + bytes(8)))
        except RefusedError as error:
            if error.is_passing or error.code == NO_SUCH_FUNCTION:
                raise
            return None
        if data[:4] != date:
            raise BadRecordError(f"the answer is for another hour ({data[:4].hex(' ')})")
        return Hour(start + HOUR, decode_record(self._profile, system, data), data)


def record_offset(profile: Profile, cell: Cell) -> int:
    """A device that sends the low word first also fills a register from its low byte."""
    return cell.at ^ 1 if cell.size == 1 and profile.word_order == "low-first" else cell.at


def decode_record(profile: Profile, system: int, data: bytes) -> Sheet:
    def fetch(cell: Cell) -> bytes:
        offset = record_offset(profile, cell)
        return data[offset : offset + cell.size]

    return decode(profile, _layout_of(profile, data), system, fetch)


def _layout_of(profile: Profile, data: bytes) -> RecordLayout:
    assert profile.archive
    return next(layout for layout in profile.archive.layouts if layout.size == len(data))


def _probe(reads: list[Cell], other_reads: list[Cell]) -> Request | None:
    """The start of one of the reads, of a length that none has. Some devices read only pairs."""
    taken = {(read.function, read.size) for read in reads + other_reads}
    for read in reads:
        for size in range(4, read.size, 4):
            if (read.function, size) not in taken:
                return read_request(read._replace(size=size))
    return None
