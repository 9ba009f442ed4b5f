"""What the text around a table says: the meter's serial, the system's name, and its times."""

import re
from dataclasses import dataclass
from datetime import date

from heatbound_collectors.files.dates import DAY_S, EPOCH, month_number, read_date
from heatbound_collectors.files.sheet import Row, text_of
from heatbound_collectors.files.vocabulary import (
    MONTHS,
    REPORT_HOUR_LABEL,
    SERIAL_LABEL,
    SYSTEM_LABEL,
    ZONE_LABEL,
    is_label,
)

_SERIAL = re.compile(
    rf"{SERIAL_LABEL}[\s.:#№=_]*((?=[\w/-]*\d)[^\W_][\w/-]{{0,63}})(?![\w/-]|[.,:]\d)",
    re.IGNORECASE,
)
_SYSTEM = re.compile(rf"{SYSTEM_LABEL}[\s:]*([^\W_][^,]{{0,80}}?)(?:,|\s+за\s|\s*$)", re.IGNORECASE)
_FULL_DATE = re.compile(r"(?<![\d./])\d{1,4}([-./])\d\d?\1\d{2,4}(?![\d/]|\.\d)")
_NUMBERED_MONTH = re.compile(r"\b(\d\d?)(?:\s*мес\w*\.?\s*|[./](?=\d{4}))(\d{4}|\d\d)(?![\d.])")
_NAMED_MONTH = re.compile(rf"(?<![^\W\d])(?:{'|'.join(MONTHS)})[^\W\d]{{0,7}}[\s.,]*(\d{{4}})")
_REPORT_HOUR = re.compile(
    rf"{REPORT_HOUR_LABEL}[\s:=–—-]*([01]?\d|2[0-4])(?:[:.-]([0-5]\d))?(?![\d./-]\d|\d)",
    re.IGNORECASE,
)
_ZONE = re.compile(rf"{ZONE_LABEL}[\s:=(]*((?:utc|gmt)\s*(?:[-+]\d\d?(?::\d\d)?)?)", re.IGNORECASE)


@dataclass(frozen=True, slots=True)
class Schedule:
    """What the title says of the rows' times."""

    report_hour_s: int
    """When the meter's day begins, after midnight."""
    interval_s: int | None
    first_day_s: int | None
    """The midnight at which the title's period starts, in seconds from 1970."""


def find_schedule(rows: list[Row], earlier: list[Row]) -> Schedule:
    """The report hour may stand only in the title of an `earlier` table."""
    hours = [found for text in _texts(earlier + rows) if (found := _REPORT_HOUR.search(text))]
    hour_s = int(hours[-1][1]) * 3600 + int(hours[-1][2] or 0) * 60 if hours else 0
    first = min(mentioned_dates(rows, months=False), default=None)
    first_s = (first - EPOCH).days * DAY_S if first else None
    return Schedule(hour_s % DAY_S, stated_interval_s(rows), first_s)


def stated_interval_s(rows: list[Row]) -> int | None:
    for label, seconds in (("hourly", 3600), ("daily", DAY_S)):
        if any(is_label(label, text) for text in _texts(rows)):
            return seconds
    return None


def find_zone(rows: list[Row]) -> str:
    """Such as `UTC+2`; empty if the title names none."""
    return next((found[1] for text in _texts(rows) if (found := _ZONE.search(text))), "")


def _texts(rows: list[Row]) -> list[str]:
    return [" ".join(text_of(cells)[:2000].split()) for _, cells in rows]


def find_serial(rows: list[Row]) -> str | None:
    """The one nearest to the table, which is below these rows."""
    found = [match[1] for text in _texts(rows) for match in _SERIAL.finditer(text)]
    return found[-1].rstrip("_") if found else None


def find_system(rows: list[Row]) -> str:
    found = [match[1] for text in _texts(rows) if (match := _SYSTEM.search(text))]
    return "".join(filter(str.isprintable, found[-1])) if found else ""


def speaks_of_counters(rows: list[Row]) -> bool:
    return any(is_label("counters", text) for text in _texts(rows))


def mentioned_dates(rows: list[Row], *, months: bool = True) -> list[date]:
    """The dates in the last line that states a period, or else in all the lines.

    With `months`, a month by itself counts as its 15th.
    """
    dated = [(text, dates) for text in _texts(rows) if (dates := _dates_in(text.lower(), months))]
    periods = [dates for text, dates in dated if is_label("period", text)]
    return periods[-1] if periods else [day for _, dates in dated for day in dates]


def _dates_in(text: str, with_months: bool) -> list[date]:
    printed = filter(None, (read_date(match[0]) for match in _FULL_DATE.finditer(text)))
    days = [each.as_date("dmy") or each.as_date("mdy") for each in printed]
    text = _FULL_DATE.sub("", text) if with_months else ""
    months = [(int(match[2]), int(match[1])) for match in _NUMBERED_MONTH.finditer(text)]
    months += [(int(match[1]), month_number(match[0])) for match in _NAMED_MONTH.finditer(text)]
    for year, month in months:
        if 1 <= month <= 12:
            days.append(date(year + 2000 if year < 100 else year, month, 15))
    return [day for day in days if day and 1990 <= day.year < 2100]
