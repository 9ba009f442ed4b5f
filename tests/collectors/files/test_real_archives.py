"""Real meters' files give the totals that their own registers and printouts show."""

from datetime import timedelta
from itertools import pairwise

import pytest
from pytest import approx

from heatbound_collectors.files import FileError, ImportOptions, draft_mapping, load_mapping
from tests.collectors.files.support import GJ_PER_GCAL, fields, periods, read, total, values

# File, table, serial, rows, Gcal, supply, return, working hours.
STATEMENTS = [
    ("vist_heating_2022-10.csv", 1, "00101", 16, 15.98966, 431.253, 428.771, 384),
    ("vist_four_systems_2022-07.csv", 1, "900207", 27, 0, 0, 0, 0),
    ("vist_four_systems_2022-07.csv", 2, "900208", 27, 54.16596, 4696.782, 3989.622, 646.14),
    ("vist_four_systems_2022-07.csv", 3, "900205", 27, 0, 0, 0, 0),
    ("tsrv042_summer_2022-08.csv", 1, "9000003", 22, 0, 0, 0, 527.98),
    ("tsrv042_summer_2022-08.csv", 2, "9000003", 22, 0.005, 0.19, 0, 527.98),
    ("km5_heating_2017-11.txt", 1, "90004", 30, 40.88116, 1183.870, 1171.047, 470.18),
    ("elteko_fault_2017-11.txt", 1, "90005", 30, 95.84, 4430.89, 7854.81, 401.88),
    ("vkt7_dhw_2017-11.txt", 1, "00090006", 13, 14.344, 1255.02, 1114.83, 312),
]


@pytest.fixture
def archives(corpus):
    return corpus / "archives"


@pytest.mark.parametrize("name, number, serial, rows, gcal, supply, back, hours", STATEMENTS)
def test_statement(archives, name, number, serial, rows, gcal, supply, back, hours):
    [table] = read(archives / name, table=number)
    assert (table.serial, table.kind, table.rows) == (serial, "records", rows)
    assert len(periods(table)) == rows
    assert total(table, "heat_gj") == approx(gcal * GJ_PER_GCAL)
    for pipe, amount in (("supply", supply), ("return", back)):
        assert (total(table, f"{pipe}_mass_t") or total(table, f"{pipe}_volume_m3")) == approx(
            amount
        )
    assert total(table, "working_hours") == approx(hours)
    assert len(table.totals) >= 3
    assert all(each.agrees for each in table.totals)


@pytest.mark.parametrize("name", sorted({statement[0] for statement in STATEMENTS}))
def test_a_saved_mapping_reads_the_file_alike(archives, name):
    path = archives / name
    mapping = load_mapping(draft_mapping(path, ImportOptions()))
    for plain, mapped in zip(read(path), read(path, mapping=mapping), strict=True):
        assert list(mapped.readings()) == list(plain.readings())


def test_a_meter_without_power_has_no_values_rather_than_zeros(archives):
    tables = read(archives / "vist_four_systems_2022-07.csv")
    assert [table.number for table in tables] == [1, 2, 3, 4]
    assert set(values(tables[3], "heat_gj")) == {None}
    assert values(tables[3], "faults") == [["#"]] * 27
    first = next(read(archives / "km5_heating_2017-11.txt")[0].readings())
    assert (first.faults, first.heat_gj, first.supply_mass_t) == (["U"], None, None)


def test_pressures(archives):
    hot_water = read(archives / "vist_four_systems_2022-07.csv")[1]
    assert values(hot_water, "supply_pressure_mpa")[0] == approx(5.5 * 0.0980665 + 0.101325)
    [doubted] = read(archives / "tsrv042_summer_2022-08.csv", table=1)
    assert set(values(doubted, "return_pressure_mpa")) == {None}
    assert "--column-unit" in doubted.warnings[0]
    units = {"P1": "kgf/cm2", "P2": "kgf/cm2"}
    [settled] = read(archives / "tsrv042_summer_2022-08.csv", table=1, column_units=units)
    assert values(settled, "return_pressure_mpa")[0] == approx(2.2 * 0.0980665 + 0.101325)


def test_parts_and_differences_are_not_meters(archives):
    [table] = read(archives / "vkt7_dhw_2017-11.txt")
    assert fields(table)["Mг т"] is fields(table)["Qг Гкал"] is None


def test_tartu_across_both_changes_of_the_clock(archives):
    path = archives / "tartu_kamstrup_hourly_2019.xlsx"
    with pytest.raises(FileError, match="--column-unit ENERGY=MWh"):
        read(path)
    [table] = read(path, "Europe/Tallinn", column_units={"ENERGY": "MWh"})
    readings = list({reading.time: reading for reading in table.readings()}.values())
    assert (table.rows, len(readings), table.warnings) == (7583, 7344, [])
    for earlier, later in pairwise(readings):
        assert later.time - earlier.time == timedelta(hours=1)
        assert later.working_hours_total - earlier.working_hours_total == 1
    assert readings[-1].heat_total_gj - readings[0].heat_total_gj == approx(91.133 * 3.6)
    assert readings[-1].volume_total_m3 - readings[0].volume_total_m3 == approx(2391.76)
    assert (readings[0].flow_m3h, readings[0].power_kw) == (0.553, 23.2)
    assert readings[0].resolution == {"heat_total_gj": 0.0036, "volume_total_m3": 0.01}


def test_aalborg(archives):
    [table] = read(archives / "aalborg_counters_hourly_2018.csv")
    first, *_, last = table.readings()
    assert (table.rows, first.time.isoformat()) == (5786, "2018-01-02T23:00:00+00:00")
    assert last.heat_total_gj - first.heat_total_gj == approx(10708.284 * 0.0036)
    assert last.volume_total_m3 - first.volume_total_m3 == approx(292.407, abs=0.001)
    assert first.supply_volume_temp_total_m3c > first.return_volume_temp_total_m3c > 0


def test_predist_window_by_window(archives):
    path = archives / "predist_leak_substations_10min.csv"
    found = {}
    for table in read(path, "Europe/Berlin", column_units={"p_net_meter_energy": "kWh"}):
        readings = list(table.readings())
        windows = list(zip(readings[::36], readings[35::36], strict=True))
        kwh = sum(b.heat_total_gj - a.heat_total_gj for a, b in windows) / 0.0036
        m3 = sum(b.volume_total_m3 - a.volume_total_m3 for a, b in windows)
        found[table.serial] = (table.rows, round(kwh, 1), round(m3, 3))
    assert found == {
        "11": (396, 366.5, 8.222),
        "24": (324, 940.7, 21.705),
        "30": (36, 120.0, 3.7),
        "31": (36, 62.0, 1.0),
    }


def test_a_list_of_fault_reports_is_no_archive(archives):
    with pytest.raises(FileError, match="none of the columns"):
        read(archives / "predist_faults.csv")
