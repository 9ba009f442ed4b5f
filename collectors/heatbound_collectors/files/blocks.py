"""Cutting a sheet into blocks of dated rows, each with its header, totals and the text around."""

from collections.abc import Callable
from dataclasses import dataclass, field

from heatbound_collectors.files import context
from heatbound_collectors.files.dates import is_clock, is_stamp, numbered_stamp
from heatbound_collectors.files.errors import (
    MAX_COLUMNS,
    MAX_ROWS,
    MAX_UNDATED_ROWS,
    FileError,
    too_many_rows,
)
from heatbound_collectors.files.header import (
    Header,
    find_header,
    is_blank,
    numbers_columns,
    row_label,
)
from heatbound_collectors.files.mapping import ColumnMapping
from heatbound_collectors.files.meaning import TIME_ROLES
from heatbound_collectors.files.numbers import is_mark, is_number
from heatbound_collectors.files.sheet import Grid, Row, Sheet, cell_at, text_of
from heatbound_collectors.files.vocabulary import is_label

_PROGRESS_ROWS = 20_000


@dataclass(slots=True, eq=False)
class Block:
    sheet: Sheet
    header: Header
    time_index: int
    above: list[Row]
    numbered: bool
    """Its times are day numbers or Unix time."""
    first: Row
    grid: Grid = field(default_factory=Grid)
    totals: list[tuple[int, Row]] = field(default_factory=list)
    """Each with the number of data rows above it."""
    undated: list[Row] = field(default_factory=list)
    """Rows that hold figures but no readable date."""
    remarks: list[Row] = field(default_factory=list)
    below: list[Row] = field(default_factory=list)
    period_rows: list[Row] = field(default_factory=list)
    """An earlier table's title, where this one's states no date."""
    serial: str | None = None
    title: str = ""
    notes: list[str] = field(default_factory=list)

    def place(self, row: int = 0) -> str:
        return self.sheet.place(int(self.grid.lines()[row]))

    def is_dated(self, cells: list[str]) -> bool:
        cell = cell_at(cells, self.time_index)
        if cell:
            return is_stamp(cell) or (self.numbered and numbered_stamp(cell) is not None)
        # The date may be printed only beside the day's first hour.
        hours = (cell_at(cells, each.index) for each in self.header.having("hour"))
        return is_clock(cell_at(cells, self.time_index + 1)) or any(map(str.isdigit, hours))

    def looks_like_data(self, row: Row) -> bool:
        figures = [at for at, cell in enumerate(self.first[1]) if is_number(cell)]
        filled = sum(is_number(cell_at(row[1], at)) for at in figures)
        return 2 * filled > len(figures) and not context.find_serial([row])


def find_blocks(
    sheet: Sheet, mapping: ColumnMapping | None, lenient: bool, on_rows: Callable[[int], None]
) -> list[Block]:
    """Unless `lenient`, a header needs at least one known name."""
    scanner = _Scanner(sheet, mapping, lenient)
    for count, row in enumerate(sheet.rows, 1):
        if len(row[1]) > MAX_COLUMNS and any(row[1][MAX_COLUMNS:]):
            raise FileError(f"{sheet.place(row[0])} has more than {MAX_COLUMNS:,} columns")
        if count > MAX_ROWS:
            raise too_many_rows()
        if count % _PROGRESS_ROWS == 0:
            on_rows(count)
        scanner.take(row)
        if len(scanner.pending) > MAX_UNDATED_ROWS:
            if not scanner.blocks:
                return []
            place = sheet.place(scanner.pending[0][0])
            raise FileError(f"from {place}, over {MAX_UNDATED_ROWS:,} rows have no readable date")
    scanner.close_block()
    return scanner.blocks


@dataclass(slots=True)
class _Scanner:
    sheet: Sheet
    mapping: ColumnMapping | None
    lenient: bool
    blocks: list[Block] = field(default_factory=list)
    pending: list[Row] = field(default_factory=list)
    """The rows since the last data row, other than blank ones."""
    after_total: bool = False

    def take(self, row: Row) -> None:
        block = self.blocks[-1] if self.blocks else None
        if block and not self.pending and not self.after_total and block.is_dated(row[1]):
            block.grid.append(row)
        elif not is_blank(row[1]) and not (self._closes(block, row) or self._opens(block, row)):
            self.pending.append(row)

    def _closes(self, block: Block | None, row: Row) -> bool:
        """Take a total, a mean or a faulty row that follows the data."""
        if block is None or len(self.pending) > 1:
            return False
        label = row_label(row[1])
        if is_label("total", label) or is_label("total", cell_at(row[1], block.time_index)):
            block.totals.append((block.grid.size, row))
            self.after_total = True
        elif self.pending or block.is_dated(row[1]):
            return False
        elif not is_label("mean", label):
            if self.after_total or not block.looks_like_data(row):
                return False
            block.undated.append(row)
        return True

    def _opens(self, block: Block | None, row: Row) -> bool:
        """Take the first dated row under a header, or after an interruption."""
        cells = row[1]
        if not any(is_stamp(cell) or numbered_stamp(cell) for cell in cells if cell):
            return False
        header = find_header(self.pending, self.mapping)
        if header and self._heads_a_table(header, block):
            index = _time_index(header, cells)
            if index is None:
                return False
            if not (block and self._is_page_break(block, header, cells)):
                self._start(header, index, row)
                return True
        elif block is None or not block.is_dated(cells) or not _has_values(cells):
            return False
        elif self._names_another_table(block):
            self._start(block.header, block.time_index, row)
            return True
        else:
            self._pass_over(block, self.pending)
        block.grid.append(row)
        self.pending, self.after_total = [], False
        return True

    def _heads_a_table(self, header: Header, block: Block | None) -> bool:
        if block is None or not block.header.quantities:
            return self.lenient or header.known > 0
        return header.names == block.header.names or (header.known > 1 and header.quantities > 0)

    def _is_page_break(self, block: Block, header: Header, cells: list[str]) -> bool:
        seen = {text_of(above) for _, above in block.above}
        return (
            header.names == block.header.names
            and not self.after_total
            and cell_at(cells, block.time_index) != block.first[1][block.time_index]
            and all(
                text in seen or is_label("page", text)
                for text in (text_of(cells) for _, cells in self.pending)
            )
        )

    def _names_another_table(self, block: Block) -> bool:
        return (
            context.find_serial(self.pending) not in (None, context.find_serial(block.above))
            or context.find_system(self.pending) not in ("", context.find_system(block.above))
            or context.speaks_of_counters(self.pending)
        )

    def _pass_over(self, block: Block, rows: list[Row]) -> None:
        for row in rows:
            if is_label("total", row_label(row[1])):
                block.totals.append((block.grid.size, row))
            elif block.looks_like_data(row) and not numbers_columns(row[1]):
                block.undated.append(row)
            elif not numbers_columns(row[1]):
                block.remarks.append(row)

    def _start(self, header: Header, index: int, row: Row) -> None:
        self.close_block()
        last = self.blocks[-1] if self.blocks else None
        if last and not last.header.quantities and last.grid.size <= 2:
            # It was only a title with a date in it.
            self.blocks.pop()
            self.pending = [*last.above, *last.grid.rows(list(range(last.grid.size))), *last.below]
        block = Block(self.sheet, header, index, self.pending, not is_stamp(row[1][index]), row)
        if header.rows[-1] in self.pending:
            self._pass_over(block, [each for each in self.pending if each[0] > header.rows[-1][0]])
        block.grid.append(row)
        self.blocks.append(block)
        self.pending, self.after_total = [], False

    def close_block(self) -> None:
        if self.blocks:
            self.blocks[-1].grid.close()
            self.blocks[-1].below = self.pending


def _has_values(cells: list[str]) -> bool:
    return any(is_number(cell) or is_mark(cell) for cell in cells if cell)


def _time_index(header: Header, cells: list[str]) -> int | None:
    """Where this row has its date, if it is a data row under this header."""
    for heading in header.having(*TIME_ROLES):
        for index, cell in enumerate(cells[heading.index : heading.stop], heading.index):
            if is_stamp(cell) or numbered_stamp(cell):
                return index
    filled = [index for index, cell in enumerate(cells) if cell]
    # 12.05 is a date only at the start of its row.
    dated = [at for at in filled if is_stamp(cells[at]) and not is_number(cells[at])]
    dated += [at for at in filled[:1] if is_stamp(cells[at]) and not header.having(*TIME_ROLES)]
    return (
        dated[0] if dated and any(is_number(cells[at]) for at in filled if at != dated[0]) else None
    )
