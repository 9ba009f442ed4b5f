"""Previewing, issuing, revising, voiding and downloading one statement."""

import hashlib
import io
import re
import zipfile

import pytest

from heatbound.web.pages.billing import closing, statement
from tests.support.billing import LINES, RULES, agree, days, issue, mark, span
from tests.support.dashboard import PASSWORD
from tests.support.site import circuit, station

PREVIEW = "/billing/preview/block?month=2026-04"


@pytest.fixture
def biller(web):
    agree(web.site, customer="Acme", circuits={"heating": {"losses_percent": 2}}, **RULES)
    web.site.post(*days(range(29)))
    return web.client("billing")


def test_the_preview_and_the_statement_show_the_apis_figures(web, biller):
    page = biller.page(PREVIEW)
    assert "heating: no data for 24 h" in page.text and "24 h at the mean of 696" in page.text
    assert web.site.get("/v1/statements")["items"] == []
    issued = biller.submit(page, "issue")
    served = web.site.get("/v1/statements/1")
    assert "Statement 1 is issued." in issued.text and served["sha256"] in issued.text
    assert served["issued_by"].startswith("user billing")
    for shown in (page, issued):
        table = shown.text.partition("Line, and how it came about")[2]
        for name in (*LINES, "total"):
            _, found, table = table.partition(f" {served['payable'][name]} ")
            assert found, name
        assert f"± {served['measured_bound']:.3f} Gcal" in shown.text
    russian = biller.page("/billing/statements/1?lang=ru&unit=MWh").text
    assert f"{served['payable']['total'].replace('.', ',')} Гкал" in russian
    assert "already stands" in biller.submit(page, "issue").text
    assert "issue" not in biller.page(PREVIEW).forms


def test_what_changed_since_the_preview_is_not_issued(web, biller):
    page = biller.page(PREVIEW)
    web.site.post(span(696, 24, supply_temp_c=95.0), compute=False)
    assert "await computing" in biller.submit(page, "issue", 409).text
    web.site.compute()
    again = biller.submit(page, "issue", 409)
    assert "has changed since it was previewed" in again.text
    assert web.site.get("/v1/statements")["items"] == []
    assert "Statement 1 is issued." in biller.submit(again, "issue").text


def test_a_revision_shows_what_changed_and_a_void_its_reason(web, biller, monkeypatch):
    issue(web.site)
    web.site.post(span(696, 24, supply_temp_c=95.0))
    stale = biller.page("/billing/statements/1")
    assert "Out of date" in stale.text
    preview = biller.page(next(link for link in stale.links if "/preview/" in link))
    revised = biller.submit(preview, "issue")
    change = web.site.get("/v1/statements/2")["change"]["payable"]
    for page in (preview, revised):
        assert f"+{change['total']}" in page.text
        assert change["substituted"].replace("-", "−") in page.text
    assert "readings added: 1" in revised.text
    first = biller.page("/billing/statements/1")
    assert "A later revision has replaced" in first.text and "void" not in first.forms
    assert "superseded by 2" in biller.submit(stale, "void", 409, reason="late").text

    assert "Fill this in" in biller.submit(revised, "void", 422, reason=" ").text
    void = biller.submit(revised, "void", reason="<b>Wrong</b> customer")
    assert "This statement is void" in void.text and "<b>Wrong</b> customer" in void.text
    assert web.site.get("/v1/statements/2")["void"]["reason"] == "<b>Wrong</b> customer"
    assert "already void" in biller.submit(revised, "void", 409, reason="again").text

    monkeypatch.setattr(statement, "PAGE_SIZE", 1)
    newest = biller.page("/billing/statements")
    assert "Void" in newest.text and "No. 1" not in newest.text
    assert "Superseded" in biller.page(next(a for a in newest.links if "cursor=" in a)).text


def test_downloads_are_the_apis_files_in_the_pages_language(web, biller):
    sha256 = issue(web.site)["sha256"]

    def file(form, language="en"):
        answer = biller.get(f"/billing/statements/1/download?format={form}&lang={language}")
        assert answer.headers["content-disposition"].endswith(f"-1.{form}")
        return answer.content

    def served(form, **more):
        return web.site.api.get("/v1/statements/1", params={"format": form, **more}).content

    assert (file("json"), file("csv")) == (served("json"), served("csv"))
    assert file("pdf", "ru") == served("pdf", language="ru") != file("pdf")
    workbook = zipfile.ZipFile(io.BytesIO(file("xlsx", "ru")))
    assert any("Потребитель".encode() in workbook.read(part) for part in workbook.namelist())
    evidence = zipfile.ZipFile(io.BytesIO(file("zip")))
    assert hashlib.sha256(evidence.read("statement.json")).hexdigest() == sha256
    export = "export?month=2026-04&format=csv"
    assert (
        biller.get(f"/billing/{export}").text == web.site.api.get(f"/v1/statements/{export}").text
    )
    assert biller.get("/billing/preview/block/download?month=2026-04").content.startswith(b"%PDF")
    biller.page("/billing/statements/1/download?format=exe", 422)
    biller.page(f"/billing/statements/{2**70}", 404)


def test_refusals_say_why_and_offer_no_issue(web, biller):
    def refused(address, status=200):
        page = biller.page(address, status)
        assert "issue" not in page.forms
        return page.text

    period = "/billing/preview/block?start=2026-04-01T00:00&end="
    assert "not on a whole hour" in refused(f"{period}2026-04-10T00:30", 422)
    assert "must be after" in refused(f"{period}2026-03-01T00:00", 422)
    assert "not an ISO 8601" in refused(f"{period}soon", 422)
    biller.submit(biller.page(f"{period}2026-04-10T06:00"), "issue")
    assert web.site.get("/v1/statements/1")["end"] == "2026-04-10T06:00:00+03:00"
    assert "overlaps another whose statement stands" in refused(PREVIEW)
    assert "The period is not over" in refused("/billing/preview/block?month=2090-01")
    mark(web.site, "invalid", 0, 480)
    assert "договорную нагрузку: contract.circuits.heating" in refused(f"{PREVIEW}&lang=ru")


def test_cooling_stays_apart_and_what_is_unknown_is_a_dash(web):
    agree(web.site, circuit(), circuit("vent"), circuit("cold", duty="cooling"))
    web.site.post(*days(gcal=None, circuit="block/cold", supply_temp_c=6.0, return_temp_c=12.0))
    client = web.client("billing")
    text = client.submit(client.page(PREVIEW), "issue").text
    cooling = web.site.get("/v1/statements/1")["payable_cooling"]["total"]
    assert "Payable heat — Incomplete" in text and f"Payable cooling {cooling} GJ" in text
    listed = client.page("/billing?month=2026-04").text
    assert re.search(f"— {cooling} GJ ?cooling incomplete", listed)


def test_users_text_stays_text(web):
    name = "<script>alert(1)</script>"
    web.site.apply(station("дом-1", name=name, contract={"customer": name, "number": name}))
    web.site.post(*days(circuit="дом-1/heating"))
    client = web.client()
    month = client.page("/billing?month=2026-04&q=дом")
    preview = client.page(next(link for link in month.links if "/preview/" in link))
    for page in (
        month,
        preview,
        client.submit(preview, "issue"),
        client.page("/billing/statements"),
    ):
        assert name in page.text and "<script>alert" not in page.html


def test_from_sign_in_to_a_downloaded_statement_and_a_closed_month(web, browse, monkeypatch):
    monkeypatch.setattr(closing, "STEP_S", 0)
    names = ("block", "b2", "b3", "b4")
    web.site.apply(*(station(n, name=f"<script> {n}", contract=RULES) for n in names))
    web.site.post(*(day for name in names for day in days(circuit=f"{name}/heating")))
    page = browse(web, None)
    page.on("dialog", lambda dialog: dialog.accept())
    page.goto("/billing?month=2026-04")
    page.get_by_label("User name").fill(web.user("billing"))
    page.get_by_label("Password").fill(PASSWORD)
    page.keyboard.press("Enter")
    page.get_by_role("link", name="<script> block", exact=True).press("Enter")
    page.get_by_role("button", name="Issue this statement").press("Enter")
    page.get_by_text("Statement 1 is issued.").wait_for()
    page.locator(".chart .bars").first.wait_for()
    with page.expect_download() as download:
        page.get_by_role("link", name="PDF").click()
    assert download.value.suggested_filename == "statement-1.pdf"
    assert (
        download.value.path().read_bytes()
        == web.site.api.get("/v1/statements/1?format=pdf").content
    )

    page.goto("/billing?month=2026-04")
    page.tolerated.append("ERR_FAILED")
    page.route(
        "**/billing/close*",
        lambda r: r.abort() if r.request.resource_type == "fetch" else r.continue_(),
    )
    page.get_by_role("button", name="Issue all that are ready").click()
    page.get_by_text("The last step got no answer").wait_for()
    page.unroute("**/billing/close*")
    page.get_by_role("button", name="Continue").click()
    page.get_by_text("Stations dealt with: 3 of 3").wait_for()
    assert len(web.site.get("/v1/statements")["items"]) == 4
