import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

from heatbound.operations import statements as reading
from heatbound.operations.issue_statement import StatementRequest
from heatbound.operations.issue_statement import issue as issue_directly
from tests.support.billing import (
    RULES,
    agree,
    amounts,
    april,
    counter,
    days,
    issue,
    mark,
    send,
    span,
    weather,
)
from tests.support.site import circuit, station


def is_out_of_date(site, statement):
    listed = site.get("/v1/statements", station="block")["items"]
    assert site.get(f"/v1/statements/{statement['id']}") in listed
    return next(item["out_of_date"] for item in listed if item["id"] == statement["id"])


def causes(statement):
    return [cause["code"] for cause in statement["change"]["causes"]]


def test_the_total_is_what_the_values_route_serves(site):
    agree(site, circuit(), circuit("dhw", scheme="open-two-meters"), unit="MWh", basis="meter")
    stuck = [span(h, 1, 0.3, return_temp_c=60 + h % 5) for h in range(-20, 10)]
    steps = [
        counter(h + 0.3, circuit="block/dhw", heat_total_gj=900 + h / 3, supply_temp_c=70.0)
        for h in range(-50, 800, 7)
    ]
    site.post(*stuck, *days(range(3, 30), return_mass_t=230.0), *steps)
    statement = issue(site)
    assert statement["total"] == site.values(april(0), april(720), unit="MWh")["periods"][0]
    assert "stuck_sensor" in statement["total"]["flags"]


def test_late_data_gives_a_revision_beside_the_unchanged_first(site):
    agree(site, **RULES)
    site.post(*days(range(28)))
    preview = send(site, "statements/preview", {"station": "block", "month": "2026-04"})
    assert site.get("/v1/statements")["items"] == []
    first = issue(site)
    assert preview.items() <= first.items()
    assert issue(site) == first and not is_out_of_date(site, first)

    site.post(*days([28, 29], 10), compute=False)
    assert is_out_of_date(site, first)
    assert "await computing" in issue(site, 409)
    second = issue(site)
    assert (second["revision"], second["supersedes"]) == (2, first["id"])
    change = second["change"]["payable"]
    assert [change[k] for k in ("measured", "substituted", "total")] == [
        "20.000",
        "-14.400",
        "5.600",
    ]
    assert second["change"]["causes"][0]["figures"]["added"] == 2
    later = {"out_of_date": True, "superseded_by": second["id"]}
    assert site.get(f"/v1/statements/{first['id']}") == first | later


def test_whatever_alters_a_statement_marks_it_and_is_named(site):
    terms = {**RULES, "indoor_temp_c": 18}
    agree(site, **terms)
    site.post(*days(range(27)))
    batch = site.post(*days([27], 9))["batch"]
    meter = {"id": "7", "circuit": "block/heating"}
    steps = {
        "cause_readings": lambda: send(site, f"batches/{batch}/retract", {"reason": "wrong"}),
        "cause_note": lambda: mark(site, "shut_off", 696, 24),
        "cause_outdoor": lambda: weather(site, range(-15, 15)),
        "cause_meters": lambda: agree(site, **terms, meters=[meter]),
        "cause_contract": lambda: agree(site, **terms, customer="New name"),
        "cause_settings": lambda: agree(site, circuit(method="gum"), **terms, customer="New name"),
    }
    statement = issue(site)
    for cause, step in steps.items():
        step()
        assert is_out_of_date(site, statement), cause
        statement = issue(site)
        assert causes(statement) == [cause]


def test_a_counter_read_long_after_the_period_marks_it(site):
    site.post(counter(0, heat_total_gj=100.0), counter(700, heat_total_gj=800.0))
    statement = issue(site)
    site.post(counter(2000, heat_total_gj=2100.0))
    assert is_out_of_date(site, statement)
    revised = issue(site)
    assert (amounts(revised, "total"), causes(revised)) == (["720.000"], ["cause_neighbours"])


def test_what_alters_nothing_marks_nothing_and_listing_stays_cheap(site, monkeypatch):
    meter = {"id": "7", "circuit": "block/heating", "verified": ["2024-01-10"]}
    agree(site, **RULES, meters=[meter])
    site.post(*days(meter="7"))
    statement = issue(site)
    computed, compose = [], reading.compose
    monkeypatch.setattr(reading, "compose", lambda inputs: computed.append(1) or compose(inputs))

    site.post(*days(meter="7"), *days(range(33, 36), meter="7"))
    assert not is_out_of_date(site, statement) and not computed
    site.post(*days([-1, 30], meter="7"))
    weather(site, [0] * 30)
    renewed = meter | {"verified": ["2024-01-10", "2026-06-01"]}
    agree(site, circuit(method="gum"), customer="Next", since=april(720), meters=[renewed])
    assert not is_out_of_date(site, statement) and len(computed) == 1
    assert issue(site) == statement


def test_refusals(lite):
    lite.post(*days())
    first = issue(lite)
    assert f"statement {first['id']}" in issue(lite, 409, start="2026-04-30", end="2026-05-02")
    assert "not over" in issue(lite, 409, month="2098-01")
    assert "no station" in issue(lite, 404, station="nowhere")
    assert "2026-01" in issue(lite, 422, month="2026-13")
    assert "either" in issue(lite, 422, month="2026-04", start="2026-04-01", end="2026-05-01")
    assert "at most" in issue(lite, 422, start="2020-04-01", end="2026-01-01")
    assert lite.api.get("/v1/statements/99999999999999999999999").status_code == 404


def test_a_void_statement_stays_readable_and_frees_its_period(site):
    first = issue(site)
    site.post(*days())
    second = issue(site)
    send(site, f"statements/{first['id']}/void", {"reason": "wrong"}, 409)
    send(site, f"statements/{second['id']}/void", {"reason": " "}, 422)
    void = send(site, f"statements/{second['id']}/void", {"reason": "wrong period"})
    assert void == second | {"void": void["void"]} and void["void"]["by"] == "key admin"
    send(site, f"statements/{second['id']}/void", {"reason": "again"}, 409)
    third = issue(site, start="2026-04-10", end="2026-04-20")
    assert (third["revision"], third["supersedes"]) == (1, None)
    assert site.get("/v1/statements", state="void")["items"] == [void]
    assert site.get("/v1/statements", state="standing")["items"] == [third]


def test_requests_at_once_give_one_statement_each_and_a_follower_misses_none(site):
    names = ["block", "b", "c"]
    site.apply(*map(station, names))
    ready, seen = threading.Barrier(6), []

    def ask(name):
        ready.wait()
        request = StatementRequest(station=name, month="2026-04")
        return issue_directly(site.database, request, "test").stored.id

    with ThreadPoolExecutor(6) as pool:
        asked, is_last = [pool.submit(ask, name) for name in names * 2], False
        while not is_last:
            is_last = all(each.done() for each in asked)
            page = site.get("/v1/statements", after=max(seen, default=0))
            seen += [item["id"] for item in page["items"]]
    ids = [each.result() for each in asked]
    assert ids[:3] == ids[3:] and seen == sorted(ids[:3]) == [1, 2, 3]


@pytest.mark.parametrize(
    ("role", "reads", "writes"),
    [("billing", 200, 200), ("viewer", 200, 403), ("dispatcher", 200, 403), ("ingest", 403, 403)],
)
def test_roles(lite, role, reads, writes):
    agree(lite)
    client, number = lite.client(role), issue(lite)["id"]
    for path in ("", f"/{number}", f"/{number}/evidence", "/export?month=2026-04"):
        assert client.get(f"/v1/statements{path}").status_code == reads
    for path, body in {
        "statements": {"station": "block", "month": "2026-04"},
        "statements/close": {"month": "2026-04"},
        f"statements/{number}/void": {"reason": "wrong"},
        "sources/chp/outdoor-temperatures": {"days": [{"day": "2026-04-01", "temp_c": 1}]},
    }.items():
        assert client.post(f"/v1/{path}", json=body).status_code == writes


def test_closing_a_month_issues_what_is_ready_and_says_why_the_rest_is_not(site):
    names = ["block", "gap", "twice", "lapsed", "leaky"]
    meter = {"id": "7", "circuit": "lapsed/heating", "verified": "2020-01-01"}
    site.apply(*map(station, names), station("loadless", contract=RULES), meters=[meter])
    site.post(
        *(day for name in names for day in days(range(29), circuit=f"{name}/heating")),
        *(day for n in ("block", "twice", "lapsed") for day in days([29], circuit=f"{n}/heating")),
        *days([3], 9, circuit="twice/heating"),
        *(span(h, 1, circuit="leaky/heating", return_mass_t=8.0) for h in range(696, 720)),
    )

    def close(**request):
        body = {"month": "2026-04", **request}
        first = send(site, "statements/close", body, limit=4)
        items = first["items"] + send(site, "statements/close", body, cursor=first["next"])["items"]
        return {
            i["station"]: "+".join({r["kind"] for r in i["reasons"]}) or i["outcome"] for i in items
        }

    held = {
        "gap": "missing_hours",
        "twice": "conflict",
        "lapsed": "verification_expired",
        "leaky": "open_leak",
        "loadless": "refused",
    }
    assert close() == held | {"block": "issued"}
    assert close(accept=["missing_hours"]) == held | {"block": "unchanged", "gap": "issued"}
    site.post(*days([29], circuit="gap/heating"))
    assert close() == held | {"block": "unchanged", "gap": "revised"}


def test_disputes(lite):
    agree(lite, circuit(), circuit("check"), unit="Gcal", circuits={"check": {"billed": False}})
    lite.post(*days(), *days(range(29), 7.0, circuit="block/check"))
    path = f"statements/{issue(lite)['id']}/compare"
    # Class C at 30 K and 10.36 m³/h: 2 + 4 · 3/30 + 0.01 · 72/10.36 = 2.47 % of 216 Gcal.
    near = send(lite, path, {"value": 222, "bound": 4})
    assert (near["en"], near["agrees"]) == (pytest.approx(6 / (5.335**2 + 16) ** 0.5, 1e-3), True)
    far = send(lite, path, {"value": 222 * 4.1868, "unit": "GJ"})
    assert (far["agrees"], far["remarks"][0]["code"]) == (False, "taken_as_exact")
    assert "24 h" in send(lite, path, {"check_circuit": "block/check"}, 409)["detail"]
    lite.post(*days([29], 7.0, circuit="block/check"))
    check = send(lite, path, {"check_circuit": "block/check"})
    assert (check["difference"], check["agrees"]) == (pytest.approx(-6), True)
    for wrong in ({}, {"check_circuit": "block/heating"}, {"value": 1, "bound": -1}):
        send(lite, path, wrong, 422)
