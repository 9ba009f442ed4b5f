"""The wireless link layer (EN 13757-4), and the compact frames that travel on it."""

import threading

from heatbound_collectors.mbus.address import Identity
from heatbound_collectors.mbus.errors import MbusError
from heatbound_collectors.mbus.records import DataRecord, join_records

_HEADER_SIZE = 10
_FORMAT_B_FIRST_BLOCK = 128
_FROM_METER = frozenset({0x08, 0x44, 0x46, 0x47, 0x48})


def _crc_of_byte(byte: int) -> int:
    crc = byte << 8
    for _ in range(8):
        crc = (crc << 1 ^ (0x3D65 if crc & 0x8000 else 0)) & 0xFFFF
    return crc


_CRC_TABLE = [_crc_of_byte(byte) for byte in range(256)]


def crc16(data: bytes) -> int:
    """The CRC of EN 13757.

    >>> hex(crc16(b"123456789"))
    '0xc2b7'
    """
    crc = 0
    for byte in data:
        crc = crc << 8 & 0xFFFF ^ _CRC_TABLE[crc >> 8 ^ byte]
    return crc ^ 0xFFFF


def fits_length_field(data: bytes) -> bool:
    return len(data) in (data[0] + 1, _format_a_size(data[0]))


def open_telegram(data: bytes) -> tuple[Identity, bytes]:
    """The sender, and the payload from its CI field on. Link CRCs are checked, if still there."""
    if not fits_length_field(data):
        raise MbusError(
            f"not a wired frame, nor a wireless telegram: it has {len(data)} bytes,"
            f" but its length field announces {data[0] + 1}"
        )
    data = _without_crcs(data)
    if len(data) <= _HEADER_SIZE:
        raise MbusError("the telegram ends inside its header")
    if data[1] & 0x4F not in _FROM_METER:
        raise MbusError(f"the control field {data[1]:02X} does not mark data from a meter")
    return Identity(data[4:8] + data[2:4] + data[8:10]), data[_HEADER_SIZE:]


def _format_a_size(length_field: int) -> int:
    blocks = 1 + (length_field + 1 - _HEADER_SIZE + 15) // 16
    return length_field + 1 + 2 * blocks


def _without_crcs(data: bytes) -> bytes:
    if len(data) > data[0] + 1:
        blocks = [data[:12], *(data[at : at + 18] for at in range(12, len(data), 18))]
    else:
        blocks = [data[:_FORMAT_B_FIRST_BLOCK], data[_FORMAT_B_FIRST_BLOCK:]]
        blocks = [block for block in blocks if block]
        # Only a fitting CRC tells format B from a telegram whose CRCs the receiver removed.
        if not any(map(_crc_fits, blocks)):
            return data
    if not all(map(_crc_fits, blocks)):
        raise MbusError("a link CRC is wrong: the telegram is damaged")
    return b"".join(block[:-2] for block in blocks)


def _crc_fits(block: bytes) -> bool:
    return len(block) > 2 and crc16(block[:-2]) == int.from_bytes(block[-2:], "big")


class Layouts:
    """The record headers of recent full frames, which compact frames leave out."""

    def __init__(self, capacity: int = 4096) -> None:
        self._headers: dict[int, list[bytes]] = {}
        self._capacity = capacity
        self._lock = threading.Lock()

    def learn(self, records: list[DataRecord]) -> None:
        headers = [record.dib + record.vib for record in records]
        signature = crc16(b"".join(headers))
        with self._lock:
            self._headers[signature] = headers
            if len(self._headers) > self._capacity:
                del self._headers[next(iter(self._headers))]

    def expand(self, compact: bytes) -> bytes:
        """The record layer for the bytes after CI 79."""
        if len(compact) < 4:
            raise MbusError("the compact frame ends inside its header")
        signature = int.from_bytes(compact[:2], "little")
        if signature not in self._headers:
            raise MbusError(
                f"a compact frame of layout {signature:04X}, whose full frame has not been seen yet"
            )
        layer = join_records(self._headers.get(signature, ()), compact[4:])
        if crc16(layer) != int.from_bytes(compact[2:4], "little"):
            raise MbusError("the compact frame's data CRC is wrong")
        return layer
