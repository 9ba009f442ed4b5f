"""The routes come from the application, so a new page is covered without a word here."""

import re
from contextlib import closing
from itertools import product
from urllib.parse import urlsplit

import pytest
from fastapi.routing import iter_route_contexts

from heatbound.web.app import create_dashboard
from tests.support.dashboard import Dashboard, FakeDemo, Page
from tests.support.site import Installation, at, circuit, record, station

ROUTES = sorted(
    (method, route.path)
    for route in iter_route_contexts(create_dashboard(None).routes)
    for method in route.methods
)
PUBLIC = {"/sign-in", "/static/{name}"}
OWN_ACCOUNT = {"/sign-in", "/sign-out", "/account/password"}
# All that tells of the other customer has this in it.
THEIRS = "zqx"
RANGE = {"start": "2026-01-15", "end": "2026-01-16", "month": "2026-01"}


def names(prefix, number):
    return {
        "station": f"{prefix}-station",
        "circuit": f"{prefix}-circuit",
        "meter": f"{prefix}-meter",
        "zone": f"{THEIRS}-zone",
        "name": f"{prefix}-name",
        "number": str(number),
    }


OURS, OTHERS = names("own", 1), names(THEIRS, 2)


def filled(path, values):
    return re.sub(r"\{(\w+)[^}]*\}", lambda found: values.get(found[1], values["number"]), path)


def path_of(values):
    return f"{values['station']}/{values['circuit']}"


@pytest.fixture(scope="module")
def web(new_sqlite):
    """Two customers in one zone, each with a leak, a conflict, a silence and a statement."""
    with closing(new_sqlite()) as database:
        site, both = Installation(database), (OURS, OTHERS)
        site.apply(
            *(station(v["station"], circuit(v["circuit"]), name=v["name"]) for v in both),
            meters=[
                {"id": v["meter"], "circuit": path_of(v), "verified": "2020-01-01"} for v in both
            ],
            zones=[
                {"id": OURS["zone"], "sources": [path_of(OTHERS)], "consumers": [path_of(OURS)]}
            ],
        )
        for own in both:
            fields = {"circuit": path_of(own), "meter": own["meter"], "return_mass_t": 9}
            site.post(*(record(hour, **fields) for hour in range(3)))
            site.post(
                record(0, **fields, supply_temp_c=91), record(0, **fields, colour=own["name"])
            )
            month = {"station": own["station"], "start": at(0), "end": at(24)}
            assert site.api.post("/v1/statements", json=month).is_success
        web = Dashboard(site, FakeDemo(OURS["station"], OTHERS["station"]))
        dispatcher = web.client("dispatcher")
        for own in both:
            form = {"csrf": dispatcher.csrf, "where": own["station"], "length": "1h"}
            assert dispatcher.post(
                "/alerts/silences", data=form | {"reason": own["name"]}
            ).is_success
        yield web


def send(client, method, path, values, **fields):
    given = {**RANGE, "station": values["station"], **fields}
    if method == "GET":
        return client.get(filled(path, values), params=given, follow_redirects=False)
    return client.post(filled(path, values), data=given, follow_redirects=False)


def test_pages_take_only_get_and_post():
    assert {method for method, _ in ROUTES} == {"GET", "POST"}
    assert {("GET", "/"), ("POST", "/alerts/{alert}/close")} < set(ROUTES)


def test_without_a_session_every_route_leads_to_signing_in(web):
    client = web.guest()
    token = client.page("/sign-in").forms["sign-in"][1]["csrf"]
    for method, path in ROUTES:
        if path not in PUBLIC:
            answer = send(client, method, path, OURS, csrf=token)
            assert answer.headers.get("location", "").startswith("/sign-in?"), path


def test_every_form_needs_its_own_sessions_token(web):
    client, other = web.client("admin"), web.client("admin")
    for (method, path), token in product(ROUTES, ({}, {"csrf": other.csrf})):
        if method == "POST":
            answer = send(client, method, path, OURS, **token)
            assert answer.status_code == 403 and "has expired" in answer.text, path


@pytest.mark.parametrize("role", ["viewer", "dispatcher", "billing", "admin"])
def test_every_role_gets_a_page_or_a_refusal_and_changes_only_what_is_its_own(web, role):
    allowed = {"viewer": (), "billing": ("/billing", "/data"), "admin": ("/",)}
    areas = allowed.get(role, ("/alerts", "/demo", "/data"))
    client = web.client(role)
    for method, path in sorted(ROUTES, key=lambda route: route[1] == "/sign-out"):
        answer = send(client, method, path, OURS, csrf=client.csrf)
        assert answer.status_code < 500, path
        assert "unsafe" not in answer.headers["content-security-policy"]
        assert "frame-ancestors 'none'" in answer.headers["content-security-policy"]
        assert answer.headers["cache-control"] == "no-store", path
        assert answer.headers["x-content-type-options"] == "nosniff"
        if method == "POST" and path not in OWN_ACCOUNT and not path.startswith(areas):
            assert answer.status_code == 403, path
        elif role == "admin" and path != "/sign-in":
            assert answer.status_code != 403, path


@pytest.mark.parametrize("role", ["viewer", "dispatcher", "billing"])
def test_a_limited_user_reaches_no_other_station_by_any_route(web, role):
    client = web.client(role, [OURS["station"]])
    before = [web.site.get(f"/v1/{path}") for path in ("alerts/2", "statements/2")]
    for (method, path), values in product(ROUTES, (OURS, OTHERS)):
        if path != "/sign-out":
            fields = {"cause": "other", "text": "x", "reason": "x", "length": "1h", "leak": "start"}
            answer = send(client, method, path, values, csrf=client.csrf, **fields)
            # A refusal may repeat what was asked for, and nothing else.
            asked = [values["station"], *filled(path, values).split("/")] * (values is OTHERS)
            told = set(re.findall(rf"{THEIRS}-[a-z]+", answer.text)) - set(asked)
            assert answer.status_code < 500 and not told, (method, path)
            if values is OTHERS and re.search(r"\{(?!name)", path):
                assert answer.status_code in (403, 404), (method, path)
    assert [web.site.get(f"/v1/{path}") for path in ("alerts/2", "statements/2")] == before
    assert not web.demo.leaking[OTHERS["station"]]


@pytest.mark.parametrize("role", ["viewer", "billing"])
def test_every_link_that_a_limited_user_is_shown_works_and_names_no_other_station(web, role):
    client, waiting, seen = (
        web.client(role, [OURS["station"]]),
        ["/?lang=ru", "/alerts?state=all"],
        set(),
    )
    while waiting:
        address = waiting.pop()
        if (path := urlsplit(address).path) and path not in seen:
            seen.add(path)
            answer = client.get(address)
            assert answer.status_code == 200, address
            assert THEIRS.encode() not in answer.content, address
            if answer.headers["content-type"].startswith("text/html"):
                waiting += [link for link in Page(answer).links if link.startswith("/")]
    assert {"/alerts/1", "/stations/own-station/explain"} < seen
