import re

from fastapi.testclient import TestClient

from heatbound.api.app import create_app
from tests.support.site import record


def test_health_and_metrics(site):
    site.post(record(0), compute=False)
    dead = []
    local = TestClient(create_app(site.database, is_loopback_only=True, dead_roles=lambda: dead))
    assert [local.get(path).status_code for path in ("/healthz", "/readyz")] == [200, 200]
    metrics = local.get("/metrics").text
    assert "heatbound_stale_circuits 1.0" in metrics
    assert 'heatbound_readings_total{outcome="accepted",source="http"}' in metrics
    dead.append("worker")
    assert (local.get("/readyz").status_code, local.get("/healthz").status_code) == (503, 200)
    assert TestClient(site.app).get("/metrics").status_code == 401
    assert site.api.get("/metrics").status_code == 200


def test_the_description_is_whole_and_its_examples_work(lite):
    answer = lite.api.get("/openapi.json")
    description = answer.json()
    named = set(re.findall(r'"#/components/schemas/([^"]+)"', answer.text))
    assert named <= set(description["components"]["schemas"])
    for path in ("/v1/readings", "/v1/calculate"):
        example = description["paths"][path]["post"]["requestBody"]["content"]["application/json"]
        assert lite.api.post(path, json=example["example"]).status_code == 200


def test_the_documentation_page_needs_no_other_host(lite):
    page = lite.api.get("/docs").text
    assets = re.findall(r'(?:src|href)="([^"]+)"', page)
    assert assets
    assert all(asset.startswith("/") and lite.api.get(asset).status_code == 200 for asset in assets)
