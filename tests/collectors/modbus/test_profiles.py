import subprocess
import sys

import pytest
from pydantic import ValidationError

from heatbound_collectors.modbus.catalogue import SHIPPED, ProfileError, load_profile
from heatbound_collectors.modbus.link import ModbusLink
from heatbound_collectors.modbus.replay import replay
from heatbound_collectors.modbus.simulator import Simulator
from tests.collectors.modbus.support import Store, meter, simulated

OWN = """
title: An invented meter
evidence: tested
sources: [invented]
function: 4
word_order: high-first
live:
  values:
    heat_total_gj: {at: 0, type: u32, unit: kWh, scale: 0.1}
    supply_temp_c: {at: 2, type: s16, unit: C, scale: 0.01}
exchanges:
  - origin: constructed
    frames: [["01 04 0000 0003 b00b", "01 04 06 0012d687 1e91 98fd"]]
    expected: {heat_total_gj: 444.44412, supply_temp_c: 78.25}
"""
EXCHANGES = [
    pytest.param(profile, exchange, id=f"{path.stem}-{number}")
    for path in sorted(SHIPPED.glob("*.yaml"))
    for profile in [load_profile(path.stem)]
    for number, exchange in enumerate(profile.exchanges)
]


@pytest.fixture
def write_own(tmp_path, monkeypatch):
    monkeypatch.setenv("HEATBOUND_PROFILES", str(tmp_path))
    return (tmp_path / "own.yaml").write_text


@pytest.mark.parametrize(("profile", "exchange"), EXCHANGES)
def test_a_profile_replays_its_exchange(profile, exchange):
    assert replay(profile, exchange) == []


def test_a_user_adds_a_device_without_code(write_own):
    write_own(OWN)
    profile = load_profile("own")
    assert replay(profile, profile.exchanges[0]) == []
    with Simulator({1: simulated("own")}) as line:
        (snapshot,) = Store().poll(meter(line.url, "own")).snapshots
    assert snapshot.heat_total_gj == pytest.approx(70_000.5, abs=0.00036)
    assert snapshot.resolution == {"heat_total_gj": 0.00036, "supply_temp_c": 0.01}


@pytest.mark.parametrize(
    ("old", "new", "difference"),
    [
        ("high-first", "low-first", "heat_total_gj is"),
        ("kWh", "MJ", "heat_total_gj is"),
        ("at: 2", "at: 3", "is not the next in the exchange"),
        ("98fd", "98fe", "wrong function, length or CRC"),
    ],
)
def test_the_exchange_catches_a_mistaken_profile(write_own, old, new, difference):
    write_own(OWN.replace(old, new))
    profile = load_profile("own")
    assert difference in replay(profile, profile.exchanges[0])[0]


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("word_order: high-first", "", "word_order is needed"),
        ("at: 2", "at: 1", "at 0 and 1 overlap"),
        ("at: 2", "at: 400003", "less than or equal to 65535"),
        ("kWh", "therm", "therm is not one of GJ"),
        ("unit: C", "unit: kWh", "kWh is not one of C"),
        ("unit: C,", "", "either unit or unit_from"),
        ("s16", "u8", "whole registers"),
        ("supply_temp_c: {", "temp: {", "temp is not one of the fields"),
        (
            "supply_temp_c: {at: 2, type: s16, unit: C",
            "supply_pressure_mpa: {at: 2, type: s16, unit: bar",
            "pressure is needed",
        ),
        ("scale: 0.1", "scal: 0.1", "heat_total_gj.scal: unknown key; the nearest known is scale"),
        ("sources: [invented]", "", "sources: Field required"),
        ("title:", "[title:", "line"),
        (OWN, "", "valid dictionary"),
    ],
)
def test_a_bad_profile_names_its_file_and_fault(write_own, old, new, cause):
    write_own(OWN.replace(old, new))
    with pytest.raises(ProfileError, match=f"own.yaml: .*{cause}"):
        load_profile("own")
    assert load_profile("tv7").systems == 2


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"profile": "tuf2000"}, "the nearest known is tuf-2000m"),
        ({"profile": "../profiles/tv7"}, "unknown profile"),
        ({"url": "tcp://gateway"}, "expected tcp://HOST:PORT"),
        ({"url": "tcp://user:secret@gateway:502"}, "expected tcp://HOST:PORT"),
        ({"url": "rtu://gateway:502"}, "add framing: rtu"),
        ({"url": "serial:///dev/ttyS0", "framing": "tcp"}, "takes rtu or ascii"),
        ({"profile": "vkt-7", "framing": "tcp"}, "takes only rtu"),
        ({"unit": 256}, "255"),
        ({"hour_label": "end"}, "does not apply"),
        ({"profile": "tv7", "pipes": {1: {"supply": 4}}}, "has 3 pipes"),
        ({"profile": "tv7", "pipes": {1: {"supply": 1, "return": 1}}}, "named twice"),
        ({"profile": "tv7", "pipes": {3: {"supply": 1}}}, "has 2 heat systems"),
        ({"profile": "tsrv-043", "inputs": {1: {"supply": 7}}}, "at most 6 inputs"),
        ({"timezone": "Mars/Base"}, "expected a time zone"),
    ],
)
def test_a_bad_link_is_refused(changes, cause):
    link = {"url": "tcp://127.0.0.1:5020", "unit": 1, "profile": "tuf-2000m"}
    ModbusLink.model_validate(link)
    with pytest.raises(ValidationError, match=cause):
        ModbusLink.model_validate(link | changes)


def test_reading_a_site_file_does_not_load_the_protocol():
    code = "import sys, heatbound_collectors.modbus.link; sys.exit('pymodbus' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
