import json

import pytest

from tests.collectors.mqtt.support import NOW, Offline, meter

AT = {"time": "2026-01-15T07:00:00Z", "heat_total_gj": 9.5}


def addresses(offline):
    return [(reading.circuit, reading.meter) for reading in offline.readings]


@pytest.mark.parametrize("format", ["heatbound", "json"])
@pytest.mark.parametrize("payload", [AT, [AT], {"readings": [AT]}])
def test_the_three_shapes(format, payload):
    offline = Offline(meter(format=format)).send("heat", payload)
    assert (addresses(offline), offline.heats, offline.causes) == ([("a/heating", "7")], [9.5], [])


@pytest.mark.parametrize("wrap", [list, lambda readings: {"readings": readings}])
def test_each_reading_is_refused_alone(wrap):
    bad = [AT | {"heat": 1}, AT | {"heat_total_gj": float("nan")}, 5, {}, {"start": AT["time"]}]
    offline = Offline(meter()).send("heat", wrap([*bad, AT]))
    assert offline.heats == [9.5]
    expected = ['unknown field "heat"', "not a finite", "an object", "neither", "start and end"]
    assert all(part in cause for part, cause in zip(expected, offline.causes, strict=True))
    assert json.loads(offline.messages[0].rejected[0].raw) == bad[0]
    assert offline.errors


def test_a_gateway_topic_serves_many_circuits():
    offline = Offline(meter("gateway"))
    offline.send("heat", [AT | {"circuit": "b/x", "meter": "1"}, AT | {"circuit": "c/x"}, AT])
    assert addresses(offline) == [("b/x", "1"), ("c/x", "gateway"), ("a/heating", "gateway")]
    assert offline.strangers == ["1"]


def test_a_wildcard_routes_by_meter_circuit_or_topic_and_never_guesses():
    offline = Offline(meter("1", "a/x", topic="heat/+"), meter("2", "b/x", topic="heat/+"))
    offline.send("heat/any", [AT | {"meter": "2"}, AT | {"circuit": "a/x"}]).send("heat/2", AT)
    offline.send("heat/3", AT).send("heat/any", AT | {"meter": "4"})
    assert addresses(offline) == [("b/x", "2"), ("a/x", "1"), ("b/x", "2")]
    assert offline.strangers == ["3", "4"]
    assert len(offline.causes) == 2


def test_only_a_live_message_takes_its_time_of_arrival():
    offline, bare = Offline(meter()), {"heat_total_gj": 1}
    offline.send("heat", bare).send("heat", bare, retained=True).send("heat", bare, queued=True)
    assert [reading.time for reading in offline.readings] == [NOW]
    assert offline.causes == [
        f"a {kind} message with no time of its own cannot be placed"
        for kind in ("retained", "queued")
    ]


def test_a_retained_message_is_no_contact_and_clearing_it_is_no_fault():
    offline = Offline(meter()).send("heat", AT, retained=True).send("heat", "")
    assert (offline.heats, offline.contacts, offline.causes) == ([9.5], [], [])


def test_a_swap_is_routed_by_the_readings_time():
    swap = "2026-01-15T07:30:00Z"
    offline = Offline(meter("old", site={"until": swap}), meter("new", site={"from": swap}))
    offline.send("heat", [AT, AT | {"time": "2026-01-15T08:00:00Z"}])
    assert [reading.meter for reading in offline.readings] == ["old", "new"]


def test_channels():
    water = {"channels": {1: {"circuit": "a/x", "pipe": "makeup"}}}
    offline = Offline(
        meter("w", None, topic="water", site=water),
        meter("two", None, site={"channels": {1: "a/x", 2: "a/y"}}),
    )
    offline.send("water", {"time": AT["time"], "volume_total_m3": 4})
    offline.send("heat", [AT, AT | {"circuit": "a/y"}])
    assert offline.readings[0].makeup_volume_total_m3 == 4
    assert addresses(offline) == [("a/x", "w"), ("a/y", "two")]
    assert offline.causes == ["meter two feeds several circuits: name one in circuit"]


def test_the_meters_clock_is_tracked():
    offline = Offline(meter()).send("heat", AT | {"meter_time": "2026-01-15T07:05:00Z"})
    assert offline.contacts[0].clock_offset_s == 300


def test_too_long_a_list_is_refused_whole():
    offline = Offline(meter()).send("heat", [0] * 50_001)
    assert offline.causes == ["a message may hold at most 50,000 readings"]
