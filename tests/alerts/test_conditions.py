"""Alerts on the instruments, and on how a circuit is run."""

import math

import pytest
from pytest import approx

from tests.alerts.support import spans
from tests.support.site import at, circuit, record, snapshot, station


def _lively(hour, **fields):
    temps_c = {"supply_temp_c": 90 + math.sin(hour), "return_temp_c": 60 + math.cos(hour)}
    return record(hour, **temps_c | fields)


def _episode(site, **fields):
    """Two days that differ from the days around them."""
    site.post(*(_lively(hour, **fields if 24 <= hour < 72 else {}) for hour in range(144)))


@pytest.mark.parametrize(
    "settings, fields, expected, evidence",
    [
        ({}, {"faults": ["E2"]}, ("device_fault", 24, 27, 72), {"device_fault": 1}),
        ({}, {"return_temp_c": 55.0}, ("stuck_sensor", 47, 48, 73), {"return_temp_c": 55}),
        (
            {"low_delta_t_k": 15},
            {"supply_temp_c": 70.0, "return_temp_c": 60.0},
            ("low_delta_t", 24, 33, 72),
            {"delta_t_k": 10},
        ),
        (
            {"return_schedule_c": {70: 50, 110: 74}},
            {"supply_temp_c": 80.0, "return_temp_c": 62.0},
            ("high_return_temperature", 24, 33, 72),
            {"scheduled_c": 56},
        ),
    ],
)
def test_a_lasting_condition_is_one_alert(lite, settings, fields, expected, evidence):
    lite.apply(station("block", circuit(alerts=settings)))
    _episode(lite, **fields)
    assert spans(lite) == [expected]
    assert lite.alerts()[0]["evidence"].items() >= evidence.items()


def test_a_healthy_circuit_raises_nothing(lite):
    _episode(lite, heat_gj=1.26)
    assert spans(lite) == []


def test_a_bound_above_the_limit(lite):
    lite.apply(station("block", circuit(alerts={"bound_limit_percent": 3})))
    _episode(lite, supply_temp_c=66.0, return_temp_c=60.0)
    [alert] = lite.alerts()
    assert (alert["kind"], alert["state"]) == ("bound_above_limit", "ended")
    assert alert["evidence"]["bound_percent"] == approx(lite.total(24, 48)["heat"]["bound_percent"])


def test_a_register_in_the_wrong_unit(lite):
    lite.post(*(record(hour, heat_gj=0.3 if hour < 48 else 1.26) for hour in range(120)))
    [(kind, started, detected, ended)] = spans(lite)
    assert (kind, started, detected) == ("meter_mismatch", 0, 18)
    assert 48 <= ended <= 72


def test_a_mismatch_gives_the_figures_of_the_day_before_it_was_detected(lite):
    lite.post(*(record(hour, heat_gj=1.26 if hour < 24 else 2.5) for hour in range(72)))
    assert spans(lite) == [("meter_mismatch", 24, 42, None)]
    evidence, day = lite.alerts()[0]["evidence"], lite.total(18, 42)
    assert evidence["meter_heat_gj"] == approx(6 * 1.26 + 18 * 2.5)
    assert evidence["recomputed_heat_gj"] == approx(day["recomputed_heat"])


@pytest.mark.parametrize("swing_k, kinds", [(1, []), (3, ["stuck_sensor"])])
def test_whole_degrees_on_a_steady_circuit_are_no_stuck_sensor(lite, swing_k, kinds):
    lite.post(*(record(hour, supply_temp_c=90.0 + swing_k * (hour % 3 == 0)) for hour in range(48)))
    assert [alert["kind"] for alert in lite.alerts()] == kinds


@pytest.mark.parametrize(
    "fields, cause",
    [
        ({"faults": ["E2"]}, "The device reports a fault."),
        ({"return_mass_t": 0.0}, "A flow meter has failed."),
        ({"return_temp_c": 55.0}, "The return has read 55 °C for a day."),
    ],
)
def test_a_fault_names_its_cause_in_its_summary(lite, fields, cause):
    _episode(lite, **fields)
    assert lite.alerts()[-1]["summary"].endswith(f"block/heating. {cause}")


def test_a_posted_meter_clock_that_is_off(lite):
    lite.post(*(snapshot(h, heat_total_gj=400.0 + h, meter_time=at(h + 0.5)) for h in range(5)))
    assert spans(lite) == [("clock_offset", 0, 2, None)]


def test_a_rise_in_the_draw_at_night(lite):
    lite.apply(station("block", circuit(scheme="open-two-meters")))

    def drawing(hour):
        bath_t = 0.5 * (hour // 24 in (8, 9) and hour % 24 == 3)
        usual_t = 0.05 + 0.01 * math.sin(hour) if hour % 24 < 6 else 1.5
        return record(hour, return_mass_t=10 - usual_t - bath_t - 0.3 * (12 <= hour / 24 < 40))

    lite.post(*map(drawing, range(45 * 24)))
    assert spans(lite) == [("night_draw", 12 * 24 + 2, 13 * 24 + 5, 40 * 24 + 2)]
    assert lite.alerts()[0]["evidence"]["rate_t_h"] == approx(0.3, abs=0.02)
