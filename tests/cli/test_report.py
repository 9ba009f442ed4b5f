import csv
import json
from datetime import datetime
from pathlib import Path

import pytest
from python_calamine import CalamineWorkbook

from tests.support.site import at, circuit, record, station
from tests.support.waiting import wait_for

RANGE = ("--start", at(0), "--end", at(2), "--step", "hour")


@pytest.fixture
def imported(heatbound):
    heatbound.apply(station("block", circuit(), circuit("-2")))
    Path("readings.json").write_text(json.dumps({"readings": [record(0)]}))
    heatbound("import", "readings.json")
    return heatbound


def test_json_is_the_body_of_the_values_route(imported):
    report = json.loads(imported("report", "block", *RANGE, "--format", "json").out)
    with imported.serving() as api:
        served = api.get(
            "/v1/stations/block/values", params={"start": at(0), "end": at(2), "step": "hour"}
        )
        assert wait_for(lambda: api.get("/readyz").is_success)
    assert served.json() == report
    assert api.process.returncode == 0


def test_the_table_shows_the_digits_that_the_bound_supports(imported):
    table = imported("report", "block", *RANGE).out
    assert "1.257 ± 0.031" in table
    assert "A bound assumes" in table


def test_csv_and_xlsx_hold_numbers_and_leave_the_missing_empty(imported):
    rows = list(
        csv.DictReader(imported("report", "block", *RANGE, "--format", "csv").out.splitlines())
    )
    assert [row["circuit"] for row in rows[:3]] == ["heating", "'-2", "(station)"]
    assert (float(rows[0]["heat"]), rows[3]["heat"]) == (pytest.approx(1.257, abs=1e-3), "")
    imported("report", "block", *RANGE, "--format", "xlsx", "--output", "report.xlsx")
    headings, *cells = CalamineWorkbook.from_path("report.xlsx").get_sheet_by_index(0).to_python()
    first, later = (dict(zip(headings, cells[index], strict=True)) for index in (0, 3))
    assert (first["heat"], later["heat"]) == (pytest.approx(float(rows[0]["heat"])), "")
    assert later["start"] == datetime.fromisoformat("2026-01-15T01:00")


def test_a_command_that_only_reads_says_so_in_the_wrong_folder_and_creates_nothing(heatbound):
    for command in (("report", "block", *RANGE), ("site", "export")):
        assert "there is no Heatbound data" in heatbound(*command, ok=False).err
    assert list(Path().iterdir()) == []


def test_calculate_needs_no_database(heatbound):
    Path("case.json").write_text(json.dumps({"circuit": circuit(), "readings": [record(0)]}))
    total = json.loads(heatbound("calculate", "case.json").out)["total"]
    assert total["heat"]["bound_percent"] == pytest.approx(2.47, abs=0.01)
    assert not Path("heatbound-data").exists()
    assert "absent.json: No such file" in heatbound("calculate", "absent.json", ok=False).err
