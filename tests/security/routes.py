"""Who may call each route, and a request that works on it."""

import base64
from typing import NamedTuple

from tests.support.site import at, circuit, record, snapshot

ADMIN = frozenset({"admin"})
INGEST, DISPATCH, BILL = (ADMIN | {role} for role in ("ingest", "dispatcher", "billing"))
CORRECT = DISPATCH | BILL
READ = CORRECT | {"viewer"}
ROLES = READ | INGEST
NEED_NO_KEY = {"GET /healthz", "GET /readyz", "GET /docs", "GET /openapi.json"}
SPAN = {"start": "2026-01-15", "end": "2026-01-17"}
NAMES = {"circuit": "heating", "zone": "north", "source": "chp", "name": "spare"}
WHY = {"reason": "a test"}


class Subject(NamedTuple):
    """A station, and some of what belongs to it."""

    station: str
    meter: str
    alert: int
    silence: int
    statement: int
    batch: int


class Call(NamedTuple):
    roles: frozenset
    query: dict | None = None
    body: object = None
    is_whole: bool = False  # refused to a key that is limited to some stations


def calls(subject, tomorrow):
    """In an order in which each succeeds."""
    return _reading(subject) | _changing(subject, tomorrow) | _whole(subject)


def send(client, route, call, subject):
    method, pattern = route.split()
    body = {"content" if isinstance(call.body, bytes) else "json": call.body}
    path = pattern.format(**subject._asdict(), **NAMES)
    return client.request(method, path, params=call.query, **body)


def _reading(subject):
    path = {"circuit": f"{subject.station}/heating"}
    station = {"station": subject.station}
    return {
        "GET /v1/stations": Call(READ),
        "GET /v1/stations/{station}/values": Call(READ, SPAN),
        "GET /v1/stations/{station}/explain": Call(READ, SPAN),
        "GET /v1/stations/{station}/detection": Call(READ),
        "GET /v1/values": Call(READ, SPAN),
        "GET /v1/readings": Call(READ, path),
        "GET /v1/readings/history": Call(READ, path),
        "GET /v1/conflicts": Call(READ, path),
        "GET /v1/set-aside": Call(READ, path),
        "GET /v1/notes": Call(READ, path),
        "GET /v1/meters": Call(READ),
        "GET /v1/meters/{meter}": Call(READ),
        "GET /v1/alerts": Call(READ, station),
        "GET /v1/alerts/{alert}": Call(READ),
        "GET /v1/silences": Call(READ),
        "GET /v1/statements": Call(READ, station),
        "GET /v1/statements/export": Call(READ, {"month": "2026-01"}),
        "GET /v1/statements/{statement}": Call(READ),
        "GET /v1/statements/{statement}/evidence": Call(READ),
        "POST /v1/statements/preview": Call(READ, body=station | SPAN),
        "POST /v1/statements/{statement}/compare": Call(READ, body={"value": 60}),
        "POST /v1/calculate": Call(READ, body={"circuit": circuit(), "readings": [record(0)]}),
    }


def _whole(subject):
    days = {"days": [{"day": "2026-02-01", "temp_c": -8}]}
    cold = {"source": "chp", "month": "2025-11", "temp_c": 4} | WHY
    listed = {
        "GET /metrics": Call(READ),
        "GET /v1/zones": Call(READ),
        "GET /v1/zones/{zone}/balance": Call(READ, SPAN),
        "GET /v1/batches": Call(READ),
        "GET /v1/rejected": Call(READ),
        "GET /v1/changes": Call(READ),
        "GET /v1/heard-meters": Call(READ),
        "GET /v1/frames": Call(READ, {"circuit": f"{subject.station}/heating"}),
        "GET /v1/sources/{source}/outdoor-temperatures": Call(READ),
        "POST /v1/sources/{source}/outdoor-temperatures": Call(BILL, body=days),
        "POST /v1/corrections/cold-water": Call(CORRECT, body=cold),
        "POST /v1/corrections/retry": Call(CORRECT, body=WHY),
        "POST /v1/batches/{batch}/retract": Call(CORRECT, body=WHY),
        "GET /v1/keys": Call(ADMIN),
        "POST /v1/keys": Call(ADMIN, body={"name": "spare", "role": "viewer"}),
        "DELETE /v1/keys/{name}": Call(ADMIN),
    }
    return {route: call._replace(is_whole=True) for route, call in listed.items()}


def parcel(*readings, raw=b"{}", **lists):
    message = {"origin": "gateway", "received": at(60), "raw": base64.b64encode(raw).decode()}
    return {"source": "mqtt", "messages": [message | {"readings": readings}], **lists}


def _changing(subject, tomorrow):
    path = f"{subject.station}/heating"
    hour = {"circuit": path, "start": at(2)} | WHY
    swap = {"circuit": path, "old_meter": "a", "new_meter": "b", "removed": at(90)} | WHY
    counts = {"closing": {"heat_total_gj": 9}, "opening": {"heat_total_gj": 0}}
    mark = {"kind": "invalid", "circuits": [subject.station], "start": at(5), "end": at(6)} | WHY
    contact = {"meter": subject.meter, "at": at(70), "error": "no answer"}
    sent = parcel(snapshot(70, circuit=path, power_kw=1), contacts=[contact])
    file = b"Date;Q, GJ\n2025-12-01;7.2\n2025-12-02;7.1\n"
    silence = {"station": subject.station, "end": tomorrow} | WHY
    return {
        "POST /v1/statements": Call(BILL, body={"station": subject.station} | SPAN),
        "POST /v1/statements/{statement}/void": Call(BILL, body=WHY),
        "POST /v1/statements/close": Call(BILL, body={"month": "2026-01"}),
        "POST /v1/alerts/{alert}/ack": Call(DISPATCH),
        "POST /v1/alerts/{alert}/comments": Call(DISPATCH, body={"text": "seen"}),
        "POST /v1/alerts/{alert}/close": Call(DISPATCH, body={"cause": "repaired"}),
        "POST /v1/silences": Call(DISPATCH, body=silence),
        "DELETE /v1/silences/{silence}": Call(DISPATCH),
        "POST /v1/stations/{station}/circuits/{circuit}/relearn": Call(DISPATCH, body=WHY),
        "POST /v1/corrections/conflicts": Call(CORRECT, body=hour | {"keep": "latest"}),
        "POST /v1/corrections/reading": Call(CORRECT, body=hour | {"values": {"heat_gj": 1}}),
        "POST /v1/corrections/swap": Call(CORRECT, body=swap | counts),
        "POST /v1/corrections/leak": Call(CORRECT, body=hour | {"end": at(4), "mass_t": 2}),
        "POST /v1/corrections/mark": Call(CORRECT, body=mark),
        "POST /v1/readings": Call(INGEST, body={"readings": [record(80, circuit=path)]}),
        "POST /v1/parcels": Call(INGEST, body=sent),
        "POST /v1/imports": Call(INGEST | CORRECT, {"circuit": path}, file),
    }
