"""The month's page, and closing the month."""

import csv
import io
import re

import pytest

from heatbound.operations import readiness, survey
from heatbound.web.pages.billing import closing, month
from tests.support.billing import RULES, agree, days, issue, mark, send, span
from tests.support.dashboard import Dashboard
from tests.support.site import Installation, station

APRIL = "/billing?month=2026-04"


@pytest.fixture(autouse=True)
def _patient(monkeypatch):
    monkeypatch.setattr(month, "PATIENCE_S", 600)
    monkeypatch.setattr(closing, "STEP_S", 600)


def add(site, *names, numbers=range(30), **contract):
    site.apply(*(station(name, contract=contract) for name in names), since="always")
    site.post(*(day for name in names for day in days(numbers, circuit=f"{name}/heating")))


def rows(page):
    """Each listed station's row, as text."""
    found = re.findall(r"<tr>\s*<th scope=\"row\">(.*?)</tr>", page.html, re.DOTALL)
    texts = (" ".join(re.sub(r"<[^>]+>", " ", row).split()) for row in found)
    return {text.split()[0]: text for text in texts}


def standing(site):
    return [each["station"] for each in site.get("/v1/statements", state="standing")["items"]]


@pytest.fixture
def town(site):
    add(site, "block", "done", "stale", "waiting", "disputed", customer="Acme")
    add(site, "gappy", numbers=range(29), **RULES)
    add(site, "unruled", numbers=range(5), **RULES)
    site.apply(station("bare"))
    site.post(*days(circuit="bare/heating"))
    for name in ("done", "stale"):
        issue(site, station=name)
    site.apply(station("stale", contract={"customer": "Another"}), since="always")
    site.post(span(0, 24, 9.9, circuit="disputed/heating"))
    site.post(span(0, 1, 0.3, circuit="waiting/heating"), compute=False)
    return Dashboard(site)


def test_each_station_has_its_state_and_closing_agrees_with_it(town):
    client = town.client("billing")
    page = client.page(APRIL)
    expected = {
        "unruled": "Refused heating: The whole period is billed from the contract load",
        "stale": "Out of date",
        "gappy": "Missing hours heating: no data for 24 h",
        "disputed": "Needs a decision heating: readings came twice",
        "bare": "No contract",
        "block": "Ready",
        "waiting": "Being computed",
        "done": "Issued",
    }
    listed = rows(page)
    assert list(listed) == list(expected)
    assert [name for name, words in expected.items() if words not in listed[name]] == []
    assert "design_load_gcal_h" in listed["unruled"]
    assert "Issued 1 of 8" in page.text and "Held back 4" in page.text
    total = town.site.get("/v1/statements/1")["payable"]["total"]
    assert f"{total} GJ" in listed["done"] and f"{total} GJ if issued now" in listed["block"]
    assert "Весь период по договорной нагрузке" in client.page(f"{APRIL}&lang=ru").text
    assert list(rows(client.page(f"{APRIL}&state=blocked&q=ACME"))) == ["disputed"]
    assert list(rows(client.page(f"{APRIL}&station=done"))) == ["done"]

    assert "Issued 1 Passed over, as not ready 4" in client.submit(page, "close").text
    assert standing(town.site) == ["done", "stale", "block"]
    assert "Issued 0" in client.submit(page, "close").text

    extras = ["missing_hours", "conflict", "no_contract", "out_of_date"]
    assert "Issued 3 Revised 1" in client.submit(page, "close", extra=extras).text
    assert sorted(standing(town.site)) == ["bare", "block", "disputed", "done", "gappy", "stale"]


def test_closing_goes_in_steps_that_are_safe_to_repeat(web, monkeypatch):
    monkeypatch.setattr(closing, "STEP_S", 0)
    add(web.site, "a", "B", "block", customer="Acme")
    client = web.client("billing")
    first = client.submit(client.page(APRIL), "close")
    assert "1 of 3" in first.text and standing(web.site) == ["B"]
    second = client.submit(first, "step")
    assert "2 of 3" in second.text
    assert "Finished" in client.submit(first, "step").text  # as if its answer had been lost
    assert "step" not in client.submit(second, "step").forms
    assert [s["station"] for s in web.site.get("/v1/statements")["items"]] == ["B", "a", "block"]
    assert "Every statement is issued." in client.page(APRIL).text


def test_a_long_list_is_checked_over_several_requests_and_paged(web, monkeypatch):
    monkeypatch.setattr(month, "PATIENCE_S", 0)
    monkeypatch.setattr(month, "PAGE_SIZE", 2)
    monkeypatch.setattr(survey, "_AT_ONCE", 2)
    add(web.site, "a", "block", "c", "d", "e", customer="Acme")
    client = web.client("viewer")
    page = client.page(APRIL)
    assert "Ready 2 Being checked 3" in page.text and 'data-refresh-s="1"' in page.html
    for _ in range(2):
        page = client.page(APRIL)
    assert "Ready 5" in page.text and "Still checking" not in page.text
    assert list(rows(client.page(f"{APRIL}&page=3"))) == ["e"]


def test_what_was_found_is_kept_until_the_data_changes(web, monkeypatch):
    add(web.site, "block", numbers=range(29), customer="Acme")
    client = web.client("viewer")
    assert "Missing hours" in rows(client.page(APRIL))["block"]
    with monkeypatch.context() as patch:
        patch.setattr(readiness, "review", None)
        patch.setattr(survey, "totals", None)
        assert "Missing hours" in rows(client.page(APRIL))["block"]
    web.site.post(*days([29]))
    assert "Ready" in rows(client.page(APRIL))["block"]


def test_a_refusal_that_only_closing_meets_reaches_the_counts(web, monkeypatch):
    add(web.site, "block", customer="Acme")
    web.site.apply(station("block", contract={"customer": "Next"}), since="2026-04-10")
    client = web.client("billing")
    fields = {"csrf": client.csrf, "month": "2026-04"}
    assert "not ready" in client.post("/billing/close", data=fields).text
    monkeypatch.setattr(readiness, "review", None)
    assert "Refused 1" in client.page(APRIL).text


def test_a_month_that_is_issued_in_parts(web):
    add(web.site, "block", customer="Acme")
    client = web.client("viewer")
    issue(web.site, start="2026-04-01", end="2026-04-10")
    assert "Only part of the period is issued" in rows(client.page(APRIL))["block"]
    issue(web.site, start="2026-04-10", end="2026-05-01")
    assert re.search("Issued .* No. 1 PDF No. 2", rows(client.page(APRIL))["block"])
    for number in (1, 2):
        send(web.site, f"statements/{number}/void", {"reason": "test"})
    assert "Ready" in rows(client.page(APRIL))["block"]


def test_a_revision_that_is_held_back_says_why(web):
    add(web.site, "block", customer="Acme")
    issue(web.site)
    mark(web.site, "invalid", 0, 24)
    client = web.client("billing")
    assert "Out of date" in rows(client.page(APRIL))["block"]
    page = client.page(APRIL)
    assert "no data for 24 h" in rows(page)["block"] and "in spite of missing hours" in page.text
    assert "Revised 0" in client.submit(page, "close", extra="out_of_date").text
    assert "Revised 1" in client.submit(page, "close", extra=["out_of_date", "missing_hours"]).text


def test_too_many_statements_to_check_again_are_counted_as_unchecked(web, monkeypatch):
    monkeypatch.setattr(month, "UNSURE_MAX", 1)
    monkeypatch.setattr(month, "PAGE_SIZE", 1)
    names = ("a", "block", "c")
    add(web.site, *names, customer="Acme")
    client = web.client("billing")
    client.submit(client.page(APRIL), "close")
    web.site.apply(
        *(station(name, contract={"customer": "Next"}) for name in names), since="always"
    )
    page = client.page(APRIL)
    assert "Out of date 1 2 more are not checked" in page.text
    assert "Revised 3" in client.submit(page, "close", extra="out_of_date").text


def test_an_open_leak_holds_a_station_back(web):
    agree(web.site, customer="Acme")
    web.site.post(*days(range(29)), *(span(696 + h, 1, return_mass_t=8.0) for h in range(24)))
    (alert,) = web.site.alerts("leak")
    client = web.client("billing")
    page = client.page(APRIL)
    assert f"leak alert {alert['id']} is still open" in rows(page)["block"]
    assert "Issued 0" in client.submit(page, "close").text
    assert "Issued 1" in client.submit(page, "close", extra="open_leak").text


def test_a_customer_sees_exports_and_closes_only_its_own(site):
    add(site, "mine", "theirs", "block", customer="Acme")
    issue(site, station="theirs")
    web = Dashboard(site)
    assert len(rows(web.client("viewer").page(APRIL))) == 3
    client = web.client("billing", stations=["mine"])
    page = client.page(APRIL)
    assert list(rows(page)) == ["mine"] and "Issued 0 of 1" in page.text
    client.submit(page, "close")
    assert standing(site) == ["theirs", "mine"]
    export = client.get("/billing/export?month=2026-04&format=csv").text
    assert [row["station"] for row in csv.DictReader(io.StringIO(export))] == ["mine"]
    assert list(rows(client.page("/billing/statements"))) == ["mine"]
    assert rows(client.page("/billing/statements?station=theirs")) == {}
    for address in ("?station=theirs", "/statements/1", "/preview/theirs"):
        client.page(f"/billing{address}", 404)
    for form in ("pdf", "xlsx", "csv", "json", "zip"):
        client.page(f"/billing/statements/1/download?format={form}", 404)
    fields = {"csrf": client.csrf, "reason": "no", "month": "2026-04"}
    for action in ("statements/1/void", "preview/block/issue"):
        assert client.post(f"/billing/{action}", data=fields).status_code == 404
    assert standing(site) == ["theirs", "mine"]


@pytest.mark.parametrize("role", ["viewer", "dispatcher"])
def test_only_billing_issues_and_voids(web, role):
    add(web.site, "block", "other", customer="Acme")
    issue(web.site)
    client = web.client(role)
    for address in (APRIL, "/billing/preview/other?month=2026-04", "/billing/statements/1"):
        assert not {"close", "issue", "void"} & set(client.page(address).forms)
    fields = {"csrf": client.csrf, "reason": "no", "month": "2026-04"}
    for action in ("close", "statements/1/void", "preview/other/issue"):
        assert client.post(f"/billing/{action}", data=fields).status_code == 403


def test_empty_and_future_months_and_bad_addresses(database):
    web = Dashboard(Installation(database))
    client = web.client()
    assert "There is nothing to bill yet" in client.page("/billing").text
    assert "No statement is issued yet" in client.page("/billing/statements").text
    agree(web.site, customer="Acme")
    page = client.page("/billing?month=2090-01")
    assert "Period not over" in rows(page)["block"] and "close" not in page.forms
    assert "в виде 2026-01" in client.page("/billing?month=April&lang=ru", 422).text
    for query in ("state=best", "page=0", "month=2026-13"):
        client.page(f"/billing?{query}", 422)
