"""The Prometheus rules and the Grafana dashboard."""

import json
import re
from itertools import zip_longest

import pytest
import yaml
from prometheus_client import REGISTRY

from heatbound.operations.receive import receive
from heatbound.runtime.settings import FOLDER_VARIABLES, Settings
from heatbound_collectors import metrics as collector_metrics  # noqa: F401 (it registers them)
from heatbound_collectors.sink import Contact, Parcel
from tests.deploy.support import DEPLOY, ROOT, require, run
from tests.support.site import START, record

RULES_FILE = DEPLOY / "prometheus" / "rules.yml"
RULES = {
    rule["alert"]: rule
    for group in yaml.safe_load(RULES_FILE.read_text())["groups"]
    for rule in group["rules"]
}
PANELS = json.loads((DEPLOY / "grafana/dashboards/heatbound.json").read_text())["panels"]
QUERIES = [
    target["expr"].replace("$__rate_interval", "2m")
    for panel in PANELS
    for target in panel.get("targets", [])
]
EXPRESSIONS = QUERIES + [rule["expr"] for rule in RULES.values()]


def roles(**values):
    running = dict.fromkeys(("api", "worker", "alerts", "collector"), "1x60") | values
    return {f'role_running{{role="{role}"}}': series for role, series in running.items() if series}


def twice(name, values):
    """As two API replicas report it."""
    return {f'{name}{{instance="{instance}"}}': values for instance in "ab"}


def shares(name, label, good, bad, bad_a_minute):
    return {
        f"{name}{{{label},{good}}}": "0+100x60",
        f"{name}{{{label},{bad}}}": f"0+{bad_a_minute}x60",
    }


def requests(route, number):
    return shares("http_requests_total", route, 'status="200"', 'status="503"', number)


def readings(outcome, number):
    bad = f'outcome="{outcome}"'
    return shares("readings_total", 'source="mqtt"', 'outcome="accepted"', bad, number)


def polls(number):
    return shares(
        "polls_total", 'protocol="mbus"', 'outcome="answered"', 'outcome="failed"', number
    )


def spool(size, limit):
    return {"spool_bytes": f"{size}x60", "spool_limit_bytes": f"{limit}x60"}


WAITING, REFUSED = (f'spool_parcels{{state="{state}"}}' for state in ("waiting", "refused"))
UP = 'up{job="heatbound"}'
# Each rule's series, a sample a minute: those that fire it at the hour, and those that never do.
CASES = {
    "ProcessDown": ([{UP: "1x50 0x9"}], [{UP: "1x50 0 1x8"}, {'up{job="other"}': "0x60"}]),
    "RoleMissing": (
        [roles(worker=None), roles(api="1x40"), roles(alerts="0x60"), roles(collector=None)],
        [roles(), roles() | {'role_running{role="worker",instance="b"}': "0x60"}],
    ),
    "DatabaseDown": ([twice("database_up", "1x50 0x9")], [twice("database_up", "1x50 0 1x8")]),
    "RequestsFailing": (
        [requests('route="/v1/readings"', 10)],
        [requests('route="/v1/readings"', 4), requests('route="/readyz"', 50)],
    ),
    "DataOld": ([twice("data_age_seconds", "9000+60x60")], [twice("data_age_seconds", "7200x60")]),
    "ReadingsRefused": (
        [readings("rejected", 10), readings("conflict", 10)],
        [readings("rejected", 4), readings("duplicate", 50)],
    ),
    "PollsFailing": ([polls(40)], [polls(30)]),
    "SpoolWaiting": ([{WAITING: "0+5x60"}], [{WAITING: "0x40 9x10 0x8"}]),
    "SpoolNearlyFull": ([spool(81, 100)], [spool(79, 100), spool(1, 0)]),
    "SpoolFailing": ([{"spool_failures_total": "0x58 3"}], [{"spool_failures_total": "3x60"}]),
    "ParcelsRefused": ([{REFUSED: "1x54 0 1x4"}], [{REFUSED: "0x60"}]),
    "BacklogOld": (
        [twice("backlog_age_seconds", "0+60x60")],
        [twice("backlog_age_seconds", "600x60")],
    ),
    "ComputingFails": (
        [twice("compute_failures_total", "0x54 1x5")],
        [twice("compute_failures_total", "2x30 0x29")],
    ),
    "OutboxStuck": ([twice("outbox_events", "2x60")], [twice("outbox_events", "0x50 2x2 0x6")]),
    "DeliveryFailing": (
        [twice("notification_targets_failing", "1x60")],
        [twice("notification_targets_failing", "0x50 1x4 0x4")],
    ),
}


def promtool(*arguments):
    require("promtool")
    return run("promtool", *arguments).stdout


def unit_test(cases, *, fires):
    """One case of each of several rules, since promtool makes a new database for each test."""
    checks = []
    for name in cases:
        firing = f'ALERTS{{alertname="Heatbound{name}",alertstate="firing"}}'
        checks.append(
            {
                "expr": f"count({firing})" if fires else f"count_over_time({firing}[1h])",
                "eval_time": "1h",
                "exp_samples": [{"labels": "{}", "value": 1}] if fires else [],
            }
        )
    inputs = [
        {"series": key if key.startswith("up") else f"heatbound_{key}", "values": values}
        for series in cases.values()
        for key, values in series.items()
    ]
    return {"interval": "1m", "input_series": inputs, "promql_expr_test": checks}


def test_each_rule_fires_once_and_stays_quiet(tmp_path):
    assert {f"Heatbound{name}" for name in CASES} == RULES.keys()
    tests = [
        unit_test({name: case for name, case in zip(CASES, row, strict=True) if case}, fires=fires)
        for side, fires in enumerate((True, False))
        for row in zip_longest(*(cases[side] for cases in CASES.values()))
    ]
    path = tmp_path / "tests.yml"
    path.write_text(yaml.safe_dump({"rule_files": [str(RULES_FILE)], "tests": tests}))
    assert "SUCCESS" in promtool("test", "rules", path)


def test_the_configuration_and_its_rules_are_valid(tmp_path):
    text = (DEPLOY / "prometheus/prometheus.yml").read_text()
    (tmp_path / "metrics_key").touch()
    (tmp_path / "rules.yml").write_text(RULES_FILE.read_text())
    (tmp_path / "prometheus.yml").write_text(text.replace("/run/secrets", str(tmp_path)))
    assert f"{len(RULES)} rules found" in promtool("check", "config", tmp_path / "prometheus.yml")


def test_every_query_of_the_dashboard_parses(tmp_path):
    rules = [{"record": f"query:{n}", "expr": query} for n, query in enumerate(QUERIES)]
    path = tmp_path / "queries.yml"
    path.write_text(yaml.safe_dump({"groups": [{"name": "dashboard", "rules": rules}]}))
    assert f"{len(QUERIES)} rules found" in promtool("check", "rules", path)


@pytest.fixture
def shared_gauges(lite):
    lite.post(record(0))
    receive(lite.database, Parcel("mbus", contacts=[Contact("1", START, None, 5)]), "test")
    return {family.name for family in lite.app.state.installation_metrics.collect()}


def process_metrics():
    suffixes = {"counter": "_total", "histogram": "_bucket"}
    return {family.name + suffixes.get(family.type, "") for family in REGISTRY.collect()}


def test_every_query_names_real_metrics(shared_gauges):
    real = shared_gauges | process_metrics() | {"up"}
    for expression in EXPRESSIONS:
        named = set(re.findall(r"\b(?:(?:heatbound|process)_\w+|up\b)", expression))
        assert named, expression
        assert named <= real


def test_no_query_adds_up_what_each_replica_reports(shared_gauges):
    for expression in EXPRESSIONS:
        unguarded = re.sub(r"max( by \(\w+\) )?\(\w+\)", "", expression)
        assert shared_gauges.isdisjoint(re.findall(r"\w+", unguarded)), expression


def test_the_manual_has_every_rule_metric_and_setting(shared_gauges):
    own = {name.removesuffix("_bucket") for name in process_metrics() if "heatbound" in name}
    words = set(re.findall(r"`(\w+)", (ROOT / "docs/monitoring.md").read_text()))
    assert {word for word in words if word.startswith("heatbound_")} == own | shared_gauges
    assert RULES.keys() <= words
    settings = {f"HEATBOUND_{name.upper()}" for name in Settings.model_fields}
    listed = re.findall(r"(?m)^\| `(HEATBOUND_\w+)", (ROOT / "docs/deployment.md").read_text())
    assert settings | set(FOLDER_VARIABLES) <= set(listed)
