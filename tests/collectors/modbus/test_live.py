"""Live values over real lines, and from the server of pymodbus, which shares no code with ours."""

import asyncio
import struct
import threading
from contextlib import closing, contextmanager
from datetime import timedelta
from zoneinfo import ZoneInfo

import pytest
from pymodbus import FramerType
from pymodbus.server import ModbusTcpServer
from pymodbus.simulator import DataType, SimData, SimDevice

from heatbound_collectors.bus import BusError, DeviceError
from heatbound_collectors.modbus.bus import ModbusBus
from heatbound_collectors.modbus.simulator import Simulator
from heatbound_collectors.modbus.values import unpack
from tests.collectors.modbus.support import NOW, SHIPPED, Store, live, meter, rtu, simulated

LINES = [
    (profile, pty, framing)
    for profile in SHIPPED
    for pty, framing in [(False, None), (False, "rtu"), (False, "ascii"), (True, None)]
    if (profile, framing) != ("vkt-7", "ascii")
]


@pytest.mark.parametrize(("profile", "pty", "framing"), LINES)
def test_every_device_on_every_line(profile, pty, framing):
    with Simulator({5: simulated(profile)}, pty=pty, framing=framing) as line:
        store = Store().poll(meter(line.url, profile, unit=5, framing=framing, history="1h"))
    (snapshot,) = store.snapshots
    assert (snapshot.circuit, snapshot.meter, snapshot.time) == ("block/c1", "7001", NOW)
    assert {"heat_total_gj", "supply_temp_c", "return_temp_c"} <= snapshot.resolution.keys()
    assert snapshot.flow_m3h or snapshot.supply_flow_m3h
    for name, step in snapshot.resolution.items():
        assert getattr(snapshot, name) == pytest.approx(live(1)[name], abs=step), name
    assert snapshot.meter_time == (None if profile == "belimo-ev4" else NOW)
    assert store.messages[0].raw
    assert not store.causes


@contextmanager
def tuf_on_pymodbus(changes, framer=FramerType.SOCKET, served=((0, 1441),)):
    registers = [0] * 1441
    for at, words in ({8: [1, 0], 16: [1, 0], 1437: [0, 3, 4, 0]} | changes).items():
        registers[at : at + len(words)] = words

    async def start():
        kind = DataType.REGISTERS
        device = SimDevice(1, [SimData(a, values=registers[a:b], datatype=kind) for a, b in served])
        server = ModbusTcpServer([device], address=("127.0.0.1", 0), framer=framer)
        await server.serve_forever(background=True)
        return server

    with closing(asyncio.new_event_loop()) as loop:
        server = loop.run_until_complete(start())
        thread = threading.Thread(target=loop.run_forever)
        thread.start()
        try:
            yield f"tcp://127.0.0.1:{server.transport.sockets[0].getsockname()[1]}"
        finally:
            asyncio.run_coroutine_threadsafe(server.shutdown(), loop).result()
            loop.call_soon_threadsafe(loop.stop)
            thread.join()


def read_tuf(changes):
    with tuf_on_pymodbus(changes) as url:
        return Store().poll(meter(url, "tuf-2000m"))


def test_a_device_that_serves_only_its_documented_registers():
    listed = [(0, 4), (8, 36), (52, 55), (71, 72), (91, 92), (112, 124), (1437, 1441)]
    values = {16: low_first("i", 87), 32: low_first("f", 80.5), 71: [4]}
    with tuf_on_pymodbus(values, served=listed) as url:
        (snapshot,) = Store().poll(meter(url, "tuf-2000m")).snapshots
    assert (snapshot.heat_total_gj, snapshot.supply_temp_c) == (87, 80.5)
    assert [snapshot] == read_tuf(values).snapshots
    with (
        tuf_on_pymodbus(values, served=listed[:-1]) as url,
        pytest.raises(DeviceError, match="registers 1437 to 1440"),
    ):
        Store().poll(meter(url, "tuf-2000m"))


def low_first(layout, number):
    data = struct.pack(f">{layout}", number)
    return list(struct.unpack(f">{len(data) // 2}H", data))[::-1]


@pytest.mark.parametrize(
    ("framing", "framer"), [("tcp", "socket"), ("rtu", "rtu"), ("ascii", "ascii")]
)
def test_word_order_of_a_total_with_two_different_words(framing, framer):
    with tuf_on_pymodbus({16: [0xE240, 0x0001]}, FramerType(framer)) as url:
        (snapshot,) = Store().poll(meter(url, "tuf-2000m", framing=framing)).snapshots
    assert snapshot.heat_total_gj == 123_456


@pytest.mark.parametrize(
    ("multiplier", "code", "heat_gj"),
    [(4, 0, 9500), (1, 0, 9.5), (7, 1, 39.7746), (4, 2, 34.2), (7, 3, 10.02303059989)],
)
def test_the_unit_is_the_individual_meters(multiplier, code, heat_gj):
    (snapshot,) = read_tuf({16: [9500, 0], 1437: [1, 5, multiplier, code]}).snapshots
    assert (snapshot.heat_total_gj, snapshot.volume_total_m3) == (heat_gj, 0.1)


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({1437: [0, 3, 4, 9]}, "unknown unit code 9 in register 1440"),
        ({1437: [0, 3, 65535, 0]}, "unknown multiplier 65535"),
        ({18: low_first("f", 87.0)}, "the fraction is 87"),
        ({18: low_first("f", float("inf"))}, "infinite"),
    ],
)
def test_an_unreadable_total_is_refused_with_its_bytes_and_the_rest_is_kept(changes, cause):
    store = read_tuf(changes)
    (snapshot,) = store.snapshots
    assert (snapshot.heat_total_gj, snapshot.volume_total_m3) == (None, 1)
    (rejected,) = store.messages[0].rejected
    assert cause in rejected.reason
    assert rejected.raw == store.messages[0].raw


def test_a_small_step_of_a_large_total_is_not_lost():
    totals = [
        read_tuf({16: low_first("i", 20_000_001) + low_first("f", part)}).snapshots[0].heat_total_gj
        for part in (0.25, 0.251)
    ]
    assert totals[1] - totals[0] == pytest.approx(0.001, abs=1e-7)


def test_a_64_bit_integer_keeps_its_last_digit():
    number, step = unpack("u64", (2**53 + 1).to_bytes(8), "high-first")
    assert (number, step) == (2**53 + 1, 1)


def test_a_float_states_how_coarse_it_has_become():
    (snapshot,) = read_tuf({0: low_first("f", 8192.0)}).snapshots
    assert snapshot.resolution["flow_m3h"] == 2**-10


@pytest.mark.parametrize("profile", ["tsrv-043", "tsrv-024m", "tv7", "vkt-7", "tuf-2000m"])
def test_what_the_device_lacks_is_not_zero(profile):
    device = simulated(profile, live=lambda system: {"supply_temp_c": 70.0})
    with Simulator({1: device}) as line:
        (snapshot,) = Store().poll(meter(line.url, profile), most_parcels=1).snapshots
    assert snapshot.supply_temp_c == 70
    assert snapshot.heat_total_gj is snapshot.return_temp_c is snapshot.supply_pressure_mpa is None


@pytest.mark.parametrize("profile", ["tsrv-043", "tv7"])
def test_another_meter_at_the_address_is_refused(profile):
    with Simulator({1: simulated(profile)}) as line:
        assert Store().poll(meter(line.url, profile, site={"id": "00007001"})).snapshots
        with pytest.raises(DeviceError, match=r"is no\. 7001, not 7002") as caught:
            Store().poll(meter(line.url, profile, site={"id": "7002"}))
    assert caught.value.raw


def test_a_heat_system_that_the_device_lacks_is_named():
    with pytest.raises(ValueError, match="tv7 has no system 3"):
        meter("tcp://127.0.0.1:1", "tv7", systems=(1, 3))


def test_the_link_says_which_input_is_which_pipe():
    inputs = {1: {"supply": 2, "hot_water": {"flow": 1}}}
    with Simulator({1: simulated("tsrv-043")}) as line:
        store = Store().poll(meter(line.url, "tsrv-043", inputs=inputs, pressure="absolute"))
    (snapshot,) = store.snapshots
    assert snapshot.supply_temp_c == live(1)["return_temp_c"]
    assert snapshot.supply_pressure_mpa == pytest.approx(0.5 - 0.101325)
    assert snapshot.hot_water_mass_total_t == live(1)["supply_mass_total_t"]
    assert snapshot.hot_water_temp_c is snapshot.return_temp_c is None


@pytest.mark.parametrize("offset", [timedelta(minutes=7), -timedelta(days=9511)])
def test_a_wrong_clock_does_not_move_the_reading(offset):
    with Simulator({1: simulated("tuf-2000m", clock=lambda: NOW + offset)}) as line:
        store = Store().poll(meter(line.url, "tuf-2000m"))
    assert (store.snapshots[0].time, store.snapshots[0].meter_time) == (NOW, NOW + offset)
    assert store.parcels[0].contacts[0].clock_offset_s == offset.total_seconds()


@pytest.mark.parametrize("utc_hour", [0, 1])
def test_a_right_clock_has_no_offset_in_either_pass_of_the_repeated_hour(utc_hour):
    now, zone = NOW.replace(month=10, day=25, hour=utc_hour), ZoneInfo("Europe/Tallinn")
    with Simulator({1: simulated("tuf-2000m", clock=lambda: now, zone=zone)}) as line:
        store = Store().poll(meter(line.url, "tuf-2000m"), now, zone)
    assert store.parcels[0].contacts[0].clock_offset_s == 0


@pytest.mark.parametrize("profile", SHIPPED)
def test_nothing_is_written_but_the_choice_of_what_to_read(profile):
    with Simulator({1: simulated(profile)}) as line:
        Store().poll(meter(line.url, profile))
    writes = {pdu[:3].hex() for _, pdu in line.requests if pdu[0] not in (3, 4, 65, 72)}
    selectors = {pdu[5:9].hex() for _, pdu in line.requests if pdu[0] == 72}
    assert writes == ({"103fff", "103ffd", "103ffb"} if profile == "vkt-7" else set())
    assert selectors == ({"00000000", "00630006"} if profile == "tv7" else set())


@pytest.mark.parametrize("pty", [False, True])
def test_a_dead_device_gives_no_value_and_spares_its_neighbour(pty):
    devices = {1: simulated("tuf-2000m", silent=True), 2: simulated("tuf-2000m")}
    store = Store()
    with Simulator(devices, pty=pty, framing="rtu") as line, closing(ModbusBus(line.url)) as bus:
        with pytest.raises(DeviceError, match="no answer from unit 1") as caught:
            store.poll(meter(line.url, "tuf-2000m", framing="rtu", timeout_s=0.05), bus=bus)
        assert not isinstance(caught.value, BusError)
        assert not store.parcels
        assert store.poll(meter(line.url, "tuf-2000m", framing="rtu", unit=2), bus=bus).snapshots


def test_a_gateway_that_goes_away_and_comes_back():
    line = Simulator({1: simulated("tuf-2000m")})
    with line:
        bus, tuf = ModbusBus(line.url), meter(line.url, "tuf-2000m", retries=0)
        store = Store().poll(tuf, bus=bus)
    with line:
        store.poll(tuf, bus=bus)
    with pytest.raises(BusError, match="cannot connect"):
        store.poll(tuf, bus=bus)
    with line, closing(bus):
        assert len(store.poll(tuf, bus=bus).snapshots) == 3


def test_a_missing_serial_port_is_named(tmp_path):
    with pytest.raises(BusError, match=r"cannot open .*ttyUSB9"):
        Store().poll(meter(f"serial://{tmp_path}/ttyUSB9", "tv7"))


def test_an_exception_is_named():
    cause = r"exception 2 \(no such address\) to function 3"
    with Simulator({1: simulated("belimo-ev4")}) as line, pytest.raises(DeviceError, match=cause):
        Store().poll(meter(line.url, "tuf-2000m"))


@pytest.mark.parametrize("profile", ["tsrv-043", "vkt-7", "tv7"])
def test_echoes_and_noise_are_passed_over(profile):
    with Simulator({1: simulated(profile)}, framing="rtu") as line:
        expected = Store().poll(meter(line.url, profile, framing="rtu"))
        line.tamper = lambda reply: b"\xff\0" + rtu(b"\1" + line.requests[-1][1]) + reply + b"\0"
        store = Store().poll(meter(line.url, profile, framing="rtu"))
    assert store.messages == expected.messages


@pytest.mark.parametrize("framing", ["rtu", "ascii", "tcp"])
def test_a_late_reply_is_not_taken_for_the_next(framing):
    """The clock's reply comes just before that of the serial number, which is as long."""
    held = []

    def hold_the_clock(reply):
        if line.requests[-1][1].hex() == "0380040002" and not held:
            held.append(reply)
            return b""
        return b"".join(held) + reply

    with Simulator({1: simulated("tsrv-043")}, framing=framing) as line:
        bus = ModbusBus(line.url, lambda: NOW)
        line.tamper = hold_the_clock
        while not held:
            with pytest.raises(DeviceError, match="no answer"):
                Store().poll(
                    meter(line.url, "tsrv-043", framing=framing, timeout_s=0.3, retries=0), bus=bus
                )
        line.tamper = lambda reply: (held.pop() if held else b"") + reply
        with closing(bus):
            store = Store().poll(meter(line.url, "tsrv-043", framing=framing), bus=bus)
    assert store.snapshots[0].meter_time == NOW
    assert not held
