import json

import pytest

from heatbound.errors import InputError
from tests.support.site import at, circuit, record, snapshot, station

QUANTITY = {
    "value",
    "unit",
    "bias",
    "bias_bound",
    "bound",
    "lower",
    "upper",
    "bias_percent",
    "bound_percent",
}


def test_a_period_has_the_published_shape(site):
    site.post(record(0))
    body = site.values(0, 1)
    assert (body["station"], body["pending"]) == ("block", False)
    (period,) = body["periods"]
    assert (period["start"], period["end"], period["complete"], period["flags"]) == (
        at(0),
        at(1),
        True,
        [],
    )
    result = period["circuits"]["heating"]
    assert (
        set(period["heat"]) == set(period["drawn_mass"]) == set(result["supply_mass"]) == QUANTITY
    )
    assert set(result["heat"]) == QUANTITY | {"budget"}
    assert set(result["imbalance"]) == QUANTITY | {"tolerance"}
    assert result["hours"] == {"measured": 1, "interpolated": 0, "missing": 0}
    assert (result["basis"], result["meter_heat"], result["delta_m3"]) == ("recomputed", None, None)


def test_stored_hours_give_what_calculate_gives(site):
    settings = circuit(scheme="open-three-meters", method="gum")
    site.apply(station("block", settings))
    readings = [
        record(h, return_mass_t=9 - h / 4, hot_water_mass_t=1, heat_gj=1.5) for h in range(4)
    ]
    readings.append(record(4, 24, hot_water_mass_t=0, heat_gj=30, resolution={"heat_gj": 0.1}))
    site.post(*readings)
    calculation = site.api.post(
        "/v1/calculate", json={"circuit": settings, "readings": readings}
    ).json()
    assert len(calculation["periods"]) == 5
    for expected, span in ((calculation["total"], (0, 28)), (calculation["periods"][3], (3, 4))):
        served = site.total(*span)
        assert served["flags"] == expected["flags"]
        assert served["heat"].pop("budget") == pytest.approx(expected["heat"].pop("budget"))
        for name in ("heat", "drawn_mass", "imbalance", "delta_m3"):
            assert served[name] == pytest.approx(expected[name])


def test_missing_is_never_zero(site):
    site.post(record(0))
    first, second = site.values(0, 2, "hour")["periods"]
    assert (second["heat"], second["drawn_mass"], second["complete"]) == (None, None, False)
    (both,) = site.values(0, 2)["periods"]
    assert (both["heat"], both["complete"], both["flags"]) == (first["heat"], False, ["missing"])


def test_a_station_adds_its_circuits_values_and_bounds(site):
    site.apply(station("block", circuit("dhw", scheme="open-two-meters", method="mi-2553")))
    site.post(record(0, return_mass_t=9), record(0, circuit="block/dhw", return_mass_t=6))
    (period,) = site.values(0, 1)["periods"]
    for name in ("heat", "drawn_mass"):
        parts = [result[name] for result in period["circuits"].values()]
        for key in ("value", "bias", "bound", "upper"):
            assert period[name][key] == pytest.approx(sum(part[key] for part in parts))
        weights = [part["value"] - part["bias"] for part in parts]  # MI 2553 (3.25), (3.26)
        weighted = sum(part["bound_percent"] * w for part, w in zip(parts, weights, strict=True))
        assert period[name]["bound_percent"] == pytest.approx(weighted / sum(weights))


@pytest.mark.parametrize(("unit", "gj"), [("Gcal", 4.1868), ("MWh", 3.6), ("kWh", 0.0036)])
def test_every_figure_of_heat_is_in_the_unit_asked_for(lite, unit, gj):
    lite.post(record(0, heat_gj=1.25, return_mass_t=9))
    plain, converted = lite.total(0, 1), lite.total(0, 1, unit=unit)
    assert (converted["heat"]["unit"], converted["drawn_mass"]) == (unit, plain["drawn_mass"])
    for key in ("value", "bound", "bias", "bias_bound", "upper"):
        assert converted["heat"][key] * gj == pytest.approx(plain["heat"][key])
    assert converted["heat"]["budget"]["closed"] * gj == pytest.approx(plain["heat"]["bound"])
    assert converted["meter_heat"] * gj == pytest.approx(1.25)


@pytest.mark.parametrize(("month", "day", "hours"), [("2026-03", 29, 23), ("2025-10", 26, 25)])
def test_days_and_months_are_the_stations_own(site, month, day, hours):
    site.apply(station("tartu", timezone="Europe/Tallinn"))
    site.post(
        record(
            0, circuit="tartu/heating", start=f"{month}-20T00:00:00Z", end=f"{month}-31T23:00:00Z"
        )
    )
    days = site.results(f"{month}-{day - 1}", f"{month}-{day + 2}", "day", station="tartu")
    assert [result["hours"]["interpolated"] for result in days] == [24, hours, 24]
    hourly = site.values(f"{month}-{day}", f"{month}-{day + 1}", "hour", "tartu")["periods"]
    assert len({period["start"] for period in hourly}) == hours
    months = site.values("2025-09-20", "2025-11-02", "month", "tartu")["periods"]
    assert [period["end"] for period in months] == [
        "2025-10-01T00:00:00+03:00",
        "2025-11-01T00:00:00+02:00",
        "2025-11-02T00:00:00+02:00",
    ]


def test_a_zone_off_the_whole_hour_has_its_own_hours(site):
    site.apply(station("delhi", timezone="Asia/Kolkata"))
    site.post(record(0.5, circuit="delhi/heating"))
    (period,) = site.values(0.5, 1.5, "hour", "delhi")["periods"]
    assert (period["start"], period["flags"]) == ("2026-01-15T03:00:00+05:30", [])


def test_pending_holds_until_the_worker_has_been_and_only_for_the_range_affected(site):
    site.post(snapshot(0, heat_total_gj=400), snapshot(1, heat_total_gj=401))
    site.post(snapshot(11, heat_total_gj=411), compute=False)
    assert [site.values(*span)["pending"] for span in ((3, 4), (-9, -5), (20, 30))] == [
        True,
        False,
        False,
    ]
    site.compute()
    assert site.total(3, 4)["heat"]["value"] == pytest.approx(1)


def test_late_readings_turn_interpolated_hours_into_measured_ones(site):
    site.post(*(snapshot(hour, heat_total_gj=400 + hour) for hour in (0, 4, 800, 801)))
    assert site.total(0, 4)["hours"]["interpolated"] == 4
    site.post(
        *(snapshot(hour, heat_total_gj=count) for hour, count in ((1, 403), (2, 403), (3, 404)))
    )
    hours = site.results(0, 4)
    assert [(hour["heat"]["value"], hour["hours"]["measured"]) for hour in hours] == [
        (3, 1),
        (0, 1),
        (1, 1),
        (0, 1),
    ]


def test_a_setting_holds_from_its_date_and_bounds_add_across_a_change_of_method(site):
    site.post(*map(record, range(4)))
    before = site.results(0, 4)
    with pytest.raises(InputError, match="--from"):
        site.apply(station("block", circuit(method="gum")))
    site.apply(station("block", circuit(method="gum")), since=at(2))
    assert [site.values(*span)["pending"] for span in ((0, 1), (2, 3))] == [False, True]
    site.compute()
    after = site.results(0, 4)
    assert after[:2] == before[:2]
    assert after[2]["heat"]["bound"] < before[2]["heat"]["bound"]
    assert site.total(0, 4)["heat"]["bound"] == pytest.approx(
        sum(hour["heat"]["bound"] for hour in after)
    )
    site.apply(station("block", circuit()), since="always")
    site.compute()
    assert site.results(0, 4) == before


def test_a_billing_run_pages_through_every_station(site):
    site.apply(station("a"), station("c", timezone="Asia/Yekaterinburg"))
    site.post(record(0))
    first = site.get("/v1/values", start="2026-01-15", end="2026-01-16", limit=2)
    second = site.get("/v1/values", start="2026-01-15", end="2026-01-16", cursor=first["next"])
    a, block, c = first["items"] + second["items"]
    assert (a["total"]["heat"], second["next"]) == (None, None)
    assert block == {
        "station": "block",
        "pending": False,
        "total": site.values(0, 24)["periods"][0],
    }
    assert c["total"]["start"] == "2026-01-15T00:00:00+05:00"


def test_stations_are_listed_with_their_circuits(site):
    (listed,) = site.get("/v1/stations")["items"]
    assert (listed["id"], listed["timezone"]) == ("block", "Europe/Moscow")
    assert [(c["id"], c["method"]) for c in listed["circuits"]] == [("heating", "gost-8.728")]


@pytest.mark.parametrize(
    ("query", "status", "cause"),
    [
        ("block/values?start=2026-01-15T00:30:00Z&end=2026-01-16", 422, "not on a whole hour"),
        ("block/values?start=2026-01-15T00:00:00&end=2026-01-16", 422, "no UTC offset"),
        ("block/values?start=2026-01-15T00:00:00+03:00&end=2026-01-16", 422, "%2B"),
        ("block/values?start=2026-01-16&end=2026-01-16", 422, "must be after"),
        ("block/values?start=0001-01-01&end=2026-01-16", 422, "years 1990"),
        ("block/values?start=2000-01-01&end=2026-01-16&step=hour", 422, "10,000 periods"),
        ("block/values?start=2026-01-15&end=2026-01-16&unit=BTU", 422, "unit: expected 'GJ'"),
        ("block/values?start=2026-01-15", 422, "end: is required"),
        ("no%00where/values?start=2026-01-15&end=2026-01-16", 404, "there is no station"),
    ],
)
def test_a_bad_request_is_a_problem_that_names_its_cause(site, query, status, cause):
    answer = site.api.get(f"/v1/stations/{query}")
    assert (answer.status_code, answer.headers["content-type"]) == (
        status,
        "application/problem+json",
    )
    assert answer.json()["status"] == status
    assert cause in answer.json()["detail"]


@pytest.mark.parametrize("path", ["stations?", "alerts?", "readings?circuit=block/heating&"])
@pytest.mark.parametrize("paging", ["cursor=%FF", "cursor=W10", "limit=1001", "limit=0"])
def test_bad_paging_is_refused(lite, path, paging):
    assert lite.api.get(f"/v1/{path}{paging}").status_code == 422


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        ({"circuit": circuit(shceme=1), "readings": [record(0)]}, "circuit.shceme: unknown key"),
        (
            {"circuit": circuit(), "readings": [record(0), record(1, heat_gj="1")]},
            "readings[1]: heat_gj",
        ),
        ({"circuit": circuit(), "readings": [snapshot(0)]}, "expected an archive record"),
        ({"circuit": circuit(), "readings": []}, "1 to 10,000"),
        ({"circuit": None, "readings": [record(0)]}, "circuit: expected keys"),
        ([], "expected {"),
    ],
)
def test_calculate_names_what_is_wrong(lite, body, cause):
    answer = lite.api.post("/v1/calculate", content=json.dumps(body))
    assert answer.status_code == 422
    assert cause in answer.json()["detail"]
