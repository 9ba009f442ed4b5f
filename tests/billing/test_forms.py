import csv
import io
import zipfile
from datetime import date
from string import Formatter

import pytest
from pypdf import PdfReader
from python_calamine import CalamineWorkbook

from heatbound.billing.words import words
from tests.support.billing import RULES, agree, days, issue, send
from tests.support.site import circuit, station

CUSTOMER = '=HYPERLINK("x") #strong[ТСЖ] <b>*Дом*</b>'
ADDRESS = "<r><t>улица</t></r>"


@pytest.fixture
def billed(lite):
    circuits = circuit(), circuit("dhw", scheme="open-two-meters")
    agree(lite, *circuits, **RULES, customer=CUSTOMER, address=ADDRESS, language="ru")
    lite.post(*days(range(28), faults=["@E1"]), *days(circuit="block/dhw", return_mass_t=200.0))
    issue(lite)
    return lite


def download(site, path="1", **parameters):
    answer = site.api.get(f"/v1/statements/{path}", params=parameters)
    assert answer.status_code == 200, answer.text
    return answer.content


def csv_rows(content):
    return list(csv.DictReader(io.StringIO(content.decode())))


def sheets(content):
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        assert not any(b"<f>" in archive.read(name) for name in archive.namelist())
    book = CalamineWorkbook.from_filelike(io.BytesIO(content))
    return [book.get_sheet_by_name(name).to_python() for name in book.sheet_names]


def test_csv(billed):
    rows = csv_rows(download(billed, format="csv"))
    assert [row["row"] for row in rows] == (["day"] * 30 + ["circuit"]) * 2 + ["station"]
    assert (rows[0]["customer"], rows[0]["faults"]) == (f"'{CUSTOMER}", "'@E1")
    assert (rows[0]["heat"], rows[29]["heat"], rows[-1]["payable_total"]) == ("7.2", "", "432.000")


def test_a_workbook_has_real_numbers_and_dates(billed):
    summary, heating, _ = sheets(download(billed, format="xlsx", language="en"))
    cells = {row[0]: row[1:] for row in summary}
    assert (cells["Customer"][0], cells["Address"][0]) == (CUSTOMER, ADDRESS)
    assert cells["Total"][:3] == [216, 216, 432]
    daily = [row for row in heating if isinstance(row[0], date)]
    assert (daily[0][:2], daily[29][:2]) == ([date(2026, 4, 1), 7.2], [date(2026, 4, 30), ""])


@pytest.mark.parametrize(("language", "total"), [(None, "432,000"), ("en", "432.000")])
def test_a_pdf_keeps_users_text_as_text(billed, language, total):
    chosen = {"language": language} if language else {}
    pages = PdfReader(io.BytesIO(download(billed, format="pdf", **chosen))).pages
    text = pages[0].extract_text()
    assert CUSTOMER in text and ADDRESS in text and total in text
    assert billed.get("/v1/statements/1")["sha256"] in text.replace("\n", "")
    assert len(pages) == 3


def test_a_pdf_says_when_it_is_not_in_force(lite):
    request = {"station": "block", "start": "2026-04-01", "end": "2026-04-02"}
    preview = lite.api.post("/v1/statements/preview?format=pdf", json=request).content
    issue(lite, **request)
    send(lite, "statements/1/void", {"reason": "the #wrong {day}"})
    for content, notice in ((preview, "Preview"), (download(lite, format="pdf"), "#wrong {day}")):
        assert notice in PdfReader(io.BytesIO(content)).pages[0].extract_text()


def test_the_flat_file_has_each_stations_latest_statement(billed):
    billed.apply(station("empty"))
    billed.post(*days([28, 29], 7.0))
    issue(billed)
    issue(billed, station="empty")
    issue(billed, station="empty", month="2026-05")
    rows = csv_rows(download(billed, "export", month="2026-04"))
    assert [(r["station"], r["total"], r["total_change"], r["complete"]) for r in rows] == [
        ("block", "431.600", "-0.400", "true"),
        ("empty", "", "", "false"),
    ]
    ((head, first, _),) = sheets(download(billed, "export", month="2026-04", format="xlsx"))
    cells = dict(zip(head, first, strict=True))
    assert (cells["customer"], cells["total"], cells["end"]) == (CUSTOMER, 431.6, date(2026, 5, 1))


def test_both_languages_take_the_same_figures():
    for section in ("remarks", "labels"):
        english, russian = (
            {
                key: {field for _, field, _, _ in Formatter().parse(text) if field}
                for key, text in texts
            }
            for texts in (words(section, "en").items(), words(section, "ru").items())
        )
        assert english == russian
