"""Records of any length, and sources that overlap."""

import pytest

from tests.support.pure import Engine
from tests.support.site import at, record, snapshot


def test_hourly_and_daily_records_and_snapshots_count_once_and_the_finest_archive_wins():
    hourly = [record(hour, heat_gj=1.25) for hour in range(24)]
    others = [record(0, 24, heat_gj=31), record(0, 96, heat_gj=124)]
    others += [snapshot(hour, heat_total_gj=1.3 * hour) for hour in range(25)]
    assert Engine(hourly + others).total(0, 24) == Engine(hourly).total(0, 24)


@pytest.mark.parametrize(
    "coarse",
    [
        [record(0, 24, heat_gj=30, supply_mass_t=260, return_mass_t=260)],
        [snapshot(h, heat_total_gj=1.25 * h, supply_mass_total_t=260 * h / 24) for h in (0, 24)],
    ],
)
def test_holes_in_fine_data_get_what_the_coarse_source_has_left(coarse):
    hourly = [record(hour, heat_gj=1) for hour in range(24) if hour not in (3, 15)]
    computed = Engine(hourly + coarse, basis="meter")
    day = computed.total(0, 24)
    assert (day.heat.value, day.supply_mass.value) == pytest.approx((30, 260))
    assert dict(day.hours) == {"measured": 22, "interpolated": 2, "missing": 0}
    assert "interpolation" not in day.heat.budget
    # Either hole may hold all 8 GJ, so a period with just one of them pays, wherever it ends.
    assert computed.total(0, 12).heat.budget["interpolation"] == pytest.approx(4)
    assert "interpolation" not in computed.total(4, 15).heat.budget


def test_a_coarse_source_with_less_than_the_fine_ones_fills_nothing():
    total = Engine([record(0, heat_gj=9), record(0, 2, heat_gj=5)], basis="meter").total(1, 2)
    assert (total.meter_heat, "sources_disagree" in total.flags) == (None, True)


def test_a_daily_record_is_measured_when_whole_and_interpolated_when_cut():
    computed = Engine([record(0, 24)])
    day, hour = computed.total(0, 24), computed.total(5, 6)
    assert (day.hours.measured, day.flags) == (24, ["coarse_temperatures"])
    assert (hour.hours.interpolated, hour.heat.value) == (1, pytest.approx(day.heat.value / 24))
    assert hour.heat.lower < 0 and hour.heat.upper > 0.99 * day.heat.value


def test_short_records_add_up_and_part_of_an_hour_can_be_missing():
    quarters = [record(index / 4, 0.25) for index in range(7)]
    first, second = Engine(quarters).each_hour(0, 2)
    assert first.heat.value == pytest.approx(Engine([record(0)]).total(0, 1).heat.value)
    assert dict(second.hours) == {"measured": 0.75, "interpolated": 0, "missing": 0.25}


@pytest.mark.parametrize(
    ("basis", "hours", "served"),
    [
        ("auto", 1, "recomputed"),
        ("auto", 2, "meter"),
        ("meter", 1, "meter"),
        ("recomputed", 2, "recomputed"),
    ],
)
def test_the_basis_picks_the_heat_and_both_are_served(basis, hours, served):
    total = Engine([record(0, hours, heat_gj=1.25 * hours)], basis=basis).total(0, hours)
    assert (total.basis, total.meter_heat) == (served, 1.25 * hours)
    assert total.recomputed_heat == pytest.approx(1.257 * hours, rel=1e-3)
    assert total.heat.value == (total.meter_heat if served == "meter" else total.recomputed_heat)


def test_each_basis_falls_back_on_the_other_and_with_neither_the_hour_is_missing():
    computed = Engine(
        [record(0), record(1, heat_gj=1.2, supply_temp_c=999), record(2, supply_temp_c=None)]
    )
    assert [hour.basis for hour in computed.each_hour(0, 3)] == ["recomputed", "meter", None]
    total = computed.total(0, 3)
    assert (total.basis, total.hours.missing, total.supply_mass.value) == ("mixed", 1, 30)
    assert {"missing_input", "set_aside", "partial_meter_heat", "partial_recomputed_heat"} < set(
        total.flags
    )


def test_no_flow_is_zero_even_with_no_temperatures():
    idle = record(0, supply_mass_t=0, return_mass_t=0, supply_temp_c=None, return_temp_c=None)
    for scheme in ("closed", "open-two-meters", "single-pipe"):
        for method in ("gost-8.728", "gum"):
            total = Engine([idle], scheme=scheme, method=method).total(0, 1)
            assert (total.heat.value, total.heat.upper, total.flags) == (0, 0, [])


def test_several_meters_feed_one_circuit_and_their_different_times_are_no_leak():
    draws = [0, 0, 0, 4] * 6
    heat_meter = [record(h, meter="A", supply_mass_t=10 + draw) for h, draw in enumerate(draws)]
    water_meter = [snapshot(h, meter="W", hot_water_mass_total_t=50 + h) for h in (0, 24)]
    computed = Engine(heat_meter + water_meter, scheme="open-three-meters")
    together = [r | {"hot_water_mass_t": draw} for r, draw in zip(heat_meter, draws, strict=True)]
    day, expected = computed.total(0, 24), Engine(together, scheme="open-three-meters").total(0, 24)
    assert (day.heat.value, day.heat.bound) == pytest.approx(
        (expected.heat.value, expected.heat.bound), rel=1e-3
    )
    for result in (day, *computed.each_hour(0, 24)):
        assert not {"leak", "reverse_imbalance", "several_meters"} & set(result.flags)
    assert computed.total(3, 4).drawn_mass.upper >= 4


def test_on_the_day_of_a_swap_each_meters_record_covers_its_own_time():
    readings = [record(0, 24, meter="A", heat_gj=10), record(0, 24, meter="B", heat_gj=28)]
    computed = Engine(readings, meters=[{"id": "A", "until": at(10)}, {"id": "B", "from": at(10)}])
    assert [part.heat.value for part in computed.between(0, 10, 24)] == pytest.approx([10, 28])


def test_finer_data_for_one_pipe_alone_costs_the_whole_day_nothing():
    day = record(0, 24, return_mass_t=216, hot_water_mass_t=24)
    one_hour = {"circuit": "block/heating", "start": at(5), "end": at(6), "hot_water_mass_t": 1}
    plain, refined = (
        Engine(r, scheme="open-three-meters").total(0, 24) for r in ([day], [day, one_hour])
    )
    assert refined.heat.bound == pytest.approx(plain.heat.bound)
    assert refined.imbalance.tolerance == pytest.approx(plain.imbalance.tolerance)


def test_a_daily_record_that_its_hours_contradict_is_flagged():
    total = Engine([*map(record, range(24)), record(0, 24, supply_mass_t=480)]).total(0, 24)
    assert (total.supply_mass.value, total.flags) == (240, ["sources_disagree"])


@pytest.mark.parametrize("field", ["heat_gj", "supply_mass_t"])
def test_an_absurd_amount_is_set_aside(field):
    total = Engine([record(0, **{"heat_gj": 1.257, field: 4294967.295})], basis="meter").total(0, 1)
    assert (total.heat.value, "set_aside" in total.flags) == (pytest.approx(1.257, rel=1e-3), True)
