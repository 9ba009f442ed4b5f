import os

import pytest

from tests.faults.cluster import JAIL, kept_connections, own_cluster
from tests.faults.ports import kept_port
from tests.faults.processes import Service, client
from tests.support.postgresql import scratch_database


@pytest.fixture(autouse=True)
def _closing_connections():
    yield
    while kept_connections:
        kept_connections.popitem()[1].close()


@pytest.fixture(scope="package")
def cluster():
    if not (JAIL / ".complete").exists() or os.geteuid():
        pytest.skip("crashing a database needs root, and the server that .ci/timescale installs")
    with own_cluster() as own:
        yield own


@pytest.fixture
def url(cluster, heatbound):
    """An empty database in the test's own cluster, which commands and processes then use."""
    cluster.start()
    with scratch_database(cluster.url) as own:
        heatbound.use(own)
        yield own
        cluster.start()


@pytest.fixture
def start(heatbound):
    """Starts processes. Their logs are shown if the test fails."""
    started = []

    def start(*arguments, **options):
        started.append(Service(*arguments, **options))
        return started[-1]

    yield start
    for service in started:
        service.process.kill()
        service.status()
        print(f"--- {service.name}\n{service.log}")


@pytest.fixture
def api(url, heatbound):
    """An admin's client, for the port on which the test will start the API."""
    with client(kept_port(), heatbound.key("admin")) as own:
        yield own
