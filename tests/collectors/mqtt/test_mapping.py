from datetime import UTC, datetime

import pytest

from tests.collectors.mqtt.support import NOW, Offline, meter

SEVEN = datetime(2026, 1, 15, 7, tzinfo=UTC)
SCRIPT = {
    "heat_total_gj": {"path": "Heat.total", "unit": "kWh"},
    "flow_m3h": "Heat.flow",
    "supply_temp_c": "Heat.t_in",
    "return_temp_c": "Heat.t_out",
}
SENSOR = {
    "Time": "2026-01-15T10:00:12",
    "Heat": {"total": 48211, "flow": 0.412, "t_in": 71, "t_out": 45},
}


def mapped(**fields):
    return Offline(meter(format="json", fields=fields))


def tasmota(**link):
    return Offline(
        meter(topic="tele/+/#", device="cellar", format="tasmota", fields=SCRIPT, **link)
    )


def test_paths_units_scales_and_gauge_pressure():
    offline = mapped(
        heat_total_gj={"path": "values.0.v", "unit_path": "values.0.u"},
        volume_total_m3={"path": "6.26", "unit": "l", "scale": 10},
        power_kw={"path": "p", "unit": "Gcal/h"},
        supply_pressure_mpa={"path": "bar", "unit": "bar", "gauge": True},
        return_temp_c="absent",
        faults="error",
    )
    payload = {"values": [{"v": "9500", "u": "MJ"}], "6.26": 125, "p": 1, "bar": 6, "error": 4}
    [r] = offline.send("heat", payload).readings
    assert (r.heat_total_gj, r.volume_total_m3, r.power_kw) == (9.5, 1.25, 1163)
    assert (r.supply_pressure_mpa, r.return_temp_c, r.faults) == (0.701325, None, [4])
    assert r.resolution == {"heat_total_gj": 0.001, "volume_total_m3": 0.01}
    offline.send("heat", {"values": [{"v": 1, "u": "therm"}]}).send("heat", {"values": [{"v": 1}]})
    assert 'unknown unit "therm"' in offline.causes[0]
    assert offline.causes[1] == "the message has no unit at values.0.u"


def test_a_bare_number_and_an_archive_record():
    assert mapped(heat_total_gj=".").send("heat", "41.5").heats == [41.5]
    offline = mapped(heat_gj="q", start="a", end="b")
    [record] = offline.send("heat", {"q": 2, "a": "2026-01-15 08:00", "b": 1768460400}).readings
    assert (record.heat_gj, record.start.hour, record.end) == (2, 6, SEVEN)


@pytest.mark.parametrize(
    "time",
    ["2026-01-15T07:00:00Z", "2026-01-15 09:00", 1768460400, "1768460400", 1768460400000],
)
def test_ways_to_write_a_time(time):
    offline = mapped(heat_total_gj="q", time="t").send("heat", {"q": 1, "t": time}, queued=True)
    assert offline.readings[0].time == SEVEN


@pytest.mark.parametrize("value", ["1,234", "", "NaN", "1e999", "1_0", True, [1], {"v": 1}])
def test_what_is_not_a_number_is_refused(value):
    offline = mapped(heat_total_gj="q").send("heat", {"q": value})
    assert not offline.readings
    assert '"q" must be a number' in offline.causes[0]


def test_a_local_time_that_occurs_twice_is_settled_only_by_a_live_arrival():
    offline, payload = mapped(heat_total_gj="q", time="t"), {"q": 1, "t": "2025-10-26T03:30:00"}
    both = [datetime(2025, 10, 26, hour, 30, tzinfo=UTC) for hour in (0, 1)]
    for moment in both:
        offline.send("heat", payload, moment)
    offline.send("heat", payload, both[1], queued=True)
    assert [reading.time for reading in offline.readings] == both
    assert "ambiguous" in offline.causes[0]


def test_meters_share_a_topic_by_id_or_by_their_own_paths_but_never_by_guess():
    def pair(first, second):
        return Offline(
            meter("1", "a/x", format="json", fields=first),
            meter("2", "b/x", format="json", fields=second),
        )

    by_id, same = {"heat_total_gj": "q", "meter": "sn"}, {"heat_total_gj": "q"}
    assert pair(by_id, by_id).send("heat", {"q": 1, "sn": 2}).readings[0].circuit == "b/x"
    apart = pair(same, {"heat_total_gj": "r"}).send("heat", {"q": 1, "r": 2}).send("heat", {"r": 3})
    assert [(r.meter, r.heat_total_gj) for r in apart.readings] == [("1", 1), ("2", 2), ("2", 3)]
    assert not apart.causes
    alike = pair(same, same).send("heat", {"q": 1})
    assert not alike.readings
    assert "several meters share this topic" in alike.causes[0]


def test_tasmota_is_read_in_the_stations_zone_or_its_own():
    [r] = tasmota().send("tele/cellar/SENSOR", SENSOR).readings
    assert (r.heat_total_gj, r.flow_m3h, r.supply_temp_c, r.return_temp_c) == (
        173.5596,
        0.412,
        71,
        45,
    )
    assert r.time == datetime(2026, 1, 15, 8, 0, 12, tzinfo=UTC)
    [r] = tasmota(timezone="Europe/Moscow").send("tele/cellar/SENSOR", SENSOR).readings
    assert r.time == datetime(2026, 1, 15, 7, 0, 12, tzinfo=UTC)


@pytest.mark.parametrize(
    "clock", ["1970-01-01T00:00:09", "2000-01-01T00:00:00", "2026-01-15T10:10"]
)
def test_a_wrong_clock_gives_way_to_the_arrival_of_a_live_message_only(clock):
    offline, payload = tasmota(), SENSOR | {"Time": clock}
    offline.send("tele/cellar/SENSOR", payload).send("tele/cellar/SENSOR", payload, retained=True)
    assert [reading.time for reading in offline.readings] == [NOW]
    assert abs(offline.contacts[0].clock_offset_s) > 500
    assert "the sender's clock reads" in offline.causes[0]


def test_tasmotas_start_up_zeros_are_unknown():
    offline = tasmota()
    for values in (dict.fromkeys(SENSOR["Heat"], 0), {"total": 0, "t_in": 71}, {"flow": 0}):
        offline.send("tele/cellar/SENSOR", SENSOR | {"Heat": values})
    offline.send("tele/cellar/LWT", "Online").send("tele/attic/SENSOR", SENSOR)
    values = [(r.heat_total_gj, r.supply_temp_c, r.flow_m3h) for r in offline.readings]
    assert values == [(None, 71, None), (None, None, 0)]
    assert offline.causes == ["all values are zero: Tasmota has not read the meter yet"]
    assert offline.strangers == ["attic"]
