"""A segment of simulated heat meters behind a real TCP socket or pseudo-terminal."""

import math
import os
import selectors
import socket
import threading
import time
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from datetime import datetime
from functools import reduce
from itertools import zip_longest
from operator import and_

from heatbound_collectors.mbus import frames
from heatbound_collectors.mbus.address import Identity
from heatbound_collectors.mbus.decode import LONG_HEADER
from heatbound_collectors.mbus.errors import MbusError
from heatbound_collectors.mbus.frames import ACK, Frame
from heatbound_collectors.transport import SERIAL_SCHEME

# Field → its DIF and VIF, the size of its integer, and the worth of its last digit.
_REGISTERS = {
    "heat_total_gj": ("060E", 6, 0.001),
    "volume_total_m3": ("0613", 6, 0.001),
    "flow_m3h": ("043B", 4, 0.001),
    "power_kw": ("042B", 4, 0.001),
    "supply_temp_c": ("0259", 2, 0.01),
    "return_temp_c": ("025D", 2, 0.01),
    "working_hours_total": ("0424", 4, 1 / 3600),
}
_MAKER_VERSION_MEDIUM = "2D4D0104"  # SIM, 1, heat
_TEMPORARY_ERROR = 0x10


def encode_records(fields: Mapping[str, object]) -> list[bytes]:
    """The records for those snapshot fields that a plain heat meter has."""
    records = []
    for name, (header, size, step) in _REGISTERS.items():
        if isinstance(value := fields.get(name), int | float):
            # A counter shows only the steps that it has completed.
            steps = math.floor(round(value / step, 4)) if "total" in name else round(value / step)
            records.append(bytes.fromhex(header) + steps.to_bytes(size, "little", signed=True))
    if isinstance(clock := fields.get("meter_time"), datetime):
        year = clock.year % 100
        date = [clock.day | (year & 7) << 5, clock.month | year >> 3 << 4]
        records.append(bytes([0x06, 0x6D, clock.second, clock.minute, clock.hour, *date, 0]))
    return records


@dataclass
class SimulatedMeter:
    """A slave. `values` gives its snapshot fields, with `meter_time` as its own clock shows it."""

    id: str  # up to eight digits
    address: int
    values: Callable[[], Mapping[str, object]]
    silent: bool = False
    records_per_telegram: int = 16
    _selected: bool = field(default=False, init=False)
    _access_number: int = field(default=0, init=False)
    _last_fcb: int | None = field(default=None, init=False)
    _last_answer: bytes = field(default=b"", init=False)
    _status: int = field(default=0, init=False)
    _unsent: list[bytes] = field(default_factory=list, init=False)

    @property
    def identity(self) -> Identity:
        return Identity.parse(self.id.zfill(8) + _MAKER_VERSION_MEDIUM)

    def telegrams(self) -> list[bytes]:
        """The record layers of one readout."""
        fields = self.values()
        self._status = _TEMPORARY_ERROR if fields.get("faults") else 0
        records, size = encode_records(fields), self.records_per_telegram
        layers = [b"".join(records[at : at + size]) for at in range(0, len(records) or 1, size)]
        return [layer + b"\x1f" for layer in layers[:-1]] + layers[-1:]

    def answer(self, request: Frame) -> bytes:
        if self.silent:
            return b""
        command = request.payload[0] if request.payload else None
        if request.address == frames.SELECTED and command == frames.SELECT:
            pattern = request.payload[1:]
            self._selected = len(pattern) == 8 and Identity(pattern).selects(self.identity)
            return self._restart() if self._selected else b""
        by_selection = request.address == frames.SELECTED and self._selected
        if not by_selection and request.address not in (self.address, frames.ANY_METER):
            return b""
        if request.control == frames.SND_NKE:
            self._selected &= not by_selection
            return self._restart()
        if request.control & ~frames.FCB == frames.REQ_UD2:
            return self._data(request.control & frames.FCB)
        return self._restart() if command == frames.APPLICATION_RESET else ACK

    def _restart(self) -> bytes:
        self._last_fcb, self._unsent = None, []
        return ACK

    def _data(self, fcb: int) -> bytes:
        if fcb != self._last_fcb:
            layer, *self._unsent = self._unsent or self.telegrams()
            self._last_fcb, self._access_number = fcb, (self._access_number + 1) % 256
            header = [LONG_HEADER, *self.identity.wire, self._access_number, self._status, 0, 0]
            self._last_answer = frames.build_frame(
                frames.RSP_UD, self.address, bytes(header) + layer
            )
        return self._last_answer


class Segment:
    """Meters on one pair of wires, behind a converter.

    `echo` returns each request; `split` sends answers in pieces of that many bytes; `baud` gives
    every byte its time on the wire. These and each meter's `silent` may change while serving.
    """

    def __init__(
        self,
        meters: Iterable[SimulatedMeter],
        *,
        echo: bool = False,
        split: int | None = None,
        baud: int | None = None,
    ) -> None:
        self.meters = list(meters)
        self.echo, self.split, self.baud = echo, split, baud

    def answer(self, request: bytes) -> bytes:
        """What the master hears. Where several meters speak, any zero bit wins."""
        frame = frames.parse_frame(request)
        answers = [answer for meter in self.meters if (answer := meter.answer(frame))]
        return bytes(reduce(and_, column) for column in zip_longest(*answers, fillvalue=0xFF))

    @contextmanager
    def serve_tcp(self, port: int = 0) -> Iterator[str]:
        """Serve as a gateway on the loopback interface, one client at a time, and give its URL."""
        with socket.create_server(("127.0.0.1", port)) as listener:

            def accept_clients(stop: socket.socket) -> None:
                while _readable(listener.fileno(), stop):
                    with suppress(OSError), listener.accept()[0] as client:
                        client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                        self._converse(client.fileno(), stop)

            with _in_background(accept_clients):
                yield f"tcp://127.0.0.1:{listener.getsockname()[1]}"

    @contextmanager
    def serve_pty(self) -> Iterator[str]:
        """Serve as a level converter on a pseudo-terminal, and give its URL."""
        ours, theirs = os.openpty()
        try:
            with _in_background(lambda stop: self._converse(ours, stop)):
                yield SERIAL_SCHEME + os.ttyname(theirs)
        finally:
            os.close(ours)
            os.close(theirs)

    def _converse(self, descriptor: int, stop: socket.socket) -> None:
        heard = b""
        while _readable(descriptor, stop) and (chunk := os.read(descriptor, 4096)):
            heard += chunk
            try:
                while (size := frames.frame_size(heard)) and size <= len(heard):
                    request, heard = heard[:size], heard[size:]
                    self._reply(descriptor, request)
            except MbusError:  # a slave ignores what it cannot read
                heard = b""

    def _reply(self, descriptor: int, request: bytes) -> None:
        byte_s = 11 / self.baud if self.baud else 0
        time.sleep(len(request) * byte_s)
        reply = (request if self.echo else b"") + self.answer(request)
        size = self.split or len(reply) or 1
        for start in range(0, len(reply), size):
            piece = reply[start : start + size]
            time.sleep(max(len(piece) * byte_s, 0.001 if self.split else 0))
            os.write(descriptor, piece)


def _readable(descriptor: int, stop: socket.socket) -> bool:
    """Wait for input; False once told to stop."""
    with selectors.DefaultSelector() as selector:
        selector.register(descriptor, selectors.EVENT_READ)
        selector.register(stop, selectors.EVENT_READ)
        return all(key.fd == descriptor for key, _ in selector.select())


@contextmanager
def _in_background(serve: Callable[[socket.socket], None]) -> Iterator[None]:
    stop, signal = socket.socketpair()
    thread = threading.Thread(target=serve, args=[stop], name="mbus-simulator", daemon=True)
    thread.start()
    try:
        yield
    finally:
        signal.close()
        thread.join()
        stop.close()
