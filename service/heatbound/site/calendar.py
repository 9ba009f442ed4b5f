"""A station's hours, days and months. Results are in UTC."""

from datetime import UTC, date, datetime, time, timedelta
from itertools import count
from typing import Literal
from zoneinfo import ZoneInfo

from heatbound.errors import InputError
from heatbound_collectors.parsing import EARLIEST, LATEST

Step = Literal["hour", "day", "month", "total"]
HOUR = timedelta(hours=1)

# Fixed for good, since stored hours rest on it.
_REFERENCE_DAYS = (datetime(2025, 1, 15, tzinfo=UTC), datetime(2025, 7, 15, tzinfo=UTC))


def hour_phase(zone: ZoneInfo) -> timedelta:
    """How long after a whole hour of UTC the zone's hours begin.

    >>> str(hour_phase(ZoneInfo("Asia/Kathmandu")))
    '0:15:00'
    """
    phases = {-(day.astimezone(zone).utcoffset() or timedelta()) % HOUR for day in _REFERENCE_DAYS}
    if len(phases) > 1:
        raise ValueError("a zone that moves its clocks by part of an hour is not supported")
    return phases.pop()


def floor_hour(moment: datetime, zone: ZoneInfo) -> datetime:
    moment = moment.astimezone(UTC)
    return moment - (moment - EARLIEST - hour_phase(zone)) % HOUR


def ceil_hour(moment: datetime, zone: ZoneInfo) -> datetime:
    floor = floor_hour(moment, zone)
    return floor if floor == moment.astimezone(UTC) else floor + HOUR


def parse_moment(text: str, zone: ZoneInfo, name: str) -> datetime:
    """An ISO 8601 time with an offset, or a bare date, which is midnight at the station."""
    try:
        moment = datetime.combine(date.fromisoformat(text), time(), zone)
    except ValueError:
        try:
            moment = datetime.fromisoformat(text)
        except ValueError:
            hint = " (in a URL, write + as %2B)" if " " in text[16:] else ""
            raise InputError(f"{name} is not an ISO 8601 date or time: {text!r}{hint}") from None
    if moment.tzinfo is None:
        raise InputError(f"{name} has no UTC offset: {text!r}; add one, or give a bare date")
    if not EARLIEST <= moment <= LATEST:
        raise InputError(f"{name} must be in the years {EARLIEST.year} to {LATEST.year - 1}")
    return moment.astimezone(UTC)


def parse_hour(text: str, zone: ZoneInfo, name: str) -> datetime:
    moment = parse_moment(text, zone, name)
    if moment != floor_hour(moment, zone):
        raise InputError(f"{name} {text!r} is not on a whole hour in {zone.key}")
    return moment


def parse_range(start: str, end: str, zone: ZoneInfo) -> tuple[datetime, datetime]:
    first, last = parse_hour(start, zone, "start"), parse_hour(end, zone, "end")
    if last <= first:
        raise InputError(f"end {end!r} must be after start {start!r}; end is exclusive")
    return first, last


def period_edges(start: datetime, end: datetime, step: Step, zone: ZoneInfo) -> list[datetime]:
    """Where periods begin and end. The range may cut the first and the last short."""
    if step == "total":
        return [start, end]
    if step == "hour":
        return [start + HOUR * index for index in range((end - start) // HOUR + 1)]
    edges, first_day = [start], start.astimezone(zone).date()
    for days in count(1):
        day = first_day + timedelta(days=days)
        if step == "day" or day.day == 1:
            midnight = floor_hour(datetime.combine(day, time(), zone), zone)
            if midnight >= end:
                break
            if midnight > edges[-1]:
                edges.append(midnight)
    return [*edges, end]
