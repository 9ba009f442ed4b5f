"""What the rows say of each station, circuit and meter, and in which cell they say it."""

import re
from dataclasses import dataclass, field
from typing import NamedTuple

from xlsxwriter.utility import xl_col_to_name

from heatbound.site.sheets.cells import value_of
from heatbound.site.sheets.columns import MODELS, Column, Owner, column_named, nearest_heading
from heatbound.site.sheets.grids import Grid, header_index
from heatbound_collectors.parsing import quote

UNNUMBERED = ""  # the channel of a row that gives none
_EMPTY = {"", "-", "–", "—", "N/A", "n/a", "NA", "NULL"}
_TOTAL = re.compile(r"(?:total|итого|всего):?", re.IGNORECASE)
_FORMULA_ERROR = re.compile(r"#(?:N/A|Н/Д|\w+(?:/0)?[!?])")
_ROUNDED_ID = re.compile(r"\d(?:[.,]\d+E\+?|E\+)\d+", re.IGNORECASE)

Path = tuple[str, ...]


class Cell(NamedTuple):
    value: object
    place: str


@dataclass
class Entry:
    place: str  # of the first row that names it
    cells: dict[Path, Cell] = field(default_factory=dict)


@dataclass
class Entries:
    """Circuits are under `station/circuit`. Rows that name the same thing add to each other."""

    of: dict[Owner, dict[str, Entry]] = field(default_factory=lambda: {o: {} for o in MODELS})
    problems: list[str] = field(default_factory=list)
    skipped: list[str] = field(default_factory=list)

    def read(self, grid: Grid) -> None:
        index = header_index([cells for _, cells in grid.rows])
        if index is None:
            if any(any(cells) for _, cells in grid.rows):
                self.skipped.append(f"{grid.name} has no column station, circuit or meter")
            return
        header_line, header = grid.rows[index]
        known = len(self.problems)
        columns = self._columns(f"{grid.name}, row {header_line}", header)
        if len(self.problems) > known:
            return
        for line, cells in grid.rows[index + 1 :]:
            row, known = f"{grid.name}, row {line}", len(self.problems)
            ids = [c for at, c in enumerate(cells) if c and at in columns and columns[at].is_id]
            if cells == header or _is_remark(cells, header):
                continue
            if line == header_line + 1 and not ids and not any(c[:1].isdigit() for c in cells):
                self.skipped.append(f"{row} is taken for units")
            elif len(ids) == 1 and _TOTAL.fullmatch(ids[0]):
                self.skipped.append(f"{row} is taken for totals")
            else:
                values = self._values(grid, row, header, columns, cells)
                if len(self.problems) == known:
                    self._add(row, values)

    def _columns(self, row: str, header: list[str]) -> dict[int, Column]:
        columns: dict[int, Column] = {}
        for index, heading in enumerate(header):
            if not heading or heading.startswith("#"):
                continue
            place, column = _place(row, header, index), column_named(heading)
            if column is None:
                self.problems.append(
                    f"{place}: unknown column; the nearest known is {nearest_heading(heading)}. "
                    "To have it ignored, begin its heading with #"
                )
            elif column in columns.values():
                self.problems.append(f"{place}: an earlier column means the same")
            else:
                columns[index] = column
        return columns

    def _values(
        self, grid: Grid, row: str, header: list[str], columns: dict[int, Column], cells: list[str]
    ) -> dict[Owner, dict[Path, Cell]]:
        values: dict[Owner, dict[Path, Cell]] = {owner: {} for owner in MODELS}
        for index, text in enumerate(cells):
            if text in _EMPTY:
                continue
            place = _place(row, header, index)
            if column := columns.get(index):
                try:
                    values[column.owner][column.path] = Cell(_value(text, column, grid), place)
                except ValueError as error:
                    self.problems.append(f"{place}: {error}")
            elif not "".join(header[index : index + 1]):
                self.problems.append(f"{place}: {quote(text)} stands under no heading")
        return values

    def _add(self, row: str, values: dict[Owner, dict[Path, Cell]]) -> None:
        ids = {owner: cells.pop(("id",), None) for owner, cells in values.items()}
        if (circuit := ids["circuit"]) and "/" not in str(circuit.value):
            if ids["station"] is None:
                self.problems.append(f"{circuit.place}: needs its station, in every row")
                return
            circuit = circuit._replace(value=f"{ids['station'].value}/{circuit.value}")
        if circuit:
            station = circuit._replace(value=str(circuit.value).partition("/")[0])
            if ids["station"] and ids["station"].value != station.value:
                self.problems.append(f"{circuit.place}: is not of the row's station")
                return
            ids |= {"station": ids["station"] or station, "circuit": circuit}
        if ids["meter"]:
            self._route(values["meter"], circuit)
        for owner, cells in values.items():
            if name := ids[owner]:
                entry = self.of[owner].setdefault(str(name.value), Entry(row, {("id",): name}))
                self._merge(entry, cells, owner)
            elif cells:
                self.problems.append(f"{next(iter(cells.values())).place}: the row has no {owner}")

    def _route(self, cells: dict[Path, Cell], circuit: Cell | None) -> None:
        channel, pipe = cells.pop(("channel",), None), cells.pop(("pipe",), None)
        if circuit is None:
            if stray := channel or pipe:
                self.problems.append(f"{stray.place}: the row has no circuit")
            return
        system = str(channel.value) if channel else UNNUMBERED
        cells["channels", system, "circuit"] = circuit
        if pipe:
            cells["channels", system, "pipe"] = pipe

    def _merge(self, entry: Entry, cells: dict[Path, Cell], owner: Owner) -> None:
        for path, cell in cells.items():
            first = entry.cells.setdefault(path, cell)
            if first.value != cell.value:
                hint = "; number a meter's circuits in a column channel" * (path[0] == "channels")
                self.problems.append(
                    f"{cell.place}: differs from {first.place} for the same {owner}{hint}"
                )


def _place(row: str, header: list[str], index: int) -> str:
    heading = "".join(header[index : index + 1])
    return f"{row}, column {xl_col_to_name(index)}" + (f" ({heading})" if heading else "")


def _is_remark(cells: list[str], header: list[str]) -> bool:
    """A row that begins with #, or the line under a Markdown table's headings."""
    filled = [cell for cell in cells if cell]
    if all(re.fullmatch(r":?-{2,}:?", cell) for cell in filled):
        return True
    is_ignored_column = "".join(header[:1]).startswith("#")
    first = "" if is_ignored_column else cells[0]
    return first.startswith("#") and not _FORMULA_ERROR.fullmatch(first)


def _value(text: str, column: Column, grid: Grid) -> object:
    if _FORMULA_ERROR.fullmatch(text):
        raise ValueError(f"holds the error {text}")
    if column.is_id and _ROUNDED_ID.fullmatch(text):
        raise ValueError(f"{text} is a long number that a spreadsheet rounded; type it as text")
    is_percent = column.path[-1].endswith("percent")
    is_stored_number = text in grid.numbers
    if column.is_id and is_stored_number and "zeros" in grid.disguises:
        raise ValueError(f"{text} is a number, whose leading zeros would be lost; type it as text")
    if (
        is_percent
        and is_stored_number
        and "percent" in grid.disguises
        and 0 < abs(float(text)) <= 1
    ):
        raise ValueError(
            f"{text} may be {float(text) * 100:g} %, since the workbook has cells formatted as "
            "percentages; type it as text, or save the sheet as CSV"
        )
    return text if column.is_id else value_of(text, column.schema, is_percent=is_percent)
