"""The byte stream to a bus: a TCP gateway or a serial port. Every failure is an OSError."""

from pathlib import Path
from typing import Protocol

import serial

from heatbound_collectors.transport import SERIAL_SCHEME, TcpPort

_CONNECT_TIMEOUT_S = 5
_SERIAL_TICK_S = 0.02


class Port(Protocol):
    def write(self, data: bytes) -> None: ...

    def read(self, timeout_s: float) -> bytes:
        """Some bytes, or none. It may give up before the timeout."""

    def close(self) -> None: ...


def open_port(url: str, baud: int) -> Port:
    if url.startswith(SERIAL_SCHEME):
        return _SerialPort(url.removeprefix(SERIAL_SCHEME), baud)
    return TcpPort(url, _CONNECT_TIMEOUT_S)


class _SerialPort:
    def __init__(self, device: str, baud: int) -> None:
        # A pseudo-terminal has no parity bit, and may refuse to be given one.
        virtual = Path(device).resolve().is_relative_to("/dev/pts")
        try:
            self._serial = serial.Serial(
                device,
                baud,
                parity=serial.PARITY_NONE if virtual else serial.PARITY_EVEN,
                timeout=_SERIAL_TICK_S,
                write_timeout=_CONNECT_TIMEOUT_S,
                exclusive=True,
            )
        except Exception as error:  # pyserial lets termios.error through, which is no OSError
            raise OSError(*error.args) from None

    def write(self, data: bytes) -> None:
        self._serial.write(data)

    def read(self, timeout_s: float) -> bytes:
        return self._serial.read(max(self._serial.in_waiting, int(timeout_s > 0)))

    def close(self) -> None:
        self._serial.close()
