"""Reading a whole file: its format, its blocks of dated rows, and which of them are tables."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from datetime import UTC
from pathlib import Path

from heatbound_collectors.files import context, json_files
from heatbound_collectors.files.blocks import Block, find_blocks
from heatbound_collectors.files.build import ZoneOf, build_tables
from heatbound_collectors.files.dates import is_stamp
from heatbound_collectors.files.errors import (
    MAX_FILE_BYTES,
    MAX_ROWS,
    FileError,
    quote,
    too_many_rows,
)
from heatbound_collectors.files.header import row_label
from heatbound_collectors.files.mapping import mapping_text
from heatbound_collectors.files.meters import read_labels
from heatbound_collectors.files.numbers import is_number
from heatbound_collectors.files.options import ImportOptions
from heatbound_collectors.files.partial import with_full_dates
from heatbound_collectors.files.sheet import Sheet
from heatbound_collectors.files.sources import EMPTY, is_named
from heatbound_collectors.files.table import WARNING, ArchiveTable, Column
from heatbound_collectors.files.text import find_encoding, read_lines, text_sheet
from heatbound_collectors.files.workbook import is_workbook, workbook_sheets

_OnRows = Callable[[int], None]
_Sheets = Callable[[], Iterator[Sheet]]
_OTHER_FORMATS = {
    b"%PDF": "a PDF; extract its text with the layout kept (pdftotext -layout), and import that",
    b"\x1f\x8b": "compressed with gzip; unpack it first",
}


def read_archive(
    path: Path, options: ImportOptions, zone_of: ZoneOf, on_rows: _OnRows = lambda count: None
) -> list[ArchiveTable]:
    """One table for each table of dated rows and meter. Nothing can refuse the file afterwards.

    `zone_of(serial)` is asked only where times have no offset. `on_rows` hears, now and then, how
    many rows of the sheet have been scanned.
    """
    try:
        opened = _open(path, options)
        if isinstance(opened, list):
            return _chosen(opened, options)
        blocks = _tables_among(_scan(opened, options, on_rows))
    except OSError as error:
        raise FileError(f"cannot read the file: {error.strerror}") from None
    _check_unit_names(blocks, options)
    tables: list[ArchiveTable] = []
    number = 1
    for block in blocks:
        systems = read_labels(block, "system")
        numbers = range(number, number + len(systems.names))
        if options.table is None or options.table in numbers:
            tables += build_tables(block, number, systems, options, zone_of)
        number = numbers.stop
    if not tables:
        serials = [
            b.serial or name for b in blocks for name in read_labels(b, "meter", "site").names
        ]
        raise _nothing_chosen(options, number - 1, serials)
    return tables


def draft_mapping(path: Path, options: ImportOptions) -> str:
    """The text of a mapping for this file, to be edited. It works on a file that is refused."""
    try:
        tables = read_archive(path, replace(options, accept_totals=True), lambda _: UTC)
        # A column that is empty this month must not be ignored the next.
        return mapping_text(c for table in tables for c in table.columns if c.note != EMPTY)
    except FileError:
        opened = _open(path, options) if path.is_file() else []
        if isinstance(opened, list):
            raise
        blocks = _scan(opened, options, lambda _: None)
    columns = []
    for block in blocks:
        for heading in block.header.headings:
            meaning = heading.meaning
            name = "time" if heading.index == block.time_index else None
            if meaning and meaning.what != "derived":
                name = meaning.description
            unit = meaning.unit.name if meaning and meaning.unit else None
            columns.append(Column(heading.text, name, unit))
    return mapping_text(columns)


def _open(path: Path, options: ImportOptions) -> _Sheets | list[ArchiveTable]:
    """The file's sheets, or its finished tables if it holds our own readings."""
    size = path.stat().st_size
    if size > MAX_FILE_BYTES:
        raise FileError(
            f"the file is larger than {MAX_FILE_BYTES // 2**20} MiB, which is the limit"
        )
    with path.open("rb") as file:
        head = file.read(4)
    if not head:
        raise FileError("the file is empty")
    if is_workbook(path):
        return lambda: workbook_sheets(path)
    for magic, advice in _OTHER_FORMATS.items():
        if head.startswith(magic):
            raise FileError(f"the file is {advice}")
    encoding = find_encoding(path, options.encoding)
    if next(filter(str.strip, read_lines(path, encoding)), "").lstrip().startswith("<"):
        raise FileError("the file is HTML or XML; open it in a spreadsheet, and save it as xlsx")
    elements = json_files.json_elements(path, encoding)
    if elements is None:
        return lambda: iter([text_sheet(path, encoding)])
    if json_files.holds_readings(elements):
        return json_files.own_tables(elements)
    return lambda: iter([json_files.json_sheet(elements)])


def _scan(sheets: _Sheets, options: ImportOptions, on_rows: _OnRows) -> list[Block]:
    def blocks_of(chosen: Iterator[Sheet], *, lenient: bool) -> list[Block]:
        blocks: list[Block] = []
        for sheet in chosen:
            blocks += find_blocks(sheet, options.mapping, lenient, on_rows)
            if sum(block.grid.size for block in blocks) > MAX_ROWS:
                raise too_many_rows()
        return blocks

    mapped = options.mapping is not None
    blocks = (
        blocks_of(sheets(), lenient=mapped)
        or blocks_of(map(with_full_dates, sheets()), lenient=False)
        or blocks_of(sheets(), lenient=True)
    )
    if blocks:
        return blocks
    raise FileError(
        "found no data: a table needs a row of column names, and rows under it that each have a "
        "date, such as 2026-01-31 10:00 or 31.01.2026"
    )


def _tables_among(blocks: list[Block]) -> list[Block]:
    """Leave out blocks with nothing to read, and the counters printed beside a table."""
    readable = [block for block in blocks if block.header.quantities]
    if not readable:
        block = max(blocks, key=lambda block: block.grid.size)
        names = ", ".join(quote(heading.text) for heading in block.header.headings[:12])
        raise FileError(
            f"{block.sheet.place(block.header.rows[0][0])}: none of the columns {names} is a known "
            "measurement; write them out with --save-mapping FILE, edit it, and give --mapping FILE"
        )
    tables = [block for block in readable if not _is_summary(block, readable)] or readable
    previous = None
    for block in blocks:
        if block not in tables:
            (previous or tables[0]).notes.append(_why_left_out(block))
            continue
        inherited = previous.serial if previous and previous.sheet is block.sheet else None
        footer = context.find_serial(block.below) if len(tables) == 1 else None
        block.serial = context.find_serial(block.above) or inherited or footer
        block.title = context.find_system(block.above)
        if previous and not context.mentioned_dates(block.above):
            block.period_rows = previous.period_rows or previous.above
        previous = block
    tables[0].notes += _stray_row_warnings(blocks)
    return tables


def _stray_row_warnings(blocks: list[Block]) -> list[str]:
    """Dated figures that ended up in no block may be a table whose header was not found."""
    places = {
        block.sheet.place(line): None
        for block in blocks
        for line, cells in block.above + block.below
        if is_stamp(label := row_label(cells)) and not is_number(label)
        if any(map(is_number, cells)) and line not in dict(block.undated)
    }
    if not places:
        return []
    first = next(iter(places))
    return [f"{WARNING}{len(places)} dated rows under no known header are left out, from {first}"]


def _why_left_out(block: Block) -> str:
    rows = f"the dated rows from {block.place()} are left out"
    if block.header.quantities:
        return f"{rows}: they are counter readings beside a table"
    return f"{WARNING if block.grid.size > 2 else ''}{rows}: no column is a known measurement"


def _is_summary(block: Block, blocks: list[Block]) -> bool:
    if block.grid.size > 2:
        return False
    others = [other for other in blocks if other is not block and other.sheet is block.sheet]
    if others and context.speaks_of_counters(block.above[-6:]):
        return True
    return not context.find_serial(block.above) and any(
        other.below is block.above and other.totals and other.header.names != block.header.names
        for other in others
        if not context.find_system(block.above)
    )


def _check_unit_names(blocks: list[Block], options: ImportOptions) -> None:
    headings = [heading for block in blocks for heading in block.header.headings]
    for name in options.column_units:
        if not any(is_named(heading, name) for heading in headings):
            known = ", ".join(list(dict.fromkeys(quote(each.text) for each in headings))[:30])
            raise FileError(f"--column-unit: there is no column {quote(name)}; there are {known}")


def _chosen(tables: list[ArchiveTable], options: ImportOptions) -> list[ArchiveTable]:
    chosen = [
        table
        for table in tables
        if options.table in (None, table.number) and options.meter in (None, table.serial)
    ]
    if not chosen:
        count = max(table.number for table in tables)
        raise _nothing_chosen(options, count, [table.serial or "" for table in tables])
    return chosen


def _nothing_chosen(options: ImportOptions, count: int, serials: list[str]) -> FileError:
    if options.table and options.table > count:
        return FileError(f"--table {options.table}: the file has only {count}")
    known = ", ".join(map(quote, list(dict.fromkeys(filter(None, serials)))[:20])) or "none"
    return FileError(f"--meter {quote(options.meter)} has no rows here; the file's meters: {known}")
