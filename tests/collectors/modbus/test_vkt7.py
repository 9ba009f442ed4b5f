"""The ВКТ-7's departures from Modbus."""

import pytest

from heatbound_collectors.modbus.simulator import Simulator
from tests.collectors.modbus.support import HOUR, NOW, Store, meter, rtu, simulated


def poll_with(change, unit=1):
    """`change` takes a request's PDU and a reply's, and gives the reply to send."""
    with Simulator({unit: simulated("vkt-7")}) as line:
        line.tamper = lambda reply: rtu(b"\1" + change(line.requests[-1][1], reply[1:-2]))
        store = Store().poll(meter(line.url, "vkt-7", unit=unit))
    return store, [rtu(bytes([unit]) + pdu).hex(" ").upper() for _, pdu in line.requests]


def with_units(texts, padded):
    items = [text.encode("cp866") for text in texts]
    items = [text.ljust(7) if padded else len(text).to_bytes(2, "little") + text for text in items]
    data = b"".join(item + b"\xc0\0" for item in items)
    units = bytes([3, len(data)]) + data
    return lambda _, reply: units if "Гкал".encode("cp866") in reply else reply


def test_the_makers_own_requests_at_unit_0():
    store, sent = poll_with(lambda _, reply: reply, unit=0)
    assert sent[0] == "00 10 3F FF 00 00 CC 80 00 00 00 64 54"
    assert "00 03 3F FC 00 00 88 3F" in sent
    assert len(store.records) == 6


@pytest.mark.parametrize("padded", [True, False])
def test_units_are_read_from_either_server_version(padded):
    texts = ["°C", "м3/ч", " м3", " т", "МПа", "ГДж", "ч", "ч"]
    store, _ = poll_with(with_units(texts, padded))
    assert store.snapshots[0].heat_total_gj == round(70_000.5 / 4.1868, 3)
    assert store.snapshots[0].resolution["supply_pressure_mpa"] == 0.01


def test_an_unknown_unit_is_refused_by_name():
    store, _ = poll_with(with_units(["°C", "м3/ч", "м3", "т", "МПа", "терм", "ч", "ч"], False))
    assert store.snapshots[0].heat_total_gj is store.records[0].heat_gj is None
    assert "unknown unit 'терм'" in store.causes[0]


def test_a_changed_scheme_is_listed_again():
    expected, sent = poll_with(lambda _, reply: reply)
    countdown = iter(range(len(sent), -100, -1))
    store, again = poll_with(lambda _, reply: b"\x83\5\0" if next(countdown) == 3 else reply)
    assert [request[3:11] for request in again[-5:-2]] == ["03 3F FC", "10 3F FF", "03 3F FE"]
    assert store.records == expected.records


def test_a_heat_system_outside_the_scheme_gives_no_readings():
    with Simulator({1: simulated("vkt-7")}) as line:
        store = Store().poll(meter(line.url, "vkt-7", systems=(1, 2)))
    assert {reading.circuit for reading in store.snapshots + store.records} == {"block/c1"}
    assert "heat system 2, the device has no values" in store.causes[0]


def drop_minutes(request, reply):
    return reply[:-2] + b"\0\0" if request.hex() == "033ffb0000" else reply


def test_a_clock_that_shows_only_hours_and_the_wrong_one_holds_the_archive():
    late = NOW + 0.8 * HOUR
    with Simulator({1: simulated("vkt-7", clock=lambda: late + HOUR)}) as line:
        line.tamper = lambda reply: rtu(b"\1" + drop_minutes(line.requests[-1][1], reply[1:-2]))
        store = Store().poll(meter(line.url, "vkt-7"), late)
    assert "the archive is not read" in store.parcels[0].contacts[0].error


def test_a_clock_that_shows_only_hours_is_not_taken_for_a_slow_one():
    store, _ = poll_with(drop_minutes)
    assert store.parcels[0].contacts[0].clock_offset_s is None
    assert len(store.records) == 6
