"""Daily mean outdoor temperatures from a table: CSV, or a workbook's sheets."""

import re
from collections import defaultdict
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from datetime import date, datetime, time, timedelta, timezone
from pathlib import Path
from statistics import fmean
from typing import NamedTuple
from zoneinfo import ZoneInfo

from heatbound.errors import InputError
from heatbound.operations.outdoor import COLDEST_C, HOTTEST_C
from heatbound_collectors.files.dates import (
    DAY_S,
    Clock,
    PrintedDate,
    is_clock,
    is_stamp,
    numbered_stamp,
    read_clock,
    read_date,
    split_stamp,
)
from heatbound_collectors.files.errors import FileError, quote
from heatbound_collectors.files.numbers import read_numbers, shown
from heatbound_collectors.files.sheet import Sheet, cell_at
from heatbound_collectors.files.text import find_encoding, text_sheet
from heatbound_collectors.files.vocabulary import NO_VALUE
from heatbound_collectors.files.workbook import is_workbook, workbook_sheets

_DATE = re.compile(r"date|day|time|дата|день|сутки|время")
_TEMPERATURE = re.compile(r"temp|outdoor|темп|наруж|°|^t(?![a-z])|^т(?![а-я])|^[tт]\W?(н|ср|avg)")
_EXTREME = re.compile(r"min|max|мин|макс|dew|росы")
_FAHRENHEIT = re.compile(r"(°|deg|[_(, ])\s*f\b|fahrenheit")
_SUMMARY = re.compile(r"total|sum|mean|average|итог|всего|средн")
_QUARTER_H = 6


class _Row(NamedTuple):
    place: str
    printed: PrintedDate
    clock: Clock | None
    temp_c: float | None


@dataclass
class OutdoorTable:
    days: dict[date, float] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)


def read_outdoor_file(
    path: Path, zones: Collection[ZoneInfo], column: str | None, date_order: str | None
) -> OutdoorTable:
    """Several values a day are averaged, if each quarter of the day has one."""
    try:
        rows = [row for sheet in _sheets(path) for row in _rows(sheet, column)]
        if all(row.temp_c is None for row in rows):
            raise FileError("no row has a date and a temperature under headings such as date, temp")
        return _daily_means(rows, date_order or _date_order(rows), zones)
    except FileError as error:
        raise InputError(f"{path.name}: {error}") from None


def _sheets(path: Path) -> Iterator[Sheet]:
    if is_workbook(path):
        yield from workbook_sheets(path)
    else:
        yield text_sheet(path, find_encoding(path, None))


def _rows(sheet: Sheet, column: str | None) -> Iterator[_Row]:
    headings: list[str] = []
    places: tuple[int, int] | None = None
    for line, cells in sheet.rows:
        if places is None:
            places = _columns(headings, cells, column)
            if places is None:
                headings = cells if sum(map(bool, cells)) > 1 else headings
                continue
        if any(cells) and cells != headings:
            if any(cells[len(headings) :]):
                raise FileError(
                    f"{sheet.place(line)} has more cells than headings; check its commas"
                )
            yield from _row(sheet.place(line), cells, *places)


def _columns(headings: list[str], cells: list[str], column: str | None) -> tuple[int, int] | None:
    """Where the date and the temperature are, if this is the first row under the headings."""
    names = [heading.lower().strip() for heading in headings]
    dated = [i for i, name in enumerate(names) if _DATE.search(name) and _stamp(cell_at(cells, i))]
    if not dated:
        return None
    others = [i for i, name in enumerate(names) if name and i != dated[0]]
    if column:
        found = [i for i in others if names[i] == column.lower().strip()]
    else:
        found = [
            i for i in others if _TEMPERATURE.search(names[i]) and not _EXTREME.search(names[i])
        ]
    if len(found) != 1:
        listed = ", ".join(quote(headings[i]) for i in (found or others)[:20])
        raise FileError(f"say which column holds the mean temperature with --column: {listed}")
    if _FAHRENHEIT.search(names[found[0]]):
        raise FileError(f"column {quote(headings[found[0]])} must be in °C")
    return dated[0], found[0]


def _stamp(cell: str) -> str | None:
    return cell if is_stamp(cell) else numbered_stamp(cell)


def _row(place: str, cells: list[str], date_at: int, temp_at: int) -> Iterator[_Row]:
    stamp, cell = _stamp(cell_at(cells, date_at)), cell_at(cells, temp_at)
    is_blank = not cell or cell.lower() in NO_VALUE
    if stamp is None:
        if is_blank or _SUMMARY.search(" ".join(cells).lower()):
            return
        raise FileError(f"{place}: {quote(shown(cell_at(cells, date_at)))} is not a date")
    day, clock = split_stamp(stamp)
    if not clock and is_clock(beside := cell_at(cells, date_at + 1)) and date_at + 1 != temp_at:
        clock = beside
    printed = read_date(day)
    if printed is None or len(printed.numbers) < 3:
        raise FileError(f"{place}: {quote(stamp)} needs a day, a month and a year")
    temp_c = None if is_blank else _temperature(place, cell)
    yield _Row(place, printed, read_clock(clock) if clock else None, temp_c)


def _temperature(place: str, cell: str) -> float:
    plain = re.sub(r"\s*°?\s*[CС]$|°$", "", cell).replace("–", "-")
    numbers = read_numbers([[plain]], 1)
    temp_c = float(numbers.values[0])
    if numbers.units or not COLDEST_C <= temp_c <= HOTTEST_C:
        raise FileError(f"{place}: {quote(shown(cell))} is not an outdoor temperature in °C")
    return temp_c


def _date_order(rows: list[_Row]) -> str:
    """Day first with dots. Otherwise only one order may make every date a real one."""
    unsettled = [row for row in rows if row.printed.order is None]
    if all(row.printed.separator == "." for row in unsettled):
        return "dmy"
    short_year = unsettled[0].printed.numbers[2] < 100
    orders = ("dmy", "mdy", "ymd") if short_year else ("dmy", "mdy")
    readings = {order: tuple(row.printed.as_date(order) for row in unsettled) for order in orders}
    possible = {days: order for order, days in readings.items() if None not in days}
    if len(possible) != 1:
        raise FileError(
            f"{unsettled[0].place}: the order of day and month is not clear; give --date-order"
        )
    return next(iter(possible.values()))


def _daily_means(rows: list[_Row], order: str, zones: Collection[ZoneInfo]) -> OutdoorTable:
    by_day: dict[date, dict[datetime, float]] = defaultdict(dict)
    # A day's mean is often stamped with its midnight, whatever the zone.
    is_daily = all(row.clock is None or row.clock.seconds == 0 for row in rows)
    for row in rows:
        moment = _moment(row, order, None if is_daily else zones)
        known = by_day[moment.date()]
        if row.temp_c is None:
            continue
        if known.setdefault(moment, row.temp_c) != row.temp_c and is_daily:
            raise FileError(f"{row.place}: {moment:%F} is there twice, with different temperatures")
    table = OutdoorTable()
    for day, temps_c in sorted(by_day.items()):
        quarters = defaultdict(list)
        for moment, temp_c in temps_c.items():
            quarters[moment.hour // _QUARTER_H].append(temp_c)
        if not quarters:
            table.notes.append(f"{day} is left out: it has no temperature")
        elif is_daily or len(quarters) == 24 // _QUARTER_H:
            table.days[day] = round(fmean(map(fmean, quarters.values())), 3)
        else:
            table.notes.append(f"{day} is left out: its values do not cover the whole day")
    return table


def _moment(row: _Row, order: str, zones: Collection[ZoneInfo] | None) -> datetime:
    """On the stations' clock."""
    day = row.printed.as_date(order)
    if day is None or not 1900 < day.year < 2200:
        raise FileError(f"{row.place}: there is no such date; check it, and --date-order")
    clock = row.clock or Clock(0)
    moment = datetime.combine(day, time()) + timedelta(seconds=min(clock.seconds, DAY_S - 1))
    if clock.offset_s is None or zones is None:
        return moment
    if len(zones) > 1:
        raise FileError("the source's stations keep different clocks; give one value for each day")
    placed = moment.replace(tzinfo=timezone(timedelta(seconds=clock.offset_s)))
    return placed.astimezone(next(iter(zones))).replace(tzinfo=None)
