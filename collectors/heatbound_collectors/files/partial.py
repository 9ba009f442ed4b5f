"""Time cells that are no date by themselves: a day, a month or an hour of the title, or a range."""

import re
from collections.abc import Iterator
from dataclasses import replace

from heatbound_collectors.files import context
from heatbound_collectors.files.dates import is_clock, is_stamp, read_date
from heatbound_collectors.files.meaning import read_heading
from heatbound_collectors.files.sheet import Row, Sheet, cell_at, text_of
from heatbound_collectors.files.vocabulary import is_label

_TITLE_ROWS = 30
_RANGE = re.compile(r"(?:с |from )?(.{8,25}?)(?:\s*[–—]\s*| - |-(?=\d+\.\d+\.)| по | to )(.{8,25})")
_SHORT_YEAR = re.compile(r"([^\W\d]+)[-./ ]+(\d\d)")
_YEAR = re.compile(r"(?<![\d./-])(?:19|20)\d\d(?![\d/-]|\.\d)")


def with_full_dates(sheet: Sheet) -> Sheet:
    note = "the rows' dates are completed from their ranges or from the title"
    return replace(sheet, rows=_completed(sheet.rows), notes=[*sheet.notes, note])


def _completed(rows: Iterator[Row]) -> Iterator[Row]:
    text: list[Row] = []
    title: list[Row] = []
    header: Row | None = None
    held: list[Row] = []  # from a header up to its first dated row, which may add a column
    index = 0
    for row in rows:
        line, cells = row
        if (found := _time_column(cells)) is not None and not held:
            header, index, held = row, found, [row]
            title, text = text if context.mentioned_dates(text) or not title else title, []
            continue
        full = _full_dates(cell_at(cells, index), header[1][index], title) if header else []
        if not (header and full):
            text = [*text[-_TITLE_ROWS:], row]
            held += [row] if held else []
            if not 0 < len(held) <= _TITLE_ROWS:
                yield from held or [row]
                held = []
            continue
        width = len(header[1])
        if held and len(full) == 2:
            held[0] = header[0], _with_cells(header[1], index, width, ["start", "end"])
        yield from held
        held = []
        yield line, _with_cells(cells, index, width, full)
    yield from held


def _time_column(cells: list[str]) -> int | None:
    meanings = [read_heading(cell) if cell and not cell[0].isdigit() else None for cell in cells]
    if sum(map(bool, meanings)) < 2:
        return None
    return next((at for at, m in enumerate(meanings) if m and m.what in ("time", "hour")), None)


def _with_cells(cells: list[str], index: int, width: int, new: list[str]) -> list[str]:
    """The first new cell replaces the one at `index`; a second is put after the last column."""
    padded = cells + [""] * (width - len(cells))
    return [*padded[:index], new[0], *padded[index + 1 : width], *new[1:], *padded[width:]]


def _full_dates(cell: str, heading: str, title: list[Row]) -> list[str]:
    """The cell's date, or the two ends of its range; nothing if it has neither."""
    if (ends := _RANGE.fullmatch(cell)) and all(map(is_stamp, ends.groups())):
        return list(ends.groups())
    if is_label("month", heading):
        return _full_month(cell, title)
    meaning = read_heading(heading)
    if is_clock(cell) or (cell.isdecimal() and meaning and meaning.what == "hour"):
        days = set(context.mentioned_dates(title, months=False))
        return [f"{days.pop()} {cell}"] if len(days) == 1 else []
    if cell.isdecimal() and len(cell) <= 2 and is_label("day", heading):
        months = {f"{day:%Y-%m}" for day in context.mentioned_dates(title)}
        return [f"{months.pop()}-{cell:0>2}"] if len(months) == 1 else []
    return []


def _full_month(cell: str, title: list[Row]) -> list[str]:
    years = {year for _, cells in title for year in _YEAR.findall(text_of(cells))}
    if short := _SHORT_YEAR.fullmatch(cell):
        cell = f"{short[1]} 20{short[2]}"
    elif len(years) == 1:
        cell = f"{cell} {years.pop()}"
    return [cell] if read_date(cell) else []
