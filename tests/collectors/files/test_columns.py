"""Names, numbers, units, and counters against amounts."""

import pytest
from pytest import approx

from heatbound_collectors.files import FileError, ImportOptions, draft_mapping, load_mapping
from tests.collectors.files.support import fields, one_table, refusal, values, write


def hourly(header, rows):
    lines = (f"2026-01-{13 + n // 24} {n % 24:02}:00;{row}" for n, row in enumerate(rows))
    return "\n".join([f"Time;{header}", *lines])


@pytest.mark.parametrize(
    "heading, field, value",
    [
        ("Qтеп[Гкал]", "heat_gj", 8.3736),
        ("Тепловая энергия, ГДж", "heat_gj", 2),
        ("Heat consumption (kWh)", "heat_gj", 0.0072),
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


def test_resolution_is_the_finest_printed_digit(tmp_path):
    table = one_table(tmp_path, hourly("Q, MWh;M1, t", ["1.5;30.00", "1.25;"]), kind="records")
    assert values(table, "resolution") == [
        {"heat_gj": 0.036, "supply_mass_t": 0.01},
        {"heat_gj": 0.036},
    ]


def test_counters_and_amounts(tmp_path):
    glitching = [*range(400, 420), 0, 421, 90000, 423]
    assert one_table(tmp_path, hourly("Energy, GJ", glitching)).kind == "snapshots"
    assert one_table(tmp_path, hourly("Energy, GJ", [3, 2, 4, 3])).kind == "records"
    assert (
        one_table(tmp_path, hourly("Q, GJ;Tраб, ч", [f"{n};1" for n in range(20)])).kind
        == "records"
    )
    assert "--kind" in refusal(tmp_path, hourly("Q, GJ", [1.1, 1.2, 1.3]))
    assert "--kind" in refusal(tmp_path, hourly("Energy, GJ", [400, 400, 400]))
    both = one_table(tmp_path, hourly("Energy delta, GJ;Energy reading, GJ", ["1;401", "2;403"]))
    assert values(both, "heat_total_gj") == [401, 403]


def test_a_growing_or_steady_load_is_not_taken_for_a_counter(tmp_path):
    ramp = hourly("Q, GJ", range(10, 40))
    assert "--kind" in refusal(tmp_path, ramp)
    assert one_table(tmp_path, ramp + "\nИтого;735").kind == "records"
    assert one_table(tmp_path, "Показания счётчика\n" + ramp).kind == "snapshots"
    assert one_table(tmp_path, hourly("Q, GJ", range(9000, 9010))).kind == "snapshots"
    header = "Q, Gcal;M1, t;t1;t2"
    assert one_table(tmp_path, hourly(header, ["0.3;10;70;40"] * 3)).kind == "records"
    assert "--kind" in refusal(tmp_path, hourly(header, ["300;10000;70;20"] * 3))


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
