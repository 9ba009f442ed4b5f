"""Names, numbers, units, and counters against amounts."""

import pytest
from pytest import approx

from heatbound_collectors.files import FileError, ImportOptions, draft_mapping, load_mapping
from tests.collectors.files.support import fields, hourly, one_table, refusal, values, write


@pytest.mark.parametrize(
    "heading, field, value",
    [
        ("Qтеп[Гкал]", "heat_gj", 8.3736),
        ("Тепловая энергия, ГДж", "heat_gj", 2),
        ("Heat consumption (kWh)", "heat_gj", 0.0072),
        ("Quantity of heat, GJ", "heat_gj", 2),
        ("energyKwh", "heat_gj", 0.0072),
        ("returnTempC", "return_temp_c", 2),
        ("Время нараб. Tнар, ч", "working_hours", 2),
        ("Energy in MWh", "heat_gj", 7.2),
        ("Eг-го, Гкал", "heat_gj", 8.3736),
        ("М1, т", "supply_mass_t", 2),
        ("G2 (т)", "return_mass_t", 2),
        ("G1, м³", "supply_volume_m3", 2),
        ("M3, т", "hot_water_mass_t", 2),
        ("Mподп, кг", "makeup_mass_t", 0.002),
        ("ReturnVolume_l", "return_volume_m3", 0.002),
        ("Т1, °С", "supply_temp_c", 2),
        ("Flow temp. [°F]", "supply_temp_c", -16.666667),
        ("T return", "return_temp_c", 2),
        ("tхв", "cold_water_temp_c", 2),
        ("Р1, кгс/см²", "supply_pressure_mpa", 0.297458),
        ("P2, bar (abs)", "return_pressure_mpa", 0.2),
        ("supply_pressure_mpa", "supply_pressure_mpa", 2),
        ("Tраб, мин", "working_hours", 2 / 60),
    ],
)
def test_names_and_units(tmp_path, heading, field, value):
    table = one_table(tmp_path, hourly(heading, [2, 2]), kind="records")
    assert values(table, field) == approx([value] * 2)


@pytest.mark.parametrize(
    "heading",
    [
        "Supply temperature setpoint",
        "Outdoor temperature",
        "Tнар, °C",
        "M1-M2, т",
        "Cooling energy, MWh",
    ],
)
def test_look_alike_columns_are_left_out(tmp_path, heading):
    table = one_table(tmp_path, hourly(f"heat_gj;{heading}", ["1;2", "1;2"]))
    assert fields(table)[heading] is None


def test_a_row_of_units_may_repeat_the_names_own(tmp_path):
    text = "time,energy_kwh,supply_pressure_mpa\n,kWh,MPa\n2026-01-13,1000,0.5\n"
    [reading] = one_table(tmp_path, text, kind="snapshots").readings()
    assert (reading.heat_total_gj, reading.supply_pressure_mpa) == (3.6, 0.5)


@pytest.mark.parametrize(
    "cells, expected",
    [
        (["1,234.5", "2,000"], [1234.5, 2000]),
        (["1.234,5", "2.000"], [1234.5, 2000]),
        (["1\xa0234,5", "2 000"], [1234.5, 2000]),
        (["1,234", "0,5"], [1.234, 0.5]),
        (["1.5E+3", "−2"], [1500, -2]),
        (["1.5 GJ", "n/a", "2*"], [1.5, 2]),
        (["0.9", "0.8", "1,024"], [0.9, 0.8, 1.024]),
    ],
)
def test_numbers(tmp_path, cells, expected):
    assert values(one_table(tmp_path, hourly("heat_gj", cells)), "heat_gj") == expected


def test_fraction_or_thousands(tmp_path):
    text = hourly("heat_gj", ["1,234", "2,345"])
    assert 'line 2, column "heat_gj": 1,234 may be' in refusal(tmp_path, text)
    assert values(one_table(tmp_path, text, decimal="comma"), "heat_gj") == [1.234, 2.345]
    assert values(one_table(tmp_path, text, decimal="point"), "heat_gj") == [1234, 2345]


def test_another_columns_comma_does_not_make_thousands_of_an_amount(tmp_path):
    text = hourly("supply_mass_t;t1", ["28.757;69,5", "28.569;69,1"])
    assert "--decimal" in refusal(tmp_path, text)
    assert values(one_table(tmp_path, text, decimal="point"), "supply_mass_t") == [28.757, 28.569]


def test_a_point_before_three_digits(tmp_path):
    table = one_table(tmp_path, hourly("heat_gj", ["3.615", "3.805"]))
    assert values(table, "heat_gj") == [3.615, 3.805]
    assert "--decimal comma" in table.warnings[0]
    assert "--decimal" in refusal(tmp_path, hourly("Energy reading, kWh", ["81.200", "85.385"]))


def test_amounts_printed_as_rates(tmp_path):
    table = one_table(tmp_path, hourly("Q, ГДж/ч;G1, т/ч", ["0,6;5", "0,7;6"]))
    assert (values(table, "heat_gj"), values(table, "supply_mass_t")) == ([0.6, 0.7], [5, 6])
    days = "Дата;Q, ГДж/сут;G1, т/ч\n13.01.2026;14;5\n14.01.2026;15;6\n"
    table = one_table(tmp_path, days)
    assert values(table, "heat_gj") == [14, 15]
    assert '"G1, т/ч" is left out' in table.warnings[0]
    assert "is not known" in refusal(tmp_path, days.replace("14.01", "13.02"), kind="records")


@pytest.mark.parametrize("heading, cell", [("M1, тыс. т", "0.1"), ("Wärme", "812.5 GJ")])
def test_an_amount_that_is_left_out_is_warned_of(tmp_path, heading, cell):
    table = one_table(tmp_path, hourly(f"heat_gj;{heading}", [f"1.5;{cell}"] * 2))
    assert any(heading in warning for warning in table.warnings)


def test_a_few_steps_do_not_call_a_unit_in_doubt(tmp_path):
    short = "\n".join(meter_log(3.6).splitlines()[:5])
    table = one_table(tmp_path, short, column_units={"ENERGY": "Gcal"}, kind="snapshots")
    assert not any("suggest MWh" in warning for warning in table.warnings)


def test_resolution_is_the_finest_printed_digit(tmp_path):
    table = one_table(tmp_path, hourly("Q, MWh;M1, t", ["1.5;30.00", "1.25;"]), kind="records")
    assert values(table, "resolution") == [
        {"heat_gj": 0.036, "supply_mass_t": 0.01},
        {"heat_gj": 0.036},
    ]


def test_one_pipes_heat_does_not_stand_in_for_a_column_that_is_not_known(tmp_path):
    text = hourly("Qxy, Гкал;Qг, Гкал", ["3;1", "2;0", "4;1", "3;0"])
    assert 'may be "Qг, Гкал" or "Qxy, Гкал"' in refusal(tmp_path, text)


def meter_log(gj_per_unit):
    """2 m³ an hour, cooled by 30 K."""
    rows = [
        f"{100 + n * 0.2478 / gj_per_unit:.4f};{50 + 2 * n};2000;68.8;70;40;4" for n in range(30)
    ]
    return hourly("ENERGY;VOLUME;FLOW;POWER;T1;T2;P1", rows)


@pytest.mark.parametrize("unit, size", [("GJ", 1), ("Gcal", 4.1868), ("MWh", 3.6), ("kWh", 0.0036)])
def test_a_missing_heat_unit_is_suggested_but_never_assumed(tmp_path, unit, size):
    assert refusal(tmp_path, meter_log(size)).endswith(f"--column-unit ENERGY={unit}")
    table = one_table(tmp_path, meter_log(size), column_units={"energy": unit})
    assert [column.unit for column in table.columns] == [
        None,
        unit,
        "m3",
        "l/h",
        "kW",
        "°C",
        "°C",
        None,
    ]
    assert "--column-unit P1=" in table.columns[-1].note
    assert not table.warnings


@pytest.mark.parametrize("wrong", ["kWh", "GJ", "Gcal"])
def test_a_stated_unit_that_the_figures_contradict(tmp_path, wrong):
    table = one_table(tmp_path, meter_log(3.6), column_units={"ENERGY": wrong})
    assert "suggest MWh" in table.warnings[0]


def test_units_that_cannot_be_used(tmp_path):
    assert '"MMBtu" is not known' in refusal(tmp_path, hourly("Energy [MMBtu]", [3, 2, 4, 3]))
    assert "both" in refusal(tmp_path, hourly("Energy", ["3 GJ", "2 MWh"]))
    assert "not a unit of heat" in refusal(tmp_path, meter_log(1), column_units={"ENERGY": "kg"})
    assert 'no column "ENERGI"' in refusal(tmp_path, meter_log(1), column_units={"ENERGI": "GJ"})


def test_two_columns_for_one_field(tmp_path):
    rows = ["3;9", "2;1", "4;5", "3;2"]
    assert "would both be heat_gj" in refusal(tmp_path, hourly("Q1, GJ;Q2, GJ", rows))
    mapping = load_mapping("columns: {'Q1, GJ': ignore}")
    table = one_table(tmp_path, hourly("Q1, GJ;Q2, GJ", rows), mapping=mapping)
    assert values(table, "heat_gj") == [9, 1, 5, 2]


def test_a_layout_that_is_not_known_is_drafted_and_then_mapped(tmp_path):
    text = "Aeg;Soojus;Vesi\n13.01.2026;400,5;7\n14.01.2026;401,5;9\n"
    assert "--save-mapping" in refusal(tmp_path, text)
    draft = draft_mapping(write(tmp_path, text), ImportOptions())
    edited = draft.replace("Soojus: ignore", "Soojus: {field: heat_total_gj, unit: MWh}")
    table = one_table(tmp_path, text, mapping=load_mapping(edited))
    assert values(table, "heat_total_gj") == [1441.8, 1445.4]


@pytest.mark.parametrize(
    "text, cause",
    [
        ("columns: {A: heat_totl_gj}", "nearest is heat_total_gj"),
        ("columns: {A: {field: heat_gj, unit: t}}", "not a unit of heat"),
        ("columns: {A: [1]}", "must be a field"),
        ("colums: {}", "one key"),
        ("columns: {", "not valid YAML"),
    ],
)
def test_bad_mappings(text, cause):
    with pytest.raises(FileError, match=cause):
        load_mapping(text)


@pytest.mark.parametrize(
    "option",
    [{"date_order": "x"}, {"table": 0}, {"year": 22}, {"timezone": "../x"}, {"encoding": "x"}],
)
def test_bad_options_name_their_flag(option):
    with pytest.raises(FileError, match="--" + next(iter(option)).replace("_", "-")):
        ImportOptions(**option)
