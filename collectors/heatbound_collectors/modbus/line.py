"""The socket or serial port under a bus. It opens on demand; a lost one raises OSError."""

from heatbound_collectors.bus import BusError
from heatbound_collectors.modbus.profile import Profile
from heatbound_collectors.transport import SERIAL_SCHEME, Port, open_port


class Line:
    def __init__(self, url: str) -> None:
        self._url = url
        self._port: Port | None = None
        self._settings: object = None

    def open(self, profile: Profile, timeout_s: float) -> None:
        """Be ready to speak to such a device, or raise BusError."""
        settings = (profile.baud, profile.parity, profile.stop_bits)
        is_serial = self._url.startswith(SERIAL_SCHEME)
        if is_serial and settings != self._settings:
            self.close()
        try:
            self._port = self._port or open_port(self._url, timeout_s, *settings)
        except OSError as error:
            verb = "open" if is_serial else "connect to"
            raise BusError(f"cannot {verb} {self._url}: {error}") from None
        self._settings = settings

    def send(self, data: bytes) -> None:
        assert self._port
        self._port.write(data)

    def receive(self, wait_s: float) -> bytes:
        """What has come, as soon as there is any; nothing if the wait runs out."""
        assert self._port
        return self._port.read(wait_s)

    def close(self) -> None:
        if self._port:
            self._port.close()
        self._port = None
