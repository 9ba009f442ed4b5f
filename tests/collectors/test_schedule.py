"""Days of polling on a simulated clock, over a bus whose every step has a known cost."""

from collections import defaultdict
from datetime import UTC, datetime, timedelta
from itertools import pairwise
from zoneinfo import ZoneInfo

import pytest

from heatbound_collectors.bus import BusError, DeviceError, StaleError
from heatbound_collectors.meter import Meter
from heatbound_collectors.schedule import Schedule
from heatbound_collectors.sink import Contact, Parcel
from heatbound_collectors.timetable import Post
from tests.collectors.mqtt.support import Collected

MIDNIGHT_S = datetime(2026, 1, 15, tzinfo=UTC).timestamp()
HOUR_S = 3600


def post(id, every="15m", zone="UTC", site=None, *, archive=False, **link):
    link |= {"url": "tcp://127.0.0.1:1"}
    links = {"modbus": link | {"profile": "tv7"}} if archive else {"mbus": link | {"address": 1}}
    entry = {"id": id, "circuit": "a/b", "every": every} | links | (site or {})
    return Post(Meter.model_validate(entry), ZoneInfo(zone))


class World:
    """The clock, the stop signal and the bus at once. Times are seconds after midnight."""

    def __init__(self, start_s=100):
        self.time_s, self.sink = start_s, Collected()
        self.asked = defaultdict(list)
        self.trouble = lambda id: None
        self.complaint = self.archive_error = None
        self.archive_parcels = 0
        self.on_wait = lambda: None

    def run(self, posts, until_s):
        self._until_s = until_s
        now_s = lambda: MIDNIGHT_S + self.time_s  # noqa: E731
        self.schedule = Schedule(posts, lambda _: self, self.sink, self, now_s)
        self.schedule.run()
        return self

    def is_set(self):
        return self.time_s >= self._until_s

    def wait(self, seconds):
        self.time_s += max(seconds, 1e-4)
        self.on_wait()
        return self.is_set()

    def poll(self, meter, zone, cursor):
        self.asked[meter.id].append(self.time_s)
        if error := self.trouble(meter.id):
            self.time_s += 0 if isinstance(error, BusError) else 6
            raise error
        self.time_s += 0.5
        at = datetime.fromtimestamp(MIDNIGHT_S + self.time_s, UTC)
        yield Parcel("mbus", contacts=[Contact(meter.id, at, self.complaint)])
        if meter.modbus:
            for number in range(int(cursor(meter.id) or 0), self.archive_parcels):
                self.time_s += 1
                yield Parcel("modbus", cursors={meter.id: str(number + 1)})
            if self.archive_error:
                raise self.archive_error

    def close(self):
        pass

    def answers(self, id):
        contacts = (c for c in self.sink.contacts if c.meter == id and not c.error)
        return [contact.at.timestamp() - MIDNIGHT_S for contact in contacts]


def gaps(times):
    return [later - earlier for earlier, later in pairwise(times)]


def test_the_first_poll_is_at_once_and_the_rest_are_on_the_stations_clock():
    world = World().run([post("1"), post("2", "1h", "Asia/Kolkata")], 2 * HOUR_S - 10)
    assert world.asked["1"] == pytest.approx([100, *range(900, 7200, 900)], abs=0.6)
    assert world.asked["2"] == pytest.approx([100.5, 1800, 5400], abs=0.6)


@pytest.mark.parametrize(("every_s", "live", "latest_s"), [(60, 18, 9.1), (10, 10, 7)])
def test_live_meters_keep_their_times_beside_dead_ones(every_s, live, latest_s):
    world = World(start_s=0)
    world.trouble = lambda id: id.startswith("dead") and DeviceError("no answer")
    names = [f"dead{n}" for n in range(5)] + [f"live{n}" for n in range(live)]
    world.run([post(name, f"{every_s}s") for name in names], HOUR_S)
    for name in names[5:]:
        settled = [moment for moment in world.answers(name) if moment > 2 * 60]
        assert len(settled) >= (HOUR_S - 2 * 60) / every_s * 0.97
        assert max(gaps(settled)) <= every_s + latest_s
    if every_s == 60:
        assert max(moment % 60 for moment in world.answers(names[-1])[1:]) <= latest_s
    assert all(3 <= len(world.asked[name]) <= 10 for name in names[:5])


def test_a_dead_meter_is_asked_ever_less_but_hourly_and_then_returns_to_its_schedule():
    world = World()
    world.trouble = lambda id: world.time_s < 5.5 * HOUR_S and DeviceError("no answer")
    asked = world.run([post("1")], 8 * HOUR_S).asked["1"]
    assert gaps(asked)[0] == pytest.approx(66, abs=1)
    assert gaps(asked)[2:6] == pytest.approx([HOUR_S] * 4, abs=1)
    assert gaps(asked)[-4:] == pytest.approx([900] * 4, abs=1)


def test_a_meter_that_renews_its_values_hourly_is_read_as_soon_as_it_does():
    world = World(start_s=0)
    world.trouble = lambda id: world.time_s % HOUR_S > 300 and StaleError("old values")
    world.run([post("1")], 5 * HOUR_S - 10)
    assert world.answers("1") == pytest.approx(range(0, 5 * HOUR_S, HOUR_S), abs=1)
    assert world.sink.errors == ["old values"] * 15


def test_a_gateway_that_comes_back_is_not_left_waiting():
    world = World()
    world.trouble = lambda id: world.time_s < 130 and BusError("cannot open")
    world.run([post("1", "1d"), post("2", "1d")], 300)
    assert world.answers("1")[0] < 165 and world.answers("2")[0] < 165
    assert all(contact.link_failed for contact in world.sink.contacts if contact.error)


def test_a_dead_meter_on_an_overloaded_bus_still_gets_a_turn():
    world = World()
    world.trouble = lambda id: id == "0" and world.time_s < 101 and DeviceError("no answer")
    assert world.run([post(str(n), "1s") for n in range(5)], 900).answers("0")


def test_long_backfills_fill_the_time_between_polls():
    world = World(start_s=0)
    world.archive_parcels = 300
    posts = [post(f"a{n}", "1m", archive=True) for n in range(4)] + [post("m", "1m")]
    world.run(posts, 2400)
    for each in posts:
        assert [moment // 60 for moment in world.answers(each.meter.id)] == list(range(40))
        assert max(moment % 60 for moment in world.answers(each.meter.id)) <= 6
    assert [world.sink.cursor(f"a{n}") for n in range(4)] == ["300"] * 4
    assert len(world.asked["m"]) == 40


def test_an_overloaded_bus_still_reads_its_archives():
    world = World()
    world.archive_parcels = 2
    world.run([post(str(n), "1s", archive=True) for n in range(5)], 1500)
    assert {world.sink.cursor(str(n)) for n in range(5)} == {"2"}


@pytest.mark.parametrize("fault", ["complaint", "archive_error"])
def test_an_error_beside_an_answer_is_reported_without_backing_off(fault):
    world = World(start_s=0)
    setattr(world, fault, "bad clock" if fault == "complaint" else DeviceError("bad clock"))
    world.run([post("1", "1m", archive=True)], 590)
    assert gaps(world.answers("1")) == pytest.approx([60] * 9, abs=1)
    assert sum("bad clock" in error for error in world.sink.errors) >= 10


@pytest.mark.parametrize("error", [None, DeviceError("no answer"), BusError("lost")])
def test_a_battery_meters_interval_holds_across_failures_and_restarts(error):
    world = World()
    world.trouble = lambda id: error
    for until_s in range(1000, 6 * HOUR_S, 1000):
        world.run([post("1", "15m", min_interval="69m")], until_s)
    assert len(world.asked["1"]) >= 4
    assert min(gaps(world.asked["1"])) >= 69 * 60


def test_a_kill_in_mid_readout_counts_as_a_readout():
    world = World()
    world.trouble = lambda id: KeyboardInterrupt()
    with pytest.raises(KeyboardInterrupt):
        world.run([post("1", min_interval="1h")], 200)
    assert world.run([post("1", min_interval="1h")], HOUR_S).asked["1"] == [100]


def test_an_interval_equal_to_every_skips_no_poll():
    asked = World(start_s=0).run([post("1", "1h", min_interval="1h")], 4.5 * HOUR_S).asked["1"]
    assert asked == pytest.approx(range(0, 5 * HOUR_S, HOUR_S), abs=5)
    assert min(gaps(asked)) >= HOUR_S


def test_a_meter_is_polled_only_while_in_service():
    swap = datetime.fromtimestamp(MIDNIGHT_S, UTC) + timedelta(seconds=2000)
    world = World().run([post("1", site={"until": swap}), post("2", site={"from": swap})], 3000)
    assert world.asked["1"] == pytest.approx([100, 900, 1800], abs=1)
    assert world.asked["2"] == pytest.approx([2000, 2700], abs=1)


def test_an_unusable_answer_is_kept_once_an_hour():
    world = World()
    world.trouble = lambda id: DeviceError("a damaged answer", b"\x68\xff")
    world.run([post("1", "10s")], 2.5 * HOUR_S)
    assert len(world.sink.errors) > 50
    assert world.sink.causes == ["meter 1: a damaged answer"] * 3
    assert world.sink.messages[0].rejected[0].raw == b"\x68\xff"


def test_a_fault_of_ours_in_one_poll_spares_the_other_meters():
    world = World()
    world.trouble = lambda id: id == "1" and KeyError("oops")
    assert len(world.run([post("1"), post("2")], 1000).answers("2")) == 2
    assert world.sink.errors[0] == "an internal error: KeyError"


def test_new_settings_disturb_only_the_meters_that_changed():
    world = World()

    def change():
        if world.time_s >= 300 and len(world.schedule.posts) == 3:
            world.schedule.posts = [post("same"), post("changed", "1h")]

    world.on_wait = change
    world.run([post("same"), post("changed"), post("gone")], 1000)
    assert world.asked["same"] == pytest.approx([100, 900], abs=1)
    assert world.asked["changed"] == pytest.approx([100, 300], abs=1)
    assert len(world.asked["gone"]) == 1


def test_polling_goes_on_after_the_clock_is_set_back():
    world = World(start_s=9000)

    def set_back():
        if world.time_s > 9030 and len(world.asked["1"]) == 1:
            world.time_s -= 9000

    world.on_wait = set_back
    assert world.run([post("1", "1m")], 9100).asked["1"][1] < 100


def test_a_parcel_is_offered_until_the_sink_takes_it():
    world = World()
    world.sink.down = True
    world.on_wait = lambda: setattr(world.sink, "down", world.time_s < 200)
    assert world.run([post("1")], 300).answers("1") == [100.5]
