"""Whatever a line does to the replies, a poll gives the true readings or our own error."""

from collections import deque
from contextlib import suppress
from functools import cache
from unittest.mock import patch

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from heatbound_collectors.bus import DeviceError
from heatbound_collectors.modbus.bus import ModbusBus
from heatbound_collectors.modbus.catalogue import load_profile
from heatbound_collectors.modbus.frames import encode, frames_in
from heatbound_collectors.modbus.simulator.registers import RegisterDevice
from heatbound_collectors.modbus.simulator.vkt7 import Vkt7Device
from tests.collectors.modbus.support import HOUR, NOW, SHIPPED, Store, meter, simulated

KINDS = [(p, f) for p in SHIPPED for f in ("rtu", "ascii", "tcp") if p != "vkt-7" or f == "rtu"]
CHECKSUMMED = [kind for kind in KINDS if kind[1] != "tcp"]
URL = "tcp://127.0.0.1:1"  # never opened


class VirtualLine:
    """A line in simulated time, counted in timeouts, whose replies come in order and in pieces."""

    def __init__(self, profile, framing, *, frame=None, pdu=None, delay=None):
        kind = Vkt7Device if profile == "vkt-7" else RegisterDevice
        self.device = kind(simulated(profile, installed=NOW - 9 * HOUR), load_profile(profile))
        self.framing, self.queue, self.time, self.count = framing, deque(), 0, 0
        self.frame = frame or (lambda count, frame: frame)
        self.pdu = pdu or (lambda count, pdu: pdu)
        self.delay = delay or (lambda count: 0)

    def open(self, *_):
        pass

    def close(self):
        pass

    def send(self, data):
        transaction, pdu = 0, data.lstrip(b"\xff")[1:-2]
        if self.framing != "rtu":
            _, transaction, pdu, _ = next(frames_in(self.framing, data, 0))
        reply = self.pdu(self.count, self.device.answer(pdu))
        reply = self.frame(self.count, encode(self.framing, 1, transaction, reply))
        due = self.time + self.delay(self.count)
        self.queue.extend((due, reply[at : at + 61]) for at in range(0, len(reply), 61))
        self.count += 1

    def receive(self, wait_s):
        limit = self.time + round(wait_s / 60, 1)
        if not self.queue or self.queue[0][0] > limit:
            self.time = limit
            return b""
        due, data = self.queue.popleft()
        self.time = max(self.time, due)
        return data


def poll(profile, framing, polls=1, retries=1, **faults):
    line, store = VirtualLine(profile, framing, **faults), Store()
    with patch("heatbound_collectors.modbus.master.Line", lambda url: line):
        bus = ModbusBus(URL, lambda: NOW)
    device = meter(URL, profile, framing=framing, history="2h", timeout_s=60, retries=retries)
    for _ in range(polls):
        with suppress(DeviceError):
            store.poll(device, bus=bus)
    return store


clean = cache(poll)


def assert_never_wrong(store, kind):
    truth = clean(*kind)
    assert all(snapshot == truth.snapshots[0] for snapshot in store.snapshots)
    assert store.records == truth.records[: len(store.records)]
    assert not store.causes


def assert_recovered(store, kind):
    assert (store.snapshots, store.records) == (clean(*kind).snapshots, clean(*kind).records)


def only(target, change):
    return lambda count, data: change(data) if count == target else data


targets, places = st.integers(0, 22), st.integers(0, 500)


@settings(max_examples=120)
@given(st.sampled_from(KINDS), targets, places)
def test_a_truncated_reply_is_asked_for_again(kind, target, place):
    assert_recovered(poll(*kind, frame=only(target, lambda f: f[: place % len(f)])), kind)


@settings(max_examples=120)
@given(st.sampled_from(CHECKSUMMED), targets, places, st.integers(1, 255))
def test_a_corrupted_reply_is_asked_for_again(kind, target, place, mask):
    def corrupt(frame):
        at = place % len(frame)
        return frame[:at] + bytes([frame[at] ^ mask]) + frame[at + 1 :]

    assert_recovered(poll(*kind, frame=only(target, corrupt)), kind)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(
    "change",
    [
        lambda pdu: bytes([pdu[0] ^ 7]) + pdu[1:],
        lambda pdu: pdu[:-2],
        lambda pdu: pdu + b"\0\0",
        lambda pdu: bytes([pdu[0], max(pdu[1] - 2, 0)]) + pdu[2:-2],
        lambda pdu: pdu[:1],
        lambda pdu: bytes([pdu[0] | 0x80, 6]),
    ],
    ids=["function", "cut", "padded", "fewer registers", "bare", "busy"],
)
def test_an_intact_reply_that_does_not_answer_is_asked_for_again(kind, change):
    assert_recovered(poll(*kind, pdu=only(1, change)), kind)


@pytest.mark.parametrize("framing", ["rtu", "ascii", "tcp"])
def test_another_units_reply_is_not_taken(framing):
    def from_unit_2(_, reply):
        (frame,) = frames_in(framing, reply, 3)
        return encode(framing, 2, frame.transaction, frame.pdu)

    assert not poll("tuf-2000m", framing, frame=from_unit_2).parcels


@settings(max_examples=150)
@given(st.sampled_from(KINDS), targets, st.integers(1, 12), st.floats(1.05, 4), st.integers(0, 3))
def test_a_spell_of_late_replies_gives_no_wrong_number(kind, first, length, lateness, retries):
    def delay(count):
        return lateness if first <= count < first + length else 0.1

    assert_never_wrong(poll(*kind, polls=4, retries=retries, delay=delay), kind)


@settings(max_examples=150)
@given(st.sampled_from(KINDS), targets, places, st.binary(min_size=1, max_size=200))
def test_nonsense_in_an_intact_frame_raises_only_our_own_error(kind, target, place, noise):
    def overwrite(pdu):
        at = place % len(pdu)
        return (pdu[:at] + noise + pdu[at + len(noise) :])[: len(pdu)]

    store = poll(*kind, pdu=lambda count, pdu: overwrite(pdu) if count >= target else pdu)
    assert all(message.raw for message in store.messages)


@pytest.mark.parametrize("kind", KINDS)
def test_a_line_that_never_stops_talking_is_given_up(kind):
    assert not poll(*kind, frame=lambda *_: b":\1\3\xff" * 5000).parcels
