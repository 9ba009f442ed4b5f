import json
import threading
from contextlib import contextmanager
from datetime import timedelta

from heatbound import store
from heatbound.runtime import collectors
from heatbound.runtime.collectors import Leases, run_collectors
from heatbound.runtime.settings import Settings
from heatbound.store import leases
from heatbound_collectors.crew import client_id
from heatbound_collectors.mbus.simulator import Segment, SimulatedMeter
from tests.support.site import snapshot
from tests.support.waiting import free_port, wait_for

LONG, OVER = timedelta(hours=1), timedelta(seconds=-1)


def hold(database, holder, names, term=LONG):
    return database.write(lambda t: leases.hold(t, holder, names, term, take_expired=True))


@contextmanager
def collecting(site, folder):
    stop, started = threading.Event(), threading.Event()
    arguments = site.database, Settings(data_dir=folder), stop, started
    thread = threading.Thread(target=run_collectors, args=arguments)
    thread.started = started
    thread.start()
    try:
        yield thread
    finally:
        stop.set()
        thread.join()


def entry(id, url):
    link = {"url": url, "address": 5, "timeout_s": 20}
    return {"id": id, "circuit": "block/heating", "every": "1d", "mbus": link}


def segment(id):
    return Segment([SimulatedMeter(id, 5, lambda: {"heat_total_gj": 400})])


def status(site, id):
    return site.get(f"/v1/meters/{id}")["status"]


def threads_on(url):
    return [thread for thread in threading.enumerate() if thread.name == url]


def test_a_lease_passes_on_only_when_given_up_or_expired(database):
    assert hold(database, "a", ["x", "y"]) == {"x", "y"}
    assert hold(database, "b", ["x", "y", "z"]) == {"z"}
    assert hold(database, "a", ["x"]) == {"x"}
    assert hold(database, "b", ["x", "y"]) == {"y"}
    hold(database, "a", ["x"], OVER)
    assert hold(database, "b", ["x", "y"]) == {"x", "y"}
    assert hold(database, "a", ["x"]) == set()


def test_rivals_never_share_a_lease(database):
    names, won = [f"bus{n}" for n in range(20)], []
    rivals = [
        threading.Thread(target=lambda n=n: won.extend(hold(database, str(n), names)))
        for n in range(4)
    ]
    for rival in rivals:
        rival.start()
    for rival in rivals:
        rival.join()
    assert sorted(won) == sorted(names)


def test_after_an_outage_the_old_holder_may_renew_first(lite, monkeypatch):
    now_s = [0]
    monkeypatch.setattr(collectors, "monotonic", lambda: now_s[0])
    hold(lite.database, "holder", ["bus"])
    standby = Leases(lite.database, "standby")
    standby.keep(["bus"])
    hold(lite.database, "holder", ["bus"], OVER)
    for now_s[0], held in ((600, set()), (603, set()), (607, {"bus"})):
        standby.keep(["bus"])
        assert standby.held == held


def test_a_standby_keeps_off_the_bus_until_the_holder_leaves(site, tmp_path):
    with segment("1").serve_tcp() as first, segment("2").serve_tcp() as second:
        site.apply(meters=[entry("1", first)])
        hold(site.database, "another host", [first])
        with collecting(site, tmp_path):
            site.apply(meters=[entry("2", second)])
            wait_for(lambda: status(site, "2") == "ok")
            assert (status(site, "1"), threads_on(first)) == ("unheard", [])
            untouched = threads_on(second)

            hold(site.database, "another host", [])
            site.apply(meters=[entry("3", f"tcp://127.0.0.1:{free_port()}")])
            wait_for(lambda: (status(site, "1"), status(site, "3")) == ("ok", "link_failed"))
            site.apply(meters=[{"id": "1", "circuit": "block/heating"}])
            wait_for(lambda: not threads_on(first))
            assert threads_on(second) == untouched
        assert hold(site.database, "another host", [first, second]) == {first, second}
    assert len(site.get("/v1/readings", circuit="block/heating")["items"]) == 2


def test_a_restart_on_the_same_host_does_not_wait_for_its_own_lease(lite, tmp_path, monkeypatch):
    monkeypatch.setattr(collectors, "LEASE_TERM", LONG)
    monkeypatch.setattr(collectors, "_release", lambda _: None)  # as after a kill
    with segment("1").serve_tcp() as url:
        lite.apply(meters=[entry("1", url)])
        for _ in range(2):
            with collecting(lite, tmp_path):
                wait_for(lambda: threads_on(url))
        assert hold(lite.database, "another host", [url]) == set()


def test_the_mqtt_client_id_is_the_installations_own(database, new_sqlite):
    other = new_sqlite()
    ours, again, theirs = (
        client_id(each.write(store.meters.installation_id), "mqtt://broker:1883")
        for each in (database, database, other)
    )
    other.close()
    assert ours == again != theirs
    assert ours.isalnum() and len(ours) <= 23


def test_a_spool_that_cannot_be_written_stops_the_role_with_the_cause(lite, tmp_path, caplog):
    (tmp_path / "spool").write_text("a file in the way")
    lite.apply(meters=[entry("1", f"tcp://127.0.0.1:{free_port()}")])
    with collecting(lite, tmp_path) as role:
        wait_for(lambda: not role.is_alive())
    assert "set HEATBOUND_DATA_DIR" in caplog.text


def published(id, broker):
    return {"id": id, "circuit": "block/heating", "mqtt": {"url": broker.url, "topic": id}}


def test_a_broker_that_is_back_clears_its_failure_without_a_message(site, tmp_path, broker):
    site.apply(meters=[published("1", broker), published("2", broker)])

    def wait_until(*statuses):
        wait_for(lambda: (status(site, "1"), status(site, "2")) == statuses)

    with collecting(site, tmp_path) as role:
        wait_for(role.started.is_set)
        broker.publish("1", json.dumps(snapshot(0, heat_total_gj=1)))
        wait_until("ok", "unheard")
        heard = site.get("/v1/meters/1")["last_contact"]
        broker.stop()
        wait_until("link_failed", "link_failed")
        broker.start()
        wait_until("ok", "unheard")
        broker.stop()
        wait_until("link_failed", "link_failed")
    broker.start()
    with collecting(site, tmp_path):
        wait_until("ok", "unheard")
    state = site.get("/v1/meters/1")
    assert state["last_contact"] == heard and "broker" in state["last_error"]
    with site.database.read() as transaction:
        assert not any(state.link_failed for state in store.meters.states(transaction))


def test_a_message_with_no_time_is_live_from_the_start_of_each_run(lite, tmp_path, broker):
    lite.apply(meters=[published("1", broker)])

    def heats():
        readings = lite.get("/v1/readings", circuit="block/heating")["items"]
        return [reading["heat_total_gj"] for reading in readings]

    for heat_gj in (1, 2):
        with collecting(lite, tmp_path) as role:
            wait_for(role.started.is_set)
            broker.publish("1", json.dumps({"heat_total_gj": heat_gj}))
            wait_for(lambda heat_gj=heat_gj: heat_gj in heats())
    assert heats() == [1, 2]
