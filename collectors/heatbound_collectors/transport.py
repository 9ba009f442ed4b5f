"""What the polled protocols share: the address of a bus, and the byte stream to it."""

import socket
import time
from pathlib import Path
from urllib.parse import urlsplit

import serial

SERIAL_SCHEME = "serial://"
_UNACKNOWLEDGED_LIMIT_MS = 15_000


def check_bus_url(url: str, hint: str = "") -> str:
    if url.startswith(SERIAL_SCHEME):
        valid = url != SERIAL_SCHEME and "?" not in url
    else:
        parts = urlsplit(url)
        plain = url == f"tcp://{parts.netloc}" and "@" not in url
        valid = plain and bool(parts.hostname and parts.port)
    if not valid or not url.isprintable():
        raise ValueError(f"expected tcp://HOST:PORT, or a port such as serial:///dev/ttyUSB0{hint}")
    return url


class TcpPort:
    """The byte stream to a gateway. Every failure is an OSError."""

    def __init__(self, url: str, timeout_s: float) -> None:
        parts = urlsplit(url)
        self._timeout_s = timeout_s
        try:
            self._socket = socket.create_connection((parts.hostname, parts.port or 0), timeout_s)
        except UnicodeError as error:  # a host name that cannot be encoded
            raise OSError(str(error)) from None
        self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        # Or a gateway that lost power would pass for a bus of silent meters for many minutes.
        if option := getattr(socket, "TCP_USER_TIMEOUT", None):
            self._socket.setsockopt(socket.IPPROTO_TCP, option, _UNACKNOWLEDGED_LIMIT_MS)

    def write(self, data: bytes) -> None:
        self._socket.settimeout(self._timeout_s)
        self._socket.sendall(data)

    def read(self, timeout_s: float) -> bytes:
        """What has come, as soon as there is any; nothing if the wait runs out."""
        self._socket.settimeout(max(timeout_s, 0))
        try:
            data = self._socket.recv(4096)
        except (TimeoutError, BlockingIOError):
            return b""
        if not data:
            raise ConnectionError("the gateway closed the connection")
        return data

    def close(self) -> None:
        self._socket.close()


class SerialPort:
    """The byte stream to a serial port, with 8 data bits. Every failure is an OSError."""

    def __init__(self, url: str, timeout_s: float, baud: int, parity: str, stop_bits: int) -> None:
        device = url.removeprefix(SERIAL_SCHEME)
        # A pseudo-terminal has no parity bit, and may refuse to be given one.
        virtual = Path(device).resolve().is_relative_to("/dev/pts")
        try:
            self._serial = serial.Serial(
                device,
                baud,
                parity=serial.PARITY_NONE if virtual else parity[0].upper(),
                stopbits=stop_bits,
                # An empty read waits at least the 3.5 characters that must part two frames.
                timeout=max(40 / baud, 0.002),
                write_timeout=timeout_s,
                exclusive=True,
            )
        except Exception as error:  # pyserial lets termios.error through, which is no OSError
            raise OSError(*error.args) from None

    def write(self, data: bytes) -> None:
        self._serial.write(data)

    def read(self, timeout_s: float) -> bytes:
        """What has come, as soon as there is any; nothing if the wait runs out."""
        deadline = time.monotonic() + timeout_s
        while True:
            data = self._serial.read(self._serial.in_waiting or 1)
            if data or time.monotonic() >= deadline:
                return data

    def close(self) -> None:
        self._serial.close()


Port = TcpPort | SerialPort


def open_port(url: str, timeout_s: float, baud: int, parity: str, stop_bits: int) -> Port:
    """A gateway has its own line settings, so those given here serve a serial port only."""
    if url.startswith(SERIAL_SCHEME):
        return SerialPort(url, timeout_s, baud, parity, stop_bits)
    return TcpPort(url, timeout_s)
