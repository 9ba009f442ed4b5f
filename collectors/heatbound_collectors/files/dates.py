"""The shapes of printed dates and times of day."""

import re
from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta
from functools import lru_cache

from heatbound_collectors.files.numbers import shown
from heatbound_collectors.files.vocabulary import MONTHS

DAY_S = 86400
EPOCH = date(1970, 1, 1)
_MONTH = "|".join(MONTHS)
_NUMERIC = re.compile(r"(\d{1,4})([-./])\s?(\d{1,2})\2\s?(\d{1,4})")
_PAIR = re.compile(r"(\d\d)([-./])(\d\d)\.?")
_MONTH_ONLY = re.compile(r"((?:19|20)\d\d)[-/](\d\d)|(\d\d)[-./]((?:19|20)\d\d)")
_COMPACT = re.compile(r"((?:19|20)\d\d)(0[1-9]|1[0-2])([0-3]\d)")
_NAMED = re.compile(
    rf"(?:(\d\d?)[-./ ]*)?({_MONTH})[^\W\d]{{0,7}}[-./, ]*(?:(\d\d?),? +)?(\d{{4}}|\d\d)?"
)
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*|пн|вт|ср|чт|пт|сб|вс)"
_TRIMMINGS = re.compile(rf"^{_WEEKDAY}[,. ]+|[, ]*\(?\b{_WEEKDAY}\)?$|\s*г(?:ода)?\.?$|(?<=\d)t$")
_CLOCK = re.compile(
    r"(\d\d?)(?:[:.](\d\d)(?:[:.](\d\d(?:[.,]\d+)?))?)?\s*(?:ч\.?|h)?\s*(?:([ap])\.?m\.?)?"
    r"\s*(z|utc|gmt)?\s*(?:([-+])(\d\d?)(?::?(\d\d))?)?"
)
_RANGE = re.compile(r"(\d\d?)(?::(\d\d))?\s*[-–—]\s*(\d\d?)(?::(\d\d))?")
_DATE_AND_HOUR = re.compile(r"(\S{5,})\s+(\d\d?(?:\.\d\d){0,2}\s*(?:ч\.?|h|[-–]\s*\d\d?)?)")
_SPREADSHEET_EPOCH = datetime(1899, 12, 30, tzinfo=UTC)


@dataclass(frozen=True, slots=True)
class PrintedDate:
    """A date's numbers as printed. `order` names them, unless the shape leaves that open."""

    numbers: tuple[int, ...]
    order: str | None = None
    separator: str = ""

    def parts(self, order: str) -> dict[str, int]:
        letters = self.order or (order if len(self.numbers) == 3 else order.replace("y", ""))
        return dict(zip(letters, self.numbers, strict=True))

    def as_date(self, order: str, default_year: int = 2000) -> date | None:
        parts = self.parts(order)
        year = parts.get("y", default_year)
        if year < 100:
            year += 1900 if year >= 90 else 2000
        try:
            return date(year, parts["m"], parts.get("d", 1))
        except ValueError:
            return None


@dataclass(frozen=True, slots=True)
class Clock:
    seconds: int
    offset_s: int | None = None
    length_s: int = 0
    """Of a range such as 10:00-11:00."""


def split_stamp(cell: str) -> tuple[str, str]:
    """The date and the time of day of a cell; either may be empty."""
    colon = cell.find(":")
    if colon > 2:
        return cell[: colon - 2], cell[colon - 2 :]
    if colon > 0:
        clock, _, day = cell.partition(" ")
        return (day, clock) if read_date(day) else ("", cell)
    if " " in cell and (found := _DATE_AND_HOUR.fullmatch(cell)) and not read_date(cell):
        return found[1], found[2]
    return cell, ""


@lru_cache(maxsize=65536)
def read_date(text: str) -> PrintedDate | None:
    text = _TRIMMINGS.sub("", text[:60].lower().strip(" ,'_\xa0"))
    if found := _NUMERIC.fullmatch(text):
        order = "ymd" if len(found[1]) == 4 else None
        return PrintedDate((int(found[1]), int(found[3]), int(found[4])), order, found[2])
    if found := _PAIR.fullmatch(text):
        pair = int(found[1]), int(found[3])
        plausible = 1 <= min(pair) <= 12 and max(pair) <= 31
        return PrintedDate(pair, None, found[2]) if plausible else None
    if found := _MONTH_ONLY.fullmatch(text):
        year, month = int(found[1] or found[4]), int(found[2] or found[3])
        return PrintedDate((year, month), "ym") if 1 <= month <= 12 else None
    if found := _COMPACT.fullmatch(text):
        return PrintedDate(tuple(map(int, found.groups())), "ymd")
    return _read_named(text)


def _read_named(text: str) -> PrintedDate | None:
    if not (found := _NAMED.fullmatch(text)):
        return None
    day, month, year = found[1] or found[3], month_number(text[found.start(2) :]), found[4]
    if day and year:
        return PrintedDate((int(day), month, int(year)), "dmy")
    if day:
        return PrintedDate((int(day), month), "dm")
    return PrintedDate((int(year), month), "ym") if year and len(year) == 4 else None


def month_number(name: str) -> int:
    return next(number for number, stem in enumerate(MONTHS, 1) if re.match(stem, name))


@lru_cache(maxsize=2**17)
def read_clock(text: str, ranges: bool = True) -> Clock | None:
    """A time of day.

    >>> read_clock("24:00"), read_clock("1:30 PM -05:00").offset_s
    (Clock(seconds=86400, offset_s=None, length_s=0), -18000)
    """
    text = text[:60].lower().lstrip("t").strip()
    if ranges and (found := _RANGE.fullmatch(text)):
        first, last = (int(found[at]) * 3600 + int(found[at + 1] or 0) * 60 for at in (1, 3))
        length = (last + (60 if found[4] == "59" else 0) - first) % DAY_S
        # Otherwise the second part is an offset west of Greenwich.
        if 0 < length <= 3600 and first < DAY_S:
            return Clock(first, length_s=length)
    if not (found := _CLOCK.fullmatch(text)):
        return None
    hour, minute = int(found[1]), int(found[2] or 0)
    second = float((found[3] or "0").replace(",", "."))
    if found[4]:
        hour = hour % 12 + (12 if found[4] == "p" else 0)
    seconds = hour * 3600 + minute * 60 + round(second)
    offset = int(found[7] or 0) * 3600 + int(found[8] or 0) * 60
    if minute > 59 or second > 60 or seconds > DAY_S or offset > 14 * 3600:
        return None
    if not found[5] and not found[6]:
        return Clock(seconds)
    return Clock(seconds, -offset if found[6] == "-" else offset)


def is_stamp(cell: str) -> bool:
    day, clock = split_stamp(cell)
    return read_date(day) is not None and (not clock or read_clock(clock) is not None)


def is_clock(cell: str) -> bool:
    return (":" in cell or "-" in cell) and read_clock(cell) is not None


def numbered_stamp(cell: str) -> str | None:
    """The ISO form of a spreadsheet's day number, or of Unix seconds or milliseconds."""
    try:
        number = float(shown(cell).replace(",", "."))
    except ValueError:
        return None
    if 32874 <= number < 73051:
        moment = _SPREADSHEET_EPOCH + timedelta(seconds=round(number * DAY_S))
        return moment.replace(tzinfo=None).isoformat().removesuffix("T00:00:00")
    for seconds in (number, number / 1000):
        if 6.3e8 <= seconds < 4.1e9:
            return datetime.fromtimestamp(round(seconds), UTC).isoformat()
    return None
