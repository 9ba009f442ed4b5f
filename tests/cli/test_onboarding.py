import re
import zipfile
from datetime import date
from pathlib import Path

import pytest
import xlsxwriter
import yaml

from tests.support.site import circuit, station

HEADER = "station;timezone;circuit;scheme;instruments.meter_class;instruments.flow_upper_m3h;meter"
ROW = "block;Europe/Moscow;heating;closed;C;12,5;00412345"


def exported(heatbound):
    return yaml.safe_load(heatbound("site", "export").out)


def apply_csv(heatbound, *lines, options=(), ok=True, encoding="utf-8"):
    Path("sheet.csv").write_text("\n".join(lines), encoding=encoding)
    return heatbound("apply", "sheet.csv", *options, ok=ok)


def write_xlsx(**sheets):
    """A cell is a value, or a value and its number format."""
    with xlsxwriter.Workbook("book.xlsx") as workbook:
        for name, rows in sheets.items():
            sheet = workbook.add_worksheet(name)
            for row, cells in enumerate(rows):
                for column, cell in enumerate(cells):
                    value, form = cell if isinstance(cell, tuple) else (cell, "General")
                    sheet.write(row, column, value, workbook.add_format({"num_format": form}))
    return "book.xlsx"


def test_the_starter_applies_as_written_and_is_never_written_over(heatbound):
    heatbound("init", "--timezone", "Asia/Omsk")
    heatbound("apply", "site.yaml")
    assert exported(heatbound)["stations"][0]["timezone"] == "Asia/Omsk"
    examples = re.sub(
        r"(?m)^( +)# (?=[- ]|\w+: [^ ]+(?: +#|$))", r"\1", Path("site.yaml").read_text()
    )
    Path("site.yaml").write_text(examples)
    assert "exists" in heatbound("init", ok=False).err
    assert "new meter 00412345" in heatbound("apply", "site.yaml").out


@pytest.mark.parametrize(
    "name, options, schemes",
    [
        ("vist_four_systems_2022-07.csv", (), [["closed", "open-two-meters", "closed", "closed"]]),
        ("tsrv042_summer_2022-08.csv", (), [["closed", "single-pipe"]]),
        ("vkt7_dhw_2017-11.txt", (), [["open-two-meters"]]),
        ("km5_heating_2017-11.txt", (), [["closed"]]),
        (
            "predist_leak_substations_10min.csv",
            ("--column-unit", "p_net_meter_energy=kWh"),
            [["closed"]] * 4,
        ),
    ],
)
def test_a_draft_applies_and_routes_its_own_archive(heatbound, corpus, name, options, schemes):
    archive = corpus / "archives" / name
    heatbound("init", "--from", archive, *options)
    for line in Path("site.yaml").read_text().splitlines():
        if re.match(r" +(timezone|scheme|flow_meter|meter_class|flow_upper_m3h):", line):
            assert "# GUESS" in line
    heatbound("apply", "site.yaml")
    stations = exported(heatbound)["stations"]
    assert [[each["scheme"] for each in entry["circuits"]] for entry in stations] == schemes
    assert "0 conflicts, 0 rejected" in heatbound("import", archive, *options).out


def test_a_template_stores_nothing_until_its_example_is_made_a_row(heatbound):
    for name in ("sheet.xlsx", "sheet.csv"):
        heatbound("init", name)
        assert "has no rows" in heatbound("apply", name, ok=False).err
    assert not Path("heatbound-data").exists()
    apply_csv(heatbound, Path("sheet.csv").read_text().replace("# ", ""))
    site = exported(heatbound)
    assert (site["meters"][0]["id"], site["stations"][0]["contract"]["number"]) == (
        "00412345",
        "0017/24",
    )


def test_a_sheet_says_what_the_site_file_would(heatbound):
    lines = [
        "Список узлов учёта",
        "",
        f"{HEADER};Channel;Name;from;verified;mbus.url;mbus.address;# remarks",
        ";;;;;m3/h",
        f"{ROW};1;Дом 12;15.01.2026 10:00;30.06.2024;tcp://127.0.0.1:10001;5;anything",
        "block;;dhw;Open-Two-Meters;2;1 250;00412345;2",
        "Итого;;;;;1262,5",
    ]
    assert "nothing was stored" in apply_csv(heatbound, *lines, options=["--dry-run"]).out
    assert not Path("heatbound-data").exists()
    assert "row 7 is taken for totals" in apply_csv(heatbound, *lines, encoding="cp1251").err
    assert "No changes" in apply_csv(heatbound, *lines).out
    circuits = (
        circuit(instruments={"meter_class": "C", "flow_upper_m3h": 12.5}),
        circuit(
            "dhw", scheme="open-two-meters", instruments={"meter_class": 2, "flow_upper_m3h": 1250}
        ),
    )
    meter = {
        "id": "00412345",
        "channels": {1: "block/heating", 2: "block/dhw"},
        "from": "2026-01-15T10:00:00+03:00",
        "verified": "2024-06-30",
        "mbus": {"url": "tcp://127.0.0.1:10001", "address": 5},
    }
    same = heatbound.apply(station("block", *circuits, name="Дом 12"), meters=[meter])
    assert "No changes" in same.out
    assert "No changes" in apply_csv(heatbound, "meter,circuit", "00412345,block/dhw").out


def test_a_sheet_of_contracts_leaves_all_else_as_stored(heatbound):
    heatbound.apply(station(name="Block", source="chp", contract={"unit": "Gcal"}), station("new"))
    expected = exported(heatbound)
    header = "station,contract.customer,contract.rules,contract.circuits.heating.design_load_kw"
    rows = 'block,"Smith, Jones",,', "new,007,ru-1034,120"
    apply_csv(heatbound, header, *rows, options=["--from", "always"])
    site = exported(heatbound)
    contract = site["stations"][1].pop("contract")
    assert (contract["customer"], contract["rules"]["name"]) == ("007", "ru-1034")
    assert contract["circuits"]["heating"]["design_load_kw"] == 120
    expected["stations"][0]["contract"]["customer"] = "Smith, Jones"
    assert site == expected


def test_defaults_follow_a_changed_class_and_stated_limits_stay(heatbound):
    limits = {"meter_class": "B", "flow_upper_m3h": 50, "calculator_percent": 0.1}
    heatbound.apply(station("block", circuit(instruments=limits, basis="meter")))
    Path("day.csv").write_text("Date;Q, Gcal\n15.01.2026;3\n16.01.2026;2")
    heatbound("import", "day.csv", "--circuit", "block/heating", "--kind", "records")
    lines = "circuit,instruments.meter_class,instruments.flow_upper_m3h", "block/heating,1,100"
    assert "--from" in apply_csv(heatbound, *lines, ok=False).err
    apply_csv(heatbound, *lines, options=["--from", "now"])
    limits |= {"meter_class": 1, "flow_upper_m3h": 100}
    same = heatbound.apply(station("block", circuit(instruments=limits, basis="meter")))
    assert "No changes" in same.out


def test_a_workbook_may_spread_over_sheets(heatbound):
    book = write_xlsx(
        stations=[["station", "time zone"], ["012", "Europe/Moscow"]],
        circuits=[
            ["circuit", "scheme", "instruments"],
            ["012/heating", "closed", "ekonom-stu-15.2"],
        ],
        meters=[
            ["serial", "station", "circuit", "verified", "pipe"],
            [11120895, "012", "heating", (date(2024, 6, 30), "dd/mm/yy"), "makeup"],
        ],
        notes=[["Ask about the basement"]],
    )
    assert 'sheet "notes" has no column station' in heatbound("apply", book).err
    site = exported(heatbound)
    assert site["stations"][0]["circuits"][0]["instruments"]["from_passport"] == ["ekonom-stu-15.2"]
    [meter] = site["meters"]
    assert (meter["id"], str(meter["verified"][0])) == ("11120895", "2024-06-30")
    assert [*meter["channels"].values()] == [{"circuit": "012/heating", "pipe": "makeup"}]


def test_an_ods_file(heatbound):
    cell = '<table:table-cell office:value-type="string"><text:p>{}</text:p></table:table-cell>'
    rows = "".join(
        f"<table:table-row>{''.join(map(cell.format, line.split(';')))}</table:table-row>"
        for line in (HEADER, ROW)
    )
    names = " ".join(
        f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"'
        for name in ("office", "table", "text")
    )
    with zipfile.ZipFile("book.ods", "w") as book:
        book.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        book.writestr("META-INF/manifest.xml", "<manifest/>")
        book.writestr(
            "content.xml",
            f"<office:document-content {names}><office:body><office:spreadsheet>"
            f'<table:table table:name="site">{rows}</table:table>'
            "</office:spreadsheet></office:body></office:document-content>",
        )
    assert "new meter 00412345" in heatbound("apply", "book.ods").out


@pytest.mark.parametrize(
    "heading, cell, cause",
    [
        ("meter", (412345, "00000000"), 'sheet "site", row 4, column C .*leading zeros'),
        ("instruments.flow.percent", (0.02, "0%"), "row 4, column C .*may be 2 %"),
        ("basis", "guess", r"row 4, column C \(basis\): expected 'auto'"),
    ],
)
def test_a_workbook_cell_that_shows_another_value_is_refused(heatbound, heading, cell, cause):
    heatbound.apply(station())
    book = write_xlsx(site=[[], [], [None, "circuit", heading], [None, "block/heating", cell]])
    assert re.search(cause, heatbound("apply", book, ok=False).err)


def test_a_failed_formula_is_not_an_empty_cell(heatbound):
    with xlsxwriter.Workbook("book.xlsx") as workbook:
        sheet = workbook.add_worksheet()
        sheet.write_row(0, 0, ["station", "timezone", "name"])
        sheet.write_row(1, 0, ["block", "UTC"])
        sheet.write_formula("C2", "=NA()", None, "#N/A")
    assert "cell C2: holds a formula's error" in heatbound("apply", "book.xlsx", ok=False).err


@pytest.mark.parametrize(
    "lines, cause",
    [
        ((HEADER, ROW.replace("closed", "shut")), r"row 2, column D \(scheme\): expected 'closed'"),
        ((HEADER, ROW.replace("12,5", "1,250")), "row 2, column F .*may be 1.250 or 1250"),
        ((HEADER, ROW.replace("00412345", "412345")), "column G .*looks like the meter 00412345"),
        ((HEADER, ROW.replace("00412345", "4,12345E+11")), "column G .*a spreadsheet rounded"),
        ((HEADER, ROW.replace("00412345", "4.12345E11")), "column G .*a spreadsheet rounded"),
        ((HEADER, ROW.replace("heating", "Heating")), "looks like the circuit block/heating"),
        ((HEADER, ROW, ROW.replace("12,5", "15")), "row 3, column F .*differs from .*row 2"),
        ((HEADER, ROW, ROW.replace("heating", "dhw")), "in a column channel"),
        ((HEADER, ROW.removeprefix("block")), "row 2, column C .*needs its station"),
        ((HEADER, f"{ROW};7"), "column H: .* under no heading"),
        (
            (f"{HEADER};temp_max_c", ROW),
            "row 1, column H .*nearest known is instruments.temp_max_c",
        ),
        (("station,contract.customer", "typo,Smith"), "row 2, column timezone: is required"),
        (("meter,circuit", "7,block/typo"), "row 2, column scheme: is required"),
        (("meter,verified", "00412345,05/06/2024"), "the day or the month first"),
    ],
)
def test_an_error_names_its_cell_and_changes_nothing(heatbound, lines, cause):
    apply_csv(heatbound, HEADER, ROW)
    before = exported(heatbound)
    assert re.search(f"sheet.csv.*{cause}", apply_csv(heatbound, *lines, ok=False).err)
    assert exported(heatbound) == before
