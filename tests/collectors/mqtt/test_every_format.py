import json
from datetime import UTC, datetime
from pathlib import Path
from typing import get_args

import pytest
from hypothesis import given
from hypothesis import strategies as st

from heatbound_collectors.meter import Meter
from heatbound_collectors.mqtt.link import FormatName
from heatbound_collectors.mqtt.simulator import Publisher, render, simulated_link
from tests.collectors.mqtt.support import NOW, ZONE, Collected, Offline, meter, running
from tests.support.waiting import wait_for

FORMATS = get_args(FormatName)
VALUES = {"heat_total_gj": 173.56, "volume_total_m3": 1290.44, "supply_temp_c": 71.3}
ANY_JSON = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=20),
    lambda inner: (
        st.lists(inner, max_size=2) | st.dictionaries(st.text(max_size=3), inner, max_size=2)
    ),
    max_leaves=3,
)


def simulated(format, id="00412345", url="mqtt://127.0.0.1"):
    return Meter(id=id, circuit=f"{format}/heating", mqtt=simulated_link(url, format, id))


def test_the_simulator_reaches_the_sink_in_every_format(broker):
    meters = [simulated(format, f"0000100{n}", broker.url) for n, format in enumerate(FORMATS)]
    sink, now = Collected(), datetime.now(UTC).replace(microsecond=0)
    with running(meters, sink), Publisher(broker.url) as publisher:
        for each in meters:
            publisher.publish(each.mqtt.format, each.id, {"time": now, **VALUES}, zone=ZONE)
        wait_for(lambda: sink.causes or {c.meter for c in sink.contacts} == {m.id for m in meters})
    assert not sink.causes
    for each in meters:
        readings = [reading for reading in sink.readings if reading.circuit == each.circuit]
        values = {name: v for r in readings for name in VALUES if (v := getattr(r, name))}
        assert values == pytest.approx(VALUES), each.circuit
        assert all(reading.time >= now for reading in readings)


def test_the_sample_payloads():
    script = {"heat_total_gj": {"path": "Heat.total", "unit": "kWh"}}
    senders = [
        (meter("00412345", format="wmbusmeters"), 173.56),
        (meter("70001234", format="chirpstack"), 173.5596),
        (meter("70001234", format="things-stack"), 173.5596),
        (meter(format="tasmota", fields=script), 173.5596),
    ]
    payloads = Path(__file__).with_name("invented_payloads.jsonl").read_text().splitlines()
    for (sender, heat), payload in zip(senders, payloads, strict=True):
        assert Offline(sender).send("heat", payload, queued=True).heats == [heat]


def spoil(document, data):
    if isinstance(document, dict) and data.draw(st.integers(0, 9)):
        key = data.draw(st.sampled_from(sorted(document)))
        return document | {key: spoil(document[key], data)}
    return data.draw(ANY_JSON)


@pytest.mark.parametrize("format", FORMATS)
@given(data=st.data())
def test_a_spoilt_payload_is_refused_by_its_format_and_not_by_the_last_guard(format, data):
    topic, payload = render(format, "00412345", {"time": NOW, **VALUES}, ZONE)[0]
    if payload.startswith(b"{") and data.draw(st.booleans()):
        payload = json.dumps(spoil(json.loads(payload), data)).encode()
    else:
        cut = data.draw(st.integers(0, len(payload)))
        payload = payload[:cut] + data.draw(st.binary(min_size=1, max_size=2)) + payload[cut + 1 :]
    offline = Offline(simulated(format)).send(topic, payload)
    assert offline.messages or payload == b"[]"
    assert not any("could not be read" in cause for cause in offline.causes)
    assert all(cause.isprintable() for cause in offline.causes)
