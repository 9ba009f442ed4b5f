import re

import pytest
from fastapi.testclient import TestClient
from sqlalchemy import select

from heatbound.api.app import create_app
from heatbound.operations.keys import create_key, revoke_keys
from heatbound.store import schema_access
from tests.support.site import circuit, record

READERS = {"admin", "dispatcher", "billing", "viewer"}
RANGE = "start=2026-01-15&end=2026-01-16"


def operations(site):
    paths = site.get("/openapi.json")["paths"]
    return [
        (method, path, details)
        for path, methods in paths.items()
        for method, details in methods.items()
    ]


def test_every_versioned_route_needs_a_valid_key(site):
    revoked = create_key(site.database, "old", "admin")
    revoke_keys(site.database, "old")
    stranger = TestClient(site.app)
    for method, path, _ in operations(site):
        if path.startswith("/v1"):
            for headers in (
                {},
                {"Authorization": "Bearer wrong"},
                {"Authorization": f"Bearer {revoked}"},
            ):
                answer = stranger.request(method, re.sub(r"\{.*?\}", "1", path), headers=headers)
                assert (answer.status_code, answer.headers["www-authenticate"]) == (
                    401,
                    "Bearer",
                ), path


@pytest.mark.parametrize(
    ("path", "body", "allowed"),
    [
        ("readings", {"readings": [record(0)]}, {"admin", "ingest"}),
        ("calculate", {"circuit": circuit(), "readings": [record(0)]}, READERS),
        ("readings?circuit=block/heating", None, READERS),
        ("stations", None, READERS),
        (f"stations/block/values?{RANGE}", None, READERS),
        (f"values?{RANGE}", None, READERS),
        ("alerts", None, READERS),
    ],
)
def test_each_role_may_do_only_its_own_work(lite, path, body, allowed):
    for role in READERS | {"ingest"}:
        answer = lite.client(role).request("POST" if body else "GET", f"/v1/{path}", json=body)
        assert answer.status_code == (200 if role in allowed else 403), role


def test_a_viewer_changes_nothing(lite):
    viewer = lite.client("viewer")
    only_computes = ("/calculate", "/preview", "/dispute", "/compare")
    for method, path, _ in operations(lite):
        if method != "get" and not path.endswith(only_computes):
            answer = viewer.request(method, re.sub(r"\{.*?\}", "1", path), json={})
            assert answer.status_code == 403, path


def test_keys_are_stored_only_as_digests(lite):
    secret = create_key(lite.database, "billing system", "billing")
    with lite.database.read() as transaction:
        assert secret not in str(transaction.execute(select(schema_access.api_keys)).all())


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
