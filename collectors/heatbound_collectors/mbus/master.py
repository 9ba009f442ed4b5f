"""The master's side of a readout: reset or select, then ask with an alternating FCB."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import datetime, tzinfo
from typing import TypeVar

from heatbound_collectors.bus import Clock, DeviceError
from heatbound_collectors.mbus.address import Identity
from heatbound_collectors.mbus.decode import MbusError, Telegram, decode
from heatbound_collectors.mbus.frames import (
    ACK,
    APPLICATION_RESET,
    FCB,
    REQ_UD2,
    SELECT,
    SELECTED,
    SND_NKE,
    SND_UD,
    build_frame,
    parse_frame,
)
from heatbound_collectors.mbus.line import DroppedError, GarbageError, SilenceError
from heatbound_collectors.mbus.link import MbusLine, MbusLink
from heatbound_collectors.mbus.records import DataRecord
from heatbound_collectors.mbus.snapshot import current_records, snapshot_fields

Exchange = Callable[[MbusLine, bytes], bytes]
_T = TypeVar("_T")

_WANTED = frozenset(
    {"energy", "volume", "volume flow", "power", "supply temperature", "return temperature"}
)


@dataclass(slots=True)
class Readout:
    received: datetime  # when the first telegram came
    raw: bytes
    telegrams: list[Telegram]
    records: list[DataRecord] = field(default_factory=list)
    cut_short_by: DeviceError | None = None

    def fields(self, zone: tzinfo | None, subunit: int = 0) -> dict[str, object]:
        first = self.telegrams[0]
        return snapshot_fields(
            self.records,
            manufacturer=first.manufacturer,
            medium=first.medium,
            status=first.status,
            zone=zone,
            subunit=subunit,
        )


class Master:
    """Speaks through `exchange`, which owns the port and the timeouts."""

    def __init__(self, exchange: Exchange, line: MbusLine) -> None:
        self._exchange = exchange
        self.line = line

    def reset(self, address: int) -> None:
        self.ask(build_frame(SND_NKE, address), _require_ack)

    def select(self, pattern: Identity) -> None:
        self.send(SELECTED, bytes([SELECT]) + pattern.wire)

    def deselect(self) -> None:
        with suppress(DeviceError):
            self._exchange(self.line, build_frame(SND_NKE, SELECTED))

    def send(self, address: int, payload: bytes) -> None:
        self.ask(build_frame(SND_UD | FCB, address, payload), _require_ack)

    def ask(self, request: bytes, accept: Callable[[bytes], _T], retries: int | None = None) -> _T:
        """What `accept` makes of the answer. Silence or garbage repeats the identical request."""
        failures: list[DeviceError] = []
        for _ in range(1 + (self.line.retries if retries is None else retries)):
            try:
                return accept(self._exchange(self.line, request))
            except (SilenceError, GarbageError, DroppedError) as error:
                failures.append(error)
        # Garbage says more about the cause than the silence that may follow it.
        raise next((error for error in reversed(failures) if error.raw), failures[-1])


def data_request(address: int, number: int = 0) -> bytes:
    """The request for a readout's telegram of this number, from 0."""
    return build_frame(REQ_UD2 if number % 2 else REQ_UD2 | FCB, address)


def require_data(answer: bytes) -> bytes:
    if answer == ACK:
        raise GarbageError("an acknowledgement came instead of data", answer)
    if not parse_frame(answer).is_answer:
        raise GarbageError("a master's frame came instead of data: is there a second one?", answer)
    return answer


def _require_ack(answer: bytes) -> None:
    if answer != ACK:
        raise GarbageError("a frame came instead of an acknowledgement", answer)


class MeterReader:
    """One readout of one meter. With `serial`, only that meter's answers are accepted."""

    def __init__(self, exchange: Exchange, link: MbusLink, serial: str | None = None) -> None:
        self._master = Master(exchange, link)
        self._link = link
        self._serial = serial
        self._address = SELECTED if link.address is None else link.address
        self._asked = 0

    def read(self, clock: Clock, *, everything: bool = False) -> Readout:
        """Read until the current values are in hand or, with `everything`, to the end."""
        self._begin()
        raw, first = self._next(self._serial)
        readout = Readout(clock(), raw, [first], list(first.records))
        while (
            readout.telegrams[-1].more_follow and len(readout.telegrams) < self._link.max_telegrams
        ):
            if not everything and current_records(readout.records).keys() >= _WANTED:
                break
            try:
                raw, telegram = self._next(first.id, may_be_nameless=True)
            except DeviceError as error:
                readout.cut_short_by = error
                break
            if any(telegram.records == earlier.records for earlier in readout.telegrams):
                break
            readout.raw += raw
            readout.telegrams.append(telegram)
            readout.records += telegram.records
        if self._link.secondary:
            self._master.deselect()  # which also takes the meter back to its first telegram
        return readout

    def _begin(self) -> None:
        if self._link.secondary:
            self._master.select(Identity.parse(self._link.secondary))
        else:
            try:
                self._master.reset(self._address)
            except SilenceError:
                self._skip_to_first_telegram()
        if self._link.reset_subcode is not None:
            self._master.send(self._address, bytes([APPLICATION_RESET, self._link.reset_subcode]))
            self._asked = 0

    def _skip_to_first_telegram(self) -> None:
        """A meter that ignores a reset may repeat an old answer, or be deep in its history."""
        _, telegram = self._next(self._serial, may_be_nameless=True, retries=0)
        while telegram.more_follow and self._asked < self._link.max_telegrams:
            _, telegram = self._next(self._serial, may_be_nameless=True)

    def _next(
        self, serial: str | None, *, may_be_nameless: bool = False, retries: int | None = None
    ) -> tuple[bytes, Telegram]:
        def accept(answer: bytes) -> tuple[bytes, Telegram]:
            try:
                telegram = decode(require_data(answer))
            except MbusError as error:
                raise DeviceError(str(error), answer) from None
            if serial and (telegram.id or not may_be_nameless):
                _check_serial(telegram, serial, answer)
            return answer, telegram

        answer = self._master.ask(data_request(self._address, self._asked), accept, retries)
        self._asked += 1
        return answer


def _check_serial(telegram: Telegram, serial: str, answer: bytes) -> None:
    if telegram.id is None:
        raise DeviceError("the answer holds no serial number to check", answer)
    names = {
        name.upper().lstrip("0") for name in (telegram.id, telegram.fabrication_number) if name
    }
    if serial.upper().lstrip("0") not in names:
        # Worth asking again, as it may be the late answer of the meter before.
        raise GarbageError(
            f"the answer is from meter {telegram.id}, not {serial}: was the meter replaced?", answer
        )
