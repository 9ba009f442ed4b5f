from datetime import UTC, datetime, timedelta

import pytest

from heatbound.operations.zones import check_zones
from tests.support.dashboard import Dashboard, chart
from tests.support.site import START, circuit, record, snapshot, station


def leaking(site, **fields):
    site.post(*(record(hour, return_mass_t=9, **fields) for hour in range(3)))
    return f"/alerts/{site.alerts('leak')[-1]['id']}"


def listed(client, **parameters):
    links = client.page("/alerts", **parameters).links
    return [link.partition("?")[0] for link in links if link[8:9].isdigit() and "/alerts/" in link]


def test_alerts_come_worst_first_and_are_filtered(site):
    site.apply(station("b"), station("c"))
    first, second = leaking(site), leaking(site, circuit="b/heating")
    site.post(*(record(hour, circuit="c/heating", return_mass_t=11) for hour in range(9)))
    warning = f"/alerts/{site.alerts('reverse_imbalance')[0]['id']}"
    client = Dashboard(site).client("dispatcher")
    assert listed(client) == [second, first, warning]
    client.submit(client.page("/alerts"), f"acknowledge-{second[8:]}")
    assert listed(client) == [first, second, warning]
    assert listed(client, state="unacknowledged", severity="critical") == [first]
    assert listed(client, kind="reverse_imbalance") == listed(client, station="c") == [warning]
    client.submit(client.page(first), "close", cause="repaired")
    assert listed(client, state="ended") == [first]
    assert listed(client, state="all") == [second, warning, first]


def test_a_dispatcher_acknowledges_comments_and_closes(web):
    address, client = leaking(web.site), web.client("dispatcher")
    page = client.page(address)
    assert chart(page, "imbalance")["Beyond tolerance"]["y"] == [1, 1, 1]
    assert "Rate of loss 1.00 t/h" in page.text
    assert "Alert 1 is acknowledged" in client.submit(page, "acknowledge-1").text
    assert "Crew <b>sent</b>" in client.submit(page, "comment", text="Crew <b>sent</b>").text
    closed = client.submit(page, "close", cause="meter_error", text="Air in the meter")
    assert "Closed: a meter’s error" in closed.text and "close" not in closed.forms
    history = web.site.get("/v1/alerts/1")["history"]
    assert [entry["text"] for entry in history] == [None, "Crew <b>sent</b>", "Air in the meter"]
    assert all(entry["actor"].startswith("user dispatcher") for entry in history)
    again = client.submit(page, "close", 409, cause="normal", text="Mine")
    assert "already closed" in again.text and again.forms["close"][1]["text"] == "Mine"


def test_a_refused_form_comes_back_filled_in_with_its_cause(web):
    client = web.client("dispatcher")
    page = client.page(leaking(web.site), lang="ru")
    refused = client.submit(page, "comment", 422, text="я" * 5000)
    assert "комментарий или причина — от 1 до" in refused.text
    assert refused.forms["comment"][1]["text"] == "я" * 5000
    assert refused.forms["close"][1].get("text") is None
    assert "Выберите один из вариантов" in client.submit(page, "close", 422, text="x").text


def test_a_viewer_is_offered_no_action(web):
    client = web.client("viewer")
    for address in (leaking(web.site), "/alerts", "/alerts/silences", "/", "/stations/block"):
        assert client.page(address).forms.keys() - {None, "station-filters"} == {"sign-out"}


def test_a_silence_is_made_from_an_alert_and_ended_from_the_list(site):
    address, client = leaking(site), Dashboard(site).client("dispatcher")
    assert "Silenced" in client.submit(client.page(address), "silence", reason="Flushing").text
    (silence,) = site.get("/v1/silences")["items"]
    assert (silence["station"], silence["circuit"], silence["kind"]) == ("block", "heating", "leak")
    page = client.page("/alerts/silences")
    assert "block · heating" in page.text and "Leak Flushing" in page.text
    assert "No silences" in client.submit(page, f"end-{silence['id']}").text
    assert not site.alerts()[0]["silenced"]


def test_a_limited_dispatcher_silences_only_their_own_stations(web):
    web.site.apply(station("other"))
    client = web.client("dispatcher", ["block"])
    page = client.page("/alerts/silences")
    client.submit(page, "silence", 403, where="", reason="All")
    assert (
        "there is no station" in client.submit(page, "silence", 404, where="other", reason="x").text
    )
    assert "Every kind Own" in client.submit(page, "silence", where="block", reason="Own").text


def test_a_burst_shows_its_polls(web):
    flows = [10, 10, 6, 6, 6]
    temperatures = {"supply_temp_c": 90, "return_temp_c": 60, "supply_flow_m3h": 10}
    web.site.post(
        *(snapshot(n / 60, return_flow_m3h=f, **temperatures) for n, f in enumerate(flows))
    )
    (alert,) = web.site.alerts("burst")
    polls = chart(web.client("viewer").page(f"/alerts/{alert['id']}"), "polls")
    beyond = map(float.__gt__, polls["Not coming back"]["y"], polls["Threshold"]["y"])
    assert list(beyond) == [False, False, True, True, True]


def test_a_burst_has_no_hourly_chart_until_its_first_hour_is_over(web, monkeypatch):
    flows = {"supply_temp_c": 90, "return_temp_c": 60, "supply_flow_m3h": 10, "return_flow_m3h": 6}
    web.site.post(record(-1), *(snapshot(n / 60, **flows) for n in range(1, 4)))
    client, address = web.client(), f"/alerts/{web.site.alerts('burst')[0]['id']}"
    assert "chart-imbalance" in client.page(address).html
    monkeypatch.setattr("heatbound.web.pages.alerts.evidence.last_shown", lambda *_: START)
    page = client.page(address)
    assert "chart-polls" in page.html and "chart-imbalance" not in page.html


@pytest.mark.parametrize(
    ("kind", "fields", "name"),
    [
        ("low_delta_t", {"return_temp_c": 89}, "temperatures"),
        ("meter_mismatch", {"heat_gj": 2}, "register"),
        ("bound_above_limit", {}, "bound"),
        ("device_fault", {"faults": ["E1"]}, "flows"),
    ],
)
def test_each_kind_has_the_chart_of_what_it_saw(web, kind, fields, name):
    web.site.apply(station("block", circuit(alerts={"bound_limit_percent": 0.1})))
    web.site.post(*(record(hour, **fields) for hour in range(48)))
    (alert,) = web.site.alerts(kind)
    page = web.client("viewer").page(f"/alerts/{alert['id']}", lang="ru", unit="Gcal")
    assert len(chart(page, name)["layout"]["shapes"]) == 1


def test_a_summary_gives_heat_in_the_chosen_unit(web):
    web.site.post(*(record(hour, heat_gj=2) for hour in range(18)))
    client = web.client("viewer")
    assert "the register gives 36.0 GJ" in client.page("/alerts").text
    assert "по прибору 8,60 Гкал" in client.page("/alerts?lang=ru&unit=Gcal").text
    assert "the register gives 36 GJ" in web.site.alerts("meter_mismatch")[0]["summary"]


def test_how_long_an_alert_lasted_does_not_depend_on_a_clock_change(web):
    web.site.apply(station("berlin", timezone="Europe/Berlin"))
    first = (datetime(2025, 10, 25, 22, tzinfo=UTC) - START) // timedelta(hours=1)
    hours = {first + n: 9 if n < 5 else 10 for n in range(36)}
    web.site.post(*(record(h, circuit="berlin/heating", return_mass_t=t) for h, t in hours.items()))
    assert "lasted 5 hours" in web.client("viewer").page("/alerts?state=ended").text


def test_a_zones_loss_shows_its_days(web):
    zone = {"id": "north", "sources": ["plant/heating"], "consumers": ["block/heating"]}
    web.site.apply(station("plant"), zones=[zone])
    more = {"circuit": "plant/heating", "supply_mass_t": 12, "return_mass_t": 12}
    web.site.post(*(record(hour, **fields) for hour in range(48) for fields in ({}, more)))
    check_zones(web.database, START.replace(day=18))
    (alert, *_) = web.site.alerts("zone_loss")
    page = web.client("viewer").page(f"/alerts/{alert['id']}")
    assert "15 Jan 2026 288.0 ± " in page.text and "The zone’s loss each day" in page.text
    web.client("viewer", ["plant"]).page(f"/alerts/{alert['id']}", 404)


def test_a_zones_lost_heat_is_in_the_chosen_unit_with_the_digits_of_its_bound(web):
    zone = {"id": "north", "sources": ["plant/heating"], "consumers": ["block/heating"]}
    web.site.apply(station("plant"), zones=[zone | {"expected_loss_percent": 1}])
    hotter = {"circuit": "plant/heating", "supply_temp_c": 100}
    web.site.post(*(record(hour, **fields) for hour in range(48) for fields in ({}, hotter)))
    check_zones(web.database, START.replace(day=18))
    evidence = web.site.alerts("zone_loss")[0]["evidence"]
    loss, bound = (evidence[name] / 3.6 for name in ("loss", "bound"))
    assert f"Heat: {loss:.2f} ± {bound:.2f} MWh" in web.client().page("/alerts?unit=MWh").text
