from contextlib import closing
from datetime import UTC, datetime, timedelta
from itertools import product

import pytest

from heatbound import store
from heatbound_collectors.sink import Contact, Stranger
from tests.support.dashboard import Dashboard
from tests.support.site import Installation, record, snapshot, station

PAGES = ("", "/heard", "/events", "/conflicts", "/rejected", "/set-aside", "/batches")
FORMS = ("/upload", *(f"/events/{name}" for name in ("swap", "leak", "mark", "cold-water")))
HOUR = {"start": "2026-01-15T00:00", "end": "2026-01-15T01:00", "reason": "seen on site"}


@pytest.fixture
def client(web):
    web.site.apply(station(source="plant"))
    return web.client("dispatcher")


def meter(serial, circuit="block/heating", **fields):
    link = {"url": "tcp://127.0.0.1:1", "address": 1}
    return {"id": serial, "circuit": circuit, "mbus": link, **fields}


def enter(client, name, status=200, **fields):
    return client.submit(client.page(f"/data/events/{name}"), "event", status, **fields)


def invalid_field(page):
    return next(given["name"] for _, given in page.elements if "aria-invalid" in given)


def total(site, start=0, end=1):
    site.compute()
    return site.total(start, end)


def test_an_empty_installation_has_every_page(new_sqlite):
    with closing(new_sqlite()) as database:
        admin = Dashboard(Installation(database)).client()
        for path, language in product((*PAGES, *FORMS), ("en", "ru")):
            admin.page(f"/data{path}", lang=language)
        assert any("/settings/new-station" in link for link in admin.page("/data").links)


def test_meters_are_listed_worst_first_and_found_by_a_search(site):
    serials = ("fine", "mute", "down", "late", "fresh")
    site.apply(station(name="<script>Дом"), meters=[meter(serial) for serial in serials])
    now = datetime.now(UTC)
    contacts = [
        Contact("fine", now),
        Contact("late", now - timedelta(days=1)),
        Contact("mute", now, "<b>no answer"),
        Contact("down", now, "refused", link_failed=True),
    ]
    site.database.write(lambda tx: store.meters.save_contacts(tx, contacts))
    site.database.write(lambda tx: store.meters.save_strangers(tx, [Stranger("<i>9", now, "t/9")]))
    client = Dashboard(site).client()
    page = client.page("/data")
    order = ["down Link down", "mute Read fails", "late Silent", "fresh Not heard", "fine In con"]
    assert sorted(order, key=page.text.index) == order
    assert '<span lang="en">&lt;b&gt;no answer' in page.html
    assert "<script>" not in page.html
    assert "fine" not in client.page("/data", state="trouble").text
    found = client.page("/data", q="ДОМ mut").text
    assert ("mute" in found, "late" in found) == (True, False)
    adopt = next(link for link in client.page("/data/heard").links if "new-meter" in link)
    fields = client.page(adopt).forms["entry"][1]
    assert (fields["id"], fields["link"], fields["mqtt.topic"]) == ("<i>9", "mqtt", "t/9")


def test_meters_come_a_page_at_a_time(web):
    web.site.apply(station(), meters=[meter(f"m{number:02}") for number in range(52)])
    second = web.client("viewer").page("/data", page=2).text
    assert "51–52 of 52" in second
    assert ("m49" in second, "m50" in second) == (False, True)


def test_a_limited_user_sees_and_corrects_only_its_own(site):
    site.apply(station(), station("secret"), meters=[meter("1"), meter("2", "secret/heating")])
    web = Dashboard(site)
    whole, limited = web.client("dispatcher"), web.client("dispatcher", ["block"])
    theirs = {"circuit": "secret/heating"}
    site.post(record(0, **theirs), record(0, supply_temp_c=80.0, **theirs))
    site.post(record(1, supply_temp_c=-273.0, **theirs))
    enter(whole, "leak", mass_t="1", **HOUR, **theirs)
    counts = {"closing.heat_total_gj": "1", "opening.heat_total_gj": "0"}
    swap = {"old_meter": "2", "new_meter": "3", "removed": HOUR["start"], "reason": "due", **counts}
    enter(whole, "swap", **swap, **theirs)
    for path in ("", "/events", "/conflicts", "/set-aside"):
        assert "secret" in whole.page(f"/data{path}").text.rpartition("Apply")[2]
        assert "secret" not in limited.page(f"/data{path}").html
    for path in ("/heard", "/rejected", "/batches", "/events/cold-water"):
        limited.page(f"/data{path}", 403)
    limited.page("/data?station=secret", 404)
    assert invalid_field(enter(limited, "leak", 422, mass_t="2", **HOUR, **theirs)) == "circuit"
    limited.submit(whole.page("/data/conflicts"), "resolve-1", 422, csrf=limited.csrf, reason="x")
    limited.submit(whole.page("/data/events"), "retract-3-1", 403, csrf=limited.csrf, reason="x")


def test_a_viewer_is_offered_no_form(web, client):
    web.site.post(record(0), record(0, supply_temp_c=80.0), record(1, supply_temp_c=-273.0))
    viewer = web.client("viewer")
    for path in PAGES:
        assert 'name="reason"' not in viewer.page(f"/data{path}").html
    for path in FORMS:
        viewer.page(f"/data{path}", 403)


def test_a_leak_is_declared_listed_and_retracted(web, client):
    web.site.post(record(0))
    listed = enter(client, "leak", mass_t="1,5", **HOUR)
    assert "Declared leak 1.5 t 15 Jan 2026, 00:00 – 15 Jan 2026, 01:00" in listed.text
    assert abs(total(web.site)["drawn_mass"]["bias"]) == pytest.approx(1.5)
    assert "already declared" in enter(client, "leak", 409, mass_t="1.5", **HOUR).text
    assert invalid_field(client.submit(listed, "retract-2-1", 422)) == "reason"
    client.submit(listed, "retract-2-1", reason="a mistake")
    assert not total(web.site)["heat"]["bias"]
    assert "a mistake · dispatcher" in client.page("/data/batches", kind="corrections").text


def test_a_refused_form_comes_back_with_the_cause_at_its_field(client):
    cases = [
        ("mass_t", "1,250", "may be 1.250 or 1250"),
        ("mass_t", "12 t", "expected a number"),
        ("mass_t", "1e999", "too long"),
        ("mass_t", "0", "above zero"),
        ("end", "2026-01-14T00:00", "after the start"),
        ("start", "2098-01-01T00:00", "in the future"),
        ("start", "0001-01-01T00:00", "The year must be"),
    ]
    for field, text, cause in cases:
        page = enter(client, "leak", 422, **{"mass_t": "1", **HOUR, field: text})
        assert (invalid_field(page), cause in page.text) == (field, True)
        assert page.forms["event"][1]["reason"] == HOUR["reason"]


def test_an_hour_that_the_clocks_skip_or_repeat_is_not_guessed(web):
    web.site.apply(station(timezone="Europe/Tallinn"))
    client, rest = web.client("dispatcher"), {"end": "2025-10-27T00:00", "reason": "repairs"}
    assert "skip this time" in enter(client, "mark", 422, start="2025-03-30T03:30", **rest).text
    asked = enter(client, "mark", 422, start="2025-10-26T03:30", **rest)
    assert "start.passage" in asked.forms["event"][1]
    for passage, offset in (("first", "+03:00"), ("second", "+02:00")):
        client.submit(asked, "event", **{"start.passage": passage})
        assert web.site.get("/v1/notes")["items"][0]["start"] == f"2025-10-26T03:30:00{offset}"


def test_a_shut_off_turns_missing_time_into_zero_and_an_invalid_one_into_missing(web, client):
    web.site.post(record(1))
    enter(client, "mark", whole_station="on", **HOUR)
    assert total(web.site)["heat"]["value"] == 0
    enter(client, "mark", kind="invalid", start=HOUR["end"], end="2026-01-15T02:00", reason="x")
    assert total(web.site, 1, 2)["hours"]["missing"] == 1


def test_cold_water_is_entered_for_a_source(web, client):
    listed = enter(client, "cold-water", month="2026-01", temp_c="3,4", reason="the report")
    assert "All stations of plant Cold water 3.4 °C January 2026" in listed.text
    web.site.apply(station("other", source="boilers"))
    unchosen = enter(client, "cold-water", 422, month="2026-01", temp_c="4", reason="x")
    assert invalid_field(unchosen) == "source"


def test_a_swap_closes_the_gap_between_two_meters(site):
    site.post(snapshot(0, meter="A", heat_total_gj=41.0), snapshot(2, meter="B", heat_total_gj=1.0))
    client = Dashboard(site).client("billing")
    counts = {
        "closing.heat_total_gj": "10,0",
        "closing.heat_total_gj.unit": "Gcal",
        "opening.heat_total_gj": "0",
    }
    swap = {"old_meter": "A", "new_meter": "B", "removed": HOUR["end"], "reason": "due"}
    assert invalid_field(enter(client, "swap", 422, **swap)) == "closing.heat_total_gj"
    listed = enter(client, "swap", **swap, **counts)
    assert "Meter A, 15 Jan 2026, 01:00 Heat counter: 41.868 GJ" in listed.text
    assert total(site, 0, 2)["meter_heat"] == pytest.approx(0.868 + 1)
    client.submit(listed, "retract-2", reason="wrong day")
    assert "No swap has been entered" in client.page("/data/events").text
    doubted = enter(client, "swap", **swap | {"old_meter": "Z"}, **counts)
    assert "check its serial" in doubted.text


def test_a_swaps_advice_has_the_forms_names_and_the_pages_unit(web, client):
    web.site.apply(meters=[meter("A")])
    web.site.post(snapshot(0, meter="A", heat_total_gj=418.68, volume_total_m3=5.0))
    swap = {"old_meter": "A", "new_meter": "B", "removed": HOUR["end"], "reason": "due"}
    counts = {"closing.heat_total_gj": "10,5", "opening.heat_total_gj": "0"}
    form = client.page("/data/events/swap", unit="Gcal")
    advice = client.submit(form, "event", **swap, **counts).text
    assert "“Heat counter” of the old meter, 10.5 Gcal, does not fit" in advice
    assert "nearest count, 100 Gcal" in advice
    assert "The closing “Volume counter” is not given" in advice
    assert "“In service until” of meter A to 15 Jan 2026, 01:00" in advice
    assert "meter B for block/heating, with “In service from” 15 Jan 2026, 01:00" in advice


def test_a_conflict_that_was_not_shown_is_not_decided(web, client):
    web.site.post(record(0), record(1), record(2))
    web.site.post(record(0, supply_mass_t=11.0), record(2, supply_mass_t=11.0))
    shown = client.page("/data/conflicts")
    web.site.post(record(1, supply_mass_t=12.0), record(2, supply_mass_t=12.0))
    left = client.submit(shown, "resolve-1", keep="stored", reason="checked")
    assert "Mass, supply, t 10 12" in left.text
    assert "Mass, supply, t 10 11 12" in left.text
    assert "15 Jan 2026, 00:00" not in left.text
    again = client.submit(shown, "resolve-1", 409, keep="stored", reason="checked")
    assert "Nothing was decided" in again.text


def test_conflicts_are_decided_one_by_one_or_together(web, client):
    web.site.post(record(0), record(1), record(2))
    web.site.post(*(record(hour, supply_mass_t=11.0) for hour in range(3)))
    page = client.page("/data/conflicts")
    assert "3 readings in conflict" in page.text
    assert "Mass, supply, t 10 11" in page.text
    assert "Choose one" in client.submit(page, "resolve-1", 422, reason="x").text
    second = " ".join(["2026-01-15T01:00:00+03:00"] * 2)
    page = client.submit(page, "resolve-1", span=second, keep="stored", reason="checked")
    page = client.submit(page, "resolve-1", keep="2", reason="read again")
    assert "There are no conflicts" in page.text
    web.site.compute()
    assert [hour["supply_mass"]["value"] for hour in web.site.results(0, 3)] == [11, 10, 11]


def test_rejected_readings_are_retried_once_their_circuit_exists(web, client):
    web.site.post(record(0, circuit="late/heating"))
    page = client.page("/data/rejected")
    assert "Still unknown: late/heating" in client.submit(page, "retry", 409, reason="x").text
    web.site.apply(station("late"))
    assert "Nothing is rejected" in client.submit(page, "retry", reason="added").text
    web.site.compute()
    assert web.site.total(0, 1, station="late")["supply_mass"]["value"] == 10


def test_a_value_that_is_set_aside_is_replaced(web, client):
    web.site.post(record(0, supply_temp_c=-273.0), record(5))
    page = client.page("/data/set-aside")
    assert "273 °C" in page.text
    assert invalid_field(client.submit(page, "replace-1", 422, value="-300", reason="x")) == "value"
    client.submit(page, "replace-1", value="90,0", reason="from the log book")
    assert total(web.site)["heat"]["value"] == pytest.approx(total(web.site, 5, 6)["heat"]["value"])
