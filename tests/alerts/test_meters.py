"""The alerts that need the clock."""

from datetime import timedelta

import pytest

from heatbound import store
from heatbound.operations.watch_meters import MeterWatch
from heatbound_collectors.sink import Contact
from tests.support.site import START, circuit, record, station

MINUTE = timedelta(minutes=1)
URL = "tcp://127.0.0.1:10001"  # only named; nothing here connects to it
SERIALS = ("A", "B", "C")


class Bus:
    """Three meters behind one gateway, polled every five minutes."""

    def __init__(self, site):
        meters = [
            {"id": s, "circuit": "block/heating", "every": "5m", "mbus": {"url": URL, "address": n}}
            for n, s in enumerate(SERIALS, 1)
        ]
        site.apply(meters=meters)
        self.site, self.watch, self.now = site, MeterWatch(site.database), START

    def poll(self, times, dead=(), *, link_failed=False, offset_s=None):
        for _ in range(times):
            self.now += 5 * MINUTE
            contacts = [
                Contact(serial, self.now - place * MINUTE, "no answer", link_failed=link_failed)
                if serial in dead
                else Contact(serial, self.now - place * MINUTE, clock_offset_s=offset_s)
                for place, serial in enumerate(SERIALS)
            ]
            self.site.database.write(lambda tx, own=contacts: store.meters.save_contacts(tx, own))
            self.watch.check(self.now)
        return [(a["kind"], a["subject"], a["state"]) for a in self.site.alerts()]


def test_a_dead_meter(site):
    bus = Bus(site)
    assert bus.poll(2) == bus.poll(2, ["B"]) == []
    assert bus.poll(2, ["B"]) == [("no_data", "meter B", "open")]
    assert bus.poll(1) == [("no_data", "meter B", "ended")]


@pytest.mark.parametrize("link_failed", [True, False])
def test_a_dead_gateway_is_one_alert(lite, link_failed):
    bus = Bus(lite)
    bus.poll(2)
    assert bus.poll(10, SERIALS, link_failed=link_failed) == [("link_down", f"link {URL}", "open")]
    assert bus.poll(1, ["B", "C"]) == bus.poll(4) == [("link_down", f"link {URL}", "ended")]


def test_a_restart_neither_raises_nor_ends_anything(lite):
    bus = Bus(lite)
    before = bus.poll(6, ["B"])
    MeterWatch(lite.database).check(bus.now + 600 * MINUTE)
    assert bus.poll(0) == before == [("no_data", "meter B", "open")]


def test_a_clock_offset_has_hysteresis(lite):
    bus = Bus(lite)
    states = [{state for *_, state in bus.poll(1, offset_s=s)} for s in (200, -400, 200, 20)]
    assert states == [set(), {"open"}, {"open"}, {"ended"}]


def test_only_a_circuit_that_is_expected_to_be_live_can_be_silent(site):
    site.apply(station("live", circuit(alerts={"no_data_after": "2h"})))
    site.post(record(0), record(0, circuit="live/heating"))
    watch = MeterWatch(site.database)
    for minutes, expected in [(60, []), (170, []), (190, [("no_data", "live")])]:
        watch.check(START + minutes * MINUTE)
        assert [(alert["kind"], alert["station"]) for alert in site.alerts()] == expected
    site.post(record(2, circuit="live/heating"))
    watch.check(START + 200 * MINUTE)
    assert site.alerts(state="open") == []


def test_verification_is_due_until_it_is_renewed(site):
    meter, watch = {"id": "A", "circuit": "block/heating"}, MeterWatch(site.database)
    site.apply(meters=[meter | {"verified": "2022-02-20"}])
    watch.check(START)
    [alert] = site.alerts("verification_due", state="open")
    assert alert["evidence"]["due"] == "2026-02-20"
    site.apply(meters=[meter | {"verified": ["2022-02-20", "2026-01-15"]}])
    watch.check(START + MINUTE)
    assert site.alerts(state="open") == []
