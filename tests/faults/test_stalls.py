"""Processes that freeze, and roles that die or hang."""

import signal
from contextlib import closing
from functools import partial
from pathlib import Path

import psycopg
import pytest

from heatbound.store import abandoned
from heatbound.store.database import Database
from tests.alerts.support import leaking
from tests.faults.cluster import locked, query, writers_held_up
from tests.faults.processes import client, is_told_to_retry, status_of
from tests.faults.tampering import make_the_worker_stumble
from tests.faults.waiting import wait_for
from tests.support.site import Installation, station
from tests.support.waiting import free_port


def test_a_frozen_workers_circuit_passes_to_another(url, start):
    with closing(Database.open(url, Path(), create=True)) as database:
        site = Installation(database)
        site.apply(station())
        site.post(*map(leaking, range(6)), compute=False)
        with locked(url, "alerts"):
            frozen = start("frozen", "serve", "--roles", "worker")
            frozen.wait_until_said("Running")
            wait_for(lambda: writers_held_up(url, "frozen"))
            frozen.signal(signal.SIGSTOP)
        other = start("other", "serve", "--roles", "worker", HEATBOUND_STALL_LIMIT_S="5")
        other.wait_until_said("rolled back the transaction of a stalled process")
        wait_for(lambda: not site.values(0, 6)["pending"])
        other.kill()

        frozen.signal(signal.SIGCONT)
        site.post(leaking(6), compute=False)
        wait_for(lambda: not site.values(0, 7)["pending"])
        assert site.total(0, 7)["hours"]["measured"] == 7
        assert len(site.alerts("leak")) == 1
    assert "Traceback" not in frozen.log


def test_only_our_own_stalled_writers_are_rolled_back(timescale_url):
    def connect(name, statement):
        connection = psycopg.connect(timescale_url, application_name=name)
        connection.execute(statement)
        return connection

    with (
        closing(Database.open(timescale_url, Path(), create=False)) as database,
        closing(connect("heatbound", "SELECT count(*) FROM readings")) as reader,
        closing(connect("psql", "INSERT INTO cursors VALUES ('a', '')")) as stranger,
        closing(connect("heatbound", "INSERT INTO cursors VALUES ('b', '')")) as copier,
    ):
        copier.pgconn.exec_(b"COPY cursors FROM STDIN")
        waiting = "SELECT 1 FROM pg_stat_activity WHERE pid = %s AND wait_event = 'ClientRead'"
        wait_for(lambda: query(timescale_url, waiting, copier.info.backend_pid))
        assert database.write(lambda transaction: abandoned.end(transaction, 3600)) == []
        assert len(database.write(lambda transaction: abandoned.end(transaction, 0))) == 1
        wait_for(lambda: not query(timescale_url, waiting, copier.info.backend_pid))
        reader.commit()
        stranger.commit()
    assert query(timescale_url, "SELECT name FROM cursors") == [("a",)]


@pytest.fixture
def faulty(heatbound, start):
    return partial(start, "faulty", "serve", prepare=make_the_worker_stumble)


def test_a_role_that_dies_beside_the_api_shows_and_is_started_again(faulty):
    with client(free_port(), "none") as api:
        service = faulty("--port", api.base_url.port)
        service.wait_until_said("Running")
        assert status_of(api, "/readyz") == 200
        Path("fail").touch()
        service.wait_until_said("the role worker failed")
        wait_for(lambda: status_of(api, "/readyz") == 503)
        answer = api.get("/readyz")
        assert is_told_to_retry(answer) and answer.json()["detail"] == "stopped: worker"
        assert status_of(api, "/healthz") == 200
        Path("fail").unlink()
        wait_for(lambda: status_of(api, "/readyz") == 200)


def test_a_role_that_dies_with_no_api_ends_the_process(faulty):
    Path("fail").touch()
    service = faulty("--roles", "worker,alerts")
    assert service.status() == 1
    assert service.has_said("MemoryError") and service.has_said("the role worker has stopped")


def test_a_role_that_hangs_ends_the_process_and_says_where(faulty):
    Path("hang").touch()
    service = faulty("--roles", "worker", HEATBOUND_STALL_LIMIT_S="1")
    assert service.status() == 1
    assert service.has_said("the role worker hangs") and service.has_said("in stumble")
