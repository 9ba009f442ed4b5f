"""The town tells the same story whenever it is opened."""

from contextlib import closing
from datetime import datetime, timedelta

import pytest

from heatbound.demo import story, town
from heatbound.demo.calendar import ZONE, Calendar
from heatbound.demo.history import SILENT_HOURS, History
from heatbound.demo.site import NEW_SERIAL
from heatbound.demo.truth import true_heat_gj, true_streams
from heatbound.operations.zones import check_zones
from tests.support.site import Installation

ALERTS = {
    (town.LEAK.station, "leak", "open"),
    (town.SMALL_LEAK.station, "imbalance_shift", "open"),
    (town.BURST.station, "burst", "ended"),
    (town.FOULED.station, "high_return_temperature", "open"),
    (town.SILENT.station, "no_data", "open"),
    (town.DUE_SOON.station, "verification_due", "open"),
    (town.OVERDUE.station, "verification_due", "open"),
}
FLAGS = {
    town.LEAK: {"leak"},
    town.BURST: {"leak"},
    town.SILENT: {"missing"},
    town.MISSING: {"missing"},
    town.UNBILLABLE: {"missing"},
    town.INTERPOLATED: {"interpolated"},
    town.CONFLICT: {"conflict"},
    town.OVERDUE: {"verification_expired"},
    town.SWAPPED: {"partial_mass", "partial_recomputed_heat"},  # closing counts lack temperatures
}
# Only the silent meter's link matters to the past. No collector runs here to follow it.
LINKS = {town.SILENT: {"every": "30s", "mbus": {"url": "tcp://127.0.0.1:1", "address": 1}}}


@pytest.mark.parametrize(
    "opened",
    [
        pytest.param("2025-07-01T00:00:00+03:00", id="a summer month's first moment"),
        pytest.param("2021-10-31T03:59:00+02:00", id="a 31st, in the hour that comes twice"),
    ],
)
def test_the_story_is_in_the_data(new_sqlite, opened):
    with closing(new_sqlite()) as database:
        history = History(database, Calendar(datetime.fromisoformat(opened)))
        list(story.tell(history, LINKS))
        site, calendar = Installation(database), history.calendar
        _check_alerts(site)
        _check_hours(site, calendar)
        _check_statements(site, calendar)
        _check_input(site)
        _check_sample_file(site, history)
        _check_the_next_day(site, history)


def _span(calendar, start, end):
    return calendar.moment(start).isoformat(), calendar.moment(end).isoformat()


def _total(site, calendar, circuit, start, end):
    span = _span(calendar, start, end)
    return site.total(*span, station=circuit.station, circuit=circuit.id)


def _check_alerts(site):
    alerts = site.alerts()
    assert sorted((a["station"], a["kind"], a["state"]) for a in alerts) == sorted(ALERTS)
    assert not any(alert["withdrawn"] for alert in alerts)


def _check_hours(site, calendar):
    for circuit in town.CIRCUITS:
        total = _total(site, calendar, circuit, 0, calendar.present)
        assert set(total["flags"]) == FLAGS.get(circuit, set()), circuit.path
        if not total["hours"]["missing"]:
            _check_truth(total["heat"], circuit, calendar, 0, calendar.present)
    assert _total(site, calendar, town.SILENT, 0, calendar.present)["hours"]["missing"] == (
        SILENT_HOURS
    )
    start, end = _span(calendar, 0, calendar.present)
    balance = site.get(f"/v1/zones/{town.ZONE_ID}/balance", start=start, end=end, step="total")
    assert 3 < balance["periods"][0]["heat"]["percent"] < 7


def _check_truth(heat, circuit, calendar, start, end):
    true_gj = true_heat_gj(true_streams(circuit, calendar, end))[start:].sum()
    assert 0 < heat["lower"] < true_gj < heat["upper"], circuit.path
    assert heat["value"] != pytest.approx(true_gj, rel=1e-6)


def _check_statements(site, calendar):
    month = f"{calendar.last_month:%Y-%m}"
    statements = site.get("/v1/statements", month=month)["items"]
    standing = {each["station"]: each for each in statements if not each["superseded_by"]}
    held = {circuit.station for circuit in town.CIRCUITS} - story.UNISSUED - standing.keys()
    always = {town.UNBILLABLE.station, town.OVERDUE.station}
    # Early in a month, the troubles of the last days belong to the month before.
    recent = {
        c.station for c in (town.LEAK, town.SMALL_LEAK, town.SILENT, town.MISSING, town.CONFLICT)
    }
    assert always <= held <= always | (recent if calendar.today.day <= 3 else set())
    assert not standing.keys() & story.UNISSUED
    assert all(each["complete"] and not each["out_of_date"] for each in standing.values())
    (first,) = (each for each in statements if each["superseded_by"])
    revision = standing[town.REVISED.station]
    assert (revision["revision"], revision["supersedes"]) == (2, first["id"])
    assert float(first["payable"]["substituted"]) > float(revision["payable"]["substituted"]) == 0
    assert NEW_SERIAL in str(standing[town.SWAPPED.station]["circuits"]["heating"]["meters"])
    issued = site.api.post("/v1/statements", json={"station": "town-hall", "month": month})
    assert issued.json()["complete"]


def _check_input(site):
    assert len(site.get("/v1/conflicts")["items"]) == 1
    assert len(site.get("/v1/rejected")["items"]) == 3


def _check_sample_file(site, history):
    calendar, sample = history.calendar, history.archive_of_gap(town.MISSING)
    answer = site.api.post("/v1/imports", params={"name": "sample.csv"}, content=sample)
    assert answer.status_code == 200, answer.text
    site.compute()
    total = _total(site, calendar, town.MISSING, 0, calendar.present)
    assert total["hours"]["missing"] == 0
    _check_truth(total["heat"], town.MISSING, calendar, 0, calendar.present)


def _check_the_next_day(site, history):
    calendar, hours = history.calendar, 26
    later = calendar.opened + timedelta(hours=hours)
    history.catch_up(later)
    site.compute()
    check_zones(site.database, later)
    _check_alerts(site)
    span = calendar.present, calendar.present + hours
    for circuit in (each for each in town.CIRCUITS if not each.is_live):
        assert _total(site, calendar, circuit, *span)["hours"]["measured"] == hours, circuit.path
    _check_truth(_total(site, calendar, town.LEAK, *span)["heat"], town.LEAK, calendar, *span)
    days = site.get("/v1/sources/simulated-chp/outdoor-temperatures")["items"]
    assert days[-1]["day"] == str(later.astimezone(ZONE).date() - timedelta(days=1))


def test_the_town_has_every_scheme_and_medium():
    assert len({circuit.station for circuit in town.CIRCUITS}) == 30
    assert len({circuit.serial for circuit in town.CIRCUITS}) == len(town.CIRCUITS)
    assert len({circuit.scheme for circuit in town.CIRCUITS}) == 4
    assert {"steam", "cooling"} < {circuit.kind for circuit in town.CIRCUITS}
