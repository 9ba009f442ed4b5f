"""`heatbound import`, from the file to the figures of `heatbound report`."""

import json
from datetime import datetime, timedelta
from pathlib import Path

import pytest
from pytest import approx

from tests.support.site import circuit, station

MOSCOW = circuit(instruments={"meter_class": "C", "flow_upper_m3h": 12.5, "flow_lower_m3h": 0.05})
HOUSE = circuit(flow_meter="return", instruments={"meter_class": 2, "flow_upper_m3h": 1.5})
HERE = ("--circuit", "block/heating")
JANUARY = ("2026-01-01", "2026-02-01")


@pytest.fixture
def archives(corpus):
    return corpus / "archives"


def total(heatbound, start, end, unit="Gcal", station="block", circuit="heating"):
    options = "--start", start, "--end", end, "--unit", unit, "--format", "json"
    values = json.loads(heatbound("report", station, *options).out)
    assert not values["pending"]
    return values["periods"][0]["circuits"][circuit]


def listed(heatbound, *what):
    return json.loads(heatbound("list", *what, "--json", "--limit", 10_000).out)["items"]


def readings(heatbound, path="block/heating"):
    return [entry["in_force"] for entry in listed(heatbound, "history", path)]


def daily(name, *gcal, first=1, serial="007"):
    rows = [f"{serial};{day:02}.01.2026;{heat};24" for day, heat in enumerate(gcal, first)]
    Path(name).write_text("\n".join(["Meter;Date;Q, Gcal;Working hours", *rows]))
    return name


# Each table's rows, Gcal, supply and return (t, or m³ where there are no masses), and hours.
@pytest.mark.parametrize(
    "name, table, month, rows, gcal, supply, back, hours",
    [
        ("vist_heating_2022-10.csv", 1, "2022-10", 16, 15.98966, 431.253, 428.771, 384),
        ("vist_four_systems_2022-07.csv", 1, "2022-07", 27, 0, 0, 0, 0),
        ("vist_four_systems_2022-07.csv", 2, "2022-07", 27, 54.16596, 4696.782, 3989.622, 646.14),
        ("vist_four_systems_2022-07.csv", 3, "2022-07", 27, 0, 0, 0, 0),
        ("vist_four_systems_2022-07.csv", 4, "2022-07", 27, None, 0, 0, 0),
        ("tsrv042_summer_2022-08.csv", 1, "2022-08", 22, 0, 0, 0, 527.98),
        ("tsrv042_summer_2022-08.csv", 2, "2022-08", 22, 0.005, 0.19, 0, 527.98),
        ("km5_heating_2017-11.txt", 1, "2017-11", 30, 40.88116, 1183.870, 1171.047, 470.18),
        ("elteko_fault_2017-11.txt", 1, "2017-11", 30, 95.84, 4430.89, 7854.81, 401.88),
        ("vkt7_dhw_2017-11.txt", 1, "2017-11", 13, 14.344, 1255.02, 1114.83, 312),
    ],
)
def test_statements(heatbound, archives, name, table, month, rows, gcal, supply, back, hours):
    heatbound.apply(station())
    assert f"{rows} accepted" in heatbound("import", archives / name, "--table", table, *HERE).out
    end = datetime.fromisoformat(f"{month}-01") + timedelta(days=rows)
    result, stored = total(heatbound, f"{month}-01", f"{end:%F}"), readings(heatbound)
    assert result["meter_heat"] == approx(gcal)
    assert sum(reading.get("working_hours", 0) for reading in stored) == approx(hours)
    for pipe, amount in (("supply", supply), ("return", back)):
        if any(f"{pipe}_mass_t" in reading for reading in stored):
            assert result[f"{pipe}_mass"]["value"] == approx(amount)
        else:
            assert sum(r.get(f"{pipe}_volume_m3", 0) for r in stored) == approx(amount)


def test_the_moscow_file_is_recomputed_within_its_class_bound(heatbound, archives):
    heatbound.apply(station("block", MOSCOW))
    heatbound("import", archives / "vist_heating_2022-10.csv", *HERE)
    result = total(heatbound, "2022-10-01", "2022-10-17")
    assert result["recomputed_heat"] == approx(15.98966, rel=0.005)
    assert 2 < result["heat"]["bound_percent"] < 3


def test_tartu_across_both_changes_of_the_clock(heatbound, archives):
    heatbound.apply(station("block", HOUSE, timezone="Europe/Tallinn"))
    path = archives / "tartu_kamstrup_hourly_2019.xlsx"
    shown = heatbound("import", path, *HERE, "--column-unit", "ENERGY=MWh").out
    assert "7583 rows" in shown
    assert "7344 accepted, 239 duplicates, 0 conflicts, 0 rejected" in shown
    result = total(heatbound, "2019-01-01", "2019-11-02T23:00+02:00", "MWh")
    assert (result["heat"]["value"], result["hours"]["measured"]) == (approx(91.133), 7343)
    assert total(heatbound, "2019-03-31", "2019-04-01")["hours"]["measured"] == 23
    assert total(heatbound, "2019-10-27", "2019-10-28")["hours"]["measured"] == 25
    first, *_, last = readings(heatbound)
    assert last["volume_total_m3"] - first["volume_total_m3"] == approx(2391.76)


def test_aalborg(heatbound, archives):
    heatbound.apply(station("block", HOUSE, timezone="Europe/Copenhagen"))
    path = archives / "aalborg_counters_hourly_2018.csv"
    assert "5786 accepted" in heatbound("import", path, *HERE).out
    result = total(heatbound, "2018-01-02T23:00Z", "2018-09-01T00:00Z", "kWh")
    assert (result["meter_heat"], result["hours"]["missing"]) == (approx(10708.284), 0)


def test_predist_is_routed_by_substation_and_summed_window_by_window(heatbound, archives):
    expected = {"11": (396, 366.5), "24": (324, 940.7), "30": (36, 120), "31": (36, 62)}
    meters = [{"id": name, "circuit": f"{name}/heating"} for name in expected]
    heatbound.apply(*(station(name, timezone="UTC") for name in expected), meters=meters)
    path = archives / "predist_leak_substations_10min.csv"
    assert "792 accepted" in heatbound("import", path, "--column-unit=p_net_meter_energy=kWh").out
    for name, (rows, kwh) in expected.items():
        stored = readings(heatbound, f"{name}/heating")
        windows = zip(stored[::36], stored[35::36], strict=True)
        counted_gj = sum(last["heat_total_gj"] - first["heat_total_gj"] for first, last in windows)
        assert (len(stored), counted_gj / 0.0036) == (rows, approx(kwh, abs=0.05))
    # These have one window each, so the report has no gap to bridge.
    for name in ("30", "31"):
        start = datetime.fromisoformat(readings(heatbound, f"{name}/heating")[0]["time"])
        days = f"{start:%F}", f"{start + timedelta(days=2):%F}"
        assert total(heatbound, *days, "kWh", name)["meter_heat"] == approx(expected[name][1])


def test_a_calculators_tables_go_to_its_channels_in_order(heatbound, archives):
    meter = {"id": "9000003", "channels": {1: "block/heating", 2: "block/dhw"}}
    heatbound.apply(station("block", circuit(), circuit("dhw")), meters=[meter])
    path = archives / "tsrv042_summer_2022-08.csv"
    assert "--table N" in heatbound("import", path, *HERE, ok=False).err
    heatbound("import", path)
    days = "2022-08-01", "2022-08-23"
    heats = [total(heatbound, *days, circuit=name)["meter_heat"] for name in ("heating", "dhw")]
    assert heats == [0, approx(0.005)]


def test_several_files_are_one_batch_which_retract_takes_back(heatbound):
    meters = [{"id": "007", "circuit": "block/heating"}, {"id": "7", "circuit": "other/heating"}]
    heatbound.apply(station(), station("other"), meters=meters)
    files = daily("a.csv", 3, 2), daily("b.csv", 5, 4, first=3), daily("c.csv", 9, 8, serial="7")
    assert "batch 1: 6 accepted" in heatbound("import", *files).out
    assert total(heatbound, *JANUARY)["meter_heat"] == approx(14)
    assert total(heatbound, *JANUARY, station="other")["meter_heat"] == approx(17)
    heatbound("retract", 1, "--reason", "last year's files")
    assert total(heatbound, *JANUARY)["heat"] is None
    assert total(heatbound, *JANUARY, station="other")["heat"] is None
    assert "batch 2: 6 accepted" in heatbound("import", *files).out


def test_the_first_file_holds_until_it_is_replaced(heatbound):
    heatbound.apply(station())
    heatbound("import", daily("a.csv", 3, 2), *HERE)
    assert "1 duplicates, 1 conflicts" in heatbound("import", daily("b.csv", 4, 2), *HERE).out
    assert total(heatbound, *JANUARY)["meter_heat"] == approx(5)
    assert "go together" in heatbound("import", "b.csv", *HERE, "--replace", ok=False).err
    heatbound("import", "b.csv", *HERE, "--replace", "--reason", "read again")
    result = total(heatbound, *JANUARY)
    assert (result["meter_heat"], "conflict" in result["flags"]) == (approx(6), False)
    heatbound("retract", 3, "--reason", "the first was right")
    assert total(heatbound, *JANUARY)["meter_heat"] == approx(5)


def test_one_refused_file_or_a_dry_run_stores_nothing(heatbound):
    heatbound.apply(station(), meters=[{"id": "007", "circuit": "block/heating"}])
    good, stranger = daily("a.csv", 3, 2), daily("b.csv", 5, 4, serial="8")
    assert 'b.csv: meter "8" is not in' in heatbound("import", good, stranger, ok=False).err
    assert "absent.csv" in heatbound("import", good, "absent.csv", ok=False).err
    assert "heat_gj" in heatbound("import", good, "--dry-run").out
    assert listed(heatbound, "batches") == []


def test_an_edited_mapping_is_not_written_over(heatbound):
    heatbound("import", daily("a.csv", 3, 2), "--save-mapping", "map.yaml")
    assert "exists" in heatbound("import", "a.csv", "--save-mapping", "map.yaml", ok=False).err
    heatbound.apply(station())
    assert "2 accepted" in heatbound("import", "a.csv", *HERE, "--mapping", "map.yaml").out
