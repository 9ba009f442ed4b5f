"""A block's time columns, as the clock on the wall showed them."""

import re
import sys
from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from heatbound_collectors.files import context
from heatbound_collectors.files.blocks import Block
from heatbound_collectors.files.dates import (
    DAY_S,
    EPOCH,
    Clock,
    is_clock,
    is_stamp,
    numbered_stamp,
    read_clock,
    read_date,
    split_stamp,
)
from heatbound_collectors.files.days import settle_days
from heatbound_collectors.files.header import Heading
from heatbound_collectors.files.meaning import TIME_ROLES
from heatbound_collectors.files.numbers import Ints, Mask
from heatbound_collectors.files.options import ImportOptions

NO_OFFSET = 10**6
_UTC_HEADING = re.compile(r"(?<![a-z])(?:utc|gmt)(?![a-z])\s*([-+]\d\d?(?::\d\d)?)?")


@dataclass(frozen=True, slots=True)
class Stamps:
    wall_s: Ints
    """Seconds from 1970 by the file's clock."""
    offset_s: Ints
    valid: Mask
    length_s: Ints
    """Of the range in the cell; 0 if it has none."""
    whole_day: Mask
    """Rows with a date alone among that day's hours, such as its subtotal."""
    has_clock: bool
    has_24_00: bool
    months: bool
    """The cells name whole months."""

    def take(self, rows: Ints) -> "Stamps":
        return replace(
            self,
            wall_s=self.wall_s[rows],
            offset_s=self.offset_s[rows],
            valid=self.valid[rows],
            length_s=self.length_s[rows],
            whole_day=self.whole_day[rows],
        )


@dataclass(frozen=True, slots=True)
class Times:
    main: Stamps
    role: str
    """What the heading calls the main stamp: `time`, `start` or `end`."""
    end: Stamps | None
    fields: dict[str, str]
    """Heading → its role, for the columns in use."""
    schedule: context.Schedule


@dataclass(frozen=True, slots=True)
class _Coded:
    """A column as positions in its list of distinct texts."""

    codes: Ints
    texts: list[str]


def _code(cells: Iterable[str]) -> _Coded:
    seen: dict[str, int] = {}
    codes = np.fromiter((seen.setdefault(cell, len(seen)) for cell in cells), np.int64)
    return _Coded(codes, list(seen))


def read_times(block: Block, options: ImportOptions, notes: list[str]) -> Times:
    dated, clocks = _time_columns(block)
    ranged = {"start", "end"} <= dated.keys() | clocks.keys()
    role = "start" if ranged else next(role for role in TIME_ROLES if role in dated)
    if not ranged and role == "time":
        role = next((each for each in ("start", "end") if each in clocks), role)
    fields: dict[str, str] = {}

    def read(role: str, notes: list[str]) -> Stamps:
        day_role = role if role in dated else next(iter(dated))
        heading, index = dated[day_role]
        clock = clocks.get(role) or (None if ranged else next(iter(clocks.values()), None))
        fields[heading.text] = day_role
        if clock and clock[0] is not heading:
            fields[clock[0].text] = role if ranged else "hour"
        return _read_stamps(block, heading, index, clock[1] if clock else None, options, notes)

    main, end = read(role, notes), read("end", []) if ranged else None
    return Times(main, role, end, fields, context.find_schedule(block.above, block.period_rows))


_Places = dict[str, tuple[Heading, int]]


def _time_columns(block: Block) -> tuple[_Places, _Places]:
    """By role: the columns that hold dates, and those that hold only a time of day."""
    grid = block.grid
    dated: _Places = {}
    clocks: _Places = {}
    headings = block.header.having(*TIME_ROLES, "hour")
    if not any(each.index <= block.time_index < (each.stop or grid.width) for each in headings):
        over = [each for each in block.header.headings if each.index <= block.time_index]
        headings.append(over[-1] if over else Heading("", "", None, 0, block.time_index + 1))
    for heading in headings:
        role = heading.meaning.what if heading.meaning else "time"
        for index in range(heading.index, heading.stop or grid.width):
            cells = grid.sample(index)
            if not cells:
                continue
            if role != "hour" and (is_stamp(cells[0]) or numbered_stamp(cells[0])):
                role = role if role in TIME_ROLES else "time"
                if role not in dated or len(set(cells)) > len(set(grid.sample(dated[role][1]))):
                    dated[role] = heading, index
            elif is_clock(cells[0]) or (index == heading.index and _are_hours(cells, role)):
                clocks.setdefault(role, (heading, index))
    if not dated:
        dated["time"] = headings[-1], block.time_index
    return dated, clocks


def _are_hours(cells: list[str], role: str) -> bool:
    return all(map(read_clock, cells)) and (role == "hour" or len(set(cells)) > 1)


def _read_stamps(
    block: Block,
    heading: Heading,
    index: int,
    clock_index: int | None,
    options: ImportOptions,
    notes: list[str],
) -> Stamps:
    days, clocks = _split_cells(block, index, clock_index)
    printed = {text: each for text in days.texts if (each := read_date(text))}
    times = [_clock(text, ranges=True) for text in clocks.texts]
    if any(time and time.offset_s is not None for time in times):
        times = [_clock(text, ranges=False) for text in clocks.texts]
    hourly = len({time.seconds for time in times if time}) > 2
    settled = settle_days(printed, block, options, hourly=hourly, notes=notes)
    day_numbers = [(day - EPOCH).days if (day := settled.get(text)) else -1 for text in days.texts]
    day_number = np.array(day_numbers)[days.codes]
    unstated = _named_offset_s(block, heading, options, notes)
    table = [
        (time.seconds, unstated if time.offset_s is None else time.offset_s, time.length_s)
        if time
        else (-1, 0, 0)
        for time in times
    ]
    seconds, offset_s, length_s = np.array(table)[clocks.codes].T
    bare = np.array([not text for text in clocks.texts])[clocks.codes]
    # Spreadsheets print midnight as a date alone, so only a day that has its own edge counts.
    edged = day_number[~bare & (seconds % DAY_S == 0)]
    return Stamps(
        wall_s=day_number * DAY_S + seconds,
        offset_s=offset_s,
        valid=(day_number >= 0) & (seconds >= 0),
        length_s=length_s,
        whole_day=bare & hourly & np.isin(day_number, edged),
        has_clock=any(clocks.texts),
        has_24_00=bool((seconds == DAY_S).any()),
        months=all(each.order == "ym" for each in printed.values()),
    )


def _named_offset_s(
    block: Block, heading: Heading, options: ImportOptions, notes: list[str]
) -> int:
    """The offset that the heading or the title gives to times that have none."""
    named = _UTC_HEADING.search(
        f"{heading.printed}\n{context.find_zone(block.period_rows + block.above)}".lower()
    )
    clock = read_clock(f"0:00z{named[1] or ''}", ranges=False) if named else None
    if not named or not clock or clock.offset_s is None or options.timezone:
        return NO_OFFSET
    notes.append(f"times are in UTC{named[1] or ''}, as the file says (--timezone changes it)")
    return clock.offset_s


def _clock(text: str, *, ranges: bool) -> Clock | None:
    return read_clock(text, ranges) if text else Clock(0)


def _split_cells(block: Block, index: int, clock_index: int | None) -> tuple[_Coded, _Coded]:
    day_texts: list[str] = []
    clock_texts: list[str] = []
    last = ""
    for cell in block.grid.cells(index):
        last = cell if cell or clock_index is None else last
        day, clock = split_stamp(last if ":" in last else numbered_stamp(last) or last)
        day_texts.append(sys.intern(day))
        clock_texts.append(sys.intern(clock))
    clocks = _code(clock_texts)
    # A date cell may carry a midnight of its own beside the real time of day.
    if clock_index is not None and len(clocks.texts) == 1:
        clocks = _code(cell or "?" for cell in block.grid.cells(clock_index))
    return _code(day_texts), clocks
