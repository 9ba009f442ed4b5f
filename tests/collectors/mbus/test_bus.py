"""Polling over real sockets and pseudo-terminals."""

from contextlib import closing
from datetime import UTC, datetime, timedelta
from urllib.parse import urlsplit

import pytest
from pydantic import ValidationError

from heatbound_collectors.bus import BusError, DeviceError, StaleError
from heatbound_collectors.mbus.bus import MbusBus
from heatbound_collectors.mbus.decode import decode
from heatbound_collectors.mbus.link import MbusLink
from heatbound_collectors.mbus.simulator import Segment, SimulatedMeter
from tests.collectors.mbus.samples import TALLINN, VALUES, configured, simulated, wired

NOW = datetime(2026, 1, 15, 10, tzinfo=UTC)


def poll(bus, **meter):
    (parcel,) = bus.poll(configured(bus.url, **meter), TALLINN, lambda key: None)
    return parcel


def poll_once(*meters, now=NOW, **meter):
    with Segment(meters).serve_tcp() as url, closing(MbusBus(url, lambda: now)) as bus:
        return poll(bus, **meter)


def values_of(parcel):
    (reading,) = parcel.messages[0].readings
    return {name: getattr(reading, name) for name in VALUES}


def sending(*layers):
    meter = simulated()
    meter.telegrams = lambda: [bytes.fromhex(layer) for layer in layers]
    return meter


class Altered(SimulatedMeter):
    """Passes its data frames through `alter`."""

    def answer(self, request):
        answer = super().answer(request)
        return self.alter(answer) if len(answer) > 1 else answer


@pytest.mark.parametrize("serve", [Segment.serve_tcp, Segment.serve_pty])
@pytest.mark.parametrize("link", [{}, {"secondary": "12345678"}])
@pytest.mark.parametrize("echo", [False, True])
@pytest.mark.parametrize("split", [None, 1, 7])
def test_echoes_and_split_answers_change_nothing(serve, link, echo, split):
    segment = Segment(
        [simulated(records_per_telegram=4), simulated("9", 6)], echo=echo, split=split
    )
    with serve(segment) as url, closing(MbusBus(url)) as bus:
        assert values_of(poll(bus, retries=0, **link)) == VALUES


def test_a_parcel_holds_the_reading_its_frame_and_the_clock_offset():
    clock = (NOW + timedelta(seconds=200)).astimezone(TALLINN)
    parcel = poll_once(SimulatedMeter("12345678", 5, lambda: {**VALUES, "meter_time": clock}))
    (message,), (contact,) = parcel.messages, parcel.contacts
    (reading,) = message.readings
    assert (reading.circuit, reading.meter) == ("block-12/heating", "12345678")
    assert (reading.time, reading.meter_time, contact.clock_offset_s) == (NOW, clock, 200)
    assert reading.resolution["heat_total_gj"] == 0.001
    assert decode(message.raw).fields["heat_total_gj"] == reading.heat_total_gj
    assert (parcel.source, contact.error, message.rejected) == ("mbus", None, [])


@pytest.mark.parametrize("hour", [0, 1])
def test_an_hour_that_occurs_twice_shows_no_clock_offset(hour):
    now = datetime(2026, 10, 25, hour, 30, tzinfo=UTC)
    meter = SimulatedMeter("12345678", 5, lambda: {**VALUES, "meter_time": now.astimezone(TALLINN)})
    assert poll_once(meter, now=now).contacts[0].clock_offset_s == 0


def test_a_clock_at_2000_leaves_the_reading_at_its_time_of_receipt():
    parcel = poll_once(sending("010E 05 046D 00000101"))
    assert parcel.messages[0].readings[0].time == NOW
    assert parcel.contacts[0].clock_offset_s < -26 * 365 * 86400


def test_channels_are_the_subunits():
    channels = {1: "a/heating", 2: {"circuit": "a/water", "pipe": "makeup"}, 3: "a/other"}
    (message,) = poll_once(sending("0116 09 1F", "814016 04"), channels=channels).messages
    main, makeup = message.readings
    assert (main.volume_total_m3, makeup.makeup_volume_total_m3) == (9, 4)
    assert [item.reason for item in message.rejected] == [
        "channel 3: subunit 2 has no current values"
    ]


def test_an_unreadable_later_telegram_loses_nothing():
    (message,) = poll_once(sending("010E 05 1F", "0413 01")).messages
    assert message.readings[0].heat_total_gj == 0.005
    assert message.rejected[0].reason == "telegram 2: record 1 is cut short"
    assert message.rejected[0].raw


def test_an_answer_with_only_stored_values_is_refused_with_its_bytes():
    with pytest.raises(DeviceError, match="no current values") as refusal:
        poll_once(sending("410E 05"))
    assert decode(refusal.value.raw).records[0].storage == 1


def test_an_electricity_meter_is_refused():
    meter = simulated(kind=Altered)
    meter.alter = lambda frame: wired("0106 05", medium="02")
    with pytest.raises(DeviceError, match="meter of electricity"):
        poll_once(meter)


@pytest.mark.parametrize(
    ("records", "counting_polls", "stale"),
    [
        ("010E 05 046D 280DB62A", 9, True),
        ("010E 05", 2, True),
        ("010E 05", 9, False),
        ("010E 05", 1, False),
    ],
)
def test_old_values_are_refused_but_an_idle_meter_is_not(records, counting_polls, stale):
    meter, frames, times = Altered("12345678", 5, dict), [], [NOW]
    meter.telegrams = lambda: [bytes.fromhex(records)]
    meter.alter = lambda frame: frames.append(frame) or frames[:counting_polls][-1]
    with Segment([meter]).serve_tcp() as url, closing(MbusBus(url, lambda: times[-1])) as bus:
        for minutes in (1, 2):
            poll(bus)
            times.append(NOW + timedelta(minutes=minutes))
        times.append(NOW + timedelta(minutes=15))
        if stale:
            with pytest.raises(StaleError, match="repeats its values"):
                poll(bus)
            meter.telegrams, meter.alter = lambda: [bytes.fromhex("010E 06")], lambda frame: frame
        assert poll(bus).messages[0].readings[0].time == times[-1]


@pytest.mark.parametrize("serve", [Segment.serve_tcp, Segment.serve_pty])
def test_a_dead_meter_does_not_spoil_the_bus(serve):
    segment = Segment([simulated(), simulated("9", 6, silent=True)], echo=True)
    with serve(segment) as url, closing(MbusBus(url)) as bus:
        with pytest.raises(DeviceError, match="no answer") as failure:
            poll(bus, serial="9", address=6, timeout_s=0.05)
        assert not isinstance(failure.value, BusError)
        assert values_of(poll(bus, baud=9600)) == VALUES


@pytest.mark.parametrize(
    "damage", [lambda f: f[:-2] + b"\0\x16", lambda f: b"\xfd" + f, lambda f: f[:-5]]
)
def test_a_damaged_answer_is_asked_for_again(damage):
    meter, damages = simulated(kind=Altered), [damage]
    meter.alter = lambda frame: damages.pop()(frame) if damages else frame
    assert values_of(poll_once(meter, timeout_s=0.5, retries=8)) == VALUES


def test_two_meters_at_one_address_give_no_reading():
    with pytest.raises(DeviceError, match="damaged answer"):
        poll_once(simulated(), simulated("87654321"))


def test_a_frame_may_take_longer_than_the_timeout_to_arrive():
    segment = Segment([simulated()], baud=600, split=4)
    with segment.serve_tcp() as url, closing(MbusBus(url)) as bus:
        assert values_of(poll(bus, baud=300, timeout_s=0.7)) == VALUES


def test_a_gateway_that_restarts_is_reached_again():
    segment = Segment([simulated()])
    with segment.serve_tcp() as url:
        bus = MbusBus(url)
        poll(bus)
    with segment.serve_tcp(urlsplit(url).port):
        assert values_of(poll(bus, retries=0)) == VALUES
    with pytest.raises(BusError, match=f"cannot open {url}"):
        poll(bus)
    with segment.serve_tcp(urlsplit(url).port), closing(bus):
        assert values_of(poll(bus)) == VALUES


def test_a_missing_or_unplugged_serial_port_is_a_bus_error(tmp_path):
    with pytest.raises(BusError, match="cannot open"):
        poll(MbusBus(f"serial://{tmp_path}/ttyUSB0"))
    link = tmp_path / "ttyUSB1"
    with Segment([simulated()]).serve_pty() as url:
        link.symlink_to(url.removeprefix("serial://"))
        bus = MbusBus(f"serial://{link}")
        poll(bus)
        link.unlink()
    with pytest.raises(BusError, match="cannot open"):
        poll(bus)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        *(
            ({"url": url}, "tcp://HOST:PORT")
            for url in ("tcp://gw", "http://gw:1", "tcp://u:p@gw:1")
        ),
        *(({"address": address}, "0 to 250") for address in (-1, 251, 253, 255)),
        ({"address": None}, "either address or secondary"),
        ({"secondary": "12345678"}, "either address or secondary"),
        ({"address": None, "secondary": 12345678}, "in quotes"),
        ({"address": None, "secondary": "123"}, "8 digits"),
        ({"baud": 2401}, "2400"),
        ({"reset_subcode": 256}, "255"),
        ({"min_interval": "soon"}, "such as 15m"),
    ],
)
def test_a_bad_link_is_refused(change, cause):
    with pytest.raises(ValidationError, match=cause):
        MbusLink.model_validate({"url": "tcp://127.0.0.1:10001", "address": 5} | change)


def test_a_battery_meter_has_its_own_interval_and_subcode():
    link = configured("serial:///dev/ttyUSB0", min_interval="69m", reset_subcode=0x50).mbus
    assert MbusLink.model_validate_json(link.model_dump_json()) == link
    assert (link.min_interval, link.reset_subcode) == ("69m", 0x50)
