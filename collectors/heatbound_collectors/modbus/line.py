"""The socket or serial port under a bus. It opens on demand; a lost one raises OSError."""

import time
from typing import Protocol

import serial

from heatbound_collectors.bus import BusError
from heatbound_collectors.modbus.profile import Profile
from heatbound_collectors.transport import SERIAL_SCHEME, TcpPort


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
        self._port: TcpPort | None = None

    def open(self, profile: Profile, timeout_s: float) -> None:
        try:
            self._port = self._port or TcpPort(self._url, timeout_s)
        except OSError as error:
            raise BusError(f"cannot connect to {self._url}: {error}") from None

    def send(self, data: bytes) -> None:
        assert self._port
        self._port.write(data)

    def receive(self, wait_s: float) -> bytes:
        assert self._port
        return self._port.read(wait_s)

    def close(self) -> None:
        if self._port:
            self._port.close()
        self._port = None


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
