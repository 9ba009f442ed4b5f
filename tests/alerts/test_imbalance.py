"""Imbalances beyond tolerance, and bursts."""

import pytest
from pytest import approx

from heatbound import store
from tests.alerts.support import leaking, spans
from tests.support.site import circuit, record, snapshot, station


def test_a_leak_opens_one_alert_in_its_first_hour_and_ends_by_itself(site):
    site.post(*map(record, range(3)))
    for hour in range(3, 6):
        site.post(leaking(hour))
        assert spans(site) == [("leak", 3, 4, None)]
    [alert] = site.alerts(station="block", state="open")
    assert alert["evidence"]["imbalance_t"] == approx(1.5)
    assert alert["evidence"]["rate_t_h"] == approx(0.5)
    with site.database.read() as transaction:
        assert [a.id for a in store.alerts.open_leaks(transaction, [1])] == [alert["id"]]
    site.post(record(6))
    assert spans(site, state="ended") == [("leak", 3, 4, 6)]
    assert site.alerts(state="open") == []


def test_an_imbalance_on_the_line_does_not_flap(lite):
    lite.post(*(leaking(hour, percent=2.2 if hour % 2 else 1.8) for hour in range(48)))
    assert spans(lite) == [("leak", 1, 2, None)]


def test_more_returning_than_was_supplied(lite):
    lite.post(record(0), leaking(1, percent=-5), record(2))
    assert spans(lite) == [("reverse_imbalance", 1, 2, 2)]


def test_a_daily_record_is_judged_when_it_ends(lite):
    lite.post(record(0, 24), leaking(24, 24))
    assert spans(lite) == [("leak", 24, 48, None)]


def test_rounding_at_a_small_flow_is_no_leak(lite):
    lite.apply(station("block", circuit(instruments={"meter_class": "C", "flow_upper_m3h": 2})))
    steps = {"supply_mass_t": 0.01, "return_mass_t": 0.01}
    returns_t = [2.02, 1.94, 1.97, 2.0, 1.94, 2.02, 1.96] * 4
    lite.post(
        *(
            record(day * 24, 24, supply_mass_t=2.0, return_mass_t=back, resolution=steps)
            for day, back in enumerate(returns_t)
        )
    )
    assert spans(lite) == []


def test_a_failed_flow_meter_is_a_fault_and_no_leak(lite):
    lite.post(record(0), record(1, return_mass_t=0.0), *map(record, range(2, 12)))
    assert spans(lite) == [("device_fault", 1, 2, 2)]
    assert lite.alerts()[0]["evidence"]["flow_meter_fault"] == 1


def test_a_failed_temperature_sensor_does_not_silence_a_leak(lite):
    lite.post(*(leaking(hour, return_temp_c=-99.0, faults=["T2"]) for hour in range(4)))
    assert spans(lite) == [("leak", 0, 1, None), ("device_fault", 0, 3, None)]


def test_late_data_withdraws_an_alert_and_says_so(site):
    site.post(leaking(0, 24))
    site.post(*map(record, range(24)))
    [alert] = site.alerts()
    assert (alert["state"], alert["withdrawn"]) == ("ended", True)
    assert site.get(f"/v1/alerts/{alert['id']}")["history"][0]["action"] == "withdrawn"


def test_a_disabled_kind_is_not_raised(lite):
    lite.apply(station("block", circuit(alerts={"disabled": ["leak"]})))
    lite.post(leaking(0))
    assert spans(lite) == []


def _flows(minute, return_m3h, **fields):
    """10 t/h at 130 °C, whose volume is 6 % more than it is at 40 °C."""
    temps = {"supply_temp_c": 130.0, "return_temp_c": 40.0}
    return snapshot(
        minute / 60, supply_flow_m3h=10.69, return_flow_m3h=return_m3h, **temps | fields
    )


def test_a_burst_is_seen_in_two_polls(site):
    for minute, return_m3h in [(0, 10.07), (15, 7), (30, 10.07), (45, 7)]:
        site.post(_flows(minute, return_m3h))
    assert spans(site) == []
    site.post(_flows(60, 7))
    assert spans(site) == [("burst", 0.75, 1, None)]
    assert site.alerts()[0]["evidence"]["rate_t_h"] == approx(3.05, abs=0.02)
    site.post(_flows(75, 10.07), _flows(90, 10.07))
    assert spans(site) == [("burst", 0.75, 1, 1.25)]


def test_a_burst_is_seen_with_flows_alone(lite):
    for minute in (0, 30, 60):
        flows = {"supply_flow_m3h": 10.0, "return_flow_m3h": 5.0 if minute else 10.0}
        lite.post(snapshot(minute / 60, **flows))
    assert spans(lite) == [("burst", 0.5, 1, None)]


@pytest.mark.parametrize("return_m3h", [10.07, 0.0])
def test_neither_density_nor_a_dead_meter_is_a_burst(lite, return_m3h):
    lite.apply(station("block", circuit(alerts={"burst_percent": 4})))
    lite.post(*(_flows(minute, return_m3h) for minute in range(0, 60, 5)))
    assert spans(lite) == []


@pytest.mark.parametrize("loss_t_h, expected", [(3, ("burst", 1.25, 1.75)), (0.5, ("leak", 1, 2))])
def test_counters_give_a_burst_or_a_leak_but_not_both(lite, loss_t_h, expected):
    for poll in range(14):
        hour = poll / 4
        supply_t, return_t = 100 + 10 * hour, 100 + 10 * hour - loss_t_h * max(hour - 1.25, 0)
        temps = {"supply_temp_c": 90.0, "return_temp_c": 60.0}
        lite.post(
            snapshot(hour, supply_mass_total_t=supply_t, return_mass_total_t=return_t, **temps)
        )
    assert len(lite.alerts()) == 1
    assert spans(lite) == [(*expected, None)]
