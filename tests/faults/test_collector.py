"""A collector whose disk fills, that is stopped in mid-write, or that starts in an outage."""

import json
import os
import resource
import time
from contextlib import closing, contextmanager

import pytest

from heatbound.runtime.last_plan import GOOD_FOR_S, LastPlan, last_installation
from heatbound_collectors.crew import plan_of
from heatbound_collectors.meter import Meter
from heatbound_collectors.sink import SinkUnavailableError
from heatbound_collectors.spool import Spool
from tests.collectors.modbus.support import MOSCOW
from tests.collectors.test_spool import drain, parcel
from tests.faults.cluster import locked, query, writers_held_up
from tests.faults.disks import filled, small_disk
from tests.faults.waiting import wait_for
from tests.support.site import snapshot, station


class Sender:
    def __init__(self, broker, url):
        self._broker, self._url, self._count = broker, url, 0
        mqtt = {"url": broker.url, "topic": "heat"}
        self.meter = {"id": "1", "circuit": "block/heating", "mqtt": mqtt}

    def publish(self, count=20):
        numbers = range(self._count, self._count + count)
        self._broker.publish("heat", *(json.dumps(snapshot(n, heat_total_gj=n)) for n in numbers))
        self._count += count

    def wait_until_stored(self):
        statement = "SELECT count(*) FROM readings"
        wait_for(lambda: query(self._url, statement)[0][0] >= self._count)
        assert query(self._url, statement) == [(self._count,)]


@pytest.fixture
def sender(heatbound, url, broker):
    own = Sender(broker, url)
    heatbound.apply(station(), meters=[own.meter])
    return own


@contextmanager
def no_room(service):
    """A full disk, or where none can be mounted, a process that may write to no file."""
    if os.path.ismount(service.folder):
        with filled(service.folder):
            yield
    else:
        before = resource.prlimit(service.process.pid, resource.RLIMIT_FSIZE)
        resource.prlimit(service.process.pid, resource.RLIMIT_FSIZE, (0, before[1]))
        yield
        resource.prlimit(service.process.pid, resource.RLIMIT_FSIZE, before)


def test_a_full_disk_loses_nothing_and_does_not_outlast_the_outage(
    cluster, sender, start, tmp_path
):
    with small_disk(tmp_path / "collector", 64):
        collector = start("collector", "serve", "--roles", "collector")
        collector.wait_until_said("Running")
        cluster.kill()
        sender.publish()
        wait_for(collector.spooled)
        with no_room(collector):
            sender.publish(200)
            collector.wait_until_said("cannot store")
            cluster.start()
            sender.wait_until_stored()
        wait_for(lambda: not collector.spooled())

        cluster.kill()
        sender.publish()
        wait_for(collector.spooled)
        cluster.start()
        sender.wait_until_stored()
        collector.signal()
        assert collector.status() == 0


def test_the_spool_leaves_room_on_its_disk_to_empty_itself(tmp_path):
    # With no small disk, the spool's own limit is all that can be reached.
    with (
        small_disk(tmp_path, 24) as is_small,
        closing(Spool(tmp_path, 2**30 if is_small else 2**22)) as spool,
    ):
        with pytest.raises(SinkUnavailableError, match="is full"):
            for taken in range(1000):
                spool.deliver(parcel(taken, bytes(50_000)))
        messages = []
        drain(spool, lambda offered: messages.extend(offered.messages))
        assert len(messages) == taken > 10
        assert spool.usage().size_bytes < 50_000
        spool.deliver(parcel(0))


def test_sigterm_spools_what_is_held_and_a_start_in_an_outage_goes_on_spooling(
    cluster, url, sender, broker, start
):
    collector = start("collector", "serve", "--roles", "collector")
    collector.wait_until_said("Running")
    with locked(url, "stale"):
        sender.publish()
        wait_for(lambda: writers_held_up(url, "collector"))
        collector.signal()
        assert collector.status() == 0
        assert query(url, "SELECT * FROM leases") == []
    before = collector.spooled()
    assert before

    cluster.kill()
    collector.start()
    collector.wait_until_said("collecting into the spool")
    sender.publish()
    wait_for(lambda: collector.spooled() > before)
    cluster.start()
    collector.wait_until_said("Running")
    sender.publish()
    sender.wait_until_stored()
    wait_for(lambda: not collector.spooled())


def test_the_last_plan_serves_only_its_own_seat_and_database_and_not_for_long(tmp_path):
    link = {"url": "tcp://127.0.0.1:10001", "address": 5}
    entry = {"id": "1", "channels": {1: "a/b"}, "from": "2026-01-01T00:00:00Z", "mbus": link}
    plan = plan_of([Meter.model_validate(entry)], {"a/b": MOSCOW})
    folder = tmp_path / "installation"
    folder.mkdir()
    LastPlan(folder, 0).keep(plan, "ours")
    assert LastPlan(folder, 0).recall("ours") == plan
    assert last_installation(tmp_path, "ours") == "installation"
    assert last_installation(tmp_path, "another") is None
    assert LastPlan(folder, 0).recall("another") == LastPlan(folder, 1).recall("ours") == {}

    [file] = folder.iterdir()
    os.utime(file, (0, time.time() - GOOD_FOR_S - 1))
    assert LastPlan(folder, 0).recall("ours") == {}
    file.write_text(file.read_text()[:50])
    assert LastPlan(folder, 0).recall("ours") == {}
    assert last_installation(tmp_path, "ours") is None
