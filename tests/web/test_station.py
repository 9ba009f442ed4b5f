import csv
import re
from datetime import UTC, datetime, timedelta
from random import Random

import pytest

from heatbound.explain.words import FLAG_MEANINGS, TERM_MEANINGS
from heatbound.web.pages.station.words import FLAGS
from heatbound.web.wording import wording
from tests.support.dashboard import Dashboard, chart, yesterday
from tests.support.site import INSTRUMENTS, circuit, record, snapshot, station

DAY = "/stations/block?start=2026-01-15&end=2026-01-16"
STEAM = {"supply_temp_c": 200, "supply_pressure_mpa": 0.8, "return_mass_t": 7}
SCHEMES = [
    ({}, {"return_mass_t": 9}, "t2 60.0 °C G2 9.00 t/h"),
    ({"flow_meter": "return", "method": "gum"}, {"supply_mass_t": None}, "t1 90.0 °C Return"),
    ({"duty": "cooling"}, {"supply_temp_c": 6, "return_temp_c": 12}, "Δt 6.0 K"),
    ({"scheme": "open-two-meters"}, {"return_mass_t": 8}, "Drawn: G1 − G2"),
    (
        {"scheme": "open-three-meters", "draw_pipes": ["hot_water", "makeup"], "method": "mi-2553"},
        {"return_mass_t": 7, "hot_water_mass_t": 2, "makeup_mass_t": 1},
        "Make-up 1.00 t/h",
    ),
    ({"scheme": "single-pipe"}, {"return_mass_t": None, "return_temp_c": None}, "t/h Consumer"),
    ({"scheme": "open-two-meters", "medium": "steam"}, STEAM, "p1 0.80 MPa"),
    (
        {"scheme": "single-pipe", "medium": "saturated-steam", "method": "mi-2553-max"},
        {"supply_temp_c": 170, "return_mass_t": None, "return_temp_c": None},
        "Steam t1 170.0",
    ),
]


def test_missing_and_interpolated_hours_are_drawn_as_such_and_never_as_zero(site):
    site.post(record(0), record(1), record(4, hours=2))
    page = Dashboard(site).client("viewer").page(DAY)
    heat, served = chart(page, "heat"), site.results(0, 1)[0]["heat"]
    assert [len(heat[name]["x"]) for name in ("Measured", "Interpolated", "No data")] == [2, 2, 20]
    assert heat["Measured"]["y"] == pytest.approx([served["value"]] * 2, rel=1e-5)
    band = heat["Error band"]
    assert band["base"][0] == served["lower"]
    assert band["base"][0] + band["y"][0] == pytest.approx(served["upper"])
    assert chart(page, "temperatures")["Supply"]["y"][2:10] == [90, 90, *[None] * 4, 90, 90]
    assert "15 Jan, 02:00–03:00 — — — — — — Missing hours" in page.text
    assert "Data completeness 16.6 %" in page.text


def test_a_day_with_a_gap_is_incomplete_and_its_flow_is_that_of_its_hours(web):
    web.site.post(*map(record, range(6)))
    page = web.client("viewer").page(f"{DAY}&step=day")
    assert "Measured" not in chart(page, "heat") and chart(page, "heat")["Incomplete"]["y"]
    assert chart(page, "flows")["Supply"]["y"] == [10, 10]


def test_every_figure_opens_an_explanation_of_that_same_figure(web):
    web.site.apply(station("block", circuit(), circuit("tap", scheme="open-two-meters")))
    web.site.post(record(0, return_mass_t=9), record(0, circuit="block/tap", return_mass_t=8))
    client = web.client("viewer")
    page = client.page("/stations/block?start=2026-01-15&end=2026-01-15T01:00%2B03:00&unit=Gcal")
    figures = re.findall(r'<a class="figure" href="([^"]+)"><span class="value">([^<]+)', page.html)
    assert len(figures) == 8
    for address, value in figures:
        explained = client.page(address.replace("&amp;", "&"))
        assert (
            re.search(
                r'stat-value"><span class="figure"><span class="value">([^<]+)', explained.html
            )[1]
            == value
        )
        assert "15 Jan 2026, 00:00–01:00 90 60 10" in explained.text
    assert "Error budget" in client.page(chart(page, "heat")[""]["customdata"][0]).text


@pytest.mark.parametrize(("settings", "fields", "drawn"), SCHEMES)
def test_each_scheme_has_its_diagram_and_an_explanation_in_russian(web, settings, fields, drawn):
    worse = INSTRUMENTS | {"meter_class": "B", "flow": {"percent": 2}}
    web.site.apply(station("u", circuit("1", instruments=worse, **settings)))
    web.site.post(*(record(hour, circuit="u/1", **fields) for hour in range(3)))
    client = web.client("viewer")
    assert drawn in client.page("/stations/u").text
    for figure in ("heat", "supply_mass", "drawn_mass", "imbalance"):
        page = client.page("/stations/u/explain", lang="ru", figure=figure, start="2026-01-15")
        text = re.sub("<[^>]+>", " ", re.sub("(?s)<pre>.*?</pre>", "", page.html))
        assert re.findall(r"\b[A-Za-z]{2,} [a-z]{2,}\b", text) == []


def test_every_flag_and_term_has_a_name_and_a_russian_meaning():
    assert FLAGS.keys() == FLAG_MEANINGS.keys()
    for text in (*FLAG_MEANINGS.values(), *TERM_MEANINGS.values()):
        for sentence in re.split(r"(?<=\.) ", text):
            assert wording("ru", "station").relay(sentence) != sentence


def test_the_diagram_has_the_newest_values_and_no_failed_sensors(site):
    site.post(
        record(-1),
        snapshot(0, supply_temp_c=80, return_temp_c=50, flow_m3h=3),
        snapshot(0.1, supply_temp_c=81, return_temp_c=-3276.8, power_kw=120),
    )
    text = Dashboard(site).client("viewer").page("/stations/block?tz=UTC").text
    assert "As read at 14 Jan 2026, 21:06:00" in text
    assert "t1 81.0 °C G1 3.00 m³/h Return t2 — °C Consumer 120 kW" in text


@pytest.mark.parametrize(("every_min", "is_old"), [(1, True), (15, False)])
def test_live_values_are_marked_as_old_once_three_polls_are_overdue(web, every_min, is_old):
    last = datetime.now(UTC) - timedelta(minutes=20)
    times = [(last - timedelta(minutes=n * every_min)).isoformat() for n in range(3)]
    web.site.post(*(snapshot(0, supply_temp_c=80) | {"time": t} for t in times), compute=False)
    page = web.client("viewer").page("/stations/block?range=today")
    assert ("20 minutes ago" in page.text) == ("is-old" in page.html) == is_old


def test_the_budget_shows_what_a_leak_adds_to_the_upper_side(web):
    web.site.post(record(0, return_mass_t=9))
    heat, text = web.site.total(0, 1)["heat"], web.client("viewer").page(DAY).text
    added = heat["upper"] - heat["value"] - heat["bound"]
    assert f"A leak, added to the upper side +{added:.3f}" in text
    assert "Only for the hours that have data" in text


def test_the_baseline_is_learnt_and_stays_put_under_a_small_leak(web):
    random = Random(1)

    def lost_t(hour):
        return 0.03 + random.gauss(0, 0.003) + 0.08 * (hour >= 240)

    web.site.post(*(record(hour, return_mass_t=10 - lost_t(hour)) for hour in range(288)))
    page = web.client("viewer").page("/stations/block?start=2026-01-15&end=2026-01-27&step=day")
    imbalance = chart(page, "imbalance")
    baseline_t = imbalance["Learned baseline"]["y"][::2]
    assert baseline_t[:4] == [None] * 4
    assert baseline_t[-6:] == pytest.approx([24 * 0.03] * 6, rel=0.05)
    assert imbalance["Imbalance"]["y"][-1] == pytest.approx(24 * 0.11, rel=0.05)
    assert [mark["text"] for mark in imbalance["layout"]["annotations"]] == ["Possible small leak"]


def test_the_download_is_what_is_shown(web):
    web.site.post(record(0), record(30))
    client = web.client("viewer")
    page = client.page("/stations/block?start=2026-01-15&last=2026-01-17&step=day&unit=MWh")
    answer, workbook = (client.get(link) for link in page.links if "/values?" in link)
    assert "block_2026-01-15_2026-01-17.csv" in answer.headers["content-disposition"]
    rows = [row for row in csv.DictReader(answer.text.splitlines()) if row["circuit"] == "heating"]
    served = web.site.total(0, 24, unit="MWh")["heat"]["value"]
    assert [row["heat"] and float(row["heat"]) for row in rows] == [served, served, ""]
    assert workbook.content.startswith(b"PK")


def test_the_default_range_finds_an_old_archive_and_the_future_is_not_missing(web):
    client = web.client("viewer")
    web.site.post(record(-24 * 365))
    assert "9 Jan 2025, 00:00 – 16 Jan 2025, 00:00" in client.page("/stations/block").text
    assert "no whole hour yet" in client.page("/stations/block?start=2099-01-01").text
    web.site.post(record(yesterday()))
    assert 144 <= len(chart(client.page("/stations/block"), "heat")[""]["x"]) < 168


def test_a_clock_change_neither_folds_nor_drops_an_hour(web):
    web.site.apply(station("berlin", timezone="Europe/Berlin"))
    client = web.client("viewer")
    columns = chart(client.page("/stations/berlin?start=2025-10-26"), "heat")[""]
    assert len(set(columns["x"])) == len(set(columns["customdata"])) == 25
    assert set(columns["width"]) == {1}
    assert [text.partition("\n")[0].replace("\xa0", " ") for text in columns["hovertext"][2:5]] == [
        "26 Oct, 02:00 UTC+2–02:00 UTC+1",
        "26 Oct, 02:00 UTC+1–03:00",
        "26 Oct, 03:00–04:00",
    ]
    explained = client.page(columns["customdata"][2]).text
    assert "26 Oct 2025, 02:00 (UTC+2) – 26 Oct 2025, 02:00 (UTC+1)" in explained


def test_a_months_name_stands_under_its_own_column(web):
    web.site.post(record(0))
    heat = chart(
        web.client().page("/stations/block?start=2025-12-20&end=2026-02-01&step=month"), "heat"
    )
    assert heat["layout"]["xaxis"]["ticktext"] == ["Dec 2025", "Jan 2026"]
    assert heat["layout"]["xaxis"]["tickvals"] == heat[""]["x"]


def test_an_hours_tick_names_its_day_where_there_are_several(web):
    page = web.client().page("/stations/block?start=2026-01-15&end=2026-01-17")
    assert chart(page, "heat")["layout"]["xaxis"]["ticktext"][9] == "03:00\n16 Jan"


def test_earlier_moves_by_whole_months(web):
    page = web.client("viewer").page("/stations/block?start=2026-03-01&end=2026-04-01")
    assert any("start=2026-02-01&end=2026-03-01" in link for link in page.links)


@pytest.mark.parametrize(
    ("query", "cause"),
    [
        ("start=2026-01-16&last=2026-01-14", "must be after start"),
        ("start=2020-01-01&end=2026-01-01", "a year at most"),
        ("start=0001-01-01", "must be in the years"),
        ("start=soon&end=2026-01-01", "start is not an ISO 8601 date"),
        ("circuit=%00", "must be one of: heating"),
        ("start=2026-01-15&page=-1", "page number"),
    ],
)
def test_a_wrong_address_names_its_fault(web, query, cause):
    assert cause in web.client("viewer").page(f"/stations/block?{query}", 422).text


def test_readings_are_paged_with_every_digit(web):
    web.site.post(*(record(hour, supply_mass_t=10.000001) for hour in range(101)))
    client = web.client("viewer")
    first = client.page("/stations/block/readings")
    last = client.page(next(link for link in first.links if "cursor=" in link))
    assert (first.text.count("10.000001"), last.text.count("10.000001")) == (100, 1)
