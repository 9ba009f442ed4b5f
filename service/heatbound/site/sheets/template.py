"""An empty spreadsheet to fill in, with the columns that most sites need."""

import csv
from io import BytesIO, StringIO

import xlsxwriter

from heatbound.site.sheets.columns import Column, headings, kinds_of

# A row that begins with # is not read.
_EXAMPLE = {
    "station": "# block-12",
    "name": "An example: this row is not read",
    "timezone": "Europe/Moscow",
    "source": "chp-1",
    "circuit": "heating",
    "scheme": "closed",
    "instruments.meter_class": "C",
    "instruments.flow_upper_m3h": "72",
    "meter": "00412345",
    "channel": "1",
    "verified": "2024-06-30",
    "contract.customer": "Housing association 12",
    "contract.number": "0017/24",
}


def csv_template() -> bytes:
    text = StringIO()
    csv.writer(text).writerows([_EXAMPLE, _EXAMPLE.values()])
    return text.getvalue().encode("utf-8-sig")


def xlsx_template() -> bytes:
    """Its cells are formatted as text, so that ids keep their zeros."""
    content = BytesIO()
    with xlsxwriter.Workbook(content, {"in_memory": True}) as workbook:
        as_text = workbook.add_format({"num_format": "@"})
        bold = workbook.add_format({"num_format": "@", "bold": True})
        known = [(name, c.owner, _described(c)) for name, c in headings().items()]
        for name, rows in (
            ("site", [list(_EXAMPLE), list(_EXAMPLE.values())]),
            ("# more columns", [("heading", "belongs to the", "holds"), *known]),
        ):
            sheet = workbook.add_worksheet(name)
            sheet.set_column(0, 99, 28 if name == "site" else 50, as_text)
            sheet.freeze_panes(1, 0)
            for index, row in enumerate(rows):
                sheet.write_row(index, 0, row, as_text if index else bold)
    return content.getvalue()


def _described(column: Column) -> str:
    return " or ".join(
        ", ".join(map(str, kind.get("enum", ()))) or kind.get("format") or kind.get("type", "any")
        for kind in kinds_of(column.schema)
    )
