"""The compose file's own commands and environments, as processes. Only addresses are changed."""

import json

import pytest
from paho.mqtt import MQTTException, publish

from heatbound.site.file import write_site_file
from tests.deploy.support import SECRETS, get, run, samples, wait_until_ready
from tests.support.postgresql import scratch_database
from tests.support.site import at, record, station
from tests.support.waiting import free_port, is_listening, wait_for


class Container:
    def __init__(self, service, port_inside, places):
        self.port = free_port()
        self._places = {**places, port_inside: str(self.port)}
        self.command = self._moved(service.get("entrypoint") or ["heatbound"])
        self.command += self._moved(service.get("command") or [])
        settings = service["environment"]
        self.variables = dict(zip(settings, self._moved(settings.values()), strict=True))
        self._health_check = [
            word.replace(port_inside, str(self.port))
            for word in service["healthcheck"].get("test", [])[1:]
        ]

    def _moved(self, words):
        return [self._places.get(word, word) for word in words]

    def check_health(self, *, ok=True):
        run(*self._health_check, env=self.variables, ok=ok)


@pytest.fixture
def broker(project, processes, tmp_path, mosquitto_installed):
    script = "/deploy/mosquitto/start.sh"
    places = {script: f"{project.folder}{script}"}
    places |= dict.fromkeys(("/tmp", "/mosquitto/data"), str(tmp_path))
    broker = Container(project.services()["broker"], "1883", places)
    broker.command[-1] += " 127.0.0.1"
    processes.start("broker", broker.command, broker.variables)
    wait_for(lambda: is_listening(broker.port))
    return broker


@pytest.fixture
def containers(project, server_url):
    services = project.services()
    replicas = {
        f"{role}-{number + 1}": services[role]
        for role in ("api", "worker", "alerts", "collector", "cli")
        for number in range(services[role].get("deploy", {}).get("replicas", 1))
    }
    with scratch_database(server_url) as url:
        places = {services["api"]["environment"]["HEATBOUND_DATABASE_URL"]: url}
        yield {name: Container(service, "8000", places) for name, service in replicas.items()}


def send(broker, reading, account="meters", password=SECRETS["MQTT_METERS_PASSWORD"]):
    auth = {"username": account, "password": password} if account else None
    publish.single("heat/1", json.dumps(reading), 1, False, "127.0.0.1", broker.port, auth=auth)


def test_the_broker_admits_only_its_accounts(broker, processes):
    broker.check_health()
    for account, password in ((None, None), ("meters", "pub"), ("health", "")):
        with pytest.raises(MQTTException):
            send(broker, {}, account, password)
    assert processes.stop("broker") == [0]
    broker.check_health(ok=False)


def test_a_reading_goes_from_the_broker_to_a_served_value(project, broker, containers, processes):
    cli = containers.pop("cli-1")
    assert list(containers) == ["api-1", "worker-1", "worker-2", "alerts-1", "collector-1"]
    for name, container in containers.items():  # all at once, on a database with no schema
        processes.start(name, container.command, container.variables)
    for container in containers.values():
        wait_until_ready(container.port)
        container.check_health()

    def heatbound(*arguments, **options):
        return run(*cli.command, *arguments, env=cli.variables, cwd=project.local, **options).stdout

    link = {"url": f"mqtt://127.0.0.1:{broker.port}", "topic": "heat/1", "username": "heatbound"}
    link["password_env"] = "HEATBOUND_MQTT_PASSWORD"
    meter = {"id": "1", "circuit": "block/heating", "mqtt": link}
    site = write_site_file({"stations": [station()], "meters": [meter]})
    (project.local / "site.yaml").write_text(site)
    heatbound("apply", "site.yaml")
    heatbound("user", "create", "anna", "--role", "admin", input="a long phrase of hers\n")
    key = heatbound("key", "create", "billing", "--role", "billing").splitlines()[-1]

    def served_heat():
        send(broker, record(1), "heatbound", SECRETS["MQTT_HEATBOUND_PASSWORD"])  # may not publish
        send(broker, record(0))  # again and again, since the collector may not have subscribed
        path = "/v1/stations/block/values"
        values = get(containers["api-1"].port, path, key, start=at(0), end=at(2), step="total")
        return values.json()["periods"][0]["heat"]

    assert wait_for(served_heat)["value"] == pytest.approx(1.258, abs=0.003)  # 10 t cooled by 30 K

    scraped = {}
    for name, container in containers.items():
        assert get(container.port, "/metrics").status_code == 401
        scraped[name] = samples(get(container.port, "/metrics", SECRETS["METRICS_KEY"]).text)
        assert scraped[name]["heatbound_role_running", name[:-2]] == 1
    assert [name for name in scraped if ("heatbound_circuits",) in scraped[name]] == ["api-1"]
    assert scraped["collector-1"]["heatbound_readings_total", "accepted", "mqtt"] == 1
    assert sum(scraped[f"worker-{n}"]["heatbound_hours_computed_total",] for n in (1, 2)) >= 1

    assert processes.stop(*containers) == [0] * 5
    containers["worker-1"].check_health(ok=False)
    for name in containers:
        assert {event["level"] for event in processes.events(name)} <= {"INFO", "WARNING"}
