"""Each figure is worked out beside its test. Enthalpies are CoolProp's, at 1.6 MPa, in kJ/kg:
22.610 at 5 °C, 43.579 at 10 °C, 252.481 at 60 °C and 378.152 at 90 °C.
"""

import pytest

from tests.support.billing import (
    RULES,
    agree,
    amounts,
    april,
    counter,
    days,
    declare_leak,
    issue,
    mark,
    send,
    span,
    times,
    warnings,
    weather,
)
from tests.support.site import circuit

DESIGN = {"indoor_temp_c": 18, "design_outdoor_temp_c": -22}
LOAD = {**RULES, **DESIGN, "circuits": {"heating": {"design_load_gcal_h": 0.5}}}
OPEN = circuit(scheme="open-two-meters")
NO_MASSES = dict.fromkeys(("supply_mass_t", "return_mass_t", "supply_temp_c", "return_temp_c"))


def test_without_a_rule_set_nothing_is_substituted(lite):
    lite.post(*days(range(28)))
    statement = issue(lite)
    assert amounts(statement) == ["844.059", "0.000", "844.059"]  # 28 · 7.2 · 4.1868 GJ
    assert (statement["unit"], statement["complete"]) == ("GJ", False)
    assert "unsubstituted" in warnings(statement)


def test_no_data_at_all_is_not_zero(lite):
    statement = issue(lite)
    assert amounts(statement, "measured", "total", "drawn_mass_t") == [None] * 3
    assert not statement["complete"]


def test_lost_hours_take_the_mean_of_the_working_hours(lite):
    agree(lite, **RULES)
    lite.post(*days(range(28), 100 / 28))
    statement = issue(lite)
    assert amounts(statement) == ["100.000", "7.143", "107.143"]
    assert times(statement) == {"working": 672, "no_data": 48}
    assert statement["complete"] and not statement["total"]["complete"]


def test_flow_out_of_range_is_billed_as_measured_and_warned_of(lite):
    agree(lite, **RULES)
    trickle = {"supply_mass_t": 2.4, "return_mass_t": 2.4}
    lite.post(
        *days(range(9), 0.1, **trickle),
        *days(range(9, 13), working_hours=0, fault_hours={"high_flow": 24}),
        *days(range(13, 30)),
    )
    statement = issue(lite)
    assert amounts(statement) == ["152.100", "0.000", "152.100"]  # 9 · 0.1 + 21 · 7.2
    assert times(statement) == {"low_flow": 216, "high_flow": 96, "working": 408}
    # 30 % is not above 30 %, and 13 % is above 10 %.
    assert warnings(statement) & {"low_flow", "high_flow", "fault_codes"} == {"high_flow"}


def test_overlapping_faults_and_overlapping_sources_count_once(lite):
    agree(lite, **RULES)
    timers = {"working_hours": 18, "fault_hours": {"no_power": 4, "fault": 5, "low_delta_t": 1}}
    hourly = [
        span(hour, 1, 0, working_hours=0, fault_hours={"no_power": 1, "fault": 1})
        for hour in range(2)
    ]
    lite.post(span(0, 24, 5.4, **timers), *hourly, *days(range(1, 30), working_hours=24))
    statement = issue(lite)
    assert amounts(statement) == ["214.200", "1.800", "216.000"]  # 6 h at 0.3 Gcal/h
    assert times(statement) == {"no_power": 4, "fault": 2, "working": 714}


def test_what_was_measured_in_substituted_time_is_left_out(lite):
    agree(lite, **RULES)
    lite.post(*days(range(29)), *days([29], 0.48, return_temp_c=88.0))
    statement = issue(lite)
    assert amounts(statement) == ["208.800", "7.200", "216.000"]
    assert times(statement) == {"working": 696, "low_delta_t": 24}
    assert statement["circuits"]["heating"]["totals"]["left_out"] == pytest.approx(0.48)
    assert statement["total"]["heat"]["value"] == pytest.approx(209.28)


def test_the_mean_is_scaled_by_the_weather(lite):
    agree(lite, **RULES, indoor_temp_c=18)
    lite.post(*days(range(28)))
    weather(lite, [8] * 29)
    assert "not_scaled" in warnings(issue(lite))
    weather(lite, [8] * 28 + [-2, 25])
    # Twice the demand on one day, and none on a day warmer than the rooms.
    statement = issue(lite)
    assert [day["substituted"] for day in statement["circuits"]["heating"]["days"][-2:]] == [
        14.4,
        0,
    ]
    weather(lite, [8] * 28 + [-2, 3])
    assert amounts(issue(lite), "substituted") == ["25.200"]  # 7.2 · (20 + 15) / 10


def test_the_mean_holds_for_fifteen_days_and_not_an_hour_more(lite):
    agree(lite, **LOAD)
    weather(lite, [-2] * 30)
    lite.post(*days(range(14)), span(336, 23, 6.9))
    # 0.5 Gcal/h · (18 + 2) / (18 + 22) · 720 h
    assert amounts(issue(lite)) == ["0.000", "180.000", "180.000"]
    lite.post(span(359, 1, 0.3, **NO_MASSES))
    assert amounts(issue(lite)) == ["108.000", "108.000", "216.000"]


def test_the_contract_can_change_the_rule_sets_figures(lite):
    agree(lite, **LOAD | {"rules": {"name": "ru-1034", "mean_max_days": 1}})
    weather(lite, [-2] * 30)
    lite.post(*days(range(28)))
    assert amounts(issue(lite), "total") == ["180.000"]


def test_hot_water_has_thirty_days_and_ignores_the_weather(lite):
    terms = {"service": "hot_water", "design_load_kw": 116.3, "design_draw_t_h": 2}
    agree(lite, OPEN, **RULES, **DESIGN, circuits={"heating": terms})
    weather(lite, [8] + [-20] * 29)
    lite.post(*days([0], return_mass_t=200.0))
    assert amounts(issue(lite), "total", "drawn_mass_t") == ["216.000", "1200.000"]
    # May has no working hours: 116.3 kW is 0.1 Gcal/h, for 744 h.
    assert amounts(issue(lite, month="2026-05"), "total", "drawn_mass_t") == ["74.400", "1488.000"]


def test_the_contract_load_is_refused_without_its_settings(lite):
    agree(lite, **RULES)
    refusal = issue(lite, 409)
    for name in ("design_load_gcal_h", "indoor_temp_c", "design_outdoor_temp_c", "2026-04-01"):
        assert name in refusal


def test_an_expired_verification_bills_the_contract_load(lite):
    meter = {"id": "7", "circuit": "block/heating", "verified": "2022-04-30"}
    agree(lite, **LOAD, meters=[meter])
    weather(lite, [-2] * 15 + [8] * 15)
    lite.post(*days(meter="7"))
    assert amounts(issue(lite)) == ["0.000", "135.000", "135.000"]  # 0.5 · (20 + 10) / 40 · 360
    agree(lite, **LOAD, meters=[meter | {"verified": "2022-05-01"}])
    assert amounts(issue(lite)) == ["216.000", "0.000", "216.000"]


def test_shut_off_time_is_never_substituted_and_its_flow_is_billed(lite):
    agree(lite, **RULES)
    mark(lite, "shut_off", 240, 480)
    lite.post(*days(range(9)), *days([20], 1))
    statement = issue(lite)
    assert amounts(statement) == ["65.800", "7.200", "73.000"]  # the mean leaves the 1 Gcal out
    assert times(statement) == {"working": 216, "no_data": 24, "shut_off": 480}
    assert "flow_while_shut_off" in warnings(statement)


def test_a_summer_that_is_all_shut_off_is_a_complete_zero(lite):
    agree(lite, **RULES)
    mark(lite, "shut_off", 0, 720)
    statement = issue(lite)
    assert (amounts(statement), statement["complete"]) == (["0.000"] * 3, True)


def test_invalid_time_is_a_fault(lite):
    agree(lite, **RULES)
    lite.post(*days(range(28)), *days([28, 29], 20))
    mark(lite, "invalid", 672, 48)
    statement = issue(lite)
    assert amounts(statement) == ["201.600", "14.400", "216.000"]
    assert times(statement) == {"working": 672, "fault": 48}


def test_a_declared_leak_is_billed_even_without_a_contract(lite):
    lite.post(*days())
    declare_leak(lite, 100, 0, 240)
    # 100 t · (252.481 − 22.610) MJ/t
    assert amounts(issue(lite), "leak", "drawn_mass_t") == ["22.987", "100.000"]


def test_an_imbalance_beyond_the_periods_tolerance_is_billed_whole(lite):
    lite.post(*days(return_mass_t=230.0))
    statement = issue(lite)
    assert amounts(statement, "leak") == ["0.000"] and "leak_not_billed" in warnings(statement)
    agree(lite, rules="ru-1034")
    declare_leak(lite, 100, 0, 720)
    # 300 t in all, of which 200 t is beyond the tolerance of about 143 t.
    assert amounts(issue(lite), "leak", "drawn_mass_t") == ["68.961", "300.000"]


def test_a_burst_within_the_periods_tolerance_is_a_bias_but_not_a_line(lite):
    agree(lite, **RULES)
    lite.post(*days(range(29)), *days([29], return_mass_t=200.0))
    statement = issue(lite)
    assert statement["total"]["drawn_mass"]["bias"] == pytest.approx(-40)
    assert amounts(statement, "leak", "drawn_mass_t") == ["0.000", "0.000"]


def test_what_is_unknown_never_becomes_a_zero_line(lite):
    agree(lite, OPEN, **RULES)
    lite.post(*days(**NO_MASSES))
    declare_leak(lite, 10, 0, 24)
    cold = {"source": "chp", "month": "2026-04", "temp_c": 10, "reason": "report"}
    send(lite, "corrections/cold-water", cold)
    statement = issue(lite)
    assert amounts(statement, "leak", "cold_water", "drawn_mass_t") == [None] * 3
    assert (statement["measured_bound"], statement["complete"]) == (None, False)


@pytest.mark.parametrize(
    ("basis", "measured", "correction"),
    [
        ("meter", "904.349", "-25.163"),  # 1200 t · (22.610 − 43.579) MJ/t
        ("recomputed", "1155.515", "0.000"),  # 7200 · 125.671 + 1200 · (252.481 − 43.579)
    ],
)
def test_cold_water_is_corrected_only_on_the_register(lite, basis, measured, correction):
    agree(lite, OPEN, rules="ru-1034", basis=basis)
    lite.post(*days(return_mass_t=200.0))
    assert "cold_water_assumed" in warnings(issue(lite))
    cold = {"source": "chp", "month": "2026-04", "temp_c": 10, "reason": "report"}
    send(lite, "corrections/cold-water", cold)
    statement = issue(lite)
    assert amounts(statement, "measured", "cold_water") == [measured, correction]
    assert "cold_water_assumed" not in warnings(statement)
    difference = statement["circuits"]["heating"]["meter_less_recomputed"]
    assert difference == pytest.approx(904.349 - 1155.515, abs=0.002)


def test_losses_follow_the_contract_through_the_period(lite):
    agree(lite, **RULES, circuits={"heating": {"losses_percent": 2}})
    agree(lite, **RULES, circuits={"heating": {"losses_gcal_h": 0.01}}, since=april(240))
    lite.post(*days(range(1, 30)))
    assert amounts(issue(lite), "losses", "total") == ["6.240", "222.240"]  # 72 · 2 % + 480 · 0.01


def test_a_leak_declared_in_lost_time_is_priced_as_the_periods_water(lite):
    lite.post(*days(range(28)))
    declare_leak(lite, 100, 680, 10)
    assert amounts(issue(lite), "leak") == [None]
    agree(lite, rules="ru-1034")
    statement = issue(lite)
    assert float(*amounts(statement, "leak")) == pytest.approx(22.987, abs=0.005)  # 100 t · 229.87
    assert statement["complete"] and "leak_priced_at_mean" in warnings(statement)


def test_a_register_that_stands_for_a_failed_sensor_is_a_fault(lite):
    agree(lite, **RULES)
    failed = {"return_temp_c": -273.0, "faults": ["E4"]}
    still = {"supply_mass_t": 0.0, "return_mass_t": 0.0}
    lite.post(
        *days(range(26)),
        *days([26], **failed),  # the calculator went on, with a figure of its own
        *days([27], 0, **failed, **still),
        *days([28, 29], 0, **failed),
    )
    statement = issue(lite)
    assert times(statement) == {"working": 672, "fault": 48}
    assert amounts(statement) == ["194.400", "13.886", "208.286"]  # 27 · 7.2, and 2/28 of that
    remarks = {w["code"]: w["figures"] for w in statement["circuits"]["heating"]["warnings"]}
    assert remarks["fault_codes"] == {"hours": 48}


def test_a_counter_that_stands_for_a_failed_sensor_is_a_fault(lite):
    agree(lite, rules="ru-1034")
    lite.post(
        *(
            counter(
                hour,
                heat_total_gj=100.0 + min(hour, 672),
                volume_total_m3=6.0 * hour,
                supply_temp_c=90.0,
                return_temp_c=50.0 if hour <= 672 else -273.0,
            )
            for hour in range(721)
        )
    )
    # 47 hours lie between two failed readings: 672 GJ · 47 / 673.
    assert amounts(issue(lite)) == ["672.000", "46.930", "718.930"]


@pytest.mark.parametrize(("working_h", "is_doubted"), [(18, False), (24, True)])
def test_time_given_as_both_worked_and_lost_is_warned_of(lite, working_h, is_doubted):
    agree(lite, **RULES)
    lite.post(*days(range(29)), *days([29], working_hours=working_h, fault_hours={"fault": 6}))
    assert ("timers_overlap" in warnings(issue(lite))) == is_doubted


def test_shared_out_heat_and_uncounted_flow_are_warned_of(lite):
    lite.post(*days(range(29), hot_water_mass_t=5.0))
    assert "interpolated" not in warnings(issue(lite))
    lite.post(span(696, 48, 14.4))
    assert {"interpolated", "uncounted_flow"} <= warnings(issue(lite))


def test_a_lost_link_is_not_a_fault(lite):
    agree(lite, **RULES)
    lite.post(
        counter(-24, heat_total_gj=400 * 4.1868, working_hours_total=1000),
        counter(744, heat_total_gj=432 * 4.1868, working_hours_total=1768),
    )
    statement = issue(lite)
    assert amounts(statement) == ["30.000", "0.000", "30.000"]
    heat = statement["circuits"]["heating"]["counters"][0]
    assert (heat["start"]["value"], heat["end"]["value"]) == pytest.approx((401, 431))
    assert heat["start"]["interpolated"]


@pytest.mark.parametrize("stopped_h", [0, 6])
def test_a_working_counter_of_whole_hours_shows_only_real_stops(lite, stopped_h):
    agree(lite, rules="ru-1034")
    worked = [(q / 4, q / 4 - min(max(q / 4 - 10, 0), stopped_h)) for q in range(193)]
    lite.post(
        *(counter(t, heat_total_gj=100 + h, working_hours_total=int(500.3 + h)) for t, h in worked)
    )
    statement = issue(lite, start=april(0), end=april(48))
    assert statement["circuits"]["heating"]["time"]["fault"] == pytest.approx(stopped_h)
    assert amounts(statement) == [f"{48 - stopped_h}.000", f"{stopped_h}.000", "48.000"]


def test_across_a_change_of_meter(lite):
    meters = [
        {"id": "old", "circuit": "block/heating", "until": april(240), "verified": "2022-04-20"},
        {"id": "new", "circuit": "block/heating", "from": april(264), "verified": "2026-03-01"},
    ]
    agree(lite, rules="ru-1034", meters=meters)
    lite.post(
        *(counter(h, meter="old", heat_total_gj=9000.0 + h) for h in (0, 240)),
        *(counter(h, meter="new", heat_total_gj=h - 260.0) for h in (264, 720)),
    )
    statement = issue(lite)
    assert amounts(statement) == ["696.000", "24.000", "720.000"]
    sheet = statement["circuits"]["heating"]
    ends = {c["meter"]: (c["start"]["value"], c["end"]["value"]) for c in sheet["counters"]}
    assert ends == {"old": (9000, 9240), "new": (4, 460)}
    assert [meter["next_verification"] for meter in sheet["meters"]] == ["2030-03-01", "2026-04-20"]


def test_across_a_change_of_settings(lite):
    agree(lite, circuit(basis="recomputed"))
    agree(lite, circuit(scheme="open-two-meters", basis="recomputed"), since=april(480))
    lite.post(*days(return_mass_t=238.0))
    statement = issue(lite)
    # 7200 t · 125.671 MJ/t, and for the last ten days 20 t · 229.871 MJ/t
    assert amounts(statement, "measured", "drawn_mass_t") == ["909.430", "20.000"]
    assert len(statement["circuits"]["heating"]["setups"]) == 2


def test_across_a_change_of_clock(lite):
    entry = {"id": "tartu", "timezone": "Europe/Tallinn", "circuits": [circuit()]}
    lite.apply(entry | {"contract": {"rules": "ru-1034"}})
    first = {"start": "2026-03-01T00:00:00+02:00", "end": "2026-03-29T00:00:00+02:00"}
    lite.post({"circuit": "tartu/heating", "heat_gj": 672.0, **first})
    statement = issue(lite, station="tartu", month="2026-03")
    assert amounts(statement) == ["672.000", "71.000", "743.000"]
    assert [day["idle_h"] for day in statement["circuits"]["heating"]["days"][-3:]] == [23, 24, 24]


def test_a_period_begins_on_the_contracts_day_and_hour(lite):
    agree(lite, billing_day=26, billing_hour=6)
    statement = issue(lite, month="2026-03")
    assert (statement["start"], statement["month"]) == ("2026-02-26T06:00:00+03:00", "2026-03")
    assert len(statement["circuits"]["heating"]["days"]) == 28
    agree(lite, billing_day=5, since=april(0))
    later = [issue(lite, month=month) for month in ("2026-04", "2026-05")]
    assert (later[0]["start"], later[0]["end"]) == (statement["end"], later[1]["start"])


@pytest.mark.parametrize("billing_day", [15, 16, 31])
def test_a_statement_has_the_month_that_it_was_asked_for(lite, billing_day):
    agree(lite, billing_day=billing_day)
    months = ["2026-01", "2026-02", "2026-03"]
    assert [issue(lite, month=month)["month"] for month in months] == months


def test_a_change_of_customer_splits_the_period(lite):
    agree(lite, customer="First")
    agree(lite, customer="Second", since=april(240))
    assert "customer changed at 2026-04-11" in issue(lite, 409)
    assert issue(lite, start="2026-04-01", end="2026-04-11")["heading"]["customer"] == "First"


def test_the_station_adds_rounded_lines_and_leaves_out_cooling_and_check_meters(lite):
    circuits = circuit(), circuit("vent"), circuit("check"), circuit("chill", duty="cooling")
    agree(lite, *circuits, decimals=1, circuits={"check": {"billed": False}})
    for name in ("heating", "vent", "check", "chill"):
        lite.post(span(0, 720, circuit=f"block/{name}", heat_gj=10.05, **NO_MASSES))
    statement = issue(lite)
    assert amounts(statement, "total") == ["20.2"]
    assert statement["payable_cooling"]["total"] == "10.1"
    assert list(statement["payable"]["circuits"]) == ["heating", "vent"]
