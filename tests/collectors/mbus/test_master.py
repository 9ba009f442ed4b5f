"""The dialogue itself, with the segment answering at once and no line in between."""

from datetime import UTC, datetime

import pytest

from heatbound_collectors.bus import BusError, DeviceError
from heatbound_collectors.mbus import frames
from heatbound_collectors.mbus.errors import MbusError
from heatbound_collectors.mbus.line import GarbageError, SilenceError
from heatbound_collectors.mbus.link import MbusLine, MbusLink
from heatbound_collectors.mbus.master import Master, MeterReader
from heatbound_collectors.mbus.scan import scan_primary, scan_secondary
from heatbound_collectors.mbus.simulator import Segment, SimulatedMeter
from tests.collectors.mbus.samples import VALUES, simulated, wired

URL = "tcp://127.0.0.1:10001"


class Wire:
    """`faults` maps a request's number to the bytes that arrive in place of its answer."""

    def __init__(self, *meters, faults=None):
        self.segment, self.faults, self.requests = Segment(meters), faults or {}, []

    def exchange(self, line, request):
        answer = self.faults.get(len(self.requests), self.segment.answer(request))
        self.requests.append(request)
        if not answer:
            raise SilenceError("no answer")
        try:
            if answer != frames.ACK:
                frames.parse_frame(answer)
        except MbusError as error:
            raise GarbageError(str(error), answer) from None
        return answer

    def read(self, serial="12345678", **link):
        link = MbusLink(url=URL, **(link if "secondary" in link else {"address": 5, **link}))
        readout = MeterReader(self.exchange, link, serial).read(lambda: datetime.now(UTC))
        fields = readout.fields(UTC)
        return {name: fields[name] for name in VALUES if name in fields}

    def scan(self):
        return list(scan_secondary(Master(self.exchange, MbusLine(url=URL, retries=0))))

    @property
    def controls(self):
        return " ".join(f"{frames.parse_frame(request).control:02X}" for request in self.requests)


class WithHistory(SimulatedMeter):
    """Its later telegrams hold old values that look like current ones."""

    def telegrams(self):
        history = [bytes([0x01, 0x0E, month, 0x1F]) for month in range(1, 4)]
        return [super().telegrams()[0] + b"\x1f", *history[:-1], history[-1][:-1]]


class DeafToReset(WithHistory):
    def answer(self, request):
        return b"" if request.control == frames.SND_NKE else super().answer(request)


def test_the_fcb_alternates_from_a_reset_of_the_address_itself():
    wire = Wire(simulated(records_per_telegram=2))
    assert wire.read() == VALUES
    assert [request.hex() for request in wire.requests] == [
        "1040054516",
        "107b058016",
        "105b056016",
        "107b058016",
    ]


@pytest.mark.parametrize("failing", range(4))
@pytest.mark.parametrize("instead", [b"", b"\xfd", wired("")[:-1], frames.build_frame(0x7B, 9)])
def test_a_lost_or_damaged_answer_repeats_the_identical_request(failing, instead):
    wire = Wire(simulated(records_per_telegram=2), faults={failing: instead})
    assert wire.read() == VALUES
    assert wire.requests[failing] == wire.requests[failing + 1]


@pytest.mark.parametrize("link", [{}, {"secondary": "12345678"}])
@pytest.mark.parametrize("kind", [SimulatedMeter, WithHistory, DeafToReset])
def test_every_readout_is_fresh_and_never_history(kind, link):
    live = dict(VALUES)
    wire = Wire(kind("12345678", 5, lambda: live))
    for heat_gj in range(400, 405):
        live["heat_total_gj"] = heat_gj
        assert wire.read(**link) == live


def test_history_is_not_asked_for_once_the_current_values_are_in_hand():
    wire = Wire(simulated(kind=WithHistory))
    assert (wire.read(), wire.controls) == (VALUES, "40 7B")


@pytest.mark.parametrize(
    ("months", "controls"),
    [([1], "40 7B 5B"), ([1, 2], "40 7B 5B 7B"), (range(99), "40 7B 5B 7B 5B")],
)
def test_an_endless_readout_stops_at_a_repeat_or_at_the_cap(months, controls):
    meter = simulated()
    meter.telegrams = lambda: [bytes([0x01, 0x0E, month, 0x1F]) for month in months]
    wire = Wire(meter)
    assert wire.read(max_telegrams=4) == {"heat_total_gj": 0.001 * months[0]}
    assert wire.controls == controls


@pytest.mark.parametrize("subcode", [0, 0x50])
def test_a_reset_subcode_is_sent_only_where_it_is_configured(subcode):
    wire = Wire(simulated())
    assert wire.read(reset_subcode=subcode) == wire.read() == VALUES
    assert wire.controls == "40 73 7B 40 7B"
    assert wire.requests[1][:-2] == bytes.fromhex("68 04 04 68 73 05 50") + bytes([subcode])


def test_selection_picks_one_of_the_meters_at_the_factory_address():
    wire = Wire(simulated("12345678", 0), simulated("12345679", 0))
    assert wire.read(secondary="12345678") == VALUES
    assert wire.requests[0].hex() == "680b0b6873fd5278563412ffffffffd216"
    assert wire.controls == "73 7B 40"


def test_the_late_answer_of_another_meter_is_not_taken():
    wire = Wire(simulated("7001"), faults={1: wired("040E 01000000")})
    assert wire.read("7001") == VALUES


def test_a_replaced_meter_is_refused_by_name():
    with pytest.raises(DeviceError, match="from meter 00007002, not 7001") as refusal:
        Wire(simulated("7002")).read("7001")
    assert refusal.value.raw.startswith(b"\x68")


def test_the_serial_may_be_the_fabrication_number_but_must_be_there():
    assert Wire(simulated(), faults={1: wired("0C78 01700000 010E 02")}).read("7001")
    nameless = frames.build_frame(0x08, 5, bytes.fromhex("78 010E 02"))
    with pytest.raises(DeviceError, match="no serial number"):
        Wire(simulated(), faults={1: nameless}).read()


def test_a_dead_meter_costs_a_fixed_number_of_requests():
    wire = Wire(simulated(silent=True))
    with pytest.raises(DeviceError, match="no answer"):
        wire.read()
    assert wire.controls == "40 40 40 7B"


def test_a_primary_scan_tells_silence_a_meter_and_a_collision_apart():
    wire = Wire(simulated("1234", 0), simulated("5678", 0), simulated("7001", 3))
    collision, meter = scan_primary(Master(wire.exchange, MbusLine(url=URL)), range(5))
    assert (collision.address, "several meters" in collision.problem) == (0, True)
    assert (meter.address, meter.secondary.id, meter.problem) == (3, "00007001", None)


@pytest.mark.parametrize(
    "serials",
    [
        [],
        ["12345678", "12345679", "12399999", "90000000", "00000001"],
        ["0500023E", "05000231"],
        [f"{4711 * number:08d}" for number in range(1, 60)],
    ],
)
def test_a_secondary_search_finds_every_meter(serials):
    findings = Wire(*(simulated(serial, 0) for serial in serials)).scan()
    assert [finding.secondary.id for finding in findings] == sorted(serials)
    assert not any(finding.problem for finding in findings)


def test_meters_that_nothing_tells_apart_are_reported():
    (finding,) = Wire(simulated(), SimulatedMeter("12345678", 6, dict)).scan()
    assert (finding.secondary.id, "several meters" in finding.problem) == ("12345678", True)


def test_a_search_gives_up_on_a_line_that_answers_everything():
    with pytest.raises(BusError, match="wiring"):
        Wire(faults=dict.fromkeys(range(1000), b"\xfd")).scan()
