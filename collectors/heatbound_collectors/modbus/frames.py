"""Requests, and finding their replies among whatever bytes a line brings."""

import re
import struct
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

from pymodbus.framer import FramerAscii, FramerBase, FramerRTU, FramerSocket
from pymodbus.pdu import DecodePDU
from pymodbus.pdu.register_message import ReadHoldingRegistersRequest

from heatbound_collectors.bus import DeviceError
from heatbound_collectors.modbus.layout import Cell
from heatbound_collectors.modbus.profile import Framing

EXCEPTION_BIT = 0x80
WRITE, READ_ARCHIVE, WRITE_AND_READ = 16, 65, 72
NO_SUCH_FUNCTION, NO_SUCH_ADDRESS, BAD_VALUE = 1, 2, 3
MBAP_SIZE = 7

_FRAMERS: dict[Framing, FramerBase] = {
    "tcp": FramerSocket(DecodePDU(is_server=False)),
    "rtu": FramerRTU(DecodePDU(is_server=False)),
    "ascii": FramerAscii(DecodePDU(is_server=False)),
}
_EXCEPTIONS = {
    NO_SUCH_FUNCTION: "no such function",
    NO_SUCH_ADDRESS: "no such address",
    BAD_VALUE: "bad value",
    4: "device failure",
    6: "busy",
    10: "the gateway has no path to it",
    11: "it did not answer the gateway",
}


class RefusedError(DeviceError):
    """The device answered with a Modbus exception."""

    def __init__(self, request: "Request", code: int, raw: bytes) -> None:
        meaning = f" ({_EXCEPTIONS[code]})" if code in _EXCEPTIONS else ""
        super().__init__(f"exception {code}{meaning} to {request.purpose}", raw)
        self.code = code

    @property
    def is_passing(self) -> bool:
        """Whether it says nothing of the data, so that asking again may help."""
        return self.code in (6, 10, 11)


@dataclass(frozen=True, slots=True)
class Request:
    purpose: str
    pdu: bytes
    fits: Callable[[bytes], bool]  # whether a reply's data can be the answer
    preamble: bytes = b""


class Frame(NamedTuple):
    unit: int
    transaction: int
    pdu: bytes
    raw: bytes

    @property
    def data(self) -> bytes:
        """What follows the function and the byte count."""
        return self.pdu[_header_size(self.pdu[0]) :]


Ask = Callable[[Request], bytes]


def sized(*sizes: int) -> Callable[[bytes], bool]:
    return lambda data: len(data) in sizes


def read_request(read: Cell, write_at: int = 0, written: bytes = b"") -> Request:
    """Read registers. Only function 72 can write a selector first."""
    count = read.size // 2
    if read.function == WRITE_AND_READ:
        size = len(written)
        body = struct.pack(">6H", read.at, count, write_at, size // 2, size, 0) + written
    else:  # functions 3 and 4 are laid out alike
        body = ReadHoldingRegistersRequest(address=read.at, count=count).x_encode()
    purpose = f"function {read.function}, registers {read.at} to {read.end_register - 1}"
    return Request(purpose, bytes([read.function]) + body, sized(read.size))


def encode(framing: Framing, unit: int, transaction: int, pdu: bytes) -> bytes:
    return _FRAMERS[framing].encode(pdu, unit, transaction)


def frames_in(framing: Framing, buffer: bytes, function: int) -> Iterator[Frame]:
    """The intact frames in the buffer. RTU has no delimiters, so only replies to `function`."""
    if framing == "rtu":
        return _rtu_replies(buffer, function)
    return _tcp_frames(buffer) if framing == "tcp" else _ascii_frames(buffer)


def answers(frame: Frame, request: Request) -> bool:
    """Whether the frame has the function and the length of a reply to the request."""
    function = request.pdu[0]
    if frame.pdu[0] == function | EXCEPTION_BIT:
        return len(frame.pdu) >= 2
    whole = frame.pdu[0] == function and _reply_sizes(frame.pdu) == [len(frame.pdu)]
    return whole and request.fits(frame.data)


def has_valid_crc(frame: bytes) -> bool:
    return FramerRTU.check_CRC(frame[:-2], int.from_bytes(frame[-2:]))


def _header_size(function: int) -> int:
    return {WRITE: 1, WRITE_AND_READ: 5}.get(function, 2)


def _reply_sizes(pdu: bytes) -> list[int]:
    """The lengths that a reply which starts so may have."""
    if pdu[0] & EXCEPTION_BIT:
        return [2, 3, 4, 5]  # ВКТ-7 adds a byte, and the length for function 72 is not known
    if pdu[0] == WRITE:
        return [5]
    count = pdu[1:3] if pdu[0] == WRITE_AND_READ else pdu[1:2]
    return [_header_size(pdu[0]) + int.from_bytes(count)]


def _rtu_replies(buffer: bytes, function: int) -> Iterator[Frame]:
    for start in range(len(buffer) - 4):
        if buffer[start + 1] & ~EXCEPTION_BIT == function:
            for size in _reply_sizes(buffer[start + 1 : start + 4]):
                raw = buffer[start : start + size + 3]
                if len(raw) == size + 3 and has_valid_crc(raw):
                    yield Frame(raw[0], 0, raw[1:-2], raw)


def _tcp_frames(buffer: bytes) -> Iterator[Frame]:
    while len(buffer) > MBAP_SIZE and buffer[2:4] == b"\0\0":
        size = 6 + int.from_bytes(buffer[4:6])
        if not MBAP_SIZE < size <= len(buffer):
            return
        raw, buffer = buffer[:size], buffer[size:]
        _, unit, transaction, pdu = _FRAMERS["tcp"].decode(raw)
        yield Frame(unit, transaction, pdu, raw)


def _ascii_frames(buffer: bytes) -> Iterator[Frame]:
    for found in re.finditer(rb":(?:[0-9A-Fa-f]{2}){3,}\r\n", buffer):
        _, unit, _, pdu = _FRAMERS["ascii"].decode(found[0])
        if pdu:
            yield Frame(unit, 0, pdu, found[0])
