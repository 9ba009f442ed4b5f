"""The sheets of a CSV file or a workbook, as rows of text."""

import csv
import re
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from python_calamine import CalamineWorkbook

from heatbound.errors import InputError
from heatbound.site.sheets.columns import column_named
from heatbound.site.typed import tidied
from heatbound_collectors.files import FileError
from heatbound_collectors.files.errors import quote
from heatbound_collectors.files.numbers import shown
from heatbound_collectors.files.text import find_encoding, read_lines
from heatbound_collectors.files.workbook import cell_text, is_workbook, workbook_sheets

SUFFIXES = (".csv", ".tsv", ".xlsx", ".xlsm", ".xls", ".ods")
_BYTES_MAX = 32 * 2**20
_HEADER_WITHIN_ROWS = 50
_ERROR = re.compile(rb'c r="(\w+)"[^>]* t="e"')

Disguise = Literal["zeros", "percent"]
# The number formats that show 412345 as 00412345, and 0.02 as 2 %, in xlsx and in ods.
_DISGUISES: dict[Disguise, re.Pattern[bytes]] = {
    "zeros": re.compile(rb'formatCode="00+"|min-integer-digits="(?:[2-9]|\d\d)"'),
    "percent": re.compile(rb'numFmtId="(?:9|10)"|formatCode="[^"]*%|value-type="percentage"'),
}


@dataclass(frozen=True)
class Grid:
    name: str  # the file's, with the sheet's if it has one
    rows: list[tuple[int, list[str]]]
    disguises: frozenset[Disguise] = frozenset()  # formats that some cell of the workbook has
    numbers: frozenset[str] = frozenset()  # the values that are stored as numbers


def read_grids(path: Path) -> list[Grid]:
    if path.stat().st_size > _BYTES_MAX:
        raise InputError(f"{path} is larger than {_BYTES_MAX // 2**20} MiB; split it")
    try:
        if is_workbook(path):
            return _workbook_grids(path)
        return [Grid(str(path), list(_text_rows(path)))]
    except FileError as error:
        raise InputError(f"{path}: {error}") from None


def header_index(rows: list[list[str]]) -> int | None:
    """The first row with the most known headings, one of which must be an id's."""

    def score(cells: list[str]) -> int:
        columns = [column for cell in cells if cell and (column := column_named(cell))]
        return len(columns) if any(column.is_id for column in columns) else 0

    scores = [score(cells) for cells in rows[:_HEADER_WITHIN_ROWS]]
    return scores.index(max(scores)) if any(scores) else None


def _text_rows(path: Path) -> Iterator[tuple[int, list[str]]]:
    lines = list(read_lines(path, find_encoding(path, None)))

    def known_headings(separator: str) -> int:
        rows = [line.replace('"', "").split(separator) for line in lines[:_HEADER_WITHIN_ROWS]]
        return max((sum(bool(column_named(cell)) for cell in row) for row in rows), default=0)

    separator = max(",;\t|", key=known_headings)
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=True)
    line = 1
    try:
        for cells in reader:
            yield line, [tidied(cell).strip() for cell in cells]
            line = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"{path}, row {line}: its quotation marks are wrong: {error}") from None


def _workbook_grids(path: Path) -> list[Grid]:
    # The archive reader refuses what is damaged or too large, and leaves out hidden sheets.
    visible = {sheet.name for sheet in workbook_sheets(path)}
    _refuse_error_cells(path)
    disguises, grids = _disguises(path), []
    with path.open("rb") as file:
        workbook = CalamineWorkbook.from_filelike(file)
    for name in workbook.sheet_names:
        if quote(name) in visible and not name.startswith("#"):
            cells = workbook.get_sheet_by_name(name).to_python(skip_empty_area=False)
            rows = [(line, list(map(_text, row))) for line, row in enumerate(cells, 1)]
            numbers = {_text(cell) for row in cells for cell in row if type(cell) in (int, float)}
            grids.append(Grid(f"{path}, sheet {quote(name)}", rows, disguises, frozenset(numbers)))
    return grids


def _text(cell: object) -> str:
    return tidied(cell_text(cell) if isinstance(cell, str) else shown(cell_text(cell)))


def _refuse_error_cells(path: Path) -> None:
    """They would be read as empty, and a default would take the place of a failed look-up."""
    if zipfile.is_zipfile(path):
        with zipfile.ZipFile(path) as archive:
            for name in archive.namelist():
                if found := name.startswith("xl/worksheets/") and _ERROR.search(archive.read(name)):
                    place = f"{Path(name).stem}, cell {found[1].decode()}"
                    raise InputError(f"{path}, {place}: holds a formula's error, such as #N/A")


def _disguises(path: Path) -> frozenset[Disguise]:
    """A cell's value is read, not its format, so all that is known is whether any has one."""
    if not zipfile.is_zipfile(path):
        return frozenset(_DISGUISES)
    with zipfile.ZipFile(path) as archive:
        names = {"xl/styles.xml", "styles.xml", "content.xml"}.intersection(archive.namelist())
        styles = b"".join(archive.read(name) for name in names)
    # Excel lists named styles, such as Percent, whether or not a cell has them.
    styles = re.sub(rb"(?s)<cellStyleXfs.*?</cellStyleXfs>", b"", styles)
    return frozenset(name for name, pattern in _DISGUISES.items() if pattern.search(styles))
