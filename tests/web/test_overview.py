import threading
from datetime import UTC, datetime, timedelta

import pytest

from heatbound import store
from heatbound.errors import UnavailableError
from heatbound.operations import tallies
from heatbound.operations.watch_meters import MeterWatch
from heatbound_collectors.sink import Contact
from tests.support.dashboard import Dashboard, FakeDemo, yesterday
from tests.support.site import Installation, at, circuit, record, station
from tests.support.waiting import wait_for

YESTERDAY = "/?span=yesterday"


def feed(site, path, hours=24, **fields):
    site.post(*(record(yesterday() + hour, circuit=path, **fields) for hour in range(hours)))


def listed(client, **parameters):
    page = client.page("/", span="yesterday", **parameters)
    paths = [link.partition("?")[0] for link in page.links]
    return [path[10:] for path in paths if path.startswith("/stations/") and path.count("/") == 2]


def served_heat(site, station_id):
    day = at(yesterday()), at(yesterday() + 24)
    return site.values(*day, station=station_id)["periods"][0]["heat"]


def town(site):
    site.apply(
        station("a", name="Ёлочная, 12"),
        station("b", name="ёлочная, 9"),
        station("c", name="Depot"),
    )
    feed(site, "a/heating")
    feed(site, "b/heating", supply_mass_t=20, return_mass_t=19)
    feed(site, "c/heating", hours=12)
    return Dashboard(site)


def test_the_total_adds_the_stations_values_and_their_bounds(site):
    web = town(site)
    heats = [served_heat(site, name) for name in "abc"]
    value, bound, upper = (
        sum(heat[part] for heat in heats) for part in ("value", "bound", "upper")
    )
    text = web.client("viewer").page(YESTERDAY).text
    assert f"Heat yesterday {value:.1f} +{upper - value:.1f} −{bound:.1f} GJ" in text
    assert "Data completeness 62.5 % 2 stations have missing hours" in text
    assert "Missing hours are not in it" in text
    assert "Open alerts 1 1 critical · 1 not acknowledged" in text
    in_gcal = web.client("viewer").page(f"{YESTERDAY}&unit=Gcal").text
    assert f"Heat yesterday {value / 4.1868:.2f} " in in_gcal


def test_search_sort_and_filters(lite):
    client = town(lite).client("viewer")
    assert listed(client) == ["b", "block", "c", "a"]  # the leak, the gaps, and then the rest
    assert listed(client, q=" ЕЛОЧН ", sort="name") == ["b", "a"]
    assert listed(client, q="%") == []
    assert listed(client, sort="-heat") == ["b", "a", "c", "block"]
    assert listed(client, sort="heat") == ["c", "a", "b", "block"]  # unknown is not the least
    assert listed(client, only="incomplete", sort="data") == ["block", "c"]
    assert (listed(client, only="alerts"), listed(client, only="healthy")) == (["b"], ["a"])
    assert "must be one of" in client.page("/?sort=colour", 422).text


def test_the_table_is_paged(lite):
    lite.apply(*(station(f"s{number}") for number in range(1, 60)))
    client = Dashboard(lite).client("viewer")
    assert len(listed(client)) == 50
    assert listed(client, page=2) == listed(client, page=9) == [f"s{n}" for n in range(50, 60)]


def test_no_data_is_a_dash_and_heat_with_no_bound_is_told_apart(web):
    client = web.client("viewer")
    text = client.page(YESTERDAY).text
    assert "Heat yesterday — No station has data" in text and "No readings have come yet" in text
    unknown = dict.fromkeys(("supply_mass_t", "return_mass_t", "supply_temp_c", "return_temp_c"))
    feed(web.site, "block/heating", heat_gj=2, **unknown)
    assert "— Another 48.00 GJ at 1 station has no bound" in client.page(YESTERDAY).text


def test_a_zones_source_and_cooling_are_not_in_the_total(web):
    zone = {"id": "north", "sources": ["plant/heating"], "consumers": ["block/heating"]}
    web.site.apply(station("plant"), station("cold", circuit(duty="cooling")), zones=[zone])
    feed(web.site, "plant/heating"), feed(web.site, "block/heating")
    feed(web.site, "cold/heating", supply_temp_c=6, return_temp_c=12)
    one = f"Heat yesterday {served_heat(web.site, 'block')['value']:.2f} ±"
    text = web.client("viewer").page(YESTERDAY).text
    assert one in text and "Cooling is not in the total" in text
    assert "Only cooling or" in web.client("viewer", ["cold"]).page(YESTERDAY).text
    assert one in web.client("viewer", ["plant"]).page(YESTERDAY).text


def test_a_figure_that_awaits_computing_is_marked(web):
    client, mark = web.client("viewer"), "Being computed"
    web.site.post(record(yesterday()), compute=False)
    assert mark in client.page(YESTERDAY).html
    web.site.compute()
    assert mark not in client.page(YESTERDAY).html


def test_meters_behind_a_dead_gateway_are_silent_for_each_customer_too(site):
    meters = [
        {"id": f"m{n}", "circuit": f"{name}/heating", "every": "1m"}
        | {"mbus": {"url": "tcp://127.0.0.1:1", "address": n}}
        for n, name in enumerate(("block", "other"), 1)
    ]
    site.apply(station("other"), station("quiet"), meters=meters)
    now, watch = datetime.now(UTC), MeterWatch(site.database)
    failed = [Contact(meter=m["id"], at=now, error="refused", link_failed=True) for m in meters]
    site.database.write(lambda transaction: store.meters.save_contacts(transaction, failed))
    watch.check(now - timedelta(hours=1)), watch.check(now)
    web = Dashboard(site)
    client = web.client("dispatcher")
    assert "Silent meters 2 At 2 stations" in client.page("/").text
    assert listed(client, only="silent") == ["block", "other"]
    assert "Silent meters 1 At 1 station" in web.client("viewer", ["block"]).page("/").text
    (alert,) = site.alerts("link_down")
    page = client.page(f"/alerts/{alert['id']}")
    assert "Meters m1, m2 Last error refused" in page.text
    assert "held back" in client.submit(page, "silence", reason="Cable cut").text


def test_many_stations_are_added_up_aside_and_kept(lite, monkeypatch):
    web, gate, calls, tally = town(lite), threading.Event(), [], tallies.tally

    def slowly(*arguments):
        calls.append(gate.wait())
        return tally(*arguments)

    for name, value in (("_AT_ONCE_MAX", 1), ("_FIRST_WAIT_S", 0), ("_KEPT_PER_COST", 1e9)):
        monkeypatch.setattr(tallies, name, value)
    monkeypatch.setattr(tallies, "tally", slowly)
    client, customer = web.client("viewer"), web.client("viewer", ["a", "c"])
    assert "Adding up all the stations" in client.page(YESTERDAY).text
    assert listed(client, q="depot") == ["c"]
    gate.set()
    wait_for(lambda: "completeness 62.5 %" in client.page(YESTERDAY).text)
    assert "Heat and completeness are as of" in client.page(YESTERDAY).text and len(calls) == 1
    wait_for(lambda: "completeness 75.0 %" in customer.page(YESTERDAY).text)


def test_a_failure_to_add_up_is_reported_and_tried_again(lite, monkeypatch):
    client, tally, failures = town(lite).client("viewer"), tallies.tally, [UnavailableError("away")]

    def failing_once(*arguments):
        if failures:
            raise failures.pop()
        return tally(*arguments)

    monkeypatch.setattr(tallies, "_AT_ONCE_MAX", 1)
    monkeypatch.setattr(tallies, "tally", failing_once)
    wait_for(lambda: client.get(YESTERDAY).status_code == 503)
    wait_for(lambda: "completeness 62.5 %" in client.page(YESTERDAY).text)


@pytest.mark.parametrize(
    ("role", "advice"), [("admin", "Add a station"), ("viewer", "administrator")]
)
def test_an_empty_installation_says_what_to_do_first(new_sqlite, role, advice):
    text = Dashboard(Installation(new_sqlite())).client(role).page("/").text
    assert "There are no stations yet" in text and advice in text


def test_the_demos_control_starts_and_stops_a_leak_at_a_station_in_sight(lite):
    lite.apply(station("other"))
    demo = FakeDemo("block", "other")
    web = Dashboard(lite, demo)
    assert "start-leak" not in web.client("viewer").page("/").forms
    client = web.client("dispatcher", ["block"])
    client.submit(client.page("/"), "start-leak", 404, station="other", leak="start")
    page = client.submit(client.page("/"), "start-leak", leak="start")
    assert page.url.path == "/stations/block" and demo.leaking == {"block": True, "other": False}
    client.submit(page, "stop-leak-block", leak="stop")
    assert not demo.leaking["block"]
    real = Dashboard(lite).client()
    assert real.post("/demo/leak", data={"csrf": real.csrf, "station": "block"}).status_code == 404
