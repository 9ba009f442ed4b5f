"""Wired link-layer frames (EN 13757-2): bytes in, frames out."""

from dataclasses import dataclass

from heatbound_collectors.mbus.errors import MbusError

ACK = b"\xe5"
SHORT_START, LONG_START, STOP = 0x10, 0x68, 0x16
LONGEST_FRAME = 261

SND_NKE, SND_UD, REQ_UD2, RSP_UD = 0x40, 0x53, 0x5B, 0x08
FCB = 0x20
APPLICATION_RESET, SELECT = 0x50, 0x52
LAST_PRIMARY, SELECTED, ANY_METER = 250, 0xFD, 0xFE


@dataclass(frozen=True, slots=True)
class Frame:
    control: int
    address: int
    payload: bytes  # from the CI field on; empty in a short frame

    @property
    def is_answer(self) -> bool:
        return self.control & 0xCF == RSP_UD and bool(self.payload)


def build_frame(control: int, address: int, payload: bytes = b"") -> bytes:
    """A short frame, or a long one if there is a payload.

    >>> build_frame(SND_NKE, 1).hex(" ")
    '10 40 01 41 16'
    >>> build_frame(SND_UD, ANY_METER, bytes([APPLICATION_RESET, 0])).hex(" ")
    '68 04 04 68 53 fe 50 00 a1 16'
    """
    body = bytes([control, address]) + payload
    start = [LONG_START, len(body), len(body), LONG_START] if payload else [SHORT_START]
    return bytes(start) + body + bytes([sum(body) % 256, STOP])


def frame_size(buffer: bytes) -> int | None:
    """The size of the frame that begins the buffer, or None while too little has come to tell."""
    if not buffer:
        return None
    if buffer.startswith(ACK):
        return 1
    if buffer[0] == SHORT_START:
        return 5
    if buffer[0] != LONG_START:
        raise MbusError(f"no frame starts with {buffer[0]:02X}")
    if len(buffer) < 4:
        return None
    if buffer[1] != buffer[2] or buffer[1] < 3 or buffer[3] != LONG_START:
        raise MbusError(f"bad frame header {buffer[:4].hex(' ').upper()}")
    return buffer[1] + 6


def parse_frame(data: bytes) -> Frame:
    """Exactly one short or long frame, checked."""
    size = frame_size(data)
    if size is None:
        raise MbusError("the frame ends inside its header")
    if size != len(data):
        raise MbusError(f"the frame has {len(data)} bytes, but its header announces {size}")
    if data == ACK:
        raise MbusError("an acknowledgement (E5) holds no data")
    body = data[1 if data[0] == SHORT_START else 4 : -2]
    if data[-1] != STOP:
        raise MbusError(f"the stop byte is {data[-1]:02X}, not 16")
    if data[-2] != sum(body) % 256:
        raise MbusError(f"the checksum is {data[-2]:02X}, not {sum(body) % 256:02X}")
    return Frame(body[0], body[1], body[2:])


def without_echo(request: bytes, received: bytes) -> bytes:
    """What has come from the meters. Some converters first return each byte that was sent.

    >>> without_echo(bytes.fromhex("10 40 01 41 16"), bytes.fromhex("10 40 01 41 16 E5"))
    b'\\xe5'
    """
    return b"" if request.startswith(received) else received.removeprefix(request)
