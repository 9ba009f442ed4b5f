import pytest
from pytest import approx

from tests.support.site import at, circuit, record, snapshot, station

WHERE = {"circuit": "block/heating"}
OPEN = circuit(scheme="open-two-meters")


def correct(site, route, status=200, **body):
    answer = site.api.post(f"/v1/corrections/{route}", json={"reason": "checked on site", **body})
    assert answer.status_code == status, answer.text
    site.compute()
    return answer.json()


def retract(site, batch, status=200):
    answer = site.api.post(f"/v1/batches/{batch}/retract", json={"reason": "a mistake"})
    assert answer.status_code == status, answer.text
    site.compute()
    return answer.json()


def listed(site, route, **parameters):
    """Fetched an item at a time, so that every list's paging is tried too."""
    items, cursor = [], ""
    while cursor is not None:
        page = site.get(f"/v1/{route}", limit=1, cursor=cursor, **parameters)
        items, cursor = items + page["items"], page["next"]
    return items


def mass(site, start=0, end=1):
    return site.total(start, end)["supply_mass"]["value"]


def counts(*values, meter="A", first=0):
    return [snapshot(first + n, meter=meter, heat_total_gj=v) for n, v in enumerate(values)]


def states(site):
    [history] = listed(site, "readings/history", **WHERE)
    return [arrival["state"] for arrival in history["arrivals"]]


def test_a_replacement_keeps_the_history_and_can_be_undone(site):
    site.post(record(0, supply_mass_t=100.0, resolution={"supply_mass_t": 0.1}))
    done = correct(site, "reading", **WHERE, start=at(0), values={"supply_mass_t": 10})
    assert done["summary"] == "replaced supply_mass_t 100.0 → 10.0"
    assert (mass(site), states(site)) == (10, ["overruled", "in_force"])
    assert listed(site, "readings", **WHERE) == [record(0, resolution={"supply_mass_t": 0.1})]
    retract(site, done["batch"])
    assert (mass(site), states(site)) == (100, ["in_force", "retracted"])
    [entry] = listed(site, "batches", corrections=True, **WHERE)
    batch = entry["batch"]
    assert (batch["actor"], batch["reason"]) == ("key admin", "checked on site")
    assert (batch["retracted"]["reason"], entry["circuits"]) == ("a mistake", ["block/heating"])
    retract(site, done["batch"], 409)
    retract(site, 10**30, 404)


@pytest.mark.parametrize(
    "change, status, cause",
    [
        ({"start": at(5)}, 404, "no such reading"),
        ({"meter": None}, 422, "several readings begin then"),
        ({"values": {"supply_mass_t": 10}}, 409, "already"),
        ({"values": {"supply_temp_c": 900}}, 422, "cannot be 900"),
        ({"values": {"supply_mass": 9}}, 422, "supply_mass_t"),
        ({"values": {"supply_mass_t": None}}, 422, "needs a value"),
        ({"values": {"meter": "C"}}, 422, "which reading"),
        ({"reason": " "}, 422, "give a reason"),
    ],
)
def test_a_refused_replacement_leaves_no_batch(lite, change, status, cause):
    lite.post(record(0, meter="A"), record(0, meter="B"))
    body = {**WHERE, "start": at(0), "meter": "A", "values": {"supply_mass_t": 9}, **change}
    assert cause in correct(lite, "reading", status, **body)["detail"]
    assert len(listed(lite, "batches")) == 1
    assert len(listed(lite, "readings/history", **WHERE)) == 2


@pytest.mark.parametrize("keep, kept_t", [("stored", 10), ("latest", 12), ("second", 11)])
def test_a_conflict_is_resolved_for_any_side(site, keep, kept_t):
    batches = [
        site.post(*(record(hour, supply_mass_t=mass_t) for hour in range(3)))["batch"]
        for mass_t in (10.0, 11.0, 12.0)
    ]
    conflicts = listed(site, "conflicts")
    assert [a["differs_in"] for a in conflicts[2]["arrivals"]] == [[], *[["supply_mass_t"]] * 2]
    keep = batches[1] if keep == "second" else keep
    correct(site, "conflicts", **WHERE, start=at(0), keep=keep)
    assert [c["in_force"]["start"] for c in listed(site, "conflicts", **WHERE)] == [at(1), at(2)]
    done = correct(site, "conflicts", **WHERE, start=at(0), end=at(3), keep=keep)
    assert (mass(site, 0, 3), listed(site, "conflicts")) == (3 * kept_t, [])
    assert "conflict" not in site.total(0, 3)["flags"]
    correct(site, "conflicts", 404, **WHERE, start=at(0), keep=keep)
    retract(site, done["batch"])
    assert (mass(site, 1, 3), len(listed(site, "conflicts"))) == (20, 2)


def test_retracting_names_the_batches_that_repeated_its_readings(site):
    def post(*hours):
        readings = [record(hour, supply_mass_t=10.0) for hour in hours]
        return site.api.post("/v1/readings", json={"readings": readings}).json()["batch"]

    first, overlapping, between, again = post(0, 2), post(2, 3), post(1), post(0)
    [advice] = retract(site, again)["advice"]
    assert advice == f"The readings that it only repeated stay in force, in batch {first}."
    assert mass(site, 0, 4) == 40
    [advice] = retract(site, first)["advice"]
    assert f"repeated in batch {overlapping}." in advice
    assert "send them again" in advice
    assert mass(site, 0, 4) == 20
    post(2, 3)
    site.compute()
    assert mass(site, 0, 4) == 30
    assert retract(site, between)["advice"] == []


def test_retracting_names_the_corrections_that_outlive_it(site):
    batch = site.post(record(0))["batch"]
    later = correct(site, "reading", **WHERE, start=at(0), values={"supply_mass_t": 9})["batch"]
    assert retract(site, batch)["advice"][0].endswith(f": batch {later}.")


SWAP = {
    **WHERE,
    "old_meter": "A",
    "removed": at(1.5),
    "closing": {"heat_total_gj": 401.5},
    "new_meter": "B",
    "opening": {"heat_total_gj": 6999.5},
}


def test_a_swap_closes_the_gap_between_two_meters(site):
    site.post(*counts(400, 401), *counts(7000, 7001, meter="B", first=2))
    assert site.total(0, 3)["heat"]["value"] == approx(2)
    done = correct(site, "swap", **SWAP)
    total = site.total(0, 3)
    assert (total["heat"]["value"], total["hours"]["missing"], done["advice"]) == (approx(3), 0, [])
    correct(site, "swap", 409, **SWAP)
    retract(site, done["batch"])
    assert site.total(0, 3)["heat"]["value"] == approx(2)


@pytest.mark.parametrize(
    "change, advice",
    [
        ({"closing": {"heat_total_gj": 95.9}}, "check its digits and unit"),
        ({"old_meter": "a"}, "check its serial"),
        ({"closing": {"volume_total_m3": 5}}, "closing heat_total_gj is not given"),
        ({}, f"give meter A `until: {at(1.5)}`"),
        ({}, f"list meter B for block/heating with `from: {at(1.5)}`"),
    ],
)
def test_a_swap_says_what_to_check(lite, change, advice):
    lite.apply(meters=[{"id": "A", **WHERE}])
    lite.post(*counts(400, 401))
    assert advice in " ".join(correct(lite, "swap", **SWAP | change)["advice"])


@pytest.mark.parametrize(
    "change, advice",
    [
        ({"new_meter": "8"}, "those of B begin after the swap"),
        ({"removed": at(24)}, "The new meter has earlier counts"),
    ],
)
def test_a_swap_that_leaves_the_gap_open_says_so(lite, change, advice):
    lite.post(*counts(400, 401), *counts(7000, 7001, meter="B", first=2))
    assert advice in " ".join(correct(lite, "swap", **SWAP | change)["advice"])
    assert lite.total(0, 3)["hours"]["missing"] > 0


def test_a_swap_may_lie_in_time_marked_invalid(lite):
    lite.post(*counts(400, 401), *counts(7000, 7001, meter="B", first=2))
    correct(lite, "mark", kind="invalid", circuits=["block"], start=at(1), end=at(2))
    correct(lite, "swap", **SWAP)
    assert lite.total(0, 3)["heat"]["value"] == approx(2)


def test_a_swap_or_a_leak_in_the_future_is_refused(lite):
    assert "future" in correct(lite, "swap", 422, **SWAP | {"removed": "2082-01-15"})["detail"]
    leak = {**WHERE, "start": "2082-01-15", "end": "2082-01-16", "mass_t": 1}
    assert "future" in correct(lite, "leak", 422, **leak)["detail"]
    assert listed(lite, "batches") == []


def test_a_swap_whose_counts_would_be_ignored_is_refused(lite):
    lite.apply(meters=[{"id": "A", **WHERE, "until": at(1)}])
    assert "out of service" in correct(lite, "swap", 409, **SWAP)["detail"]
    correct(lite, "swap", 422, **SWAP | {"installed": at(1)})
    lite.apply(
        meters=[{"id": "A", **WHERE, "until": at(1.5)}, {"id": "B", **WHERE, "from": at(1.5)}]
    )
    lite.post(*counts(400, 401), *counts(7000, meter="B", first=2))
    assert correct(lite, "swap", **SWAP)["advice"] == []
    assert lite.total(0, 2)["heat"]["value"] == approx(2)


def test_a_declared_leak_counts_as_the_records_own_would_and_only_once(site):
    site.post(*(record(h, return_mass_t=9.5) for h in (0, 1)))
    site.post(*(record(h, return_mass_t=9.5, leak_mass_t=0.5) for h in (2, 3)))
    before = site.total(0, 2)
    leak = {**WHERE, "start": at(0), "end": at(2), "mass_t": 1}
    done = correct(site, "leak", **leak)
    assert site.total(0, 2) == site.total(2, 4) != before
    correct(site, "leak", 409, **leak)
    [note] = listed(site, "notes", **WHERE)
    assert (note["kind"], note["start"], note["value"]) == ("leak", at(0), 1)
    retract(site, done["batch"])
    assert (site.total(0, 2), listed(site, "notes")) == (before, [])


@pytest.mark.parametrize("kind", ["invalid", "shut_off"])
def test_time_is_marked_for_many_circuits_each_on_its_own_clock(site, kind):
    site.apply(station("east", circuit(), circuit("dhw"), timezone="Asia/Omsk", source="chp"))
    site.post(record(0), record(-3, circuit="east/dhw"))
    day = {"start": "2026-01-15", "end": "2026-01-16"}
    before = site.results(-4, 25, station="east", circuit="dhw")
    done = correct(site, "mark", kind=kind, circuits=["block", "east/dhw"], source="chp", **day)
    assert done["summary"].endswith("in 3 circuits")
    hours = site.results(-4, 25, station="east", circuit="dhw")
    assert [kind in hour["flags"] for hour in hours] == [False] + [True] * 24 + [False] * 4
    assert (site.total(0, 1)["heat"] is None) == (kind == "invalid")
    retract(site, done["batch"])
    assert site.results(-4, 25, station="east", circuit="dhw") == before


def test_a_mark_with_one_wrong_name_marks_nothing(lite):
    mark = {"kind": "invalid", "start": at(0), "end": at(1)}
    correct(lite, "mark", 404, circuits=["block", "block/typo"], **mark)
    correct(lite, "mark", 404, source="typo", **mark)
    correct(lite, "mark", 422, **mark)
    correct(lite, "mark", 422, circuits=["block"], **mark | {"end": at(0)})
    assert listed(lite, "batches") == []


def test_cold_water_holds_for_every_station_of_a_source_even_a_later_one(site):
    def add(name, **fields):
        site.apply(station(name, OPEN, **fields))
        site.post(*(record(h, circuit=f"{name}/heating", return_mass_t=5.0) for h in (407, 408)))

    def heats(name):
        return [hour["heat"]["value"] for hour in site.results(407, 409, station=name)]

    add("first", source="chp")
    add("other", source="boiler")
    usual = heats("other")
    done = correct(site, "cold-water", source="chp", month="2026-01", temp_c=15)
    add("later", source="chp")
    # Hour 408 is the first of February. Five tonnes came 10 K warmer.
    expected = [approx(usual[0] - 5 * 10 * 0.00419, abs=1e-3), usual[1]]
    assert (heats("first"), heats("later"), heats("other")) == (expected, expected, usual)
    assert listed(site, "notes", circuit="later/heating")[0]["end"] == "2026-02-01T00:00:00"
    retract(site, done["batch"])
    assert (heats("first"), heats("later")) == (approx(usual), approx(usual))


def test_entering_a_months_cold_water_again_says_what_it_replaces(lite):
    lite.apply(station("first", OPEN, source="chp"))
    entries = [("2026-01", 15), ("2026-02", 3), ("2026-01", 4), ("2026-01", 6)]
    done = [correct(lite, "cold-water", source="chp", month=m, temp_c=t) for m, t in entries]
    replaced = [[f"It takes the place of the {t} °C entered before."] for t in (15, 4)]
    assert [each["advice"] for each in done] == [[], [], *replaced]


def test_shutting_off_says_that_time_with_no_data_becomes_zero(lite):
    done = correct(lite, "mark", kind="shut_off", circuits=["block"], start=at(0), end=at(2))
    assert "counts as zero heat" in done["advice"][0]
    assert lite.total(0, 2)["heat"]["value"] == 0


def test_retracting_names_the_retry_that_stored_its_rejected_readings(site):
    batch = site.post(record(0, circuit="new/heating"), record(1, circuit="new/heating"))["batch"]
    site.apply(station("new"))
    retry = correct(site, "retry")["batch"]
    [advice] = retract(site, batch)["advice"]
    assert advice == f"Its rejected readings were retried, and stay in force in batch {retry}."
    assert site.total(0, 2, station="new")["supply_mass"]["value"] == 20


def test_rejected_readings_are_stored_once_their_circuit_exists(site):
    site.post(record(0, circuit="new/heating"), record(0, circuit="never/heating"), {"time": 7})
    assert [entry["index"] for entry in listed(site, "rejected")] == [0, 1, 2]
    correct(site, "retry", 409)
    site.apply(station("new"))
    done = correct(site, "retry")
    assert done["advice"] == ["Still unknown: never/heating."]
    assert site.total(0, 1, station="new")["supply_mass"]["value"] == 10
    assert listed(site, "rejected")[1]["raw"] == '{"time":7}'
    correct(site, "retry", 409)
    retract(site, done["batch"])
    assert (site.total(0, 1, station="new")["heat"], len(listed(site, "rejected"))) == (None, 3)


def test_values_that_are_set_aside_are_listed_with_their_cause(site):
    site.apply(station("other"))
    site.post(*counts(400, 401, 0, 403, 90000, 405, 406, 0.4, 1.4, 2.4, 0))
    site.post(record(3000, circuit="other/heating", supply_temp_c=-273.0, return_temp_c=0.0))
    found = [(e["start"], e["value"], e["cause"]) for e in listed(site, "set-aside")]
    assert found == [
        (at(2), 0, "glitch"),
        (at(4), 90000, "glitch"),
        (at(7), 0.4, "jump"),
        (at(10), 0, "glitch"),
        (at(3000), 0, "impossible"),
        (at(3000), -273, "impossible"),
    ]
    assert len(listed(site, "set-aside", **WHERE, start=at(4), end=at(7))) == 1


def test_changes_of_settings_are_listed(site):
    site.apply(station("block", circuit(basis="meter")), since=at(1))
    newest, _ = listed(site, "changes", subject="block/heating")
    assert (newest["actor"], newest["details"]) == ("test", ["basis: auto → meter"])


@pytest.mark.parametrize(
    "role, reads, corrects",
    [("viewer", 200, 403), ("ingest", 403, 403), ("dispatcher", 200, 422), ("billing", 200, 422)],
)
def test_roles(lite, role, reads, corrects):
    client = lite.client(role)
    for name in ("batches", "conflicts", "set-aside", "rejected", "notes", "changes"):
        assert client.get(f"/v1/{name}").status_code == reads
    assert client.get("/v1/readings/history", params=WHERE).status_code == reads
    routes = [path for path in lite.app.openapi()["paths"] if "/corrections/" in path]
    for path in (*routes, "/v1/batches/1/retract"):
        assert client.post(path, json={}).status_code == corrects
