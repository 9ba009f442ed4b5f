"""A line of simulated devices, behind a TCP port or a pseudo-terminal."""

import os
import selectors
import socket
import threading
from collections import deque
from collections.abc import Callable, Mapping
from contextlib import ExitStack, suppress
from typing import Self

from heatbound_collectors.modbus.catalogue import load_profile
from heatbound_collectors.modbus.frames import (
    READ_ARCHIVE,
    WRITE,
    WRITE_AND_READ,
    Frame,
    encode,
    frames_in,
    has_valid_crc,
)
from heatbound_collectors.modbus.profile import Framing
from heatbound_collectors.modbus.simulator.meter import SimulatedMeter
from heatbound_collectors.modbus.simulator.registers import RegisterDevice
from heatbound_collectors.modbus.simulator.vkt7 import Vkt7Device
from heatbound_collectors.modbus.vkt7 import OPEN_SESSION

_LONGEST_REQUEST = 600
_STOP_CHECK_S = 0.05


class Simulator:
    """Serves `meters`, by unit, from one thread while it is entered; `url` is then its address.

    `framing` is by default the one that a link to such a device would take.
    `tamper` may change, delay or empty each reply. `requests` holds the latest as (unit, PDU).
    """

    url: str

    def __init__(
        self,
        meters: Mapping[int, SimulatedMeter],
        *,
        framing: Framing | None = None,
        pty: bool = False,
        port: int = 0,
    ) -> None:
        self.meters = meters
        self.tamper: Callable[[bytes], bytes] = lambda reply: reply
        self.requests: deque[tuple[int, bytes]] = deque(maxlen=10_000)
        self._devices: dict[int, RegisterDevice | Vkt7Device] = {}
        self.framing: Framing = "tcp"
        for unit, meter in meters.items():
            given = meter.profile
            profile = load_profile(given) if isinstance(given, str) else given
            stateful = profile.dialogue == "vkt7"
            self._devices[unit] = (Vkt7Device if stateful else RegisterDevice)(meter, profile)
            if pty or stateful:
                self.framing = profile.framing
        self.framing = framing or self.framing
        self._pty, self._port = pty, port
        self._stopping = threading.Event()
        self._resources = ExitStack()

    def __enter__(self) -> Self:
        self._stopping.clear()
        if self._pty:
            import tty  # absent on Windows

            ours, theirs = os.openpty()
            tty.setraw(theirs)
            self._resources.callback(os.close, theirs)
            self.url = f"serial://{os.ttyname(theirs)}"
            end: socket.socket | _Terminal = _Terminal(ours)
        else:
            end = socket.create_server(("127.0.0.1", self._port))
            self._port = end.getsockname()[1]  # so that it comes back at the same address
            self.url = f"tcp://127.0.0.1:{self._port}"
        thread = threading.Thread(target=self._serve, args=[end], name=self.url, daemon=True)
        thread.start()
        self._resources.callback(thread.join)
        self._resources.callback(self._stopping.set)
        return self

    def __exit__(self, *_: object) -> None:
        self._resources.close()

    def _serve(self, end: "socket.socket | _Terminal") -> None:
        with selectors.DefaultSelector() as selector, ExitStack() as ends:
            ends.callback(lambda: [key.data[0].close() for key in selector.get_map().values()])
            selector.register(end, selectors.EVENT_READ, (end, bytearray()))
            while not self._stopping.is_set():
                for key, _ in selector.select(_STOP_CHECK_S):
                    peer, buffer = key.data
                    if peer is end and isinstance(end, socket.socket):
                        client = end.accept()[0]
                        selector.register(client, selectors.EVENT_READ, (client, bytearray()))
                    elif not self._attend(peer, buffer):
                        selector.unregister(peer)
                        peer.close()

    def _attend(self, peer: "socket.socket | _Terminal", buffer: bytearray) -> bool:
        """Answer what has come. False once the peer has gone."""
        with suppress(OSError):
            data = peer.recv(4096)
            buffer += data
            while request := _next_request(self.framing, bytes(buffer)):
                del buffer[: buffer.index(request.raw) + len(request.raw)]
                peer.sendall(self._reply(request))
            del buffer[:-_LONGEST_REQUEST]
            return bool(data)
        return False

    def _reply(self, request: Frame) -> bytes:
        self.requests.append((request.unit, request.pdu))
        if request.unit not in self.meters or self.meters[request.unit].silent:
            return b""
        pdu = self._devices[request.unit].answer(request.pdu)
        return self.tamper(encode(self.framing, request.unit, request.transaction, pdu))


class _Terminal:
    """The far end of a pseudo-terminal, with a socket's methods."""

    def __init__(self, descriptor: int) -> None:
        self._descriptor = descriptor

    def fileno(self) -> int:
        return self._descriptor

    def recv(self, size: int) -> bytes:
        return os.read(self._descriptor, size)

    def sendall(self, data: bytes) -> None:
        os.write(self._descriptor, data)

    def close(self) -> None:
        os.close(self._descriptor)


def _next_request(framing: Framing, buffer: bytes) -> Frame | None:
    if framing != "rtu":
        return next(frames_in(framing, buffer, 0), None)
    for start in range(len(buffer) - 7):
        rest = buffer[start:]
        raw = rest[: (size := _rtu_request_size(rest))]
        if len(raw) == size and has_valid_crc(raw):
            return Frame(raw[0], 0, raw[1:-2], raw)
    return None


def _rtu_request_size(frame: bytes) -> int:
    if frame[1] == WRITE:
        return 13 if frame[6:11] == OPEN_SESSION else 9 + frame[6]
    if frame[1] == WRITE_AND_READ:
        return 16 + int.from_bytes(frame[10:12])
    return 15 if frame[1] == READ_ARCHIVE else 8
