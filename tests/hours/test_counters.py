"""Counters that glitch, reset, wrap and get swapped, on a meter that can pass 5 GJ an hour."""

import pytest

from tests.support.pure import Engine
from tests.support.site import at, snapshot

SMALL = {"meter_class": "C", "flow_upper_m3h": 8}


def engine(*counts, wraps_at=None):
    readings = [
        snapshot(hour, meter="A", heat_total_gj=count)
        for hour, count in enumerate(counts)
        if count is not None
    ]
    return Engine(
        readings,
        instruments=SMALL,
        meters=[{"id": "A", "wraps_at": wraps_at} if wraps_at else {"id": "A"}],
    )


def metered(hour, heat_gj, **fields):
    state = {"volume_total_m3": 8 * heat_gj / 1.2, "supply_temp_c": 90, "return_temp_c": 55}
    return snapshot(hour, heat_total_gj=heat_gj, **state | fields)


@pytest.mark.parametrize(
    "glitch", [[0], [90000], [-1], [399], [405], [0] * 30, [90000] * 3, [7, 0, 65535]]
)
def test_a_glitch_is_set_aside_and_the_counter_closes_over_it(glitch):
    hours = len(glitch) + 3
    counts = [400, 401, *glitch, 401 + len(glitch) + 1, 401 + len(glitch) + 2]
    computed = engine(*counts)
    total = computed.total(0, hours)
    assert (total.heat.value, total.hours.missing) == (pytest.approx(hours), 0)
    assert "set_aside" in total.flags
    assert computed.heat_by_hour(0, hours) == [1] * hours


@pytest.mark.parametrize("glitch", [0, 90000])
def test_a_glitch_at_either_end_of_the_series_adds_nothing(glitch):
    assert engine(400, 401, glitch, 403).total(0, 3).heat.value == pytest.approx(3)
    assert engine(400, 401, glitch).heat_by_hour(0, 2) == [1, None]
    assert engine(400, 401, glitch, glitch * 2).heat_by_hour(0, 3) == [1, None, None]
    assert engine(glitch, 401, 402).heat_by_hour(0, 2) == [None, 1]


@pytest.mark.parametrize("restart", [0, 0.4, 7000])
def test_the_hour_across_a_reset_is_missing_and_the_later_ones_are_right(restart):
    computed = engine(400, 401, restart, restart + 1, restart + 2)
    assert computed.heat_by_hour(0, 4) == [1, None, 1, 1]
    assert computed.total(1, 2).flags == ["counter_jump", "missing"]


def test_a_new_meter_that_has_counted_nothing_measures_zero():
    assert engine(0, 0, 0, 1).heat_by_hour(0, 3) == [0, 0, 1]


@pytest.mark.parametrize("wraps_at", [100000, {"heat_total_gj": 100000}])
def test_a_wrap_counts_only_where_its_rate_is_possible(wraps_at):
    total = engine(99998.5, 99999.5, 0.5, wraps_at=wraps_at).total(0, 2)
    assert (total.heat.value, "counter_wrap" in total.flags) == (2, True)
    assert engine(99999, 0, 1, wraps_at=wraps_at).heat_by_hour(0, 2) == [1, 1]
    assert engine(50000, 50001, 0.5, 1.5, wraps_at=wraps_at).heat_by_hour(0, 3) == [1, None, 1]
    assert engine(99998.5, 99999.5, 0.5).heat_by_hour(0, 2) == [1, None]


def test_counters_are_differenced_only_within_one_meter():
    old = [snapshot(hour, meter="A", heat_total_gj=400 + hour) for hour in (0, 1)]
    new = [snapshot(hour, meter="B", heat_total_gj=400 + hour) for hour in (3, 4)]
    assert Engine(old + new).heat_by_hour(0, 4) == [1, None, None, 1]


def test_a_meter_that_was_taken_out_no_longer_counts():
    on_the_shelf = [
        snapshot(hour, meter="A", heat_total_gj=400 + min(hour, 2)) for hour in range(5)
    ]
    new = [snapshot(hour, meter="B", heat_total_gj=7000 + hour) for hour in range(2, 5)]
    meters = [{"id": "A", "until": at(2)}, {"id": "B", "from": at(2)}]
    assert Engine(on_the_shelf + new, meters=meters).heat_by_hour(0, 4) == [1] * 4
    assert "several_meters" in Engine(on_the_shelf + new).total(2, 4).flags


def test_a_gap_widens_each_hour_but_not_the_total():
    gap = Engine([metered(0, 400), metered(10, 410)], instruments=SMALL)
    whole = Engine([metered(hour, 400 + hour) for hour in range(11)], instruments=SMALL)
    total = gap.total(0, 10)
    assert (total.heat.value, total.hours.interpolated, total.flags) == (
        pytest.approx(10),
        10,
        ["interpolated"],
    )
    assert total.heat.bound == pytest.approx(whole.total(0, 10).heat.bound)
    for hour in gap.each_hour(0, 10):
        assert hour.heat.value == pytest.approx(1)
        # It may hold anything from nothing to what the meter can pass: 8 m³ cooled by 150 K.
        assert hour.heat.budget["interpolation"] == pytest.approx(5.04 - 1)
    assert gap.total(0, 9).heat.budget["interpolation"] == pytest.approx(4.04)
    assert gap.total(0, 5).heat.budget["interpolation"] == pytest.approx(5)


@pytest.mark.parametrize("spacing_h", [1 / 60, 0.25, 0.7, 1, 7])
def test_snapshots_at_any_spacing_cost_only_the_ends_of_a_period(spacing_h):
    times = [-0.1 + index * spacing_h for index in range(int(60 / spacing_h))]
    computed = Engine([metered(hour, 400 + hour) for hour in times], instruments=SMALL)
    total = computed.total(0, 48)
    assert (total.heat.value, total.hours.missing) == (pytest.approx(48), 0)
    assert total.heat.budget.get("interpolation", 0) <= 2 * spacing_h
    assert (total.hours.interpolated > 0) == (spacing_h > 1.5)


def test_the_registers_step_counts_once_however_long_the_period():
    step = {"heat_total_gj": 0.1}
    computed = Engine(
        [metered(hour, 400 + hour, resolution=step) for hour in range(49)], instruments=SMALL
    )
    assert [computed.total(0, end).heat.budget["resolution"] for end in (1, 48)] == [0.1, 0.1]


def test_temperatures_come_from_the_volume_temperature_registers():
    readings = [
        metered(
            hour,
            400 + hour,
            volume_total_m3=5 * hour,
            supply_volume_temp_total_m3c=400 * hour,
            return_volume_temp_total_m3c=160 * hour,
        )
        for hour in range(3)
    ]
    total = Engine(readings, instruments=SMALL).total(0, 2)
    assert (total.supply_temp_c, total.return_temp_c) == (80, 32)
    assert total.recomputed_heat == pytest.approx(10 * 0.9725 * 0.2007, rel=1e-3)


def test_a_bound_is_null_where_its_inputs_are_lacking():
    only_heat = [snapshot(hour, heat_total_gj=400 + hour) for hour in range(3)]
    for scheme in ("closed", "open-two-meters"):
        total = Engine(only_heat, scheme=scheme).total(0, 2)
        assert (total.heat.value, total.heat.bound, total.heat.upper) == (2, None, None)
        assert (total.heat.budget, total.flags) == (None, ["no_bound"])
    assert total.drawn_mass is None


def test_a_closed_circuit_takes_the_effective_difference_not_the_sampled_one():
    bounds = [
        Engine([metered(hour, 400 + hour, **sampled) for hour in range(3)], instruments=SMALL)
        .total(0, 2)
        .heat.bound_percent
        for sampled in ({}, {"return_temp_c": 89}, {"supply_temp_c": None, "return_temp_c": None})
    ]
    assert bounds == pytest.approx([2 + 4 * 3 / 37 + 0.01 * 8 / 6.67] * 3, abs=0.02)


def test_a_wrong_clock_is_flagged_and_the_reading_keeps_its_time():
    readings = [metered(hour, 400 + hour, meter_time="2000-01-01T00:00:00Z") for hour in range(2)]
    total = Engine(readings, instruments=SMALL).total(0, 1)
    assert (total.heat.value, total.flags) == (1, ["clock_offset"])


@pytest.mark.parametrize("offset", [49, -51])
@pytest.mark.parametrize(("before", "wrong", "after"), [(2, 3, 2), (20, 6, 20)])
def test_a_run_of_wrong_values_that_could_each_be_true_is_still_a_glitch(
    offset, before, wrong, after
):
    hours = before + wrong + after
    counts = [400 + h + offset * (before <= h < before + wrong) for h in range(hours)]
    computed = Engine([snapshot(hour, heat_total_gj=count) for hour, count in enumerate(counts)])
    assert computed.heat_by_hour(0, hours - 1) == [1] * (hours - 1)


def test_a_reset_at_a_low_count_is_no_glitch():
    assert engine(1, 2, 3, 4, 0.4, 1.4, 2.4, 3.4, 4.4).heat_by_hour(0, 8) == [
        1,
        1,
        1,
        None,
        1,
        1,
        1,
        1,
    ]


def test_a_meter_that_was_away_does_not_erase_its_stand_in():
    own = [
        snapshot(h, meter="a", heat_total_gj=n)
        for h, n in ((0, 400), (24, 424), (72, 424), (96, 448))
    ]
    stand_in = [snapshot(hour, meter="b", heat_total_gj=7000 + hour) for hour in (24, 48, 72)]
    assert Engine(own + stand_in).total(0, 96).heat.value == pytest.approx(96)


@pytest.mark.parametrize("scheme", ["closed", "open-two-meters"])
@pytest.mark.parametrize("method", ["en-1434", "mi-2553"])
def test_polling_coarse_counters_often_changes_no_bound(scheme, method):
    def total(per_hour):
        steps = {"heat_total_gj": 0.01, "supply_mass_total_t": 0.1, "return_mass_total_t": 0.1}
        rates = {"heat_total_gj": 0.1257, "supply_mass_total_t": 1, "return_mass_total_t": 0.995}
        readings = [
            snapshot(
                poll / per_hour,
                **{
                    name: (50 + rate * poll / per_hour + 1e-9) // steps[name] * steps[name]
                    for name, rate in rates.items()
                },
                supply_temp_c=70,
                return_temp_c=40,
                resolution=steps,
            )
            for poll in range(12 * per_hour + 1)
        ]
        limits = {"meter_class": 2, "flow_upper_m3h": 2.5}
        return Engine(readings, scheme=scheme, method=method, instruments=limits).total(0, 12)

    hourly, often = total(1), total(60)
    assert often.heat.bound == pytest.approx(hourly.heat.bound)
    assert often.imbalance.tolerance == pytest.approx(hourly.imbalance.tolerance)
    assert often.flags == hourly.flags == []


def test_heat_that_is_counted_with_no_flow_still_has_the_instruments_terms():
    def total(**fields):
        readings = [
            snapshot(
                h,
                heat_total_gj=h / 10,
                volume_total_m3=5,
                resolution={"heat_total_gj": 0.1},
                **fields,
            )
            for h in range(51)
        ]
        return Engine(readings, instruments=SMALL).total(0, 50).heat

    assert 2 < 100 * total(supply_temp_c=70, return_temp_c=40).budget["closed"] / 5 < 3
    assert total().budget["closed"] == pytest.approx(5)


def test_fine_polls_weigh_the_temperatures_by_the_flow():
    counts = [0, 0, 0, 5, 10]
    readings = [
        snapshot(
            i / 4, supply_mass_total_t=9 + n, supply_temp_c=90 if i > 1 else 30, return_temp_c=60
        )
        for i, n in enumerate(counts)
    ]
    assert Engine(readings).total(0, 1).heat.value == pytest.approx(1.257, rel=1e-3)


def test_a_water_meters_volume_is_its_own_pipes():
    water = {
        "id": "A",
        "circuit": None,
        "channels": {1: {"circuit": "block/heating", "pipe": "makeup"}},
    }
    readings = [snapshot(hour, meter="A", volume_total_m3=5 + hour) for hour in range(2)]
    readings += [
        metered(hour, 400 + hour, meter="B", volume_total_m3=10 * hour) for hour in range(2)
    ]
    total = Engine(
        readings, scheme="open-three-meters", draw_pipes=["makeup"], meters=[water]
    ).total(0, 1)
    assert (total.supply_mass.value, total.drawn_mass.value) == pytest.approx(
        (9.66, 0.986), abs=0.005
    )
