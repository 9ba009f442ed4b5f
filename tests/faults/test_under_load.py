"""Every role as a process under load, and each part killed in turn. Only that part is restarted."""

import time
from collections import Counter
from contextlib import ExitStack, closing, contextmanager
from datetime import UTC, datetime
from itertools import count
from pathlib import Path
from types import SimpleNamespace

import pytest

from heatbound.site.file import write_site_file
from heatbound.store.database import Database
from heatbound_collectors.mbus.simulator import Segment, SimulatedMeter
from heatbound_collectors.modbus.simulator import Simulator
from tests.alerts.support import receiver
from tests.collectors.modbus.support import HOUR, hour, simulated
from tests.faults import load
from tests.faults.cluster import locked, query, writers_held_up
from tests.faults.processes import is_told_to_retry, readings, status_of
from tests.faults.waiting import wait_for
from tests.support.postgresql import scratch_database
from tests.support.site import Installation, at, circuit, station

POLLED = station("polled", circuit("mbus"), circuit("modbus"), circuit("remote"))
STATIONS = [POLLED, *map(load.station_for, ("posted", "published", "relayed"))]
HISTORY_H = 100


def now():
    return datetime.now(UTC)


@contextmanager
def counting_meter(name, serial):
    """An M-Bus meter whose every answer is one more than the last. Yields its site-file entry."""
    totals = count(400)
    meter = SimulatedMeter(serial, 5, lambda: {"heat_total_gj": next(totals)})
    with Segment([meter]).serve_tcp() as address:
        link = {"url": address, "address": 5, "timeout_s": 20}
        yield {"id": serial, "circuit": f"polled/{name}", "every": "1s", "mbus": link}


@contextmanager
def archiving_meter():
    with Simulator({1: simulated("tsrv-043", clock=now)}) as line:
        line.tamper = lambda reply: time.sleep(0.1) or reply  # so that faults strike mid-archive
        link = {"url": line.url, "profile": "tsrv-043", "history": f"{HISTORY_H}h", "timeout_s": 20}
        yield {"id": "7001", "circuit": "polled/modbus", "every": "1s", "modbus": link}


@pytest.fixture
def town(heatbound, cluster, url, api, broker, start, monkeypatch):
    monkeypatch.setenv("HEATBOUND_HOOK_KEY", "a-signing-key")
    with ExitStack() as running:
        enter = running.enter_context
        hook = enter(receiver())
        target = {"id": "scada", "webhook": hook.url, "secret_env": "HEATBOUND_HOOK_KEY"}
        near = [enter(counting_meter("mbus", "12345678")), enter(archiving_meter())]
        near += load.meters_for("published", broker)
        far = [enter(counting_meter("remote", "87654321")), *load.meters_for("relayed", broker)]
        unlinked = [{key: meter[key] for key in ("id", "circuit")} for meter in far]
        notifications = [target | {"group_wait": None}]
        heatbound.apply(*STATIONS, meters=near + unlinked, notifications=notifications)
        Path("far.yaml").write_text(write_site_file({"stations": STATIONS, "meters": far}))

        roles = {name: name.rstrip("12") for name in ("worker1", "worker2", "alerts", "collector")}
        services = {name: start(name, "serve", "--roles", role) for name, role in roles.items()}
        services["api"] = start("api", "serve", "--roles", "api", "--port", api.base_url.port)
        key = {"HEATBOUND_INGEST_KEY": heatbound.key("ingest")}
        services["remote"] = start("remote", "collect", "far.yaml", "--to", api.base_url, **key)
        for name, service in services.items():
            service.wait_until_said("Collecting" if name == "remote" else "Running")
        loads = {name: enter(load.publishing(name, broker)) for name in ("published", "relayed")}
        loads["posted"] = enter(load.posting("posted", api))
        yield SimpleNamespace(
            services=services, loads=loads, hook=hook, meters=near + unlinked, url=url, api=api
        )


def stored_counts(town):
    """By station, and for the polled one by circuit."""
    statement = (
        "SELECT CASE station_id WHEN 'polled' THEN name ELSE station_id END, count(*)"
        " FROM readings JOIN circuits ON circuits.id = circuit_id GROUP BY 1"
    )
    return Counter(dict(query(town.url, statement)))


def wait_until_all_flows(town):
    before = stored_counts(town)
    ways = {"mbus", "modbus", "remote", *town.loads}
    wait_for(lambda: (stored_counts(town) - before).keys() >= ways)


def kill_in_mid_transaction(town, name, table):
    with locked(town.url, table):
        found = wait_for(lambda: writers_held_up(town.url, name))[0]
        town.services[found].restart()
    town.services[found].wait_until_said("Running")


def kill_the_broker(town, broker):
    publishers = [town.loads["published"], town.loads["relayed"]]
    safe_counts = [len(publisher.acknowledged) for publisher in publishers]
    broker.wait_until_saved()
    broker.kill()
    town.services["collector"].wait_until_said("broker")
    broker.start()
    # What it took since its last save is the one loss that is allowed.
    for publisher, safe_count in zip(publishers, safe_counts, strict=True):
        publisher.wait_for_more()
        publisher.send_again(safe_count)


def crash_the_database(town, cluster):
    collector, remote = town.services["collector"], town.services["remote"]
    cluster.kill()
    assert is_told_to_retry(town.api.get("/readyz"))
    wait_for(lambda: collector.spooled() >= 5 and remote.spooled() >= 5)
    collector.restart()
    before = collector.spooled()
    wait_for(lambda: collector.spooled() >= before + 5)
    cluster.start()
    wait_for(lambda: status_of(town.api, "/readyz") == 200)


def test_nothing_is_lost_or_doubled_and_all_recovers_unaided(town, cluster, broker):
    for fault in (
        lambda: kill_in_mid_transaction(town, "api", "stale"),
        lambda: kill_in_mid_transaction(town, "worker", "alerts"),
        lambda: kill_in_mid_transaction(town, "collector", "stale"),
        town.services["remote"].restart,
        lambda: kill_the_broker(town, broker),
        lambda: crash_the_database(town, cluster),
    ):
        wait_until_all_flows(town)
        fault()
    wait_until_all_flows(town)
    come_to_rest(town)

    stored = {path: readings(town.api, path) for path in circuits_with_readings(town)}
    check_readings(town, stored)
    with (
        scratch_database(cluster.url) as fresh_url,
        closing(Database.open(fresh_url, Path(), create=True)) as fresh,
    ):
        clean = Installation(fresh)
        clean.apply(*STATIONS, meters=town.meters)
        clean.post(*(reading for own in stored.values() for reading in own))
        for name in ("polled", *town.loads):
            for served, due in zip(hours(town.api, name), hours(clean.api, name), strict=True):
                # The last bits depend on how many hours were computed at once.
                assert served == due or served == nearly(due)
        assert episodes(town.api) == episodes(clean.api)
    check_notifications(town)
    for service in town.services.values():
        service.signal()
    assert [service.status() for service in town.services.values()] == [0] * len(town.services)
    assert not [name for name, service in town.services.items() if "Traceback" in service.log]


def come_to_rest(town):
    for sender in town.loads.values():
        sender.stop()
    for name, sender in town.loads.items():
        wanted = len(sender.acknowledged)
        wait_for(lambda name=name, wanted=wanted: stored_counts(town)[name] >= wanted)
    last_hour = now().replace(minute=0, second=0, microsecond=0)
    archived = "SELECT 1 FROM readings WHERE meter = '7001' AND start_at < end_at AND end_at >= %s"
    wait_for(lambda: query(town.url, archived, last_hour))
    for name in ("collector", "remote"):
        service = town.services[name]
        wait_for(lambda service=service: not service.spooled())
        service.signal()
    assert [town.services[name].status() for name in ("collector", "remote")] == [0, 0]
    assert town.services["collector"].spooled() == 0
    assert query(town.url, "SELECT * FROM leases") == []
    wait_for(lambda: not query(town.url, "SELECT * FROM stale LIMIT 1"))


def circuits_with_readings(town):
    statement = (
        "SELECT station_id, name FROM circuits WHERE id IN (SELECT circuit_id FROM readings)"
    )
    return ["/".join(row) for row in query(town.url, statement)]


def check_readings(town, stored):
    def essence(reading):
        times = (datetime.fromisoformat(reading[edge]) for edge in ("start", "end"))
        return reading["circuit"], *times, reading["return_mass_t"], reading["supply_temp_c"]

    for name, sender in town.loads.items():
        found = [essence(r) for path, own in stored.items() if path.startswith(name) for r in own]
        assert sorted(found) == sorted(map(essence, sender.acknowledged))
        assert sender.wrong_answers == []
    for name in ("mbus", "remote"):
        totals = [reading["heat_total_gj"] for reading in stored[f"polled/{name}"]]
        assert totals == sorted(set(totals))
    archive = [reading for reading in stored["polled/modbus"] if "end" in reading]
    starts = [datetime.fromisoformat(reading["start"]) for reading in archive]
    assert starts == [starts[0] + n * HOUR for n in range(max(len(starts), HISTORY_H - 1))]
    truth = [hour(1, start)["heat_gj"] for start in starts]
    assert [reading["heat_gj"] for reading in archive] == pytest.approx(truth, abs=0.002)
    # A second row of one identity would be hidden from the API's list.
    assert stored_counts(town).total() == sum(map(len, stored.values()))
    assert query(town.url, "SELECT reason FROM rejects") == []


def hours(api, name):
    first = load.FIRST_HOUR
    edges = (first - HISTORY_H, first + 33) if name == "polled" else (first, first + load.HOURS)
    span = {"start": at(edges[0]), "end": at(edges[1]), "step": "hour"}
    values = api.get(f"/v1/stations/{name}/values", params=span).raise_for_status().json()
    assert not values["pending"]
    found = [(p["start"], *own) for p in values["periods"] for own in p["circuits"].items()]
    assert any(result["heat"] for *_, result in found)
    return found


def nearly(value):
    if isinstance(value, dict):
        return {name: nearly(part) for name, part in value.items()}
    if isinstance(value, list | tuple):
        return type(value)(map(nearly, value))
    return pytest.approx(value, rel=1e-9, abs=1e-9) if isinstance(value, float) else value


def alerts(api):
    return api.get("/v1/alerts", params={"limit": 1000}).json()["items"]


def episodes(api):
    fields = ("station", "circuit", "kind", "started", "detected", "ended")
    by_clock = ("no_data", "link_down")
    standing = [a for a in alerts(api) if not a["withdrawn"] and a["kind"] not in by_clock]
    return sorted(str([alert[name] for name in fields]) for alert in standing)


def check_notifications(town):
    """A delivery may be repeated, but under the same id."""
    leaks = [alert for alert in alerts(town.api) if alert["kind"] == "leak"]
    assert {alert["station"] for alert in leaks} >= town.loads.keys()

    def opened():
        events = {event["id"]: event for body in town.hook.taken for event in body["events"]}
        own = [e["alert"] for e in events.values() if e["event"] == "opened"]
        return sorted(alert["id"] for alert in own if alert["kind"] == "leak")

    wait_for(lambda: len(opened()) >= len(leaks))
    assert opened() == sorted(alert["id"] for alert in leaks)
