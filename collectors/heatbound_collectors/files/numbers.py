"""Printed numbers: decimal marks, grouped thousands, and marks or units beside the digits."""

import math
import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from heatbound_collectors.files.vocabulary import NO_VALUE, Unit, find_unit

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Mask = NDArray[np.bool_]

# A workbook's or JSON's own number is written with this exponent, so that its point is never
# mistaken for a thousands mark, nor taken as evidence of how the text cells were typed.
_EXACT = "e0"
_LARGEST = 1e15
_NUMBER = re.compile(
    r"(?P<before>[*<>#!]*)\s*(?P<sign>[-+]?)(?P<body>[.,]?\d(?:[\d.,]|[ '’](?=\d{3}))*)"
    r"(?:[eE](?P<exponent>[-+]?\d{1,2}))?\s*(?P<after>[^\d\s:.,/-].{0,12})?",
    re.ASCII,
)
_SHAPES = {
    ".": re.compile(r"(\d*|[1-9]\d{0,2}([, '’]\d{3})+)(\.\d*)?"),
    ",": re.compile(r"(\d*|[1-9]\d{0,2}([. '’]\d{3})+)(,\d*)?"),
}
_DURATION = re.compile(r"(\d{1,6}):([0-5]\d)(?::([0-5]\d))?")
_MARK = re.compile(r"[^\d\s]{1,3}")
_NOT_PLAIN = re.compile(r"[^-0-9.,\n]|[^\n]{25}")


def exact_text(number: float) -> str:
    """The cell for a number that was stored as one."""
    text = f"{number:.15g}"
    return text + _EXACT if "." in text and "e" not in text else text


def shown(cell: str) -> str:
    return re.sub(rf"(?<=\d){_EXACT}$", "", cell)


def is_number(cell: str) -> bool:
    found = _NUMBER.fullmatch(cell)
    if not found or not any(shape.fullmatch(found["body"]) for shape in _SHAPES.values()):
        return False
    after = (found["after"] or "").strip("*<>#!")
    return not after or find_unit(after) is not None


def is_mark(cell: str) -> bool:
    return _MARK.fullmatch(cell) is not None and cell.lower() not in (*NO_VALUE, "inf")


@dataclass(slots=True)
class Numbers:
    """A column of numbers. A cell such as 1,234 is read as a fraction until `regroup`."""

    values: Floats
    decimals: NDArray[np.int8]
    two_way: dict[str, Mask]
    """By mark: the cells in which it could as well part thousands."""
    marks_seen: set[str] = field(default_factory=set)
    """The decimal marks of cells that can be read only one way."""
    grouping_seen: bool = False
    units: set[Unit] = field(default_factory=set)
    flags: dict[int, str] = field(default_factory=dict)
    unreadable: dict[int, str] = field(default_factory=dict)

    def regroup(self, mark: str) -> None:
        """Read `mark` as parting thousands."""
        cells = self.two_way[mark]
        self.values[cells] = np.round(self.values[cells] * 1000)
        self.decimals[cells] = 0

    def step(self, rows: Ints | slice = slice(None)) -> float:
        """The last printed digit. The finest counts, since spreadsheets drop trailing zeros."""
        return float(10.0 ** -int(self.decimals[rows].max(initial=0)))


def read_numbers(chunks: Iterable[list[str]], size: int, *, durations: bool = False) -> Numbers:
    """Parse `size` cells; with `durations`, 23:45 is 23.75."""
    two_way = {mark: np.zeros(size, np.bool_) for mark in _SHAPES}
    numbers = Numbers(np.full(size, np.nan), np.zeros(size, np.int8), two_way)
    first = 0
    for cells in chunks:
        if not _read_plain(numbers, first, cells):
            for row, cell in enumerate(cells, first):
                if cell:
                    _read_cell(numbers, row, cell, durations)
        first += len(cells)
    return numbers


def _read_plain(numbers: Numbers, first: int, cells: list[str]) -> bool:
    """The quick way, for cells of nothing but digits and one kind of mark."""
    text = "\n".join(cells) + "\n"
    exact = text.count(".") == text.count(_EXACT + "\n") and "," not in text
    if exact:
        text = text.replace(_EXACT + "\n", "\n")
    mark = "," if "," in text else "."
    if _NOT_PLAIN.search(text) or (mark == "," and "." in text):
        return False
    plain = text.replace(",", ".").split("\n")[:-1]
    try:
        values = np.array([float(cell) if cell else math.nan for cell in plain])
    except ValueError:
        return False
    if len(plain) != len(cells) or (np.abs(values) > _LARGEST).any():
        return False
    printed = np.array(plain)
    point = np.strings.find(printed, ".")
    decimals = np.where(point < 0, 0, np.strings.str_len(printed) - point - 1)
    rows = slice(first, first + len(cells))
    numbers.values[rows], numbers.decimals[rows] = values, decimals
    if not exact:
        two_way = (decimals == 3) & (np.abs(values) >= 1) & (np.abs(values) < 1000)
        numbers.two_way[mark][rows] = two_way
        if ((point >= 0) & ~two_way).any():
            numbers.marks_seen.add(mark)
    return True


def _read_cell(numbers: Numbers, row: int, cell: str, durations: bool) -> None:
    text = unicodedata.normalize("NFKC", cell[:100]).replace("−", "-").lstrip("'").strip()
    if text.lower() in NO_VALUE:
        return
    if durations and (clock := _DURATION.fullmatch(text)):
        numbers.values[row] = int(clock[1]) + int(clock[2]) / 60 + int(clock[3] or 0) / 3600
        numbers.decimals[row] = 1
    elif is_mark(text):
        numbers.flags[row] = text
    elif not (found := _NUMBER.fullmatch(text)) or not _read_match(numbers, row, found):
        numbers.unreadable[row] = shown(cell)


def _read_match(numbers: Numbers, row: int, found: re.Match[str]) -> bool:
    body, after = found["body"], found["after"] or ""
    marks = [mark for mark, shape in _SHAPES.items() if shape.fullmatch(body)]
    unit = find_unit(after) if after else None
    if not marks or (after.strip("*<>#!") and not unit):
        return False
    mark = next((mark for mark in marks if mark in body), marks[0])
    whole, _, fraction = body.partition(mark)
    digits = re.sub(r"\D", "", whole)
    exponent = int(found["exponent"] or 0)
    value = float(f"{found['sign']}0{digits}.{fraction}e{exponent}")
    if abs(value) > _LARGEST:
        return False
    numbers.values[row] = value
    numbers.decimals[row] = min(max(len(fraction) - exponent, 0), 20)
    numbers.grouping_seen |= digits != whole
    if found["exponent"] is None and (mark in body or len(marks) == 1):
        if len(marks) == 1:
            numbers.marks_seen.add(mark)
        else:
            numbers.two_way[mark][row] = True
    if unit:
        numbers.units.add(unit)
    if flag := found["before"] + ("" if unit else after):
        numbers.flags[row] = flag
    return True
