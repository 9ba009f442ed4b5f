import io
import zipfile
from datetime import UTC, datetime

import pytest

from heatbound.errors import ForbiddenError, NotFoundError
from heatbound.operations import alerts, keys, meters, outdoor, stations, users, zones
from heatbound.operations.apply import preview
from heatbound.operations.corrections import logs, notes, rejects
from heatbound.operations.receive import receive
from heatbound.operations.retract import retract
from heatbound.site.file import read_site_file
from heatbound.store import meters as stored_meters
from heatbound_collectors.sink import Contact, Parcel, Stranger
from tests.security.routes import ADMIN, ROLES, SPAN, WHY, send
from tests.security.town import ABSENT, SECRETS, SHARED_METER, Town
from tests.support.site import at, record

LISTS = ("alerts", "statements", "conflicts", "set-aside", "notes", "silences", "meters")


def customers(town):
    return {role: town.client(role, ["block"]) for role in sorted(ROLES - ADMIN)}


def text_of(answer):
    if not answer.content.startswith(b"PK"):
        return answer.text
    with zipfile.ZipFile(io.BytesIO(answer.content)) as archive:
        return "".join(archive.read(name).decode() for name in archive.namelist())


def secrets_in(answer):
    text = text_of(answer)
    return [secret for secret in SECRETS if secret in text]


def state_of(town, subject):
    """All that an admin can read about a station, and of the whole installation's settings."""
    kept = ("{station}", "{meter}", "{alert}", "{statement}", "/silences", "/heard", "/sources")
    return {
        route: send(town.site.api, route, call, subject).content
        for route, call in town.calls(subject).items()
        if route.startswith("GET")
        and (subject.station in str(call) or any(k in route for k in kept))
    }


def test_another_station_is_like_one_that_does_not_exist_and_stays_as_it_was(town):
    before, absent_calls = state_of(town, town.other), town.calls(ABSENT)
    assert all(any(secret.encode() in b for b in before.values()) for secret in SECRETS[:4])
    for role, client in customers(town).items():
        for route, call in town.calls(town.other).items():
            answer = send(client, route, call, town.other)
            if call.is_whole or role not in call.roles:
                assert (answer.status_code, secrets_in(answer)) == (403, []), route
                continue
            absent = send(client, route, absent_calls[route], ABSENT)
            assert answer.status_code == absent.status_code, route
            if answer.status_code != 200:
                assert answer.text == _renamed(absent.text, town.other), route
            elif "rejected" in answer.text:
                reason = 'unknown circuit "tower/heating"'
                assert answer.json()["rejected"] == [{"index": 0, "reason": reason}]
            else:
                assert not secrets_in(answer), route
    town.site.compute()
    assert state_of(town, town.other) == before


def _renamed(text, subject):
    for absent, present in zip(ABSENT, subject, strict=True):
        text = text.replace(str(absent), str(present))
    return text


def test_a_customer_does_all_its_own_work_and_sees_nothing_else(town):
    clients = customers(town)
    for name in LISTS:
        assert secrets_in(town.site.api.get(f"/v1/{name}")), name
        answer = clients["viewer"].get(f"/v1/{name}")
        assert answer.json()["items"], name
        assert not secrets_in(answer), name
    for route, call in town.calls(town.own).items():
        if not call.is_whole:
            answer = send(clients[min(call.roles - ADMIN)], route, call, town.own)
            assert (answer.status_code, secrets_in(answer)) == (200, []), route


def test_the_view_changes_no_figure(town):
    client = town.client("billing", ["block"])
    same = ("values", "explain", "detection", "preview", "compare", "{statement}", "evidence")
    for route, call in town.calls(town.own).items():
        if route.endswith(same) and route != "GET /v1/values":
            own, whole = (send(c, route, call, town.own) for c in (client, town.site.api))
            assert text_of(own) == text_of(whole), route
    town.post("corrections/cold-water", source="chp", month="2026-01", temp_c=9, **WHY)
    town.post("sources/chp/outdoor-temperatures", days=[{"day": "2026-01-16", "temp_c": -20}])
    town.site.compute()
    revised = client.post("/v1/statements", json={"station": "block"} | SPAN).json()
    assert revised == town.post("statements", station="block", **SPAN)
    whole = town.post("statements/preview", station="block", **SPAN)
    assert (revised["total"], revised["payable"]) == (whole["total"], whole["payable"])


def test_a_zones_alert_is_hidden_even_from_the_station_that_it_is_filed_under(town):
    (alert,) = town.site.alerts("zone_loss", station="block")
    client = town.client("dispatcher", ["block"])
    assert "zone" not in client.get("/v1/alerts").text
    assert client.post(f"/v1/alerts/{alert['id']}/ack").status_code == 404


def test_what_would_reach_other_stations_is_refused(lite):
    town = Town(lite)
    client = town.client("dispatcher", ["block"])
    assert client.post("/v1/silences", json={"end": town.tomorrow} | WHY).status_code == 403
    mark = {"kind": "shut_off", "source": "chp"} | SPAN | WHY
    assert client.post("/v1/corrections/mark", json=mark).status_code == 403
    check = {"check_circuit": "tower/heating"}
    answer = client.post(f"/v1/statements/{town.own.statement}/compare", json=check)
    assert answer.status_code == 404
    assert "that station has" not in answer.text


def test_a_shared_calculator_shows_only_the_customers_channel(town):
    client = town.client("dispatcher", ["block"])
    assert client.get(f"/v1/meters/{SHARED_METER}").json()["circuits"] == ["block/heating"]
    file = b"Date;Q, GJ\n2025-12-01;7.2\n2025-12-02;7.1\n"

    def upload(meter, **options):
        return client.post("/v1/imports", params={"meter": meter, **options}, content=file)

    # Its one visible channel must not draw in a table that may be the other customer's.
    assert "--circuit" in upload(SHARED_METER).json()["detail"]
    assert upload(SHARED_METER, circuit="block/heating").json()["receipt"]["accepted"] == 2
    assert upload(town.other.meter).text == _renamed(upload(ABSENT.meter).text, town.other)


def test_evidence_keeps_a_frame_only_if_it_is_the_stations_alone(lite):
    town = Town(lite)
    evidence = lite.api.get(f"/v1/statements/{town.own.statement}/evidence")
    assert b"of block".hex() in text_of(evidence)
    assert not secrets_in(evidence)


def test_a_limited_sender_moves_only_its_own_meters(town):
    database, now = town.site.database, datetime.now(UTC)
    serials = (town.own.meter, town.other.meter, SHARED_METER, "unlisted")
    contacts = [Contact(serial, now, "no answer") for serial in serials]
    sent = Parcel("mbus", [], contacts, [Stranger("new", now, "radio")], {"archive": "9"})
    receive(database.limited_to(frozenset({"block"})), sent, "test")
    states = meters.list_meters(database, None, 10).items
    assert [state.id for state in states if state.last_error] == [town.own.meter]
    assert "new" not in [heard.id for heard in meters.list_heard(database, None, 10).items]
    with database.read() as transaction:
        assert stored_meters.cursor(transaction, "archive") is None


def test_a_retry_does_not_store_what_a_limited_sender_sent_for_another_station(lite):
    town = Town(lite)
    forged = record(99, circuit="tower/heating")
    town.client("ingest", ["block"]).post("/v1/readings", json={"readings": [forged]})
    assert town.post("corrections/retry", **WHY)["summary"].startswith("retried 1 reading:")
    assert lite.get("/v1/readings", circuit="tower/heating", start=at(99))["items"] == []


def test_operations_on_the_whole_installation_refuse_a_limited_view(lite):
    town = Town(lite)
    view = lite.database.limited_to(frozenset({"block"}))
    cold = notes.ColdWaterMonth(source="chp", month="2026-01", temp_c=4, **WHY)
    for operation, *arguments in (
        (zones.list_zones, None, 10),
        (zones.zone_balances, "north", *SPAN.values(), "total", "GJ"),
        (logs.list_batches, "block/heating", None, False, None, 10),
        (logs.list_changes, None, None, 10),
        (rejects.list_rejects, None, None, 10),
        (rejects.retry_rejects, rejects.Retry(**WHY), "test"),
        (retract, town.other.batch, "test", "why"),
        (notes.enter_cold_water, cold, "test"),
        (outdoor.list_outdoor, "chp", None, None, None, 10),
        (meters.list_heard, None, 10),
        (meters.list_frames, "block/heating", None, None, None, 10),
        (stations.export_site,),
        (preview, read_site_file(b"stations: []", "site.yaml"), None),
        (keys.list_keys,),
        (keys.create_key, "wider", "viewer"),
        (keys.revoke_keys, "admin"),
        (users.list_users,),
    ):
        with pytest.raises(ForbiddenError):
            operation(view, *arguments)
    with pytest.raises(NotFoundError):  # a view cannot be widened again
        alerts.get_alert(view.limited_to(frozenset({"block", "tower"})), town.other.alert)
