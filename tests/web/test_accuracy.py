import json
import re
from datetime import UTC, date, datetime, timedelta

import pytest

from heatbound.operations import survey
from heatbound.operations.verifications_due import verifications_due
from heatbound.store import verifications
from heatbound.web.pages.accuracy import ranking
from heatbound.web.show import Show
from tests.support.dashboard import Dashboard
from tests.support.site import INSTRUMENTS, Installation, circuit, record, station

DATES = {"start": "2026-01-15", "end": "2026-01-17"}
RANGE = "start=2026-01-15&end=2026-01-17"
SCRIPT = "<script>alert(1)</script>"
SHOW = Show("en", "GJ", None, None)


def hours(name, count=48, mass_t=10.0, **fields):
    masses = {"supply_mass_t": mass_t, "return_mass_t": mass_t}
    return [record(h, circuit=f"{name}/heating", **masses | fields) for h in range(count)]


def rows(page):
    found = re.findall(r"<tr>\s*<th scope=\"row\"[^>]*>(.*?)</tr>", page.html, re.DOTALL)
    return [" ".join(re.sub(r"<[^>]+>|&nbsp;", " ", row).split()) for row in found]


def names(page):
    return [row.split()[0] for row in rows(page)]


def build_town(site):
    coarse = circuit(instruments=INSTRUMENTS | {"meter_class": "A"})
    site.apply(
        *map(station, ("big", "blind", "block")),
        station("coarse", coarse),
        station("chiller", circuit(duty="cooling")),
    )
    unmeasured = dict.fromkeys(("supply_mass_t", "return_mass_t", "supply_temp_c", "return_temp_c"))
    site.post(
        *hours("big", mass_t=60.0),
        *hours("coarse", 40),
        *hours("chiller", mass_t=2.0, supply_temp_c=6.0, return_temp_c=12.0),
        *hours("blind", heat_gj=1.0, **unmeasured),
    )
    return Dashboard(site)


def test_stations_are_ranked_by_the_served_bound_and_the_unknown_are_named(site):
    client = build_town(site).client("viewer")
    page = client.page(f"/accuracy?{RANGE}&unit=Gcal")
    assert names(page) == ["big", "coarse", "chiller", "blind", "block"]
    big, coarse, chiller, blind, dark = rows(page)
    heat = site.values(*DATES.values(), station="big", unit="Gcal")["periods"][0]["heat"]
    value, bound = (SHOW.rounded(heat[name], heat["bound"]) for name in ("value", "bound"))
    assert f"big {value} ± {bound} Gcal {heat['bound_percent']:.1f} % The limit of" in big
    assert "8 h are missing" in coarse and "cooling" in chiller
    assert "No bound" in blind and "No data" in dark and "±" not in blind + dark
    assert names(client.page(f"/accuracy?{RANGE}&sort=percent"))[::3] == ["big", "blind"]
    for only, expected in {"no_bound": "blind", "no_data": "block", "gaps": "coarse"}.items():
        assert names(client.page(f"/accuracy?{RANGE}&only={only}")) == [expected]
    assert names(client.page("/accuracy?start=2026-01-15&last=2026-01-16&q=CH")) == ["chiller"]

    site.post(*hours("block", mass_t=70.0))
    assert names(client.page(f"/accuracy?{RANGE}"))[0] == "block"


def test_no_ranking_is_shown_until_every_station_is_in(lite, monkeypatch):
    monkeypatch.setattr(ranking, "PATIENCE_S", 0)
    monkeypatch.setattr(ranking, "PAGE_SIZE", 2)
    monkeypatch.setattr(survey, "_AT_ONCE", 3)
    client = build_town(lite).client("viewer")
    page = client.page(f"/accuracy?{RANGE}")
    assert "3 of 5 so far" in page.text and rows(page) == []
    assert names(client.page(f"/accuracy?{RANGE}&page=2")) == ["chiller", "blind"]


def test_advice_is_the_explanations_best(lite):
    client = build_town(lite).client("viewer")
    (explained,) = lite.get("/v1/stations/coarse/explain", **DATES)["circuits"]
    best, before = explained["advice"][0], explained["result"]["heat"]["bound"]
    assert best["change"] == "better_class"
    gain = before - best["bound"]
    text = client.page(f"/accuracy/advice/coarse?{RANGE}").text
    assert f"heating: the bound narrows by {SHOW.rounded(gain, gain)} GJ" in text
    assert f"or {100 * gain / before:.0f} %" in text
    assert "более высокого класса" in client.page(f"/accuracy/advice/coarse?{RANGE}&lang=ru").text
    for name in ("blind", "block"):
        assert "The bound is not known" in client.page(f"/accuracy/advice/{name}?{RANGE}").text


@pytest.mark.parametrize("path", ["/accuracy", "/accuracy/zones"])
def test_a_bad_range_is_named(web, path):
    zoned(web.site)
    client = web.client("viewer")
    for query, cause in {
        "start=2026-01-15": "Give both dates",
        "start=2026-01-15&last=2026-01-14": "ends before it begins",
        "start=2020-01-01&end=2026-01-01": "at most a year",
        "start=9999-12-30&last=9999-12-31": "Give years from",
    }.items():
        assert cause in client.page(f"{path}?{query}", 422).text


def test_verifications_by_urgency_with_what_was_recorded(site):
    today = date(2026, 6, 1)
    verified = {
        "last-day": date(2022, 6, 2),
        "expired": date(2022, 6, 1),
        "renewed": date(2020, 1, 1),
        "rejected": date(2025, 1, 1),
        "undated": None,
    }
    meters = [{"id": n, "circuit": "block/heating", "verified": d} for n, d in verified.items()]
    removed = meters[1] | {"id": "removed", "until": "2026-01-01T00:00:00+03:00"}
    site.apply(station(), meters=[*meters, removed])
    now = datetime(2026, 5, 31, 22, tzinfo=UTC)  # already June at the station

    def save(transaction):
        for meter, days_ago, passed in (
            ("renewed", 9, False),
            ("renewed", 5, True),
            ("rejected", 5, False),
        ):
            day = today - timedelta(days_ago)
            verifications.add(
                transaction, verifications.Verification(meter, day, passed, now, "test", "{}")
            )

    site.database.write(save)
    assert [
        (d.meter.id, d.state, d.expires) for d in verifications_due(site.database, now, 60)
    ] == [
        ("rejected", "failed", date(2029, 1, 1)),
        ("expired", "overdue", date(2026, 6, 1)),
        ("last-day", "due", date(2026, 6, 2)),
        ("undated", "unknown", None),
        ("renewed", "valid", date(2030, 5, 27)),
    ]
    client = Dashboard(site).client("viewer")
    assert "Overdue" in rows(client.page("/accuracy/verifications?q=EXPIRED"))[0]
    assert names(client.page("/accuracy/verifications?state=unknown&lang=ru")) == ["undated"]


def zoned(site):
    zone = {"id": "north", "sources": ["plant/heating"], "consumers": ["block/heating"]}
    norms = {"expected_loss_percent": 1, "expected_loss_gj_h": 0.01}
    site.apply(
        station("plant"),
        station("block", name=SCRIPT),
        zones=[zone | norms],
        meters=[{"id": f"m-{name}", "circuit": f"{name}/heating"} for name in ("plant", "block")],
    )
    site.post(*hours("plant", mass_t=12.0), *hours("block", 30))


def test_a_zones_balance_is_the_served_one(web):
    zoned(web.site)
    client, address = web.client("viewer"), "/accuracy/zones?start=2026-01-15&end=2026-01-18"
    page = client.page(f"{address}&unit=MWh")
    served = {"start": "2026-01-15", "end": "2026-01-18", "unit": "MWh"}
    total, daily = (
        [p["heat"] for p in web.site.get("/v1/zones/north/balance", step=step, **served)["periods"]]
        for step in ("total", "day")
    )
    loss, bound = (SHOW.rounded(total[0][name], total[0]["bound"]) for name in ("loss", "bound"))
    assert f"Loss {loss} ± {bound} MWh" in page.text and "30 h of 72" in page.text
    expected = 0.01 * total[0]["sources"]["value"] + 30 * 0.01 / 3.6
    assert f"Expected loss {SHOW.rounded(expected, total[0]['bound'])} MWh" in page.text
    assert "Zone north Above the expected" in page.text and rows(page)[2].endswith("— No data")
    (chart,) = (
        json.loads(given["data-chart"]) for _, given in page.elements if "data-chart" in given
    )
    assert [y for trace in chart["data"] if "error_y" in trace for y in trace["y"]] == [
        day["loss"] for day in daily[:2]
    ]
    assert "Below zero" in client.page(f"{address}&quantity=return_mass").text
    assert (
        "There is no balance" in client.page("/accuracy/zones?start=2025-01-01&end=2025-01-03").text
    )
    client.page("/accuracy/zones?zone=south", 404)


def test_a_customer_sees_its_own_station_and_no_zone(web):
    zoned(web.site)
    assert len(rows(web.client("viewer").page(f"/accuracy?{RANGE}"))) == 2
    client = web.client("viewer", stations=["block"])
    for address in (f"/accuracy?{RANGE}", "/accuracy/verifications"):
        page = client.page(address)
        assert SCRIPT in page.text and SCRIPT not in page.html
        assert "plant" not in page.html and "/accuracy/zones" not in page.html
    client.page("/accuracy/zones", 403)
    client.page(f"/accuracy/advice/plant?{RANGE}", 404)


def test_an_empty_installation_says_what_to_do(database):
    client = Dashboard(Installation(database)).client()
    assert "nothing to rank yet" in client.page("/accuracy").text
    assert "No meter is listed" in client.page("/accuracy/verifications").text
    assert "No zone is set up" in client.page("/accuracy/zones").text


def test_advice_arrives_after_the_page(lite, browse):
    page = browse(build_town(lite), "viewer")
    page.goto(f"/accuracy?{RANGE}")
    row = page.get_by_role("row", name="coarse")
    row.get_by_role("link", name="A meter of a better class").wait_for()
    assert "the bound narrows by" in row.inner_text()
