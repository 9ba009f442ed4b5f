import json
from pathlib import Path

import pytest
from pytest import approx

from tests.support.site import at, record, snapshot, station

WHY = ("--reason", "act 7")
HOUR = ("--start", at(0), "--end", at(1))


@pytest.fixture
def send(heatbound):
    heatbound.apply(station(source="chp"))

    def send(*readings):
        Path("readings.json").write_text(json.dumps(readings))
        heatbound("import", "readings.json")

    return send


def result(heatbound, end=1):
    options = "--start", at(0), "--end", at(end), "--format", "json"
    values = json.loads(heatbound("report", "block", *options).out)
    assert not values["pending"]
    return values["periods"][0]["circuits"]["heating"]


def test_a_conflict_is_shown_and_resolved(heatbound, send):
    send(record(0))
    send(record(0, supply_mass_t=11.0))
    _, first, second = heatbound("list", "conflicts").out.splitlines()
    assert first.split()[-2:] == ["in_force", "supply_mass_t=10.0"]
    assert second.split()[-2:] == ["conflict", "supply_mass_t=11.0"]
    heatbound("correct", "conflicts", "block/heating", *HOUR, "--keep", 2, *WHY)
    assert result(heatbound)["supply_mass"]["value"] == 11
    assert heatbound("list", "conflicts").out == "None.\n"
    assert "overruled" in heatbound("list", "history", "block/heating").out


def test_a_glitch_is_shown_and_replaced(heatbound, send):
    send(*(snapshot(n, heat_total_gj=gj) for n, gj in enumerate([360, 0, 365])))
    assert heatbound("list", "set-aside").out.split()[-3:] == ["heat_total_gj", "0.0", "glitch"]
    heatbound("correct", "reading", "block/heating", "heat_total_gj=101MWh", "--time", at(1), *WHY)
    assert result(heatbound)["heat"]["value"] == approx(3.6)
    assert heatbound("list", "set-aside", "block/heating").out == "None.\n"


def test_a_swap(heatbound, send):
    send(snapshot(0, meter="01", heat_total_gj=400), snapshot(2, meter="02", heat_total_gj=2))
    old = "--old-meter", "01", "--removed", at(1), "--closing", "heat_total_gj=401"
    new = "--new-meter", "02", "--opening", "heat_total_gj=0"
    heatbound("correct", "swap", "block/heating", *old, *new, *WHY)
    assert result(heatbound, 2)["heat"]["value"] == approx(3)


def test_notes_are_listed_with_who_and_why_until_retracted(heatbound, send):
    send(record(0))
    heatbound("correct", "leak", "block/heating", *HOUR, "--mass-t", 2, *WHY)
    heatbound("correct", "mark", "shut_off", "--source", "chp", *HOUR, *WHY)
    heatbound("correct", "cold-water", "chp", "--month", "2026-01", "--temp-c", 3.5, *WHY)
    assert {"declared_leak", "shut_off"} <= set(result(heatbound)["flags"])
    heatbound("retract", 3, "--reason", "it was on")
    assert "shut_off" not in result(heatbound)["flags"]
    notes = heatbound("list", "notes").out.splitlines()[1:]
    assert [line.split()[:2] for line in notes] == [["4", "cold_water"], ["2", "leak"]]
    assert all(line.endswith(": act 7") for line in notes)
    assert "it was on" in heatbound("list", "batches").out
    assert "raise --limit" in heatbound("list", "batches", "--limit", 1).err
    assert "circuit block/heating" in heatbound("list", "changes").out


def test_a_retry(heatbound, send):
    send(record(0), record(0, circuit="new/heating"))
    assert 'unknown circuit "new/heating"' in heatbound("list", "rejected").out
    heatbound.apply(station("new"))
    assert "1 accepted" in heatbound("correct", "retry", *WHY).out
    assert heatbound("list", "rejected").out == "None.\n"


@pytest.mark.parametrize(
    "arguments, cause",
    [
        (("leak", "block/heating", *HOUR, "--mass-t", "nan"), "--mass-t: expected a finite"),
        (("cold-water", "chp", "--month", "01.2026", "--temp-c", 4), "must look like 2026-01"),
        (("reading", "block/heating", "supply_mass_t=1,5", *HOUR), "with a decimal point"),
        (("reading", "block/heating", "supply_mass_t=15kg", *HOUR), "only heat takes a unit"),
        (("conflicts", "block/heating", "--keep", "mine", *HOUR), "stored, latest"),
    ],
)
def test_bad_input_names_its_cause(heatbound, send, arguments, cause):
    assert cause in heatbound("correct", *arguments, *WHY, ok=False).err
