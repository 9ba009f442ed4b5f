from base64 import b64encode
from datetime import UTC, datetime

import pytest

from tests.collectors.mqtt.support import Offline, meter

EUI = "00aa00bb00cc0001"
CODEC = {
    "energy": 48211.0,
    "volume": 1290.44,
    "flow_temperature": 71.3,
    "return_temperature": 44.8,
    "error_flag": 0.0,
}
# The example payload that Elvaco publishes for the CMi4110.
ELVACO = bytes.fromhex(
    "00 0C0652676102 0C1497899900 0B2D000000 0B3B000000 0A5A3306 0A5E4105 0C7829110366 02FD170000"
)


def chirpstack(data, decoded, port):
    return f"application/app/device/{EUI}/event/up", {
        "time": "2026-01-15T07:00:12.345678901+00:00",
        "deviceInfo": {"deviceName": "block-7", "devEui": EUI},
        "fPort": port,
        "data": data,
        "object": decoded,
    }


def things_stack(data, decoded, port):
    return "v3/heat@tenant/devices/block-7/up", {
        "end_device_ids": {"device_id": "block-7", "dev_eui": EUI.upper()},
        "received_at": "2026-01-15T07:00:12.345678901Z",
        "uplink_message": {"f_port": port, "frm_payload": data, "decoded_payload": decoded},
    }


@pytest.fixture(params=[("chirpstack", chirpstack), ("things-stack", things_stack)])
def send(request):
    format, envelope = request.param

    def send(data=b"\x00\x01", decoded=None, port=2, *, id="70001234", topic=None, **link):
        sent_to, uplink = envelope(b64encode(data).decode(), decoded, port)
        offline = Offline(meter(id, topic=topic or sent_to, format=format, **link))
        return offline.send(sent_to, uplink)

    return send


def test_the_elvaco_codecs_values(send):
    [r] = send(decoded=CODEC | {"serial": 70001234.0}, topic="#").readings
    assert (r.heat_total_gj, r.volume_total_m3) == (173.5596, 1290.44)
    assert (r.supply_temp_c, r.return_temp_c, r.faults) == (71.3, 44.8, None)
    assert r.time == datetime(2026, 1, 15, 7, 0, 12, 345678, UTC)


@pytest.mark.parametrize("decoded", [None, {}, CODEC])
def test_elvaco_bytes_need_no_codec_and_outrank_one(send, decoded):
    [r] = send(ELVACO, decoded, id="66031129", topic="#").readings
    assert r.heat_total_gj == pytest.approx(2_616_752 * 0.0036)
    assert (r.volume_total_m3, r.power_kw, r.flow_m3h) == (9989.97, 0, 0)
    assert (r.supply_temp_c, r.return_temp_c) == (63.3, 54.1)


@pytest.mark.parametrize(
    "link", [{}, {"topic": "#", "device": EUI.upper()}, {"topic": "#", "id": EUI}]
)
def test_with_no_serial_the_topic_or_eui_names_the_meter(send, link):
    assert send(decoded=CODEC, **link).heats == [173.5596]


def test_an_unknown_module_is_a_stranger(send):
    offline = send(decoded=CODEC, topic="#")
    assert ([name.lower() for name in offline.strangers], offline.messages) == ([EUI], [])


def test_a_module_moved_to_another_meter_is_refused(send):
    offline = send(ELVACO, topic="#", device=EUI)
    assert offline.causes == ['the message is from "66031129", not from meter 70001234']
    assert offline.strangers == ["66031129"]


@pytest.mark.parametrize(
    "uplink",
    [
        {},
        {"data": ELVACO, "port": 1},
        {"data": ELVACO[:10]},
        {"data": ELVACO[:7]},
        {"decoded": {"energy": 5, "volume": 1}},
    ],
)
def test_what_is_not_surely_elvaco_is_refused(send, uplink):
    offline = send(**uplink)
    assert not offline.readings
    assert "not an Elvaco uplink" in offline.causes[0]


def test_another_codec_is_mapped(send):
    fields = {"heat_total_gj": {"path": "heat.mwh", "unit": "MWh"}, "meter": "sn"}
    assert send(decoded={"heat": {"mwh": 2}, "sn": 70001234}, fields=fields).heats == [7.2]
    assert "no codec, or it failed" in send(fields=fields).causes[0]


def test_other_events_are_passed_over():
    offline = Offline(meter(topic="application/#", format="chirpstack"))
    offline.send(f"application/app/device/{EUI}/event/join", chirpstack(None, None, 0)[1])
    assert (offline.messages, offline.strangers) == ([], [])
