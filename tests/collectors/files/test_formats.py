"""Workbooks, JSON, and the files that are refused."""

import contextlib
import json
import zipfile
from datetime import date, time

import pytest
import xlsxwriter
import xlwt
from hypothesis import given
from hypothesis import strategies as st

from heatbound_collectors.files import MAX_FILE_BYTES, FileError, ImportOptions, read_archive
from heatbound_collectors.files.errors import MAX_ROWS
from tests.collectors.files.support import one_table, periods, read, refusal, values, write

RECORD = {"start": "2026-01-13T00:00:00+03:00", "end": "2026-01-13T01:00:00+03:00", "heat_gj": 1.5}


def test_an_xls_workbook(tmp_path):
    book = xlwt.Workbook()
    sheet = book.add_sheet("Отчёт")
    sheet.write_merge(0, 0, 0, 2, "Суточный архив, зав. № 0042")
    for column, heading in enumerate(["Дата", "Q, ГДж", "M1, т"]):
        sheet.write(2, column, heading)
    for row, (heat, mass) in enumerate([(15.125, 120), (14.5, "119,5"), (16, 121.25)]):
        sheet.write(3 + row, 0, date(2026, 1, 13 + row), xlwt.easyxf(num_format_str="DD.MM.YY"))
        sheet.write(3 + row, 1, heat)
        sheet.write(3 + row, 2, mass)
    for column, cell in enumerate(["Итого", 45.625, 360.75]):
        sheet.write(6, column, cell)
    book.save(str(tmp_path / "upload"))
    [table] = read(tmp_path / "upload")
    assert (table.serial, [total.agrees for total in table.totals]) == ("0042", [True, True])
    assert values(table, "heat_gj") == [15.125, 14.5, 16]
    assert values(table, "supply_mass_t") == [120, 119.5, 121.25]
    assert periods(table)[0] == ("2026-01-13T00:00+03:00", "2026-01-14T00:00+03:00")


def test_a_workbook_of_several_sheets(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "upload") as book:
        book.add_worksheet("Empty")
        book.add_worksheet("Notes").write(0, 0, "Read me")
        day, clock = (book.add_format({"num_format": code}) for code in ("dd.mm.yy", "hh:mm"))
        for serial in ("11", "12", "13"):
            sheet = book.add_worksheet()
            sheet.write_row(2, 1, ["Meter ID", int(serial)])
            sheet.write_row(4, 1, ["Date", "Time", "heat_gj"])
            for hour, heat in enumerate([1.234, "0,5", "около 2"]):
                sheet.write_datetime(5 + hour, 1, date(2026, 1, 13), day)
                sheet.write_datetime(5 + hour, 2, time(hour), clock)
                sheet.write(5 + hour, 3, heat)
        sheet.hide()
    tables = read(tmp_path / "upload")
    assert [(table.number, table.serial) for table in tables] == [(1, "11"), (2, "12")]
    assert values(tables[0], "heat_gj") == [1.234, 0.5]
    assert periods(tables[0])[1] == ("2026-01-13T01:00+03:00", "2026-01-13T02:00+03:00")
    assert "row 8" in tables[0].rejected[0].reason
    assert any("hidden" in note for note in tables[0].notes)


def write_ods(path, rows):
    spaces = " ".join(
        f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"'
        for name in ("office", "table", "text")
    )
    with zipfile.ZipFile(path, "w") as book:
        book.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        book.writestr("META-INF/manifest.xml", "<manifest/>")
        book.writestr(
            "content.xml",
            f"<office:document-content {spaces}><office:body><office:spreadsheet>"
            f'<table:table table:name="A">{rows}</table:table>'
            "</office:spreadsheet></office:body></office:document-content>",
        )
    return path


def test_ods(tmp_path):
    name = '<table:table-cell office:value-type="string"><text:p>{}</text:p></table:table-cell>'
    rows = (
        f"<table:table-row>{name.format('Date')}{name.format('heat_gj')}</table:table-row>"
        '<table:table-row><table:table-cell office:value-type="date" '
        'office:date-value="2026-01-13"/>'
        '<table:table-cell office:value-type="float" office:value="1.234"/></table:table-row>'
    )
    [table] = read(write_ods(tmp_path / "upload", rows))
    assert values(table, "heat_gj") == [1.234]


@pytest.mark.parametrize(
    "dump",
    [
        json.dumps,
        lambda items: json.dumps({"readings": items}, indent=2),
        lambda items: "\n".join(map(json.dumps, items)),
    ],
)
def test_our_own_readings(tmp_path, dump):
    items = [
        RECORD | {"circuit": "a/heating", "meter": "007"},
        RECORD | {"heat_gj": float("nan")},
        RECORD | {"circuit": "b/heating"},
    ]
    first, second = read(write(tmp_path, dump(items)))
    assert (values(first, "circuit"), first.serial) == (["a/heating"], "007")
    assert (second.number, second.circuit) == (2, "b/heating")
    assert "reading 2: heat_gj is not a finite number" in first.rejected[0].reason


@pytest.mark.parametrize(
    "document",
    [
        [{"serial": "7", "timestamp": "2026-01-13 10:00", "Energy counter (MWh)": 1.234}],
        {"meters": [{"serial": 7, "log": [{"ts": 1768287600, "energy_reading_mwh": 1.234}]}]},
        {"meter": "7", "time": "13.01.2026 10:00", "heat_index": {"value": 1.234, "unit": "MWh"}},
        [["meter", "time", "heat_total_gj"], ["7", "2026-01-13 10:00", 4.4424]],
        [{"meter": "7", "time": "2026-01-13 10:00", "heat_total_gj": 4.4424}],
    ],
)
def test_other_programs_json(tmp_path, document):
    [reading] = one_table(tmp_path, json.dumps(document)).readings()
    assert (reading.meter, reading.heat_total_gj) == ("7", 4.4424)
    assert reading.time.isoformat().startswith(("2026-01-13T10:00:00+03", "2026-01-13T07:00:00+00"))


@pytest.mark.parametrize(
    "text, cause",
    [
        ("", "empty"),
        ("Date;heat_gj\n", "found no data"),
        ("%PDF-1.7", "PDF"),
        ("<html><table>", "HTML"),
        ('{"readings": [', "not valid JSON"),
        ("[" * 100_000, "too deeply"),
        ("PK\x03\x04 and no more", "damaged"),
        ("Date;heat_gj\n2026-01-13;1\n2026-01-14;\0", "zero bytes"),
        ("Date;heat_gj\n" + "x\n" * (MAX_ROWS + 1), "2,000,000 rows"),
    ],
    ids=lambda value: value[:12],
)
def test_refusals(tmp_path, text, cause):
    assert cause in refusal(tmp_path, text)


def test_files_past_the_limits(tmp_path):
    with (tmp_path / "large").open("wb") as file:
        file.truncate(MAX_FILE_BYTES + 1)
    with zipfile.ZipFile(tmp_path / "bomb", "w", zipfile.ZIP_DEFLATED) as book:
        book.writestr("xl/worksheets/sheet1.xml", bytes(2**25))
    with xlsxwriter.Workbook(tmp_path / "sparse") as book:
        sheet = book.add_worksheet()
        sheet.write(0, 0, 1)
        sheet.write(1_000_000, 16_000, 1)
    cell = '<table:table-cell table:number-columns-repeated="900" office:value="1"/>'
    write_ods(
        tmp_path / "repeated",
        f'<table:table-row table:number-rows-repeated="90000">{cell}</table:table-row>',
    )
    for name in ("large", "bomb", "sparse", "repeated"):
        with pytest.raises(FileError, match="limit"):
            read(tmp_path / name)
    with pytest.raises(FileError, match="cannot read"):
        read(tmp_path / "absent")


def test_the_callers_own_error_passes(tmp_path):
    def zone_of(serial):
        raise ConnectionError(serial)

    path = write(tmp_path, "meter,date,heat_gj\n7,2026-01-13,1\n")
    with pytest.raises(ConnectionError, match="7"):
        read_archive(path, ImportOptions(), zone_of)


HEADINGS = ["Дата", "Час", "start", "end", "meter", "System", "Q, Гкал", "heat_gj", "heat_total_gj"]
HEADINGS += ["M1, т", "Mг", "Volume", "Flow", "t1", "t2", "P1, МПа", "hours", "Ошибки", "", "x"]
CELLS = [
    "",
    "0",
    "1",
    "24",
    "1,234",
    "1.5",
    "-3",
    "1e9",
    "45000",
    "U",
    "n/a",
    "Итого",
    "10:00",
    "01.02",
]
CELLS += ["29.03.2026 03:30", "25.10.2026 03:00", "2026-01-13", "14.01.26", "2026-01", "01.01.0001"]


@given(
    st.lists(st.sampled_from(HEADINGS), min_size=1, max_size=6),
    st.lists(st.lists(st.sampled_from(CELLS), min_size=1, max_size=7), max_size=8),
    st.sampled_from([";", ",", "   "]),
)
def test_any_table_gives_valid_readings_or_a_refusal(tmp_path_factory, headings, rows, separator):
    text = "\n".join(map(separator.join, [["Дата", *headings], *rows]))
    with contextlib.suppress(FileError):
        tables = read(write(tmp_path_factory.mktemp("any"), text), "Europe/Tallinn")
        assert all(len(list(table.readings())) <= table.rows for table in tables)


def test_our_readings_with_numbers_in_quotes(tmp_path):
    readings = [RECORD | {"meter": "42", "heat_gj": heat} for heat in ("1.5", "1,500")]
    table = one_table(tmp_path, json.dumps(readings))
    assert (table.serial, values(table, "heat_gj")) == ("42", [1.5])
    assert "heat_gj must be a number" in table.rejected[0].reason
