"""Real meters' files."""

import json

import msgspec
import pytest

from tests.collectors.files.support import read
from tests.support.site import circuit, station


@pytest.fixture
def alerts_of(heatbound):
    def alerts(path, flow_upper_m3h=20):
        instruments = {"meter_class": "C", "flow_upper_m3h": flow_upper_m3h, "flow_lower_m3h": 0.05}
        heatbound.apply(station("block", circuit(instruments=instruments)))
        heatbound("import", path, "--circuit", "block/heating")
        return json.loads(heatbound("alerts", "list", "--json").out)["items"]

    return alerts


@pytest.mark.parametrize("name", ["vist_heating_2022-10.csv", "km5_heating_2017-11.txt"])
def test_healthy_circuits_raise_no_leak(corpus, alerts_of, name):
    assert [a for a in alerts_of(corpus / "archives" / name) if a["kind"] != "device_fault"] == []


def test_a_failed_flow_meter_is_a_fault(corpus, alerts_of):
    [alert] = alerts_of(corpus / "archives" / "elteko_fault_2017-11.txt")
    assert (alert["kind"], alert["evidence"]["flow_meter_fault"]) == ("device_fault", 1)
    assert (alert["started"][:10], alert["ended"][:10]) == ("2017-11-01", "2017-11-15")


def test_half_a_per_cent_added_to_real_data_is_found(corpus, lite):
    [table] = read(corpus / "archives" / "vist_heating_2022-10.csv")
    readings = [msgspec.to_builtins(r) | {"circuit": "block/heating"} for r in table.readings()]
    for reading in readings[10:]:
        reading["return_mass_t"] -= 0.005 * reading["supply_mass_t"]
    lite.post(*readings)
    [alert] = lite.alerts()
    assert (alert["kind"], alert["state"]) == ("imbalance_shift", "open")
    assert (alert["started"][:10], alert["detected"][:10]) == ("2022-10-11", "2022-10-12")
    assert alert["evidence"]["percent_of_supply"] == pytest.approx(0.5, abs=0.05)
