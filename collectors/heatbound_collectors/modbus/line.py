"""The socket or serial port under a bus. It opens on demand; a lost one raises OSError."""

import socket
import time
from typing import Protocol
from urllib.parse import urlsplit

import serial

from heatbound_collectors.bus import BusError
from heatbound_collectors.modbus.link import SERIAL_SCHEME
from heatbound_collectors.modbus.profile import Profile

_CHUNK = 4096


class Line(Protocol):
    def open(self, profile: Profile, timeout_s: float) -> None:
        """Be ready to speak to such a device, or raise BusError."""

    def send(self, data: bytes) -> None: ...

    def receive(self, wait_s: float) -> bytes:
        """What has come, as soon as there is any; nothing if the wait runs out."""

    def close(self) -> None: ...


def line_for(url: str) -> Line:
    return _SerialLine(url) if url.startswith(SERIAL_SCHEME) else _TcpLine(url)


class _TcpLine:
    def __init__(self, url: str) -> None:
        self._url = url
        self._socket: socket.socket | None = None
        self._timeout_s = 0.0

    def open(self, profile: Profile, timeout_s: float) -> None:
        self._timeout_s = timeout_s
        if self._socket:
            return
        parts = urlsplit(self._url)
        try:
            self._socket = socket.create_connection((parts.hostname, parts.port or 0), timeout_s)
        except (OSError, UnicodeError) as error:
            raise BusError(f"cannot connect to {self._url}: {error}") from None

    def send(self, data: bytes) -> None:
        assert self._socket
        self._socket.settimeout(self._timeout_s)
        self._socket.sendall(data)

    def receive(self, wait_s: float) -> bytes:
        assert self._socket
        self._socket.settimeout(max(wait_s, 0))
        try:
            data = self._socket.recv(_CHUNK)
        except (TimeoutError, BlockingIOError):
            return b""
        if not data:
            raise ConnectionError("the gateway closed the connection")
        return data

    def close(self) -> None:
        if self._socket:
            self._socket.close()
        self._socket = None


class _SerialLine:
    def __init__(self, url: str) -> None:
        self._path = url.removeprefix(SERIAL_SCHEME)
        self._port = serial.Serial()
        self._settings: object = None

    def open(self, profile: Profile, timeout_s: float) -> None:
        settings = (profile.baud, profile.parity, profile.stop_bits)
        if self._port.is_open and settings == self._settings:
            return
        self.close()
        try:
            self._port = serial.Serial(
                self._path,
                profile.baud,
                parity=profile.parity[0].upper(),
                stopbits=profile.stop_bits,
                # Every read waits at least the 3.5 characters that must part two RTU frames.
                timeout=max(40 / profile.baud, 0.002),
                write_timeout=timeout_s,
                exclusive=True,
            )
        except Exception as error:  # pyserial lets termios.error through, which is no OSError
            raise BusError(f"cannot open {self._path}: {error}") from None
        self._settings = settings

    def send(self, data: bytes) -> None:
        self._port.write(data)

    def receive(self, wait_s: float) -> bytes:
        deadline = time.monotonic() + wait_s
        while True:
            data = self._port.read(self._port.in_waiting or 1)
            if data or time.monotonic() >= deadline:
                return data

    def close(self) -> None:
        self._port.close()
