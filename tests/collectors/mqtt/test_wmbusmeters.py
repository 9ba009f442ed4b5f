import json
from datetime import UTC, datetime

import pytest

from tests.collectors.mqtt.support import NOW, Offline, meter

TELEGRAM = {
    "media": "heat",
    "id": "00412345",
    "status": "OK",
    "total_energy_consumption_kwh": 48211.111111,
    "total_volume_m3": 1290.44,
    "t1_temperature_c": 71.3,
    "t2_temperature_c": 44.85,
    "target_energy_kwh": 45100,
    "timestamp": "2026-01-15T07:00:12Z",
}
# Driver: kWh, m³, m³/h, kW, supply °C, return °C.
EXPECTED = {
    "c5isf": (3792, 363.186, 0, 0, 66.31, 51.25),
    "elf2": (144, 17.856, 0, 0, 22.5, 22.6),
    "hydrocalm4": (0, 0, 0, 0, 23.3, 25.08),
    "itronheat": (300, 27.29, None, None, None, None),
    "kamheat": (7173, 268.71, 0.071, 2.2, 52.29, 23.01),
    "microclima": (1805, 297.994, 0, 0, 21, 21),
    "qheatv2": (14, None, None, None, None, None),
    "qualcosonic": (1844.722222, 99.875, 0.037, 1.39, 57.6, 25.6),
    "sensostar": (18312, 4229.774, -0.009, 0, 62, 54),
    "sharky": (33161.666667, 3849.01, 0.229, 1.475, 75.2, 69.5),
    "supercal": (296, 44.26, 0.285, 3.14, 40.67, 31.14),
    "ultraheat": (24277, 5699.39, 1.83, -0.2, 35.1, 35.2),
}


def wireless(id="00412345", circuit="a/heating", topic="wm/+", **link):
    return meter(id, circuit, topic=topic, format="wmbusmeters", **link)


def send(telegram, **link):
    return Offline(wireless(**link)).send("wm/x", telegram)


def test_every_sample_driver_gives_its_current_values(corpus):
    lines = (corpus / "mqtt" / "wmbusmeters-json.jsonl").read_text().splitlines()
    assert {json.loads(line)["meter"] for line in lines} == EXPECTED.keys()
    for line in lines:
        telegram = json.loads(line)
        [r] = send(line, id=telegram["id"]).readings
        values = (r.volume_total_m3, r.flow_m3h, r.power_kw, r.supply_temp_c, r.return_temp_c)
        assert (r.heat_total_gj / 0.0036, *values) == pytest.approx(EXPECTED[telegram["meter"]])
        assert r.time == NOW  # their timestamps are a placeholder in the year 1111


def test_a_count_of_megajoules_gets_its_digits_back():
    [reading] = send(TELEGRAM).readings
    assert (reading.meter, reading.heat_total_gj) == ("00412345", 173.56)
    assert reading.time == datetime(2026, 1, 15, 7, 0, 12, tzinfo=UTC)
    assert reading.resolution == {"heat_total_gj": 0.001, "volume_total_m3": 0.01}
    [reading] = send(TELEGRAM, resolution={"heat_total_gj": 0.01}).readings
    assert reading.resolution["heat_total_gj"] == 0.01


@pytest.mark.parametrize(
    ("unit", "value"),
    [("gj", 9.5), ("mj", 9500), ("kwh", 2638.888889), ("mwh", 9.5 / 3.6), ("gcal", 9.5 / 4.1868)],
)
def test_any_energy_unit_gives_the_same_heat(unit, value):
    assert send({"id": "00412345", f"total_energy_{unit}": value}).heats == [pytest.approx(9.5)]


@pytest.mark.parametrize(
    ("values", "cause"),
    [
        ({"total_energy_therm": 5, "total_m3": 1}, 'unknown unit "therm"'),
        ({"target_kwh": 5, "total_energy_cooling_kwh": 1}, "no current value"),
        ({"total_kwh": 5, "media": "electricity"}, "measures electricity"),
        ({"total_kwh": "many"}, 'must be a number, not "many"'),
        ({"total_kwh": True}, "must be a number, not true"),
        ({"total_kwh": 5, "timestamp": "noon"}, "not an ISO 8601"),
        ({"total_kwh": 5, "id": None}, 'no "id"'),
    ],
)
def test_refusals(values, cause):
    offline = send({"id": "00412345"} | values)
    assert not offline.readings
    assert cause in offline.causes[0]


def test_a_failed_sensors_zero_is_unknown():
    [reading] = send(TELEGRAM | {"status": "T1_BELOW LOW_BATTERY", "t1_temperature_c": 0}).readings
    assert (reading.supply_temp_c, reading.return_temp_c) == (None, 44.85)
    assert reading.faults == ["T1_BELOW", "LOW_BATTERY"]


def test_the_meters_clock_is_local_and_does_not_move_the_reading():
    offline = send(TELEGRAM | {"meter_datetime": "2026-01-15 09:10"})
    assert offline.contacts[0].clock_offset_s == 588
    assert send(TELEGRAM | {"meter_datetime": "2000-00-00 00:00"}).heats == [173.56]


def test_fields_choose_another_register():
    fields = {"heat_total_gj": {"path": "total_energy_cooling_kwh", "unit": "kWh"}}
    assert send(TELEGRAM | {"total_energy_cooling_kwh": 1000}, fields=fields).heats == [3.6]


def test_a_wildcard_routes_among_10000_and_lists_a_stranger_once_a_minute():
    offline = Offline(*(wireless(f"{n:08d}", f"s{n}/heating") for n in range(10_000)))
    for id in ("00009876", "55555555", "55555555"):
        offline.send("wm/any", TELEGRAM | {"id": id})
    assert [reading.circuit for reading in offline.readings] == ["s9876/heating"]
    assert (offline.strangers, offline.causes) == (["55555555"], [])


def test_another_serial_on_a_meters_own_topic_is_refused():
    offline = Offline(wireless(topic="wm/x")).send("wm/x", TELEGRAM | {"id": "00999999"})
    cause = 'the message is from "00999999", not from meter 00412345'
    assert (offline.readings, offline.causes, offline.errors) == ([], [cause], [cause])
    assert offline.strangers == ["00999999"]


def test_overlapping_filters_give_one_reading_and_no_stranger():
    offline = Offline(wireless(topic="wm/x"), wireless("2", topic="wm/#")).send("wm/x", TELEGRAM)
    assert (offline.heats, offline.strangers) == ([173.56], [])


def test_a_removed_meter_no_longer_feeds_its_circuit():
    offline = send(TELEGRAM, site={"until": "2026-01-01T00:00:00Z"})
    assert not offline.readings
    assert "not in service" in offline.causes[0]


def test_volume_temperature_registers_are_taken_only_with_a_stated_scale():
    telegram = TELEGRAM | {"forward_energy_m3c": 15673, "return_energy_m3c": 9390}
    [reading] = send(telegram).readings
    assert reading.supply_volume_temp_total_m3c is reading.return_volume_temp_total_m3c is None
    fields = {"supply_volume_temp_total_m3c": {"path": "forward_energy_m3c", "scale": 10}}
    [reading] = send(telegram, fields=fields).readings
    assert reading.supply_volume_temp_total_m3c == 156730
