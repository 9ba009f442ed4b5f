import threading
from contextlib import contextmanager
from datetime import UTC, datetime, timedelta

import pytest
from fastapi.testclient import TestClient
from prometheus_client import REGISTRY

from heatbound.api.metrics import CountRequests
from heatbound.errors import UnavailableError
from heatbound.operations import installation_metrics, notify
from heatbound.operations.installation_metrics import BacklogAge
from heatbound.operations.receive import receive
from heatbound.store.vitals import MarkRange
from heatbound_collectors.sink import Contact, Parcel, SinkUnavailableError, Stranger
from heatbound_collectors.spool import Spool
from tests.deploy.support import fresh_leak, samples
from tests.support.site import START, record, station

KEY = "sixteen-or-more-characters"


def scrape(client):
    answer = client.get("/metrics")
    assert answer.status_code == 200
    return samples(answer.text)


@pytest.fixture
def prometheus(lite, monkeypatch):
    monkeypatch.setenv("HEATBOUND_METRICS_KEY", KEY)
    return TestClient(lite.app, headers={"Authorization": f"Bearer {KEY}"})


def test_the_series_do_not_grow_with_the_site(site):
    client = TestClient(CountRequests(site.app), headers=site.api.headers)

    def grow(names):
        meters = [{"id": name, "circuit": f"{name}/heating"} for name in names]
        targets = [{"id": name, "apprise_env": "HEATBOUND_DUTY"} for name in names]
        site.apply(*map(station, names), meters=meters, notifications=targets)
        leaks = [record(h, circuit=f"{n}/heating", return_mass_t=5) for n in names for h in (0, 1)]
        site.post(*leaks, *({"circuit": name} for name in names))
        contacts = [Contact(n, START, error, 5) for n in names for error in (None, f"{n} failed")]
        strangers = [Stranger(f"{name}-heard", START, name) for name in names]
        receive(site.database, Parcel("mqtt", [], contacts, strangers), names[0])
        notify.route(site.database, datetime.now(UTC))
        for name in names:
            client.get(f"/v1/meters/{name}")
            client.get(f"/{name}?{name}")
            client.request(name.replace("-", ""), "/healthz")
        scrape(client)
        return scrape(client)

    small, large = grow(["own-0"]), grow([f"own-{number}" for number in range(1, 20)])
    assert (small["heatbound_circuits",], large["heatbound_circuits",]) == (2, 21)
    assert large.keys() == small.keys()
    assert "own-" not in str(large)
    assert large["heatbound_http_requests_total", "GET", "/v1/meters/{meter}", "200"] >= 20


def test_the_data_age_is_the_newest_readings_and_unknown_without_one(site):
    assert ("heatbound_data_age_seconds",) not in scrape(site.api)
    site.post(record(5), compute=False)
    site.post(record(-900), compute=False)  # old history, imported later
    before = datetime.now(UTC)
    age = timedelta(seconds=scrape(site.api)["heatbound_data_age_seconds",])
    assert before <= START + timedelta(hours=6) + age <= datetime.now(UTC)


def test_the_backlog_ages_until_it_is_computed(site):
    site.post(record(0), compute=False)
    assert scrape(site.api)["heatbound_stale_circuits",] == 1
    assert scrape(site.api)["heatbound_backlog_age_seconds",] > 0
    site.compute()
    done = scrape(site.api)
    assert (done["heatbound_stale_circuits",], done["heatbound_backlog_age_seconds",]) == (0, 0)


@pytest.mark.parametrize(
    ("scrapes", "ages_min"),
    [
        pytest.param([(1, 5, "a"), (1, 9, "a"), (1, 12, "a")], [0, 1, 2], id="stuck"),
        pytest.param([(1, 5, "a"), (6, 9, "b"), (10, 12, "c")], [0, 0, 0], id="keeping up"),
        pytest.param(
            [(1, 5, "a"), (3, 9, "b"), (4, 20, "c"), (7, 30, "d")], [0, 1, 2, 2], id="slow"
        ),
        pytest.param([(1, 5, "a"), (1, 5, "b"), (1, 4, "c")], [0, 0, 0], id="ids used again"),
        pytest.param([(1, 5, "a"), None, (1, 5, "a")], [0, 0, 0], id="emptied"),
    ],
)
def test_the_backlog_age_with_a_scrape_each_minute(scrapes, ages_min):
    age = BacklogAge()
    assert [
        age.seconds(marks and MarkRange(*marks), START + timedelta(minutes=minute)) / 60
        for minute, marks in enumerate(scrapes)
    ] == ages_min


def test_only_enabled_targets_count_as_waiting(lite):
    target = {"id": "duty", "apprise_env": "HEATBOUND_DUTY"}
    lite.apply(notifications=[target])
    lite.post(*fresh_leak())
    raised = scrape(lite.api)["heatbound_outbox_events",]
    notify.route(lite.database, datetime.now(UTC) - timedelta(hours=1))
    routed = scrape(lite.api)
    assert routed["heatbound_notifications_waiting",] == raised > 0
    assert routed["heatbound_notification_age_seconds",] >= 3600
    assert routed["heatbound_outbox_events",] == 0
    lite.apply(notifications=[{**target, "enabled": False}])
    assert scrape(lite.api)["heatbound_notifications_waiting",] == 0


def test_the_metrics_key_opens_nothing_else(prometheus):
    assert scrape(prometheus)["heatbound_database_up",] == 1
    assert prometheus.get("/v1/stations").status_code == 401
    assert prometheus.get("/metrics", headers={"Authorization": "Bearer no"}).status_code == 401


def test_a_scrape_answers_while_the_database_hangs(lite, prometheus, monkeypatch):
    release, attempts = threading.Event(), []

    @contextmanager
    def hung_read():
        attempts.append(1)
        release.wait()
        raise UnavailableError("gone")
        yield

    monkeypatch.setattr(lite.database, "read", hung_read)
    monkeypatch.setattr(installation_metrics, "PATIENCE_S", 0.05)
    answers = [scrape(prometheus) for _ in range(3)]
    assert len(attempts) <= 1, "scrapes must not pile up on the database"
    release.set()
    for scraped in (*answers, scrape(prometheus)):
        assert scraped["heatbound_database_up",] == 0
        assert ("heatbound_stale_circuits",) not in scraped
        assert ("heatbound_readings_total", "accepted", "http") in scraped


def test_a_full_spool_is_counted(tmp_path):
    before = REGISTRY.get_sample_value("heatbound_spool_failures_total")
    spool = Spool(tmp_path, 1)
    spool.deliver(Parcel("mbus"))
    with pytest.raises(SinkUnavailableError):
        spool.deliver(Parcel("mbus"))
    spool.close()
    assert REGISTRY.get_sample_value("heatbound_spool_failures_total") == before + 1
