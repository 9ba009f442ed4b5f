"""The byte stream to a bus: a TCP gateway or a serial port. Every failure is an OSError."""

import socket
from pathlib import Path
from typing import Protocol
from urllib.parse import urlsplit

import serial

from heatbound_collectors.mbus.link import SERIAL_SCHEME

_CONNECT_TIMEOUT_S = 5
_UNACKNOWLEDGED_LIMIT_MS = 15_000
_SERIAL_TICK_S = 0.02


class Port(Protocol):
    def write(self, data: bytes) -> None: ...

    def read(self, timeout_s: float) -> bytes:
        """Some bytes, or none. It may give up before the timeout."""

    def close(self) -> None: ...


def open_port(url: str, baud: int) -> Port:
    if url.startswith(SERIAL_SCHEME):
        return _SerialPort(url.removeprefix(SERIAL_SCHEME), baud)
    return _TcpPort(url)


class _TcpPort:
    def __init__(self, url: str) -> None:
        parts = urlsplit(url)
        self._socket = socket.create_connection(
            (parts.hostname, parts.port or 0), _CONNECT_TIMEOUT_S
        )
        self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        # Or a gateway that lost power would pass for a bus of silent meters for many minutes.
        if option := getattr(socket, "TCP_USER_TIMEOUT", None):
            self._socket.setsockopt(socket.IPPROTO_TCP, option, _UNACKNOWLEDGED_LIMIT_MS)

    def write(self, data: bytes) -> None:
        self._socket.settimeout(_CONNECT_TIMEOUT_S)
        self._socket.sendall(data)

    def read(self, timeout_s: float) -> bytes:
        self._socket.settimeout(timeout_s)
        try:
            data = self._socket.recv(4096)
        except (TimeoutError, BlockingIOError):
            return b""
        if not data:
            raise ConnectionError("the gateway closed the connection")
        return data

    def close(self) -> None:
        self._socket.close()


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
