"""The detector of leaks that are smaller than the tolerance. The benchmark measures its rates."""

import numpy as np
import pytest
from pytest import approx

from heatbound.alerts import shift
from heatbound.hours.clock import HOUR_US, to_us
from tests.alerts.simulation import Simulator, hour_of
from tests.alerts.support import HOUR, leaking, spans
from tests.support.site import START, at, circuit, record, station

DAY = 24
HOURLY, DAILY = Simulator(), Simulator(record_h=DAY)
EVEN = Simulator(flows_t_h=(10, 10.1))
EVERY_WAY = pytest.mark.parametrize(
    "simulator", [HOURLY, DAILY, Simulator(resolution=False), Simulator(spikes=True)]
)


@EVERY_WAY
def test_small_leaks_are_found(simulator):
    assert sum(simulator.delay_h(seed, 0.5, 14) <= 24 for seed in range(20)) >= 19
    assert sum(simulator.delay_h(seed, 0.2, 21) <= 72 for seed in range(20)) >= 16


@EVERY_WAY
def test_healthy_circuits_raise_nothing(simulator):
    assert not any(simulator.shifts(*simulator.masses(seed, 40 * DAY)) for seed in range(20))


def test_it_tunes_itself_to_a_noisier_circuit():
    noisy = Simulator(noise_percent=0.5, wander_percent=0.15)
    assert sum(len(noisy.shifts(*noisy.masses(seed, 40 * DAY))) for seed in range(40)) <= 2
    quiet, loud = (
        shift.sensitivity(s.rows(*s.masses(1, 20 * DAY)), shift.Circumstances(), START + 480 * HOUR)
        for s in (HOURLY, noisy)
    )
    assert loud.in_72_h_percent > 2 * quiet.in_72_h_percent


def test_a_flow_that_doubles_is_no_shift():
    supply_t, return_t = HOURLY.masses(1, 30 * DAY)
    doubled = np.where(np.arange(supply_t.size) < 20 * DAY, 1, 2)
    assert HOURLY.shifts(supply_t * doubled, return_t * doubled) == []


def test_a_leak_is_never_learnt_as_normal():
    [found] = EVEN.shifts(*EVEN.masses(2, 200 * DAY, 0.5, 14 * DAY))
    assert found.ended is None
    assert hour_of(found.started) == approx(14 * DAY, abs=3)


def test_the_evidence_gives_the_rate_and_the_losses():
    healthy_t, return_t = EVEN.masses(3, 24 * DAY)
    leak_t = 0.06 * (np.arange(healthy_t.size) >= 14 * DAY)
    evidence = EVEN.shifts(healthy_t + leak_t, return_t)[0].evidence
    assert evidence["rate_lower_t_h"] < 0.06 < evidence["rate_upper_t_h"] < 0.08
    assert evidence["lost_mass_t"] == approx(leak_t.sum(), rel=0.1)
    assert evidence["lost_heat_gj"] == approx(0.23 * evidence["lost_mass_t"])
    assert "drifting flow meter looks the same" in evidence["note"]


@pytest.mark.parametrize("drift, expected", [(False, "leak"), (True, "meter_drift")])
def test_the_flow_tells_a_leak_from_a_drift(drift, expected):
    verdicts = [
        HOURLY.shifts(*HOURLY.masses(seed, 34 * DAY, 1, 20 * DAY, drift=drift))[0].evidence
        for seed in range(20)
    ]
    points_to = [evidence["points_to"] for evidence in verdicts]
    assert set(points_to) <= {expected, None}
    assert points_to.count(expected) >= 8


def test_a_few_daily_records_do_not_point_the_wrong_way():
    for seed in range(150):
        for found in DAILY.shifts(*DAILY.masses(seed, 26 * DAY, 0.3, 21 * DAY, drift=True)):
            assert found.evidence["points_to"] != "leak"


def test_it_ends_when_the_leak_does():
    healthy_t, return_t = EVEN.masses(4, 30 * DAY)
    leak_t = 0.06 * (np.arange(healthy_t.size) // (7 * DAY) == 2)
    [found] = EVEN.shifts(healthy_t + leak_t, return_t)
    assert hour_of(found.ended) == approx(21 * DAY, abs=4)


def test_a_fresh_start_forgets_the_baseline():
    masses_t = EVEN.masses(5, 40 * DAY, 0.8, 14 * DAY, drift=True)
    assert EVEN.shifts(*masses_t, fresh_starts_us=[to_us(START) + 14 * DAY * HOUR_US]) == []


def test_the_reported_sensitivity_holds():
    def found(seed):
        rows = HOURLY.rows(*(mass_t[: 21 * DAY] for mass_t in HOURLY.masses(seed, 25 * DAY)))
        least = shift.sensitivity(rows, shift.Circumstances(), START + 21 * DAY * HOUR)
        assert 0.1 < least.in_72_h_percent <= least.in_24_h_percent < 0.5
        return HOURLY.delay_h(seed, least.in_72_h_percent, 21) <= 72

    assert sum(map(found, range(30))) >= 24


def _steady(first, last, percent, **fields):
    return [leaking(hour, percent=percent, **fields) for hour in range(first, last)]


def test_a_leak_beyond_tolerance_is_not_a_shift_too(lite):
    lite.post(*_steady(0, 200, 0.5), *_steady(200, 260, 5), *_steady(260, 400, 0.5))
    assert spans(lite) == [("leak", 200, 201, 260)]


def test_a_shift_gives_way_to_a_leak_and_returns_if_it_outlasts_it(lite):
    lite.post(*_steady(0, 200, 0), *_steady(200, 260, 0.6), *_steady(260, 280, 5))
    assert sorted(spans(lite)) == [
        ("imbalance_shift", 200, approx(208, abs=3), 260),
        ("leak", 260, 261, None),
    ]
    assert lite.alerts("imbalance_shift")[0]["evidence"]["superseded_by"] == "leak"
    lite.post(*_steady(280, 320, 0.6))
    assert spans(lite, state="open") == [("imbalance_shift", 200, approx(208, abs=3), None)]


@pytest.mark.parametrize("is_listed", [True, False])
def test_a_new_meter_starts_afresh(site, is_listed):
    if is_listed:
        site.apply(meters=[{"id": "B", "circuit": "block/heating", "from": at(200)}])
    site.post(*_steady(0, 200, 0, meter="A"), *_steady(200, 400, 0.8, meter="B"))
    assert spans(site) == []
    site.post(*_steady(400, 420, 1.3, meter="B"))
    assert spans(site) == [("imbalance_shift", 400, approx(408, abs=3), None)]


def test_each_circuit_reports_what_it_could_detect(site):
    site.apply(station("block", circuit("water", scheme="open-two-meters")))

    def reported():
        return {c["circuit"]: c for c in site.get("/v1/stations/block/detection")["circuits"]}

    site.post(*map(record, range(24)))
    assert [each["state"] for each in reported().values()] == ["learning", "off"]
    site.post(*_steady(24, 300, 0))
    least = reported()["heating"]["within_72_h"]
    assert 0.1 < least["percent_of_supply"] < 0.25
    assert least["rate_t_h"] == approx(least["percent_of_supply"] / 10, rel=0.01)
    answer = site.api.post(
        "/v1/stations/block/circuits/heating/relearn", json={"reason": "cleaned"}
    )
    assert answer.json()["circuits"][0]["state"] == "learning"
