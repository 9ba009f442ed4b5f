"""A zone's balance, and the alert on its loss."""

from datetime import timedelta

from pytest import approx

from heatbound.operations.zones import check_zones
from tests.alerts.support import spans
from tests.support.site import START, at, record, station

ZONE = {
    "id": "north",
    "sources": ["boiler/heating"],
    "consumers": ["block/heating", "school/heating"],
    "expected_loss_percent": 8,
}


def _hours(first, last, source_c=92.0, source_t=20.0):
    source = {"supply_temp_c": source_c, "supply_mass_t": source_t, "return_mass_t": source_t}
    members = {"boiler/heating": source, "block/heating": {}, "school/heating": {}}
    return [record(h, circuit=c, **own) for h in range(first, last) for c, own in members.items()]


def _zone(site):
    site.apply(station("boiler"), station("school"), zones=[ZONE])


def test_the_balance_is_over_the_hours_that_all_members_have(lite):
    _zone(lite)
    lite.post(*_hours(0, 4), *_hours(4, 6)[:2])
    [period] = lite.get("/v1/zones/north/balance", start=at(0), end=at(24))["periods"]
    boiler, block = (lite.total(0, 4, station=name)["heat"] for name in ("boiler", "block"))
    assert period["heat"]["hours"] == 4
    assert period["heat"]["loss"] == approx(boiler["value"] - 2 * block["value"])
    assert period["heat"]["bound"] == approx(boiler["bound"] + 2 * block["bound"])
    assert (period["supply_mass"]["loss"], period["return_mass"]["loss"]) == (0, 0)
    assert lite.get("/v1/zones/north/balance", start=at(5), end=at(9))["periods"][0]["heat"] is None
    assert lite.get("/v1/zones")["items"][0]["id"] == "north"


def test_a_loss_beyond_the_expected_and_the_bound_is_one_alert(site):
    _zone(site)
    # The second day loses 10 %, which is over the expected but within the bound.
    for day, source_c in enumerate([92.0, 93.3, 97.0, 97.0, 92.0]):
        site.post(*_hours(day * 24, day * 24 + 24, source_c))
        check_zones(site.database, START + timedelta(days=day + 1, hours=1))
    assert spans(site) == [("zone_loss", 48, 72, 96)]
    assert site.alerts()[0]["evidence"]["quantity"] == "heat"


def test_water_lost_in_the_supply_pipe(lite):
    _zone(lite)
    lite.post(*_hours(0, 24, 90.0, 21.0))
    check_zones(lite.database, START + timedelta(days=2))
    [alert] = lite.alerts()
    assert (alert["evidence"]["quantity"], alert["evidence"]["loss"]) == ("supply_mass", 24)
