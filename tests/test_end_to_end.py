"""Real processes between simulated meters, Mosquitto and TimescaleDB."""

import json
import os
import sqlite3
import subprocess
from contextlib import closing, contextmanager
from datetime import UTC, datetime
from pathlib import Path

import pytest

from heatbound.site.file import write_site_file
from heatbound_collectors.mbus.simulator import Segment, SimulatedMeter
from heatbound_collectors.modbus.simulator import Simulator
from heatbound_collectors.mqtt.simulator import Publisher, simulated_link
from heatbound_collectors.spool import FILE_NAME
from tests.collectors.modbus.support import HOUR, hour, simulated
from tests.support.commands import PROGRAM
from tests.support.proxy import Proxy
from tests.support.site import at, circuit, record, station
from tests.support.waiting import wait_for

SITE = station("block", circuit("heating"), circuit("archive"), circuit("wired"))


@contextmanager
def process(*arguments, **environment):
    with subprocess.Popen([PROGRAM, *arguments], env=os.environ | environment) as started:
        try:
            yield started
        finally:
            started.terminate()


def now():
    return datetime.now(UTC)


def published(broker, **link):
    mqtt = {"url": broker.url, "topic": "heat", **link}
    return {"id": "1", "circuit": "block/heating", "mqtt": mqtt}


def archived(line, history):
    link = {"url": line.url, "profile": "tsrv-043", "history": history, "timeout_s": 20}
    return {"id": "7001", "circuit": "block/archive", "every": "1s", "modbus": link}


def wired(url):
    link = {"url": url, "address": 5, "timeout_s": 20}
    return {"id": "12345678", "circuit": "block/wired", "every": "1s", "mbus": link}


def items(api, path, **parameters):
    return api.get(path, params=parameters).json()["items"]


def wait_until_subscribed(api, publish, name="heating"):
    """A broker keeps nothing for a session that has yet to begin."""
    wait_for(lambda: publish() or items(api, "/v1/readings", circuit=f"block/{name}"))


def total(api, start, end, name="heating", hours=0):
    def computed():
        query = {"start": start, "end": end, "step": "total"}
        values = api.get("/v1/stations/block/values", params=query).json()
        result = values["periods"][0]["circuits"][name]
        known_hours = result["hours"]["measured"] + result["hours"]["interpolated"]
        return not values["pending"] and known_hours >= hours and result

    return wait_for(computed)


def spooled():
    """How many parcels wait in this folder's spool."""
    [path] = Path().glob(f"heatbound-data/spool/*/{FILE_NAME}")
    with closing(sqlite3.connect(path)) as connection:
        return connection.execute("SELECT count(*) FROM parcels").fetchone()[0]


def test_a_published_reading_gets_its_bound_and_a_leak_one_alert(heatbound, timescale_url, broker):
    heatbound.use(timescale_url)
    heatbound.apply(station(), meters=[published(broker)])
    with heatbound.serving() as api:
        api.get("/healthz")  # once it answers, the very first message is heard
        broker.publish("heat", json.dumps(record(0)))
        heat = total(api, at(0), at(1), hours=1)["heat"]
        assert heat["value"] == pytest.approx(10 * 30 * 4.19e-3, rel=2e-3)
        assert 1 < heat["bound_percent"] < 3
        assert heat["lower"] < heat["value"] < heat["upper"]

        broker.publish("heat", *(json.dumps(record(n)) for n in range(1, 6)))
        healthy = total(api, at(0), at(6), hours=6)["heat"]
        assert items(api, "/v1/alerts") == []

        broker.publish("heat", *(json.dumps(record(n, return_mass_t=9.5)) for n in range(6, 12)))
        leaking = total(api, at(6), at(12), hours=6)["heat"]
        [alert] = [alert for alert in items(api, "/v1/alerts") if alert["kind"] == "leak"]
    assert (alert["circuit"], alert["state"], alert["started"]) == ("heating", "open", at(6))
    assert leaking["value"] == pytest.approx(healthy["value"])
    assert leaking["upper"] > 1.03 * healthy["upper"]


def test_three_protocols_give_bounds_states_and_frames(heatbound, timescale_url, broker):
    end = now().replace(minute=0, second=0, microsecond=0)
    start = end - 2 * HOUR

    def counters(moment):
        hours = (moment - start) / HOUR
        totals = {"heat_total_gj": 400 + 1.25 * hours, "volume_total_m3": 9000 + 10.3 * hours}
        return totals | {"flow_m3h": 10.3, "supply_temp_c": 90, "return_temp_c": 60}

    segment = Segment([SimulatedMeter("12345678", 5, lambda: counters(now()))], echo=True)
    with segment.serve_pty() as url, Simulator({1: simulated("tsrv-043", clock=now)}) as line:
        radio = published(broker, topic=simulated_link(broker.url, "wmbusmeters", "+").topic)
        radio["mqtt"]["format"] = "wmbusmeters"
        heatbound.use(timescale_url)
        heatbound.apply(SITE)
        with heatbound.serving() as api, Publisher(broker.url) as publisher:
            heatbound.apply(meters=[radio, archived(line, "4h"), wired(url)])

            def publish(moment, meter="1"):
                publisher.publish("wmbusmeters", meter, {"time": moment, **counters(moment)})

            wait_until_subscribed(api, lambda: publish(start))
            publish(start, "99")
            publish(start + HOUR)
            publish(end)
            # A poll gives the counters of now, which close the hours since this earlier reading.
            earlier = {"circuit": "block/wired", "meter": "12345678", "time": start.isoformat()}
            api.post("/v1/readings", json={"readings": [earlier | counters(start)]})

            span = start.isoformat(), end.isoformat()
            results = {n: total(api, *span, n, hours=2) for n in ("heating", "archive", "wired")}
            states = items(api, "/v1/meters")
            assert [meter["id"] for meter in items(api, "/v1/heard-meters")] == ["99"]
            frame = items(api, "/v1/frames", circuit="block/wired")[0]
            metrics = api.get("/metrics").text

    archived_gj = sum(hour(1, start + n * HOUR)["heat_gj"] for n in range(2))
    for name, meter_gj in (("heating", 2.5), ("archive", archived_gj), ("wired", 2.5)):
        heat = results[name]["heat"]
        assert results[name]["meter_heat"] == pytest.approx(meter_gj, abs=0.003)
        assert heat["bound"] > 0 and heat["lower"] < heat["value"] < heat["upper"]
    assert {(s["protocol"], s["status"]) for s in states} == {
        (protocol, "ok") for protocol in ("mbus", "modbus", "mqtt")
    }
    decoded = json.loads(heatbound("mbus", "decode", frame["hex"], "--json").out)
    assert decoded["id"] == "12345678"
    assert 'heatbound_meters{status="ok"} 3.0' in metrics


def test_a_remote_collector_spools_through_a_cut_link_and_a_kill(heatbound, broker):
    heatbound.apply(SITE)
    key = heatbound.key("ingest")
    with (
        heatbound.serving("--roles", "api") as api,
        Proxy(api.base_url.port) as link,
        Simulator({1: simulated("tsrv-043", clock=now)}) as line,
    ):
        radio = published(broker, topic="heat/+", format="wmbusmeters")
        text = write_site_file({"stations": [SITE], "meters": [archived(line, "30h")]})
        Path("site.yaml").write_text(text)
        command = ("collect", "--to", f"http://127.0.0.1:{link.port}")
        # Were it to open a database, this address would end it.
        box = {"HEATBOUND_INGEST_KEY": key, "HEATBOUND_DATABASE_URL": "none"}

        def records():
            return [r for r in items(api, "/v1/readings", circuit="block/archive") if "end" in r]

        def hours_asked():
            return sum(pdu[0] == 65 for _, pdu in list(line.requests))

        link.cut()
        with process(*command, **box) as collector:
            wait_for(lambda: hours_asked() >= 30)
            before = spooled()
            wait_for(lambda: spooled() >= before + 2)
            collector.kill()
        asked = hours_asked()

        with process(*command, **box) as collector:
            link.restore()
            wait_for(lambda: len(records()) >= 30)
            meters = [archived(line, "30h"), radio]
            Path("site.yaml").write_text(write_site_file({"stations": [SITE], "meters": meters}))
            telegram = json.dumps({"id": "99", "total_kwh": 5, "timestamp": at(0)})
            wait_for(lambda: broker.publish("heat/99", telegram) or items(api, "/v1/heard-meters"))
        assert collector.returncode == 0
        assert hours_asked() <= asked + 2  # the cursor outlived the kill
        assert api.get("/v1/meters/7001").json()["status"] == "ok"
        frames = items(api, "/v1/frames", circuit="block/archive", limit=1000)
        assert {f["origin"] for f in frames} == {f"{line.url} unit 1"}
        assert len(frames) == len(items(api, "/v1/readings", circuit="block/archive"))
