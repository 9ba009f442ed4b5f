"""Polling the Modbus devices on one gateway or serial port."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from functools import partial
from zoneinfo import ZoneInfo

from heatbound_collectors.bus import Clock, CursorLookup, DeviceError
from heatbound_collectors.config import duration_s
from heatbound_collectors.meter import Meter
from heatbound_collectors.modbus.archive import Cursor, Step, Walk, has_amounts, to_utc, wall_hour
from heatbound_collectors.modbus.catalogue import ProfileError
from heatbound_collectors.modbus.dialogue import HOUR, Dialogue, Live
from heatbound_collectors.modbus.frames import Ask
from heatbound_collectors.modbus.link import ModbusLink
from heatbound_collectors.modbus.master import Master, Session
from heatbound_collectors.modbus.profile import Profile
from heatbound_collectors.modbus.registers import RegisterDialogue
from heatbound_collectors.modbus.values import Sheet
from heatbound_collectors.modbus.vkt7 import Vkt7Dialogue
from heatbound_collectors.parsing import ReadingError, Rejected
from heatbound_collectors.sink import Contact, Message, Parcel

SOURCE = "modbus"
HOURS_PER_PARCEL = 24
_LONGEST_TURN = timedelta(seconds=1)  # other meters can be served only between two parcels
_LONGEST_HISTORY = timedelta(days=366)


def dialogue_for(profile: Profile, systems: Sequence[int], ask: Ask) -> Dialogue:
    if missing := [system for system in systems if not 1 <= system <= profile.systems]:
        raise DeviceError(f"there is no heat system {missing[0]}: the device has {profile.systems}")
    kind = Vkt7Dialogue if profile.dialogue == "vkt7" else RegisterDialogue
    return kind(profile, systems, ask)


def begin(master: Master, link: ModbusLink, systems: Sequence[int]) -> tuple[Session, Dialogue]:
    try:
        session = Session(link, link.device())
    except ProfileError as error:
        raise DeviceError(str(error)) from None
    dialogue = dialogue_for(session.profile, systems, partial(master.ask, session))
    session.probe = dialogue.probe
    return session, dialogue


class ModbusBus:
    def __init__(self, url: str, clock: Clock = lambda: datetime.now(UTC)) -> None:
        self._master = Master(url)
        self._clock = clock

    def poll(self, meter: Meter, zone: ZoneInfo, cursor: CursorLookup) -> Iterator[Parcel]:
        link = meter.modbus
        assert link
        session, dialogue = begin(self._master, link, sorted(meter.routes))
        zone = ZoneInfo(link.timezone) if link.timezone else zone
        poll = _Poll(meter, link, session, dialogue, zone, self._clock)
        parcel, now = poll.live()
        yield parcel
        if session.profile.has_archive and not parcel.contacts[0].error:
            for system in sorted(meter.routes):
                yield from poll.archive(system, cursor, now)

    def close(self) -> None:
        self._master.close()


@dataclass(frozen=True, slots=True)
class _Poll:
    meter: Meter
    link: ModbusLink
    session: Session
    dialogue: Dialogue
    zone: ZoneInfo
    clock: Clock

    def live(self) -> tuple[Parcel, datetime]:
        """The first parcel, and a time that has come by both our clock and the device's."""
        live = self.dialogue.live()
        message = self._message()
        now = message.received
        if live.serial is not None and str(live.serial).lstrip("0") != self.meter.id.lstrip("0"):
            cause = f"the device at {self.link.place} is no. {live.serial}, not {self.meter.id}"
            raise DeviceError(cause, message.raw)
        meter_time = _meter_time(live, self.zone, now)
        for system, sheet in live.systems.items():
            self._add(message, system, sheet, {"time": now, "meter_time": meter_time})
        if not message.readings:
            causes = "; ".join(rejected.reason for rejected in message.rejected)
            raise DeviceError(causes or "the answer holds no values", message.raw)
        offset_s = (meter_time - now).total_seconds() if meter_time else None
        contact = Contact(self.meter.id, now, self._clock_fault(live, offset_s), offset_s)
        return Parcel(SOURCE, [message], [contact]), min(now, meter_time or now)

    def archive(self, system: int, lookup: CursorLookup, now: datetime) -> Iterator[Parcel]:
        key = f"{SOURCE}/{self.meter.id}/{system}"
        cursor = self._start(Cursor.parse(lookup(key)), now)
        until = min(now, self.meter.until or now)
        walk = Walk(self.dialogue, self.session.profile, system, self.zone, until, now)
        batch: list[tuple[Step, Message]] = []
        failure, began = None, self.clock()
        try:
            while step := walk.step(cursor):
                cursor = step.cursor
                batch.append((step, self._message()))
                taken = batch[-1][1].received - began
                if len(batch) == HOURS_PER_PARCEL or taken >= _LONGEST_TURN:
                    yield self._parcel(key, system, batch)
                    batch, began = [], self.clock()
        except DeviceError as error:  # keep the hours that did come
            failure = error
        self.session.take_raw()
        if batch:
            yield self._parcel(key, system, batch)
        if failure:
            raise failure

    def _start(self, cursor: Cursor | None, now: datetime) -> Cursor:
        archive = self.session.profile.archive
        if cursor is None:
            history = timedelta(seconds=duration_s(self.link.history))
            earliest = now - min(max(history, HOUR), _LONGEST_HISTORY)
            earliest = max(earliest, self.meter.since or earliest)
            if archive and any(value.total for value in archive.layouts[0].values.values()):
                earliest -= HOUR  # for the totals to count from
            cursor = Cursor(wall_hour(earliest, self.zone))
        if archive and archive.depth_hours:
            oldest = wall_hour(now - (archive.depth_hours + 1) * HOUR, self.zone)
            if cursor.next < oldest:
                return Cursor(oldest)
        return cursor

    def _parcel(self, key: str, system: int, batch: list[tuple[Step, Message]]) -> Parcel:
        parcel = Parcel(SOURCE, cursors={key: str(batch[-1][0].cursor)})
        for step, message in batch:
            if step.hole or not message.raw or not self.meter.in_service(step.start):
                continue
            if step.refusal:
                self._reject(message, system, f"{_span(step, step)}: {step.refusal}")
            elif step.sheet:
                self._add(message, system, step.sheet, {"start": step.start, "end": step.end})
            parcel.messages.append(message)
        if holes := [(step, message) for step, message in batch if step.hole]:
            (first, message), (last, _) = holes[0], holes[-1]
            cause = f"{_span(first, last)}: the archive lacks {len(holes)} of these hours"
            self._reject(message, system, cause)
            parcel.messages.append(message)
        return parcel

    def _message(self) -> Message:
        return Message(self.link.place, self.clock(), self.session.take_raw())

    def _add(
        self, message: Message, system: int, sheet: Sheet, times: dict[str, datetime | None]
    ) -> None:
        problems = [f"{value.field}: {value.problem}" for value in sheet.values if value.problem]
        start = times.get("start")
        usable = has_amounts(sheet) if start else any(v.number is not None for v in sheet.values)
        try:
            if usable:
                message.readings.append(self.meter.reading(sheet.fields() | times, system))
            elif not problems:
                problems.append("the device has no values for it")
        except ReadingError as error:
            problems.append(str(error))
        if problems:
            when = f"from {start.isoformat()}: " if start else ""
            self._reject(message, system, when + "; ".join(problems))

    def _reject(self, message: Message, system: int, cause: str) -> None:
        reason = f"meter {self.meter.id}, heat system {system}, {cause}"
        message.rejected.append(Rejected(message.raw, reason))

    def _clock_fault(self, live: Live, offset_s: float | None) -> str | None:
        """Why the hours cannot be placed. They wait in the device, so nothing is lost."""
        if not self.session.profile.has_archive:
            return None
        if live.clock is None:
            return "the archive is not read, since the meter's clock shows no valid time"
        worst_s = abs(offset_s or 0)
        if live.clock_in_hours and offset_s is not None:
            worst_s = max(worst_s, abs(offset_s + HOUR.total_seconds()))
        if worst_s > duration_s(self.link.max_clock_offset):
            return (
                f"the archive is not read, since the meter's clock shows {live.clock}: "
                "set the clock, or give its timezone or a larger max_clock_offset"
            )
        return None


def _meter_time(live: Live, zone: ZoneInfo, now: datetime) -> datetime | None:
    if live.clock is None:
        return None
    shown = [to_utc(live.clock.replace(fold=fold), zone) for fold in (0, 1)]
    if live.clock_in_hours and any(hour <= now < hour + HOUR for hour in shown):
        return None  # right, as far as it tells
    return min(shown, key=lambda moment: abs(moment - now))


def _span(first: Step, last: Step) -> str:
    return f"from {first.start.isoformat()} to {last.end.isoformat()}"
