import asyncio
import io
import json
import re
import zipfile

import pytest
import xlsxwriter
from fastapi.testclient import TestClient

from heatbound.api import access, gate
from heatbound.api.app import create_app
from heatbound.api.rates import Rate
from heatbound.errors import TooManyError
from heatbound.operations.keys import create_key
from heatbound_collectors.files import trial
from tests.security.routes import calls, parcel
from tests.security.town import ABSENT
from tests.support.site import at, circuit, record

MIB = 2**20


def offer(site, route, key, declared_bytes=None):
    """Sends a body with no end. Gives the status, the detail and how many MiB were taken."""
    method, path = re.sub(r"\{.*?\}", "1", route).split()
    headers = [
        (b"content-type", b"application/json"),
        (b"authorization", b"Bearer " + key.encode()),
    ]
    headers += [(b"content-length", b"%d" % declared_bytes)] if declared_bytes else []
    scope = {
        "type": "http",
        "method": method,
        "path": path,
        "query_string": b"",
        "headers": headers,
    }
    taken, sent = [], []

    async def receive():
        taken.append(1)
        return {"type": "http.request", "body": b" " * MIB, "more_body": True}

    async def send(message):
        sent.append(message)

    asyncio.run(site.app(scope, receive, send))
    return sent[0]["status"], json.loads(sent[1]["body"])["detail"], len(taken)


def test_every_route_stops_reading_at_its_limit_and_reads_nothing_from_a_stranger(lite):
    key, bulk = create_key(lite.database, "admin", "admin"), set()
    for route in calls(ABSENT, ""):
        if route.startswith("POST"):
            status, detail, taken_mib = offer(lite, route, key)
            limit_mib = int(re.search(r"larger than (\d+) MiB", detail)[1])
            assert (status, taken_mib) == (413, limit_mib + 1), route
            assert offer(lite, route, key, limit_mib * MIB + 1) == (413, detail, 0)
            assert offer(lite, route, "hb_wrong")[::2] == (401, 0)
            bulk |= {(route.split()[1], limit_mib)} if limit_mib > 1 else set()
    assert bulk == {(path, 64) for path in gate.BULK_PATHS}
    viewer = create_key(lite.database, "viewer", "viewer")
    assert offer(lite, "POST /v1/readings", viewer)[::2] == (403, 0)


def nested(levels):
    return b'{"readings": ' + b"[" * (levels - 1) + b"]" * (levels - 1) + b"}"


@pytest.mark.parametrize("path", ["silences", "statements", "calculate", "readings"])
def test_deep_json_is_refused_by_its_limit(lite, path):
    def answer(levels):
        headers = {"Content-Type": "application/json"}
        return lite.api.post(f"/v1/{path}", content=nested(levels), headers=headers)

    assert "64 levels" not in answer(64).text
    assert all("64 levels" in answer(levels).text for levels in (67, 940, 100_000))
    assert answer(100_000).status_code == 422


@pytest.mark.parametrize("path", ["readings", "calculate", "parcels", "imports"])
def test_too_many_values_are_refused_unparsed(lite, path):
    body = b'{"readings": [' + b"{}," * (access.JSON_VALUES_MAX // 2) + b"{}]}"
    answer = lite.api.post(f"/v1/{path}", content=body)
    assert (answer.status_code, "5,000,000 values" in answer.text) == (413, True)


def test_too_many_rows_are_refused_whole(lite):
    for path, body, status, limit in (
        ("parcels", parcel(*[0] * 100_001), 413, "100,000"),
        ("readings", {"readings": [0] * 50_001}, 413, "50,000"),
        ("calculate", {"circuit": circuit(), "readings": [0] * 10_001}, 422, "10,000"),
    ):
        answer = lite.api.post(f"/v1/{path}", json=body)
        assert (answer.status_code, limit in answer.text) == (status, True), path
    assert lite.get("/v1/batches")["items"] == []


def test_a_range_beyond_its_limit_is_refused_by_name(lite):
    zone = {"id": "north", "sources": ["block/heating"], "consumers": ["block/second"]}
    lite.apply(
        {"id": "block", "timezone": "Europe/Moscow", "circuits": [circuit("second")]}, zones=[zone]
    )
    century = {"start": "1991-01-01", "end": "2091-01-01"}
    for path, query, limit in (
        ("stations/block/values", {"start": "0001-01-01", "end": "9001-01-01"}, "1990 to 2099"),
        ("values", {"start": "2026-01-01", "end": "9999-01-01"}, "1990 to 2099"),
        ("stations/block/values", century | {"step": "hour"}, "10,000 periods"),
        ("stations/block/explain", century, "at most a year"),
        ("zones/north/balance", century, "500,000 hours"),
        ("stations", {"limit": 1001}, "1000"),
    ):
        answer = lite.api.get(f"/v1/{path}", params=query)
        assert (answer.status_code, limit in answer.text) == (422, True), path
    assert (
        "400 days"
        in lite.api.post("/v1/statements/preview", json={"station": "block"} | century).text
    )
    far_apart = {"circuit": circuit(), "readings": [record(0), record(24 * 4000)]}
    assert "ten years" in lite.api.post("/v1/calculate", json=far_apart).text
    assert lite.values(*century.values())["periods"][0]["heat"] is None


def workbook(rewrite):
    """A small archive, with each of its parts passed through `rewrite`."""
    plain, packed = io.BytesIO(), io.BytesIO()
    with xlsxwriter.Workbook(plain) as book:
        sheet = book.add_worksheet()
        for number, row in enumerate([("Date", "Q, GJ"), (at(0)[:10], 7), (at(24)[:10], 8)]):
            sheet.write_row(number, 0, row)
    with zipfile.ZipFile(plain) as old, zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as new:
        for name in old.namelist():
            new.writestr(name, rewrite(old.read(name)))
    return packed.getvalue()


def with_rows(part, rows):
    return part.replace(b"</sheetData>", rows + b"</sheetData>")


def padded(part):
    return with_rows(part, b" " * 20 * MIB)


def with_a_far_cell(part):
    return with_rows(part, b'<row r="900000"><c t="n" r="CV900000"><v>1</v></c></row>')


def with_one_long_text_in_many_cells(part):
    rows = b'<row><c t="s"><v>0</v></c></row>' * 100_000
    return with_rows(part.replace(b"<t>Date</t>", b"<t>" + b"x" * MIB + b"</t>"), rows)


@pytest.mark.parametrize(
    ("rewrite", "limit"),
    [
        (padded, "200 times its own size"),
        (with_a_far_cell, "128 MiB"),
        (with_one_long_text_in_many_cells, "128 MiB"),
    ],
)
def test_a_small_workbook_that_expands_without_end_is_refused(lite, monkeypatch, rewrite, limit):
    monkeypatch.setattr(trial, "MEMORY_MAX_BYTES", 128 * MIB)

    def upload(content):
        return lite.api.post("/v1/imports?circuit=block/heating", content=content)

    answer = upload(workbook(rewrite))
    assert answer.status_code == 422
    assert limit in answer.text
    assert upload(workbook(bytes)).json()["receipt"]["accepted"] == 2


def test_a_rate_starts_afresh_each_minute():
    now_s = [1000.0]
    rate = Rate(2, "calls", lambda: now_s[0])
    for who in ("a", "a", "b"):
        rate.count(who)
    now_s[0] += 45.5
    with pytest.raises(TooManyError, match="2 calls a minute; try again in 15 s"):
        rate.count("a")
    now_s[0] += 15
    rate.count("a")


def client_of(app, key, address="192.0.2.1"):
    return TestClient(app, headers={"Authorization": f"Bearer {key}"}, client=(address, 1))


def test_each_key_has_its_own_rate_and_zero_is_none(lite):
    first, second = (create_key(lite.database, "same name", "viewer") for _ in range(2))
    app = create_app(lite.database, requests_per_minute=3)
    answers = [client_of(app, first).get("/v1/stations") for _ in range(4)]
    assert [answer.status_code for answer in answers] == [200, 200, 200, 429]
    assert 0 < int(answers[-1].headers["retry-after"]) <= 60
    assert "3 requests of one key a minute" in answers[-1].json()["detail"]
    assert client_of(app, second).get("/v1/stations").status_code == 200
    free = client_of(create_app(lite.database, requests_per_minute=0), first)
    assert free.get("/v1/stations").status_code == 200


def test_wrong_keys_shut_out_neither_a_right_key_nor_another_address(lite, monkeypatch):
    monkeypatch.setattr(gate, "FAILURES_PER_MINUTE", 2)
    app, key = create_app(lite.database), create_key(lite.database, "right", "viewer")
    statuses = [client_of(app, f"hb_{n}").get("/v1/stations").status_code for n in range(3)]
    assert statuses == [401, 401, 429]
    assert client_of(app, key).get("/v1/stations").status_code == 200
    assert client_of(app, "hb_0", "192.0.2.2").get("/v1/stations").status_code == 401


def test_every_answer_has_the_safe_headers(lite, monkeypatch):
    monkeypatch.setattr("heatbound.api.values.list_stations", lambda *_: 1 / 0)
    client = TestClient(lite.app, headers=lite.api.headers, raise_server_exceptions=False)
    answers = [client.get(path) for path in ("/v1/alerts", "/v1/stations", "/nowhere", "/docs")]
    answers.append(TestClient(lite.app).get("/v1/alerts"))
    assert [answer.status_code for answer in answers] == [200, 500, 404, 200, 401]
    for answer in answers:
        assert answer.headers["x-content-type-options"] == "nosniff"
        assert answer.headers["cache-control"] == "no-store"
        assert "default-src 'none'" in answer.headers["content-security-policy"]
    assert "script-src 'self' 'sha256-" in answers[3].headers["content-security-policy"]


def test_metrics_on_loopback_need_a_key_once_a_proxy_forwards_them(lite):
    local = TestClient(create_app(lite.database, is_loopback_only=True))
    assert local.get("/metrics").status_code == 200
    forwarded = {"X-Forwarded-For": "192.0.2.1"}
    assert local.get("/metrics", headers=forwarded).status_code == 401
    assert local.get("/metrics", headers=dict(lite.api.headers) | forwarded).status_code == 200


def test_a_large_rejected_body_is_listed_by_its_start_and_its_size(site):
    for body in (b"x" + "я".encode() * MIB, b""):
        assert site.api.post("/v1/readings", content=body).status_code == 422
    listed = [(each["raw"], each["size_bytes"]) for each in site.get("/v1/rejected")["items"]]
    assert listed == [("x" + "я" * 4095, 2 * MIB + 1), ("", 0)]
