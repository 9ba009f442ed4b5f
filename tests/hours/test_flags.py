from datetime import datetime

import pytest

from heatbound.hours.facts import Note
from tests.support.pure import Engine
from tests.support.site import INSTRUMENTS, at, record, snapshot


def note(kind, start, end, value=None):
    return Note(kind, datetime.fromisoformat(at(start)), datetime.fromisoformat(at(end)), value)


@pytest.mark.parametrize(
    ("fields", "flags"),
    [
        ({}, ""),
        ({"supply_mass_t": 0.3, "return_mass_t": 0.3}, "flow_below_range"),
        ({"supply_mass_t": 90, "return_mass_t": 90}, "flow_above_range"),
        ({"supply_temp_c": 160}, "temperature_out_of_range"),
        ({"supply_temp_c": 62}, "delta_t_below_range"),
        ({"supply_temp_c": 40}, "delta_t_below_range negative_heat sensors_swapped"),
        ({"hot_water_mass_t": 1}, "uncounted_flow"),
        ({"faults": ["E7"]}, "device_fault"),
        ({"working_hours": 0.25}, "short_working_time"),
        ({"supply_pressure_mpa": -1}, "set_aside"),
        ({"return_mass_t": 9}, "leak"),
        ({"return_mass_t": 11}, "reverse_imbalance"),
        ({"return_mass_t": 9, "leak_mass_t": 1}, "declared_leak"),
    ],
)
def test_a_flag_says_what_happened_and_the_bound_stays_finite(fields, flags):
    total = Engine([record(0, **fields)]).total(0, 1)
    assert (total.flags, total.heat.bound > 0) == (flags.split(), True)


def test_an_en_1434_meter_is_rated_to_twice_its_permanent_flow():
    small = {"meter_class": 2, "flow_upper_m3h": 6, "delta_t_max_k": 25}
    assert Engine([record(0)], instruments=small).total(0, 1).flags == ["delta_t_above_range"]


def test_a_negative_draw_is_kept():
    total = Engine([record(0, return_mass_t=10.1)], scheme="open-two-meters").total(0, 1)
    assert (total.drawn_mass.value, total.flags) == (pytest.approx(-0.1), ["negative_draw"])


def test_a_contract_may_set_the_tolerance():
    total = Engine([record(0, return_mass_t=9.7)], imbalance_tolerance_percent=4).total(0, 1)
    assert (total.imbalance.tolerance, total.flags) == (pytest.approx(0.4), [])


@pytest.mark.parametrize(
    "fields",
    [
        {"supply_mass_t": 0.25, "working_hours": 0.02},
        {"supply_mass_t": 0},
        {"return_mass_t": 0},
        {"return_mass_t": 5, "fault_hours": {"fault": 0.5}},
        {"supply_mass_t": 9.5, "fault_hours": {"low_flow": 0.5}},
        {"return_mass_t": 6, "working_hours": 0.6},
    ],
)
def test_a_flow_meters_fault_is_neither_a_leak_nor_water_getting_in(fields):
    total = Engine([record(0), record(1, **fields)]).total(0, 2)
    assert "flow_meter_fault" in total.flags
    assert not {"leak", "reverse_imbalance"} & set(total.flags)
    assert (total.heat.bias, total.imbalance.value) == (0, 0)


@pytest.mark.parametrize(
    "fields",
    [
        {"supply_temp_c": 850, "working_hours": 0, "fault_hours": {"fault": 1}},
        {"return_temp_c": None},
        {"supply_temp_c": 61, "working_hours": 0, "fault_hours": {"low_delta_t": 1}},
        {"faults": ["T"]},
        {"fault_hours": {"low_flow": 0.17}},
        {"fault_hours": {"no_power": 0.01}},
        {"supply_mass_t": None, "supply_volume_m3": 10.8, "supply_temp_c": -127},
    ],
)
def test_a_temperature_fault_or_a_brief_outage_does_not_hide_a_leak(fields):
    assert "leak" in Engine([record(0, return_mass_t=9.5, **fields)]).total(0, 1).flags


def test_a_volume_with_no_temperature_raises_no_false_leak():
    for temp_c, density in ((62, 0.9829), (148, 0.9195)):
        reading = record(0, supply_mass_t=None, supply_volume_m3=10 / density, supply_temp_c=None)
        total = Engine([reading]).total(0, 1)
        assert abs(total.imbalance.value) < total.imbalance.tolerance, temp_c


def test_a_leak_whose_heat_is_unknown_leaves_upper_null():
    total = Engine([record(0, heat_gj=1.2, return_mass_t=9, return_temp_c=None)]).total(0, 1)
    assert (total.heat.bias, total.heat.upper, total.drawn_mass.bias) == (None, None, -1)
    assert total.flags == ["leak", "no_bound"]


def test_a_sensor_that_stands_still_beside_a_live_one_is_stuck():
    readings = [
        record(h, supply_temp_c=90 + h % 5, return_temp_c=60 + (h < 10) * h) for h in range(40)
    ]
    flagged = ["stuck_sensor" in hour.flags for hour in Engine(readings).each_hour(0, 40)]
    assert flagged == [False] * 10 + [True] * 30
    for flicker_k in (0, 1):
        steady = [record(hour, return_temp_c=60 + flicker_k * (hour % 2)) for hour in range(40)]
        assert Engine(steady).total(0, 40).flags == []


@pytest.mark.parametrize(
    ("factor", "hours", "flagged"),
    [(1.005, 48, False), (1 / 4.1868, 48, True), (1.05, 48, True), (2, 3, False)],
)
def test_only_a_lasting_disagreement_is_a_meter_mismatch(factor, hours, flagged):
    readings = [record(hour, heat_gj=1.257 * factor) for hour in range(hours)]
    assert ("meter_mismatch" in Engine(readings).total(0, hours).flags) == flagged


def test_invalid_time_is_missing_and_time_shut_off_is_zero():
    notes = [note("invalid", 1, 2), note("shut_off", 2, 5)]
    computed = Engine([record(hour) for hour in range(3)], notes=notes)
    assert [hour.flags for hour in computed.each_hour(0, 4)] == [
        [],
        ["invalid", "missing"],
        ["shut_off"],
        ["shut_off"],
    ]
    assert [heat and round(heat, 2) for heat in computed.heat_by_hour(0, 6)] == [
        1.26,
        None,
        1.26,
        0,
        0,
        None,
    ]


def test_a_records_cold_water_comes_before_the_sources_and_that_before_the_setting():
    readings = [record(0, cold_water_temp_c=20), record(1), record(2)]
    heat = Engine(
        readings, scheme="single-pipe", notes=[note("cold_water", 0, 2, 10)]
    ).heat_by_hour(0, 3)
    assert [(heat[2] - hour) / 0.0419 for hour in heat] == pytest.approx([15, 5, 0], abs=0.05)


def test_hours_after_a_verification_expires_are_flagged_until_the_next():
    meter = {"id": "A", "verified": ["2022-01-16", "2026-01-17"]}
    computed = Engine([record(0, 96)], meters=[meter], instruments=INSTRUMENTS)
    flagged = ["verification_expired" in hour.flags for hour in computed.each_hour(0, 96)]
    assert flagged == [False] * 27 + [True] * 24 + [False] * 45  # the engine's zone here is UTC


@pytest.mark.parametrize("serial", ["0", "2"])
@pytest.mark.parametrize("timer", ["no_power", "fault"])
def test_a_second_meters_outage_is_its_own_whatever_its_serial(serial, timer):
    main = record(0, meter="1", return_mass_t=None)
    other = {
        "start": at(0),
        "end": at(1),
        "meter": serial,
        "return_mass_t": 5,
        "fault_hours": {timer: 0.5},
    }
    assert Engine([main, other]).total(0, 1).flags == ["device_fault", "flow_meter_fault"]


@pytest.mark.parametrize(("faults", "flag"), [(["E1"], "flow_meter_fault"), (None, "leak")])
def test_a_counter_that_lost_time_during_a_fault_shows_no_leak(faults, flag):
    readings = [
        snapshot(
            h,
            supply_mass_total_t=9 + 10 * h,
            return_mass_total_t=9 + 5 * h,
            working_hours_total=7 + h / 2,
            supply_temp_c=90,
            return_temp_c=60,
            faults=faults,
        )
        for h in range(2)
    ]
    assert {"leak", "flow_meter_fault"} & set(Engine(readings).total(0, 1).flags) == {flag}
