import json
import re
import shlex

import pytest
import yaml

from tests.deploy.support import DEPLOY, ROOT, SECRETS

ROLES = ("api", "worker", "alerts", "collector")


@pytest.mark.parametrize("name", SECRETS)
def test_compose_refuses_to_start_without_a_secret(project, name):
    project.fill_in(SECRETS | {name: ""})
    assert name in project.config(ok=False).stderr


def test_every_service_is_pinned_watched_and_closed(project):
    services = project.services()
    assert services.pop("cli")["profiles"] == ["cli"]
    assert set(services) == {*ROLES, "database", "broker", "prometheus", "grafana"}
    for name, service in services.items():
        is_pinned = re.fullmatch(r"[a-z/-]+:v?\d+\.\d+\.\d+(-pg\d+-oss)?", service["image"])
        assert service["pull_policy"] == "never" if name in ROLES else is_pinned
        assert service["restart"] == "unless-stopped"
        assert service["healthcheck"]["test"][0] == "CMD"
        assert service["stop_grace_period"]
        assert {port["host_ip"] for port in service.get("ports", [])} <= {"127.0.0.1"}
        for volume in service["volumes"]:
            assert volume["type"] == "volume" or (project.folder / volume["source"]).exists()
    assert "ports" not in services["worker"], "replicas cannot share a port of the host"


def test_a_secret_reaches_only_those_that_need_it_and_no_command_line(project):
    (project.local / "alerts.env").write_text("HEATBOUND_DUTY='tgram://1:to$ken/2'\n")
    (project.local / "collector.env").write_text("HEATBOUND_MBUS_KEY_1=00ff00ff\n")
    services = project.services()

    def holders(secret):
        return {n for n, s in services.items() if secret in s.get("environment", {}).values()}

    assert holders("tgram://1:to$ken/2") == {"alerts", "cli"}
    assert holders("00ff00ff") == {"collector", "cli"}
    assert holders(SECRETS["DATABASE_PASSWORD"]) == {*ROLES, "cli", "database"}
    assert holders(SECRETS["MQTT_HEATBOUND_PASSWORD"]) == {"collector", "cli", "broker"}
    assert holders(SECRETS["MQTT_METERS_PASSWORD"]) == {"broker"}
    assert holders(SECRETS["GRAFANA_PASSWORD"]) == {"grafana"}
    for service in services.values():
        lines = [service.get("command"), service.get("entrypoint"), service["healthcheck"]]
        assert not any(json.dumps(s)[1:-1] in json.dumps(lines) for s in SECRETS.values())


def test_prometheus_looks_for_each_role_where_it_listens(project):
    services = project.services()
    (job,) = yaml.safe_load((DEPLOY / "prometheus/prometheus.yml").read_text())["scrape_configs"]
    (discovery,) = job["dns_sd_configs"]
    ports = {
        name: services[name]["environment"].get("HEATBOUND_STATUS_PORT")
        or services[name]["command"][-1]
        for name in ROLES
    }
    assert ports == dict.fromkeys(discovery["names"], str(discovery["port"]))
    (secret,) = services["prometheus"]["secrets"]
    assert job["authorization"]["credentials_file"] == f"/run/secrets/{secret['source']}"


def test_the_image_is_built_from_the_package_alone_and_is_not_root():
    steps = [shlex.split(line.rstrip("\\")) for line in _lines("Dockerfile")]
    copied = {name for s in steps if s[0] == "COPY" and "--from=build" not in s for name in s[1:-1]}
    assert copied == {line[1:] for line in _lines("Dockerfile.dockerignore") if line[0] == "!"}
    assert all((ROOT / name).exists() for name in copied)
    assert [step[1] for step in steps if step[0] == "USER"] == ["10001:10001"]


def _lines(name):
    return [line for line in (DEPLOY / name).read_text().splitlines() if line and line[0] != "#"]
