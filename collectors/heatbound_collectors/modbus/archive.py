"""Walking one heat system's hourly archive from a cursor. It owns no socket or clock.

A device files its hours by its wall clock. So the hour that spring skips is not asked for, and
the one that autumn repeats is a single record, two hours long.
"""

from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta
from fractions import Fraction
from zoneinfo import ZoneInfo

import msgspec

from heatbound_collectors.modbus.dialogue import HOUR, BadRecordError, Dialogue, Hour
from heatbound_collectors.modbus.measures import is_mean
from heatbound_collectors.modbus.profile import Profile
from heatbound_collectors.modbus.registers import decode_record
from heatbound_collectors.modbus.values import Sheet, Value

# A total has wrapped only if that makes the amount at most this part of its range.
_WRAP_SHARE = Fraction(1, 1000)
_TIMER_SLACK = timedelta(minutes=1)


class Cursor(msgspec.Struct, frozen=True, omit_defaults=True):
    """All that the next record depends on, so that any reread gives the same one."""

    next: datetime
    previous: bytes = b""  # the last record, where the archive holds running totals
    previous_end: datetime | None = None
    fallen: tuple[str, ...] = ()  # the totals in it that cannot be counted from

    @classmethod
    def parse(cls, text: str | None) -> "Cursor | None":
        """None for a lost or damaged cursor: reading again does no harm."""
        try:
            cursor = msgspec.json.decode(text or "", type=cls)
        except msgspec.DecodeError:
            return None
        return None if cursor.next.tzinfo else cursor

    def __str__(self) -> str:
        return msgspec.json.encode(self).decode()


@dataclass(frozen=True, slots=True)
class Step:
    """What came of one request: a record, a refusal, a hole, or only totals to count from."""

    cursor: Cursor
    start: datetime
    end: datetime
    sheet: Sheet | None = None
    refusal: str | None = None
    hole: bool = False


def wall_hour(moment: datetime, zone: ZoneInfo) -> datetime:
    return moment.astimezone(zone).replace(tzinfo=None, minute=0, second=0, microsecond=0, fold=0)


def to_utc(wall: datetime, zone: ZoneInfo) -> datetime:
    return wall.replace(tzinfo=zone).astimezone(UTC)


@dataclass(frozen=True, slots=True)
class Walk:
    dialogue: Dialogue
    profile: Profile
    system: int
    zone: ZoneInfo
    until: datetime  # only hours that are over by then are asked for
    now: datetime

    def step(self, cursor: Cursor) -> Step | None:
        """Read the record at the cursor; None once there is no more to be had for now."""
        next_hour = cursor.next.replace(minute=0, second=0) + HOUR
        start, end = to_utc(cursor.next, self.zone), to_utc(next_hour, self.zone)
        passed = Step(msgspec.structs.replace(cursor, next=next_hour), start, end)
        if end > self.until:
            return None
        if end <= start:
            return passed
        try:
            hour = self._read(cursor.next)
        except BadRecordError as error:
            hour, passed = None, replace(passed, refusal=str(error))
        if hour:
            return self._record(cursor, hour)
        if end + HOUR > self.now:  # the device may not have written it yet
            return None
        return replace(passed, hole=not passed.refusal)

    def _read(self, start: datetime) -> Hour | None:
        try:
            return self.dialogue.hour(self.system, start)
        except BadRecordError:  # the cursor never comes back, so make sure
            return self.dialogue.hour(self.system, start)

    def _record(self, cursor: Cursor, hour: Hour) -> Step:
        start, end = to_utc(cursor.next, self.zone), to_utc(hour.end, self.zone)
        step = Step(Cursor(hour.end), start, end, hour.sheet)
        if any(value.total for value in hour.sheet.values):
            return self._difference(cursor, hour, step)
        # Only Взлёт is known to add up both passes of the repeated hour.
        timed = _hours(hour.sheet, "working_hours") + _hours(hour.sheet, "fault_hours.fault")
        if end - start > HOUR >= timed and self.profile.dialogue != "vzlet":
            return replace(step, sheet=None, refusal="the hour came twice, and it holds only one")
        return step

    def _difference(self, cursor: Cursor, hour: Hour, step: Step) -> Step:
        after = Cursor(hour.end, hour.data, hour.end)
        if cursor.previous_end is None or len(cursor.previous) != len(hour.data):
            return replace(step, cursor=after, sheet=None)
        earlier = decode_record(self.profile, self.system, cursor.previous).values
        values, fallen = [], []
        for old, new in zip(earlier, hour.sheet.values, strict=True):
            value = _amount(old, new, hour.reset) if new.total else new
            if value.problem and new.total:
                fallen.append(new.field)
            elif new.field in cursor.fallen:  # 401, 0, 403 must not give 403
                value = replace(value, number=None, problem="the total before it was in doubt")
            values.append(value)
        sheet = Sheet(values, hour.sheet.faults)
        step = replace(step, cursor=msgspec.structs.replace(after, fallen=tuple(fallen)))
        worked = _hours(sheet, "working_hours")
        own_hour = timedelta(0) < worked <= step.end - step.start + _TIMER_SLACK
        if cursor.previous_end == cursor.next or own_hour:
            return replace(step, sheet=sheet)
        # It counted through records that are lost: the amounts span them, and the means do not.
        sheet.values = [value for value in values if value.total]
        return replace(step, start=to_utc(cursor.previous_end, self.zone), sheet=sheet)


def has_amounts(sheet: Sheet) -> bool:
    return any(value.number is not None and not is_mean(value.field) for value in sheet.values)


def _hours(sheet: Sheet, field: str) -> timedelta:
    hours = sum(value.number or 0 for value in sheet.values if value.field == field)
    return timedelta(hours=float(min(max(hours, 0), 10**6)))


def _amount(old: Value, new: Value, reset: bool) -> Value:
    if old.number is None or new.number is None:
        return replace(new, number=None)
    amount = new.number - old.number
    if new.wraps_at and 0 <= amount + new.wraps_at <= new.wraps_at * _WRAP_SHARE:
        amount += new.wraps_at
    if reset:
        return replace(new, number=None, problem="the device's totals were reset or damaged")
    if amount < 0:
        cause = f"the total fell from {float(old.number):.12g} to {float(new.number):.12g}"
        return replace(new, number=None, problem=cause)
    return replace(new, number=amount)
