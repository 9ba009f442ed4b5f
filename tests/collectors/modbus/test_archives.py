import calendar
import struct
from contextlib import closing
from datetime import UTC, datetime, timedelta
from itertools import pairwise
from zoneinfo import ZoneInfo

import pytest

from heatbound_collectors.bus import DeviceError
from heatbound_collectors.modbus.bus import ModbusBus
from heatbound_collectors.modbus.catalogue import load_profile
from heatbound_collectors.modbus.simulator import Simulator
from tests.collectors.modbus.support import (
    ARCHIVED,
    HOUR,
    NOW,
    THIS_HOUR,
    Store,
    hour,
    meter,
    rtu,
    simulated,
)

TALLINN = ZoneInfo("Europe/Tallinn")
every_archive = pytest.mark.parametrize("profile", ARCHIVED)


def starts(store):
    return [(record.start - THIS_HOUR) // HOUR for record in store.records]


def assert_true_to_the_device(records):
    for record in records:
        system, count = int(record.circuit[-1]), (record.end - record.start) // HOUR
        hours = [hour(system, record.start + n * HOUR) for n in range(count)]
        for name in ("heat_gj", "supply_mass_t", "return_mass_t", "working_hours"):
            truth = sum(fields[name] for fields in hours)
            assert getattr(record, name) == pytest.approx(truth, abs=record.resolution[name])
        assert record.supply_temp_c == hours[0]["supply_temp_c"]
        assert record.supply_pressure_mpa == pytest.approx(0.7, abs=0.001)


@every_archive
def test_a_weeks_outage_fills_itself_in_for_each_heat_system(profile):
    with Simulator({1: simulated(profile, systems=(1, 2))}) as line:
        calculator = meter(line.url, profile, systems=(1, 2), history="2h")
        line.meters[1].clock = lambda: NOW - 168 * HOUR
        store = Store().poll(calculator, NOW - 168 * HOUR)
        line.meters[1].clock = lambda: NOW
        store.poll(calculator).poll(calculator)
    for circuit in ("block/c1", "block/c2"):
        found = [record.start for record in store.records if record.circuit == circuit]
        assert found == [THIS_HOUR - back * HOUR for back in range(170, 0, -1)]
    assert_true_to_the_device(store.records)
    assert [s.supply_temp_c for s in store.snapshots[:2]] == [89.5, 88.5]
    assert all(message.raw for message in store.messages)
    assert all(bool(parcel.cursors) != bool(parcel.contacts) for parcel in store.parcels)
    assert not store.causes


@every_archive
def test_any_reread_gives_the_same_records(profile):
    def with_a_hole(system, start):
        return None if start == THIS_HOUR - 27 * HOUR else hour(system, start)

    with Simulator({1: simulated(profile, archive=with_a_hole)}) as line:
        calculator = meter(line.url, profile, history="50h")
        whole, pieces = Store().poll(calculator), Store()
        for _ in range(3):
            pieces.poll(calculator, most_parcels=2)
        lost = Store()
        lost.cursors = dict.fromkeys(whole.cursors, "{damaged")
        lost.poll(meter(line.url, profile, history="30h"))
    assert starts(whole) == [n for n in range(-50, 0) if n != -27]
    assert_true_to_the_device(whole.records)
    assert pieces.records == whole.records
    assert lost.records == whole.records[20:]
    assert "the archive lacks 1 of these hours" in whole.causes[0]


@every_archive
def test_an_hour_that_is_not_yet_written_is_asked_for_again(profile):
    with Simulator({1: simulated(profile)}) as line:
        line.meters[1].clock = lambda: NOW - 10 * timedelta(minutes=1)
        store = Store().poll(meter(line.url, profile))
        assert starts(store)[-1] == -2
        line.meters[1].clock = lambda: NOW
        line.meters[1].installed, installed = NOW, line.meters[1].installed
        assert starts(store.poll(meter(line.url, profile)))[-1] == -2
        line.meters[1].installed = installed
        assert starts(store.poll(meter(line.url, profile)))[-3:] == [-3, -2, -1]


@every_archive
@pytest.mark.parametrize(("month", "day", "hours"), [(3, 29, 23), (10, 25, 25)])
def test_the_days_when_clocks_change(profile, month, day, hours):
    midnight = datetime(2026, month, day, tzinfo=TALLINN).astimezone(UTC)
    store = Store()
    with Simulator({1: simulated(profile, zone=TALLINN, installed=midnight - 9 * HOUR)}) as line:
        for passed in range(1, hours + 1):
            now = midnight + passed * HOUR + timedelta(minutes=5)
            line.meters[1].clock = lambda now=now: now
            store.poll(meter(line.url, profile, history="1h"), now, TALLINN)
    assert (store.records[0].start, store.records[-1].end) == (midnight, midnight + hours * HOUR)
    assert all(first.end == second.start for first, second in pairwise(store.records))
    assert_true_to_the_device(store.records)
    assert not store.causes


@pytest.mark.parametrize("profile", ["tv7", "vkt-7"])
def test_one_hours_heat_is_not_spread_over_both_passes_of_the_repeated_hour(profile):
    second_pass = datetime(2026, 10, 25, 1, tzinfo=UTC)
    now = second_pass + 2.5 * HOUR
    device = simulated(profile, zone=TALLINN, clock=lambda: now)
    device.archive = lambda system, start: None if start == second_pass else hour(system, start)
    with Simulator({1: device}) as line:
        store = Store().poll(meter(line.url, profile), now, TALLINN)
    assert {record.end - record.start for record in store.records} == {HOUR}
    assert "the hour came twice" in store.causes[0]


@every_archive
def test_a_clock_an_hour_off_holds_the_archive_until_it_is_explained(profile):
    with Simulator({1: simulated(profile, zone=ZoneInfo("Etc/GMT-4"))}) as line:
        store = Store().poll(meter(line.url, profile))
        (contact,) = store.parcels[0].contacts
        assert (contact.clock_offset_s, store.cursors, len(store.snapshots)) == (3600, {}, 1)
        assert "the archive is not read" in contact.error
        store.poll(meter(line.url, profile, timezone="Etc/GMT-4"))
    assert starts(store) == list(range(-6, 0))
    assert_true_to_the_device(store.records)


@every_archive
def test_a_line_that_fails_in_mid_archive_loses_nothing(profile):
    def fail_later(reply):
        return b"" if len(line.requests) > 30 else reply

    store = Store()
    with Simulator({1: simulated(profile)}) as line:
        line.tamper = fail_later
        while not store.records:
            with pytest.raises(DeviceError, match="no answer"):
                store.poll(meter(line.url, profile, history="40h", timeout_s=0.3, retries=0))
            line.requests.clear()
        line.tamper = lambda reply: reply
        store.poll(meter(line.url, profile, history="40h"))
    assert starts(store) == list(range(-40, 0))


@every_archive
def test_only_the_hours_of_a_meters_service_are_read(profile):
    site = {"from": THIS_HOUR - 4 * HOUR, "until": THIS_HOUR - 1.5 * HOUR}
    with Simulator({1: simulated(profile)}) as line:
        assert starts(Store().poll(meter(line.url, profile, site=site))) == [-4, -3]


@pytest.mark.parametrize("profile", ["tv7", "vkt-7"])
def test_the_hour_label_is_a_setting(profile):
    device = simulated(load_profile(profile).model_copy(update={"hour_label": "end"}))
    with Simulator({1: device}) as line:
        store = Store().poll(meter(line.url, profile, hour_label="end"))
    assert starts(store) == list(range(-6, 0))
    assert_true_to_the_device(store.records)


@pytest.mark.parametrize(
    ("profile", "timers"),
    [
        ("tsrv-043", {"no_power": 0.25, "fault": 0.5}),
        ("tsrv-024m", {"no_power": 0.25, "fault": 0.5}),
        ("tv7", {"fault": 1}),
        ("vkt-7", {"fault": 1}),
    ],
)
def test_fault_timers(profile, timers):
    device = simulated(profile, archive=lambda *key: hour(*key) | {"fault_hours": timers})
    with Simulator({1: device}) as line:
        assert Store().poll(meter(line.url, profile)).records[-1].fault_hours == timers


# From here on the records are packed by the makers' tables, not by the simulator.


def stamp(hour, minute=59, second=59):
    return struct.pack(">I", calendar.timegm((2026, 1, 15, hour, minute, second)))


def tsrv043(hour, heat_mj, *, worked_h=None, status=0):
    record = bytearray(149)
    record[:4] = stamp(hour)
    struct.pack_into(">I", record, 6, 3600 * (hour if worked_h is None else worked_h))
    struct.pack_into(">I", record, 34, 5000 * hour)
    struct.pack_into(">i", record, 74, heat_mj)
    struct.pack_into(">h", record, 90, 9010)
    record[141] = status
    return record


def tsrv024(end, heat_gcal):
    return end + bytes(80) + struct.pack(">f", heat_gcal) + bytes(84)


def tsrv024_plus(hour, whole_gcal, fraction):
    return stamp(hour) + bytes(56) + struct.pack(">If", whole_gcal, fraction) + bytes(118)


def read_vzlet(profile, records, history="4h"):
    """`records` maps the hour asked for, or the hour and minute, to a record or an exception."""

    def substitute(reply):
        pdu = line.requests[-1][1]
        if pdu[0] != 65:
            return reply
        record = records.get((pdu[8], pdu[7])) or records.get(pdu[8], bytes(reply[2]))
        if isinstance(record, int):
            return rtu([1, 0xC1, record])
        return rtu(bytes([1, 65, len(record)]) + record)

    with Simulator({1: simulated(profile)}, framing="rtu") as line:
        line.tamper = substitute
        return Store().poll(meter(line.url, profile, framing="rtu", history=history))


@pytest.mark.parametrize(
    ("totals_mj", "heats_gj"),
    [
        ([400_000, 401_000, 0, 403_000, 404_000], [1, None, None, 1]),
        ([400_000, 401_000, 400, 1400, 2400], [1, None, None, 1]),
        ([999_998_500, 999_999_500, 500, 1500, 2500], [1, 1, 1, 1]),
        ([400_000, 400_000, 400_001, 400_001, 400_002], [0, 0.001, 0, 0.001]),
    ],
)
def test_a_total_that_falls_is_never_booked_unless_it_wrapped(totals_mj, heats_gj):
    records = {hour: tsrv043(hour, total) for hour, total in enumerate(totals_mj, 6)}
    store = read_vzlet("tsrv-043", records)
    assert [record.heat_gj for record in store.records] == heats_gj
    assert [record.supply_mass_t for record in store.records] == [5] * 4
    assert len(store.causes) == heats_gj.count(None)


def test_totals_are_not_differenced_across_a_reset():
    records = {hour: tsrv043(hour, 1000 * hour, status=hour == 7) for hour in range(6, 11)}
    store = read_vzlet("tsrv-043", records)
    assert [record.heat_gj for record in store.records] == [None, None, 1, 1]
    assert "reset" in store.causes[0]


@pytest.mark.parametrize(
    ("lost", "cause"),
    [
        (tsrv043(8, 0, status=0x80), "checksum error"),
        (tsrv043(8, 0, status=0x40), "lacks 1"),
        (4, "damaged: exception 4"),
        (tsrv043(3, 0), "stamped 2026-01-15 03:59:59"),
    ],
)
def test_heat_counted_through_a_lost_record_spans_it_without_the_last_hours_means(lost, cause):
    store = read_vzlet("tsrv-043", {n: tsrv043(n, 1000 * n) for n in range(6, 11)} | {8: lost})
    found = [(r.end - r.start, r.heat_gj, r.supply_temp_c) for r in store.records]
    assert found == [(HOUR, 1, 90.1), (2 * HOUR, 2, None), (HOUR, 1, 90.1)]
    assert cause in store.causes[0]


def test_a_gateway_that_lost_the_device_does_not_make_a_hole():
    with pytest.raises(DeviceError, match="did not answer the gateway"):
        read_vzlet("tsrv-043", {6: 11})


def test_the_024m_plus_is_told_by_its_length_and_differenced():
    records = {7: tsrv024_plus(7, 20_000_000, 0.75), 8: tsrv024_plus(8, 20_000_001, 0.0)}
    (record,) = read_vzlet("tsrv-024m", records).records
    assert (record.start, record.heat_gj) == (THIS_HOUR - 3 * HOUR, 1.0467)


def test_a_record_that_closed_early_keeps_its_own_span():
    records = {
        7: tsrv024(stamp(7, 19), 1),
        (7, 20): tsrv024(stamp(7), 2),
        8: tsrv024(stamp(8, 29), 3),
        10: tsrv024(stamp(10), 4),
    }
    found = [
        (f"{record.start:%H:%M}-{record.end:%H:%M}", record.heat_gj / 4.1868)
        for record in read_vzlet("tsrv-024m", records).records
    ]
    assert found == [("04:00-04:20", 1), ("04:20-05:00", 2), ("05:00-05:30", 3), ("07:00-08:00", 4)]


def test_a_tv7_record_of_another_hour_is_refused():
    def misdate(reply):
        return rtu(reply[:8] + b"\3" + reply[9:-2]) if reply[6:9] == bytes([1, 15, 8]) else reply

    with Simulator({1: simulated("tv7")}, framing="rtu") as line:
        line.tamper = misdate
        store = Store().poll(meter(line.url, "tv7", framing="rtu"))
    assert starts(store) == [-6, -5, -4, -2, -1]
    assert "another hour" in store.causes[0]


def test_a_slow_line_gives_short_parcels_so_that_other_meters_get_their_turn():
    with Simulator({1: simulated("tsrv-043")}) as line:
        bus = ModbusBus(line.url, lambda: NOW + len(line.requests) * timedelta(seconds=0.5))
        with closing(bus):
            store = Store().poll(meter(line.url, "tsrv-043", history="20h"), bus=bus)
    assert len(store.records) == 20
    assert max(len(parcel.messages) for parcel in store.parcels) == 2
