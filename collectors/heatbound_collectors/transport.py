"""What the polled protocols share: the address of a bus, and the connection to a gateway."""

import socket
from urllib.parse import urlsplit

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
