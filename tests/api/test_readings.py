import json

import pytest
from sqlalchemy import select

from heatbound.store import schema
from tests.support.site import at, record, snapshot


def counts(receipt):
    return receipt["accepted"], receipt["duplicates"], receipt["conflicts"]


def stored(site, **parameters):
    return site.get("/v1/readings", circuit="block/heating", **parameters)


def rejects(site):
    with site.database.read() as transaction:
        return transaction.execute(select(schema.rejects).order_by("id")).all()


def test_readings_come_back_as_posted_and_oldest_first(site):
    readings = [
        record(0, meter="007", faults=["T#", 4], resolution={"supply_mass_t": 0.01}),
        snapshot(0.5, heat_total_gj=400.5, meter_time=at(0.6)),
        record(1, fault_hours={"no_power": 0.25}, working_hours=0.75),
    ]
    receipt = site.post(*reversed(readings))
    assert (counts(receipt), receipt["rejected"]) == ((3, 0, 0), [])
    assert stored(site) == {"items": readings, "next": None}
    assert stored(site, start=at(0.5), end=at(1))["items"] == [readings[1]]


def test_pages_hold_every_reading_once(site):
    readings = [record(hour, meter=meter) for hour in range(4) for meter in ("a", "b")]
    site.post(*readings)
    site.post(record(1, meter="a", supply_mass_t=11))
    seen, cursor = [], ""
    while cursor is not None:
        page = stored(site, limit=3, cursor=cursor)
        seen, cursor = seen + page["items"], page["next"]
    assert seen == readings


BAD = [
    (record(1, circuit="block/nowhere"), 'unknown circuit "block/nowhere"'),
    (record(1, circuit=None), "circuit is missing"),
    (record(1, circuit="a\x00b/c"), "unknown circuit"),
    (record(1, suply_temp_c=90), 'unknown field "suply_temp_c"; did you mean "supply_temp_c"?'),
    (record(1, start="2026-01-15T01:00:00"), "start has no UTC offset"),
    (record(1, start="yesterday"), "start is not an ISO 8601 time"),
    (record(1, start=1768428000), "start is not an ISO 8601 time"),
    (record(1, end=at(0)), "is not after start"),
    (record(1, end=at(1)), "is not after start"),
    (record(1, end=None), "needs start and end"),
    (record(1, start="0001-01-01T00:00:00+14:00", end="0001-01-02T00:00:00Z"), "years 1990"),
    (record(1, supply_mass_t="10"), 'supply_mass_t must be a number, not "10"'),
    (record(1, supply_mass_t=True), "supply_mass_t must be a number, not true"),
    (record(1, supply_mass_t=float("nan")), "supply_mass_t is not a finite number"),
    (record(1, supply_mass_t=10**400), "supply_mass_t"),
    (record(1, heat_total_gj=4), "heat_total_gj is not a field of an archive record"),
    (record(1, meter=12345), "meter must be text"),
    (record(1, meter="a\x00b"), "meter must be printable"),
    (record(1, meter="x" * 8192), "meter"),
    (record(1, faults=["\ud800"]), "Unicode"),
    (record(1, fault_hours={"lunch": 1}), "lunch"),
    (record(1, resolution={"heat": 1}), 'resolution names the unknown field "heat"'),
    (snapshot(1, supply_mass_t=1), "supply_mass_t is not a field of a snapshot"),
    (7, "must be an object"),
]


def test_each_bad_reading_is_rejected_by_index_and_kept_while_the_rest_are_stored(site):
    body = json.dumps({"readings": [record(0), *(reading for reading, _ in BAD), record(2)]})
    receipt = site.api.post("/v1/readings", content=body).json()
    assert counts(receipt) == (2, 0, 0)
    assert [entry["index"] for entry in receipt["rejected"]] == list(range(1, len(BAD) + 1))
    for entry, (_, cause) in zip(receipt["rejected"], BAD, strict=True):
        assert cause in entry["reason"]
    assert stored(site)["items"] == [record(0), record(2)]
    kept = rejects(site)
    assert [row.reason for row in kept] == [entry["reason"] for entry in receipt["rejected"]]
    assert json.loads(kept[3].raw) == BAD[3][0]


def test_null_is_unknown_and_any_iso_form_of_a_time_is_taken(site):
    reading = record(0) | {"time": None, "heat_gj": None, "start": "2026-01-14T21:00Z"}
    assert counts(site.post(reading, record(0))) == (1, 1, 0)


@pytest.mark.parametrize(
    "body", [b"", b"{", b"[]", b'{"readings": 1}', b"[" * 100_000, b"\xff\x00"]
)
def test_a_body_that_is_no_batch_is_refused_and_kept(site, body):
    answer = site.api.post("/v1/readings", content=body)
    assert (answer.status_code, answer.headers["content-type"]) == (422, "application/problem+json")
    assert [row.raw for row in rejects(site)] == [body]


def test_too_many_readings_are_refused_whole(lite):
    answer = lite.api.post("/v1/readings", json={"readings": [{}] * 50_001})
    assert (answer.status_code, stored(lite)["items"]) == (413, [])


def test_equal_readings_count_once_within_and_across_batches(site):
    assert counts(site.post(record(0), record(0))) == (1, 1, 0)
    assert counts(site.post(record(0), record(0, return_mass_t=None), record(1))) == (1, 2, 0)
    assert site.total(0, 2)["supply_mass"]["value"] == 20


def test_disjoint_fields_merge(site):
    site.post(record(0, supply_temp_c=None, return_temp_c=None))
    assert site.total(0, 1)["heat"] is None
    assert counts(site.post(record(0, supply_mass_t=None, return_mass_t=None))) == (1, 0, 0)
    assert stored(site)["items"] == [record(0)]
    assert site.total(0, 1)["heat"]["value"] == pytest.approx(1.257, abs=1e-3)


def test_in_a_conflict_the_first_stays_in_force_and_its_hours_are_flagged(site):
    site.post(record(0), record(1))
    for _ in range(2):
        assert counts(site.post(record(0, supply_mass_t=99, heat_gj=5))) == (0, 0, 1)
    first, second = site.results(0, 2)
    assert (first["supply_mass"]["value"], first["meter_heat"]) == (10, None)
    assert (first["flags"], second["flags"]) == (["conflict"], [])
    with site.database.read() as transaction:
        assert len(transaction.execute(select(schema.readings)).all()) == 3


@pytest.mark.parametrize("failed_c", [-127, 0, 850, 3276.7])
def test_an_impossible_temperature_is_set_aside_and_the_counters_stay(lite, failed_c):
    readings = [
        snapshot(
            hour,
            heat_total_gj=400 + hour,
            volume_total_m3=8 * hour,
            supply_temp_c=90,
            return_temp_c=60,
        )
        for hour in range(3)
    ]
    readings[1]["supply_temp_c"] = failed_c
    assert counts(lite.post(*readings)) == (3, 0, 0)
    total = lite.total(0, 2)
    assert (total["heat"]["value"], total["supply_temp_c"]) == (2, 90)
    assert 2 < total["heat"]["bound_percent"] < 3
    assert total["flags"] == ["set_aside"]
    assert stored(lite)["items"] == readings
