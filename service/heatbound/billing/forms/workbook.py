"""Workbooks. Numbers and times are real cells, and text is never taken for a formula."""

import io
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from datetime import datetime
from decimal import Decimal
from typing import Any

import xlsxwriter

from heatbound.billing.forms.layout import Cell, Figure, Layout, Moment, Table

_SHEET_NAME_MAX = 31


class _Writer:
    def __init__(self, book: Any) -> None:
        self._book, self._row = book, 0
        self._formats: dict[str, Any] = {}

    def sheet(self, name: str, first_width: int, width: int) -> Any:
        self._sheet, self._row = self._book.add_worksheet(name[:_SHEET_NAME_MAX]), 0
        self._sheet.set_column(0, 0, first_width)
        self._sheet.set_column(1, 40, width)
        self._sheet.set_paper(9)
        self._sheet.set_landscape()
        self._sheet.fit_to_pages(1, 0)
        return self._sheet

    def table(self, table: Table) -> None:
        if table.title:
            self.row([table.title], bold=True)
        if table.head:
            self.row(table.head, bold=True, bottom=1, text_wrap=True, align="center")
        for index, cells in enumerate(table.rows):
            self.row(cells, bold=index in table.strong)
        if table.note:
            self.row([table.note])
        self.row([])

    def row(self, cells: Sequence[Cell], **style: object) -> None:
        for column, cell in enumerate(cells):
            place = self._row, column
            if isinstance(cell, Moment):
                shown = "yyyy-mm-dd hh:mm" if cell.has_time else "yyyy-mm-dd"
                form = self._format(num_format=shown, align="left", **style)
                self._sheet.write_datetime(*place, cell.value.replace(tzinfo=None), form)
            elif isinstance(cell, Figure):
                if cell.value is not None:
                    shown = f'"{cell.prefix}"' * bool(cell.prefix) + f"{0:.{cell.decimals}f}"
                    form = self._format(num_format=shown, **style)
                    self._sheet.write_number(*place, float(cell.value), form)
            elif cell:
                self._write_text(place, cell, self._format(**style))
        self._row += 1

    def _write_text(self, place: tuple[int, int], text: str, form: Any) -> None:
        if text.startswith("<r>") and text.endswith("</r>"):
            # XlsxWriter would copy such a string into the file as markup.
            self._sheet.write_rich_string(*place, text[0], text[1], text[2:], form)
        else:
            self._sheet.write_string(*place, text, form)

    def _format(self, **style: object) -> Any:
        key = repr(style)
        if key not in self._formats:
            self._formats[key] = self._book.add_format(style)
        return self._formats[key]


@contextmanager
def _writing(content: io.BytesIO) -> Iterator[_Writer]:
    with xlsxwriter.Workbook(content, {"in_memory": True}) as book:
        yield _Writer(book)


def statement_xlsx(layout: Layout) -> bytes:
    content = io.BytesIO()
    with _writing(content) as writer:
        writer.sheet(layout.label("total"), 36, 20)
        writer.row([f"{layout.label('title')} {layout.subtitle}".strip()], bold=True, font_size=14)
        for notice in layout.notices:
            writer.row([notice], bold=True, font_color="#a11616")
        for table in (layout.heading(), *layout.payables(), *layout.explanations()):
            writer.table(table)
        writer.row([layout.label("assumptions")])
        if layout.issued:
            writer.row(["SHA-256", layout.issued.sha256])
        for place, (name, sheet) in enumerate(layout.statement.circuits.items(), 1):
            writer.sheet(f"{place} {name}", 30, 16)
            tables = layout.details(name), layout.days(sheet), *layout.summaries(sheet)
            for table in (*tables, layout.counters(sheet)):
                writer.table(table)
    return content.getvalue()


def table_xlsx(names: Sequence[str], rows: Iterable[Sequence[object]]) -> bytes:
    content = io.BytesIO()
    with _writing(content) as writer:
        writer.sheet("statements", 12, 18).freeze_panes(1, 0)
        writer.row(names, bold=True)
        for row in rows:
            writer.row(list(map(_cell, row)))
    return content.getvalue()


def _cell(value: object) -> Cell:
    match value:
        case bool():
            return str(value).lower()
        case datetime():
            return Moment(value)
        case Decimal():
            return Figure(value, -int(value.as_tuple().exponent))
        case int() | float():
            return Figure(value, 3 if isinstance(value, float) else 0)
    return "" if value is None else str(value)
