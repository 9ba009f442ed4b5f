import json

import pytest
import yaml
from typer.testing import CliRunner

from heatbound.cli.modbus import app
from heatbound.errors import HeatboundError, InputError
from heatbound_collectors.modbus.catalogue import load_profile
from heatbound_collectors.modbus.simulator import Simulator
from tests.collectors.modbus.support import SHIPPED, simulated


def run(*arguments):
    result = CliRunner().invoke(app, arguments, catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result.output


def read(profile, *options):
    with Simulator({1: simulated(profile, systems=(1, 2) if profile == "tv7" else (1,))}) as line:
        return run("read", line.url, "--profile", profile, "--set", "timeout_s=20", *options)


def row(output, first):
    return next(line.split() for line in output.splitlines() if line.startswith(f"{first} "))


def test_raw_registers_stand_beside_the_value_and_the_displays_units():
    found = " ".join(row(read("tuf-2000m"), "heat_total_gj"))
    assert found.startswith("heat_total_gj 3:16 1170 0001 0000 3f00 70000.5 16719.33219 Gcal")


def test_an_address_that_is_off_by_one_shows_in_the_registers():
    output = read("tuf-2000m", "--registers", "3:31:4")
    assert "89.5" not in row(output, "31")
    assert row(output, "32")[-1] == "89.5"


def test_archive_records_of_a_second_system_as_json():
    document = json.loads(read("tv7", "--system", "2", "--hours", "2", "--json"))
    assert (document["serial"], document["clock"]) == (7001, "2026-01-15T11:05:07")
    hours = [sheet["hour"] for sheet in document["sheets"]]
    assert hours == [None, "2026-01-15T09:00:00", "2026-01-15T10:00:00"]
    assert document["sheets"][1]["values"][0]["value"] == 88.5


@pytest.mark.parametrize("profile", ["tsrv-043", "vkt-7"])
def test_gauge_pressure_and_hours_are_shown(profile):
    output = read(profile, "--hours", "1")
    assert "kgf/cm2 gauge" in output
    assert "the hour from 2026-01-15 10:00:00" in output


def test_frames_are_printed_as_a_profile_takes_them():
    frames = yaml.safe_load(read("belimo-ev4", "--frames").partition("frames:")[2])
    shipped = load_profile("belimo-ev4").exchanges[0].frames
    assert [bytes.fromhex(request) for request, _ in frames] == [request for request, _ in shipped]


@pytest.mark.parametrize(
    ("options", "error", "cause"),
    [
        (["--profile", "tuf"], InputError, "the nearest known is"),
        (["--framing", "rtu2"], InputError, "framing"),
        (["--set", "partiy=even"], InputError, "the nearest known is parity"),
        (["--set", "parity"], InputError, "KEY=VALUE"),
        (["--hours", "2"], InputError, "no hourly archive"),
        (["--registers", "6:0:1"], InputError, "function 3 or 4"),
        (["--registers", "all"], InputError, "FUNCTION:FIRST:COUNT"),
        (["--registers", "3:500:1"], HeatboundError, "no such address"),
        (["--system", "2"], HeatboundError, "no heat system 2"),
        (["--unit", "9", "--set", "timeout_s=0.05"], HeatboundError, "no answer from unit 9"),
    ],
)
def test_a_failure_names_its_cause(options, error, cause):
    with pytest.raises(error, match=cause):
        read("tuf-2000m", *options)


def test_profiles_are_listed_and_a_users_copy_is_tested(tmp_path, monkeypatch):
    assert all("passes" in row(run("profiles"), name) for name in SHIPPED)
    monkeypatch.setenv("HEATBOUND_PROFILES", str(tmp_path))
    text = run("profiles", "belimo-ev4").replace("title: ", "title: My [bold]")
    (tmp_path / "mine.yaml").write_text(text)
    assert "[bold]Belimo" in row(run("profiles"), "mine")
    (tmp_path / "mine.yaml").write_text(text.replace("unit: kWh", "unit: MJ"))
    with pytest.raises(InputError, match=r"mine\.yaml: heat_total_gj is 250\.0, not 900\.0"):
        run("profiles")
