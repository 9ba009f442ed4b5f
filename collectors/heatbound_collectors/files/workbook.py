"""Workbooks (xlsx, xls, ods) as sheets of text cells."""

import re
import zipfile
import zlib
from collections.abc import Iterator
from datetime import datetime, time, timedelta
from pathlib import Path
from typing import IO
from xml.parsers import expat

from python_calamine import CalamineError, CalamineSheet, CalamineWorkbook, SheetVisibleEnum

from heatbound_collectors.files import trial
from heatbound_collectors.files.errors import (
    MAX_EXPANSION,
    MAX_SHEET_CELLS,
    MAX_UNPACKED_BYTES,
    FileError,
    quote,
)
from heatbound_collectors.files.numbers import exact_text
from heatbound_collectors.files.sheet import Row, Sheet

_ZIP_MAGIC = b"PK\x03\x04"
_XLS_MAGIC = b"\xd0\xcf\x11\xe0"
_SMALL_BYTES = 2**24
_FILLED_CELL = re.compile(rb'c r="([A-Z]{1,3})(\d{1,9})"[^>/]*>')
_ZIP_ERRORS = (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, ValueError, expat.ExpatError)


def is_workbook(path: Path) -> bool:
    return _magic(path) in (_ZIP_MAGIC, _XLS_MAGIC)


def workbook_sheets(path: Path) -> Iterator[Sheet]:
    if _magic(path) == _ZIP_MAGIC:
        _check_zip(path)
    with path.open("rb") as file:
        try:
            # From the bytes, since an upload's name says nothing of its format.
            workbook = CalamineWorkbook.from_filelike(file)
            hidden = [
                sheet.name
                for sheet in workbook.sheets_metadata
                if sheet.visible != SheetVisibleEnum.Visible
            ]
            notes = [f"the hidden sheet {quote(name)} is left out" for name in hidden]
            for name in workbook.sheet_names:
                if name not in hidden:
                    rows = _rows(workbook.get_sheet_by_name(name))
                    yield Sheet(rows, [f"sheet {quote(name)}", *notes], quote(name), "row")
        except CalamineError as error:
            raise FileError(
                f"the workbook cannot be opened ({error}); it may be damaged, locked with a "
                "password, or a zip of other files"
            ) from None


def require_loadable(path: Path) -> None:
    """For a process that must outlive any file. It passes what is no workbook."""
    if _magic(path) == _ZIP_MAGIC:
        _check_zip(path)
    if is_workbook(path) and not trial.fits(path):
        raise FileError(
            f"the workbook cannot be loaded within {trial.MEMORY_MAX_BYTES // 2**20:,} MiB and "
            f"{trial.TIME_MAX_S} s, which are the limits; it may be damaged. Save it as CSV"
        )


def _magic(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(4)


def _check_zip(path: Path) -> None:
    try:
        with zipfile.ZipFile(path) as archive:
            unpacked = sum(member.file_size for member in archive.infolist())
            allowed = max(_SMALL_BYTES, MAX_EXPANSION * path.stat().st_size)
            if unpacked > min(allowed, MAX_UNPACKED_BYTES):
                raise FileError(
                    f"the workbook unpacks to {unpacked // 2**20:,} MiB; the limit is "
                    f"{MAX_UNPACKED_BYTES // 2**20} MiB, and {MAX_EXPANSION} times its own size"
                )
            # Reading each part also proves that it is no longer than it claims.
            for member in archive.infolist():
                with archive.open(member) as part:
                    _check_extent(part)
            if "content.xml" in archive.namelist():
                with archive.open("content.xml") as part:
                    _check_repeats(part)
    except FileError:
        raise
    except _ZIP_ERRORS as error:
        raise FileError(f"the workbook is damaged or locked: {error}") from None


def _check_extent(part: IO[bytes]) -> None:
    """A sheet is loaded as a full rectangle, so one far-off cell would exhaust the memory."""
    height = width = 0
    tail = b""
    while block := part.read(2**20):
        if cells := _FILLED_CELL.findall(tail + block):
            letters, rows = map(set, zip(*cells, strict=True))
            height = max(height, *map(int, rows))
            width = max(width, *map(_column_number, letters))
        _require_room(height, width)
        tail = block[-200:]


def _check_repeats(part: IO[bytes]) -> None:
    """The same for ods, where a few bytes can repeat a cell or a row without end."""
    row = column = height = width = 0

    def start(tag: str, attributes: dict[str, str]) -> None:
        nonlocal row, column, height, width
        if tag == "table:table":
            row = height = width = 0
        elif tag == "table:table-row":
            row, column = row + abs(int(attributes.get("table:number-rows-repeated", 1))), 0
        elif tag.endswith("table-cell"):
            column += abs(int(attributes.get("table:number-columns-repeated", 1)))
            if any(name.startswith("office:") for name in attributes):
                height, width = row, max(width, column)
                _require_room(height, width)

    parser = expat.ParserCreate()
    parser.StartElementHandler = start
    parser.ParseFile(part)


def _require_room(height: int, width: int) -> None:
    if height * width > MAX_SHEET_CELLS:
        raise FileError(
            f"a sheet spans {height:,} rows and {width:,} columns; the limit is "
            f"{MAX_SHEET_CELLS:,} cells. Delete stray cells, or save it as CSV"
        )


def _column_number(letters: bytes) -> int:
    return sum((letter - ord("@")) * 26**at for at, letter in enumerate(reversed(letters)))


def _rows(sheet: CalamineSheet) -> Iterator[Row]:
    if sheet.start is not None:
        for line, cells in enumerate(sheet.iter_rows(), 1):
            yield line, [cell_text(cell) for cell in cells]


def cell_text(cell: object) -> str:
    if isinstance(cell, float):
        return exact_text(cell)
    if isinstance(cell, datetime):
        # Days are stored as floats, so 03:00 may come back as 02:59:59.997.
        return (cell + timedelta(seconds=0.5)).isoformat(" ", "seconds")
    if isinstance(cell, time):
        cell = timedelta(0, cell.second, cell.microsecond, 0, cell.minute, cell.hour)
    if isinstance(cell, timedelta):
        minutes, seconds = divmod(round(cell.total_seconds()), 60)
        return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
    text = "" if cell is None else str(cell).replace("\0", "").strip()
    return text.encode(errors="replace").decode()  # JSON can hold half of a surrogate pair
