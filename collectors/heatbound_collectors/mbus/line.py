"""One request and its answer on a real line, with the timing of EN 13757-2."""

import time

from heatbound_collectors.bus import BusError, DeviceError
from heatbound_collectors.mbus.errors import MbusError
from heatbound_collectors.mbus.frames import (
    ACK,
    FCB,
    LONGEST_FRAME,
    REQ_UD2,
    frame_size,
    parse_frame,
    without_echo,
)
from heatbound_collectors.mbus.link import MbusLine
from heatbound_collectors.transport import SERIAL_SCHEME, Port, open_port

_BITS_PER_BYTE = 11
_CONNECT_TIMEOUT_S = 5
_ADAPTER_DELAY_S, _NETWORK_DELAY_S = 0.15, 0.75


class SilenceError(DeviceError):
    """Nothing came back."""


class GarbageError(DeviceError):
    """Something came back, but not the answer. Asking again may help."""


class DroppedError(BusError):
    """The connection broke while in use. A new one may work."""


def answer_timeout_s(line: MbusLine, request: bytes) -> float:
    """How long the first byte of an answer may take.

    >>> round(answer_timeout_s(MbusLine(url="serial:///dev/ttyS0"), bytes(5)), 2)
    0.36
    """
    if line.timeout_s:
        return line.timeout_s
    wait_s = (_BITS_PER_BYTE * (len(request) + 1) + 330) / line.baud + 0.05
    if line.url.startswith(SERIAL_SCHEME):
        return wait_s + _ADAPTER_DELAY_S
    # A gateway may hold data back until the whole frame is in.
    held_bytes = LONGEST_FRAME if request[1] & ~FCB == REQ_UD2 else 0
    return wait_s + _NETWORK_DELAY_S + _BITS_PER_BYTE * held_bytes / line.baud


class Line:
    """Connects on demand, and again after a failure."""

    def __init__(self) -> None:
        self._port: Port | None = None
        self._baud = 0

    def exchange(self, line: MbusLine, request: bytes) -> bytes:
        """Send a request, and return the acknowledgement or the sound frame that answers it."""
        try:
            port = self._ready_port(line)
            port.write(request)
            return _receive(port, line, request)
        except OSError as error:
            self.close()
            raise DroppedError(f"lost {line.url}: {error.strerror or error}") from None

    def close(self) -> None:
        port, self._port = self._port, None
        if port:
            port.close()

    def _ready_port(self, line: MbusLine) -> Port:
        if line.url.startswith(SERIAL_SCHEME) and line.baud != self._baud:
            self.close()
        if self._port:
            try:
                _discard(self._port, quiet_s=0, limit_s=1)
            except OSError:  # gateways close idle connections
                self.close()
        if not self._port:
            try:
                self._port = open_port(line.url, _CONNECT_TIMEOUT_S, line.baud, "even", 1)
                self._baud = line.baud
            except OSError as error:
                raise BusError(f"cannot open {line.url}: {error.strerror or error}") from None
        return self._port


def _receive(port: Port, line: MbusLine, request: bytes) -> bytes:
    byte_s = _BITS_PER_BYTE / line.baud
    timeout_s = answer_timeout_s(line, request)
    deadline = time.monotonic() + timeout_s
    received = answer = b""
    began = None
    try:
        while (size := frame_size(answer) or LONGEST_FRAME) > len(answer):
            if answer:
                began = began or time.monotonic()
                deadline = began + timeout_s + size * byte_s
            chunk = port.read(deadline - time.monotonic())
            if not chunk:
                raise MbusError("it breaks off") if answer else SilenceError("no answer")
            received += chunk
            answer = without_echo(request, received)
        if answer != ACK:
            if answer.startswith(ACK):
                raise MbusError("more bytes follow the acknowledgement")
            parse_frame(answer[:size])
    except MbusError as error:
        _discard(port, quiet_s=0.05 + 3 * byte_s, limit_s=timeout_s + LONGEST_FRAME * byte_s)
        raise GarbageError(f"a damaged answer: {error}", answer) from None
    return answer[:size]


def _discard(port: Port, *, quiet_s: float, limit_s: float) -> None:
    """Drop input until the line has been quiet for a while."""
    deadline = time.monotonic() + limit_s
    while time.monotonic() < deadline:
        if not port.read(quiet_s):
            return
