"""Asking a device, so that an answer is never taken for that of another request.

The clients of pymodbus hand a late RTU reply to the next request, and accept short replies, so
only its framers are used. A device answers in order. Once one has left a request unanswered, it
is first sent a probe, whose reply looks like no other; all that comes before that reply is stale.
"""

import time
from collections import Counter
from dataclasses import dataclass, field

from heatbound_collectors.bus import BusError, DeviceError
from heatbound_collectors.modbus.frames import (
    EXCEPTION_BIT,
    Frame,
    RefusedError,
    Request,
    answers,
    encode,
    frames_in,
)
from heatbound_collectors.modbus.line import Line
from heatbound_collectors.modbus.link import ModbusLink
from heatbound_collectors.modbus.profile import Profile

_MOST_BYTES = 2048
_SETTLING_TIMEOUTS = 3
_SLOWEST_BYTE_S = 0.01  # at 1200 baud


@dataclass(slots=True)
class Session:
    """One poll of one device."""

    link: ModbusLink
    profile: Profile
    probe: Request | None = None
    exchanges: list[tuple[Request, Frame]] = field(default_factory=list)

    def take_raw(self) -> bytes:
        """The replies since the last call, as they came."""
        raw = b"".join(frame.raw for _, frame in self.exchanges)
        self.exchanges.clear()
        return raw


class Master:
    """The one speaker on a line."""

    def __init__(self, url: str) -> None:
        self._line = Line(url)
        self._transaction = 0
        self._owing: Counter[int] = Counter()  # how many old replies each unit may yet send

    def ask(self, session: Session, request: Request) -> bytes:
        """The reply's data. Raises RefusedError for an exception, and else DeviceError."""
        tries_left = session.link.retries
        while True:
            self._line.open(session.profile, session.link.timeout_s)
            try:
                return self._attempt(session, request)
            except RefusedError as error:
                if error.is_passing:
                    self._owing[session.link.unit] += 1
                if not (error.is_passing and tries_left):
                    raise
            except (DeviceError, OSError) as error:
                self._owing[session.link.unit] += 1
                self._line.close()
                if not tries_left and isinstance(error, OSError):
                    raise BusError(f"lost {session.link.url}: {error}") from None
                if not tries_left:
                    raise
            tries_left -= 1

    def close(self) -> None:
        self._line.close()

    def _attempt(self, session: Session, request: Request) -> bytes:
        link = session.link
        try:
            self._drain(0)
        except OSError:  # gateways drop idle connections
            self._line.close()
            self._line.open(session.profile, link.timeout_s)
        if link.unit in self._owing:
            self._catch_up(session, request)
        frame = self._exchange(session, request)
        session.exchanges.append((request, frame))
        if frame.pdu[0] & EXCEPTION_BIT:
            raise RefusedError(request, frame.pdu[1], frame.raw)
        return frame.data

    def _catch_up(self, session: Session, request: Request) -> None:
        """Get past the old replies. With no probe, the request stands in for one."""
        link, probe = session.link, session.probe or request
        frame = self._exchange(session, probe)
        refused = frame.pdu[0] & EXCEPTION_BIT
        if refused and (refusal := RefusedError(probe, frame.pdu[1], frame.raw)).is_passing:
            raise refusal
        # An exception, or the reply to an older probe, does not show that the rest have come.
        certain = session.probe and not refused and self._owing[link.unit] == 1
        if not certain and link.framing_for(session.profile) != "tcp":
            self._drain(_SETTLING_TIMEOUTS * link.timeout_s)
        del self._owing[link.unit]

    def _exchange(self, session: Session, request: Request) -> Frame:
        link, framing = session.link, session.link.framing_for(session.profile)
        self._transaction = self._transaction % 0xFFFF + 1
        sent = request.preamble + encode(framing, link.unit, self._transaction, request.pdu)
        self._drain(0)
        self._line.send(sent)
        deadline = time.monotonic() + link.timeout_s + len(sent) * 11 / session.profile.baud
        buffer = b""
        while len(buffer) < _MOST_BYTES and (
            data := self._line.receive(deadline - time.monotonic())
        ):
            buffer += data
            deadline += len(data) * _SLOWEST_BYTE_S
            for frame in frames_in(framing, buffer, request.pdu[0]):
                current = framing != "tcp" or frame.transaction == self._transaction
                if current and _is_answer(session, request, frame):
                    return frame
        if buffer := buffer.removeprefix(sent):  # two-wire adapters echo the request
            raise DeviceError(f"a damaged or foreign answer to {request.purpose}", buffer)
        raise DeviceError(f"no answer from unit {link.unit} in {link.timeout_s:g} s ({framing})")

    def _drain(self, quiet_s: float) -> None:
        """Drop all that comes until the line has been silent for so long."""
        stale = b""
        while data := self._line.receive(quiet_s):
            stale += data
            if len(stale) > _MOST_BYTES:
                raise DeviceError("the line never falls silent: is there a second master?", stale)


def _is_answer(session: Session, request: Request, frame: Frame) -> bool:
    # Unit 0 asks the only device on the line, which may answer under its own number.
    if session.link.unit not in (0, frame.unit) or not answers(frame, request):
        return False
    probe = session.probe
    if probe is None or probe.pdu == request.pdu or frame.pdu[0] & EXCEPTION_BIT:
        return True
    return not answers(frame, probe)
