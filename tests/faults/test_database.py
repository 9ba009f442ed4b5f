"""The API while its database is down, frozen, full or crowded."""

import re
import socket
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import closing, contextmanager
from pathlib import Path

import pytest
from sqlalchemy import make_url

from heatbound.errors import HeatboundError, UnavailableError
from heatbound.runtime.settings import Settings
from heatbound.runtime.upkeep import open_or_await
from heatbound.store.database import Database
from tests.faults.cluster import locked, query, writers_held_up
from tests.faults.disks import filled
from tests.faults.processes import is_told_to_retry, readings, status_of
from tests.faults.tampering import shorten_the_wait_for_a_connection
from tests.faults.waiting import wait_for
from tests.support.site import record, station
from tests.support.waiting import free_port


def post(api, *hours):
    return api.post("/v1/readings", json={"readings": [record(hour) for hour in hours]})


def check_every_route_refuses(api):
    paths = api.get("/openapi.json").json()["paths"]
    routes = [(method, path) for path in paths for method in paths[path] if path.startswith("/v1")]
    assert len(routes) > 30
    for method, path in [*routes, ("get", "/sign-in"), ("get", "/readyz")]:
        answer = api.request(method, re.sub(r"\{.*?\}", "1", path))
        assert is_told_to_retry(answer), (method, path, answer.text)
        assert "127.0.0.1" not in answer.text
    assert status_of(api, "/healthz") == 200
    assert "heatbound_database_up 0.0" in api.get("/metrics").text


def wait_until_ready(api):
    wait_for(lambda: status_of(api, "/readyz") == 200)


@contextmanager
def refusing_writes(cluster, url):
    """A full disk; or else the read-only state into which hosted servers go when theirs is."""
    if cluster.has_small_disk:
        with filled(cluster.folder):
            yield "No space left on device"
        return
    name = make_url(url).database
    reconnect = "SELECT pg_terminate_backend(pid, 60000) FROM pg_stat_activity WHERE datname = %s"
    query(cluster.url, f"ALTER DATABASE {name} SET default_transaction_read_only = on")
    query(cluster.url, reconnect, name)
    yield "read-only"
    query(cluster.url, f"ALTER DATABASE {name} RESET default_transaction_read_only")
    query(cluster.url, reconnect, name)


def test_the_service_outlives_its_database(heatbound, cluster, url, api, start):
    heatbound.apply(station())
    cluster.kill()
    service = start("all", "serve", "--port", api.base_url.port)
    service.wait_until_said("Connection refused")
    check_every_route_refuses(api)
    assert service.has_said("waiting for it") and not service.has_said("Running")

    cluster.start()
    wait_until_ready(api)
    with ThreadPoolExecutor() as pool, locked(url, "stale"):
        in_flight = pool.submit(post, api, 0)
        wait_for(lambda: writers_held_up(url, "all"))
        with cluster.frozen():
            assert is_told_to_retry(in_flight.result())
            check_every_route_refuses(api)
    wait_until_ready(api)
    assert post(api, 0).json()["accepted"] == 1

    with refusing_writes(cluster, url) as cause:
        assert is_told_to_retry(post(api, *range(1, 2000)))
        service.wait_until_said(cause)
    wait_for(lambda: post(api, *range(1, 2000)).status_code == 200)

    cluster.kill()
    check_every_route_refuses(api)
    cluster.start()
    wait_until_ready(api)
    assert len(readings(api, "block/heating")) == 2000
    wait_for(lambda: not query(url, "SELECT * FROM stale"))

    cluster.kill()
    service.signal()
    assert service.status() == 0
    assert "Traceback" not in service.log


def test_the_shortest_connect_timeout_also_tells_a_frozen_server():
    with socket.create_server(("127.0.0.1", 0)) as frozen:
        address = f"postgresql://127.0.0.1:{frozen.getsockname()[1]}/a?connect_timeout=2"
        with closing(Database.connect(address, Path(), create=False)) as database:
            for cause in ("timeout expired", "the server does not answer"):
                with pytest.raises(UnavailableError, match=cause), database.read():
                    pass


def test_beyond_its_connections_the_api_refuses_and_then_drains(heatbound, url, api, start):
    heatbound.apply(station())
    options = ("--roles", "api", "--port", api.base_url.port)
    service = start("api", "serve", *options, prepare=shorten_the_wait_for_a_connection)
    service.wait_until_said("Running")
    with ThreadPoolExecutor(25) as pool, locked(url, "stale"):
        posts = [pool.submit(post, api, hour) for hour in range(25)]
        assert is_told_to_retry(next(as_completed(posts)).result())
        service.wait_until_said("connections were all busy")
        assert status_of(api, "/healthz") == 200
        service.signal()
        wait_for(lambda: status_of(api, "/healthz") is None)
        assert service.process.poll() is None
    # Those in flight had waited seconds for a lock, which is no outage.
    answers = [each.result() for each in posts]
    taken = [answer for answer in answers if not is_told_to_retry(answer)]
    assert len(taken) >= 20 and {answer.status_code for answer in taken} == {200}
    assert service.status() == 0
    assert query(url, "SELECT count(*) FROM readings") == [(len(taken),)]


@pytest.mark.parametrize(
    ("wrong", "cause"),
    [
        ({"username": "nobody", "password": "hunter2"}, "password authentication failed"),
        ({"database": "absent"}, 'database "absent" does not exist'),
        ({"drivername": "mysql"}, "must look like postgresql://"),
    ],
)
def test_what_waiting_cannot_mend_is_said(cluster, wrong, cause):
    cluster.start()
    address = make_url(cluster.url).set(**wrong).render_as_string(hide_password=False)
    with pytest.raises(HeatboundError, match=cause) as refusal:
        open_or_await(Settings(database_url=address))
    assert "hunter2" not in str(refusal.value)


def test_a_newer_schema_ends_the_wait(heatbound, cluster, url, start):
    heatbound.apply(station())
    query(url, "UPDATE alembic_version SET version_num = '9999'")
    cluster.kill()
    service = start("all", "serve", "--port", free_port())
    service.wait_until_said("waiting for it")
    cluster.start()
    assert service.status() == 1
    assert service.has_said("newer than this Heatbound") and "Traceback" not in service.log
