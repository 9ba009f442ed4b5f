"""A laboratory's small table with named columns, from CSV or a workbook, as people save them."""

import csv
import math
import re
import zipfile
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from heatbound.errors import InputError
from heatbound_collectors.files.errors import FileError, quote
from heatbound_collectors.files.numbers import read_numbers, shown
from heatbound_collectors.files.sheet import Sheet, cell_at
from heatbound_collectors.files.text import find_encoding, read_lines
from heatbound_collectors.files.workbook import is_workbook, workbook_sheets

MAX_FILE_BYTES = 4 * 2**20

_SEPARATORS = ",;\t|"
_SPELLINGS = {"%": " percent ", "m³": "m3", "/": "", "°": ""}
_BARE = re.compile(r"[-+−.,'’\d\seE]+")
_PERCENT_FORMATS = {"9", "10"}  # built into xlsx


@dataclass(frozen=True, slots=True)
class Row:
    place: str
    line: int
    cells: dict[str, str]  # by column, without the empty ones


@dataclass(frozen=True, slots=True)
class Table:
    rows: list[Row]
    above: list[tuple[str, list[str]]]  # each earlier row's place and its cells that are not empty
    warnings: list[str]


def key_of(heading: str) -> str:
    """The form in which headings are compared.

    >>> key_of("Error, %"), key_of("Ref flow (m³/h)")
    ('error_percent', 'ref_flow_m3h')
    """
    text = heading.lower()
    for sign, spelling in _SPELLINGS.items():
        text = text.replace(sign, spelling)
    return "_".join(re.findall(r"[^\W_]+", text))


def plain(cell: str) -> str:
    """A cell as one line of text, without the apostrophe that tells a spreadsheet it is text."""
    text = "".join(c for c in shown(cell) if c.isprintable() or c.isspace())
    return " ".join(text.removeprefix("'").split())


def read_table(path: Path, columns: Mapping[str, str], encoding: str | None) -> Table:
    """The one table in the file. `columns` maps each heading's key to its column's name."""
    try:
        tables = [table for sheet in _sheets(path, encoding) if (table := _find(sheet, columns))]
    except (FileError, csv.Error) as error:
        raise InputError(str(error)) from None
    if not tables:
        some = ", ".join(list(dict.fromkeys(columns.values()))[:4])
        raise InputError(f"no row has the headings of the table, such as {some}")
    if len(tables) > 1:
        raise InputError("several sheets hold such a table; keep one in a file")
    return tables[0]


def _sheets(path: Path, stated: str | None) -> Iterator[Sheet]:
    if path.stat().st_size > MAX_FILE_BYTES:
        raise InputError(f"the file is larger than {MAX_FILE_BYTES // 2**20} MiB, the limit")
    if is_workbook(path):
        yield from workbook_sheets(path)
        return
    try:
        "text".encode(stated or "utf-8")
    except LookupError:
        raise InputError(f"unknown encoding {quote(stated)}") from None
    lines = list(read_lines(path, find_encoding(path, stated)))
    # Only the right separator splits the headings, so each is offered as if it were a sheet.
    for separator in _SEPARATORS:
        reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
        yield Sheet(((reader.line_num, cells) for cells in reader), [], separator=separator)


def _find(sheet: Sheet, columns: Mapping[str, str]) -> Table | None:
    above: list[tuple[str, list[str]]] = []
    for line, cells in sheet.rows:
        names = [columns.get(key_of(cell)) for cell in cells]
        if len(set(names) - {None}) >= 2:
            return _below(sheet, cells, names, above)
        if filled := [cell.strip() for cell in cells if cell.strip()]:
            above.append((sheet.place(line), filled))
    return None


def _below(
    sheet: Sheet, headings: list[str], names: list[str | None], above: list[tuple[str, list[str]]]
) -> Table:
    for name in filter(None, names):
        if names.count(name) > 1:
            raise InputError(f"two columns are {name}; keep one")
    width = max(at for at, heading in enumerate(headings, 1) if heading.strip())
    rows = []
    for line, cells in sheet.rows:
        if list(map(key_of, cells[:width])) == list(map(key_of, headings[:width])):
            continue  # headings repeated on each printed page
        if any(cell.strip() for cell in cells[width:]):
            raise InputError(
                f"{sheet.place(line)} has more cells than there are headings; in a file of commas, "
                "a decimal comma needs quotes"
            )
        if any("\n" in cell and sheet.separator in cell for cell in cells):
            raise InputError(f"{sheet.place(line)}: an open quotation mark swallows rows")
        found = {name: cell_at(cells, at).strip() for at, name in enumerate(names) if name}
        if filled := {name: cell for name, cell in found.items() if cell}:
            rows.append(Row(sheet.place(line), line, filled))
    unknown = [quote(h) for h, name in zip(headings, names, strict=True) if h.strip() and not name]
    return Table(rows, above, [f"columns left out: {', '.join(unknown)}"] if unknown else [])


def read_figures(rows: Sequence[Row], is_figure: Callable[[str], bool]) -> list[dict[str, float]]:
    """Each row's numbers by column. A dash is no value, and any other text is refused."""
    cells = [(at, name) for at, row in enumerate(rows) for name in row.cells if is_figure(name)]
    texts = [_without_signs(name, rows[at].cells[name]) for at, name in cells]
    # One call for all, since the figures that read only one way tell how to read the rest.
    numbers = read_numbers([[text] for text in texts], len(texts))
    figures: list[dict[str, float]] = [{} for _ in rows]
    for index, (at, name) in enumerate(cells):
        where = f"{rows[at].place}, {name}: {quote(shown(rows[at].cells[name]))}"
        value = float(numbers.values[index])
        has_unit = not math.isnan(value) and not _BARE.fullmatch(texts[index])
        if index in numbers.unreadable or index in numbers.flags or has_unit:
            raise InputError(f"{where} is not a plain number")
        for mark, two_way in numbers.two_way.items():
            if two_way[index] and numbers.marks_seen - {mark}:
                raise InputError(
                    f"{where} may be a fraction or thousands; use one decimal mark in the file, "
                    "and none for thousands"
                )
        if not math.isnan(value):
            figures[at][name] = value
    return figures


def _without_signs(column: str, cell: str) -> str:
    if column.startswith("uncertainty"):
        cell = cell.removeprefix("±")
    return (cell.removesuffix("%") if column.endswith("percent") else cell).strip()


def shows_percentages(path: Path) -> bool:
    """Whether a workbook has a number formatted so that 0.0012 is shown as 0.12 %."""
    if not zipfile.is_zipfile(path):
        return False
    with zipfile.ZipFile(path) as archive:
        parts = {n: archive.read(n).decode(errors="replace") for n in archive.namelist()}
    if "content.xml" in parts:
        return 'office:value-type="percentage"' in parts["content.xml"]
    styles = parts.get("xl/styles.xml", "")
    formats = _PERCENT_FORMATS | {
        number
        for number, code in re.findall(r'<numFmt numFmtId="(\d+)" formatCode="([^"]*)"', styles)
        if "%" in re.sub(r"&quot;.*?&quot;|\\.", "", code)
    }
    cell_formats = re.findall(r'<xf [^>]*?numFmtId="(\d+)"', styles.partition("<cellXfs")[2])
    used = {
        int(style)
        for name, text in parts.items()
        if name.startswith("xl/worksheets/")
        for style in re.findall(r'<c [^>]*?\bs="(\d+)"(?: t="n")?>', text)
    }
    return any(number in formats for style, number in enumerate(cell_formats) if style in used)
