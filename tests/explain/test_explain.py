import json
import math

import pytest

from heatbound.explain.words import FLAG_MEANINGS, TERM_MEANINGS
from heatbound.hours.flags import Flag
from heatbound.hours.table import TERMS
from heatbound.operations.retract import retract
from tests.support.site import INSTRUMENTS, at, circuit, record, snapshot, station

PATH = "/v1/stations/block/explain"
FIGURES = ("heat", "supply_mass", "return_mass", "drawn_mass", "imbalance")
UNPAIRED_B = {"meter_class": "B", "flow_upper_m3h": 72}


def explained(site, start, end, **parameters):
    parameters |= {"start": at(start), "end": at(end), "circuit": "heating"}
    return site.get(PATH, **parameters)["circuits"][0]


def use(site, since="always", **settings):
    site.apply(station("block", circuit(**settings)), since=since)


def drawing(hour, hours=1, **fields):
    masses = {"supply_mass_t": (10 + hour) * hours, "return_mass_t": (9 + hour / 2) * hours}
    return record(hour, hours, **masses | fields)


def by(key, items):
    return {item[key]: item for item in items}


def test_every_flag_and_term_has_words():
    assert {flag.name.lower() for flag in Flag} <= FLAG_MEANINGS.keys()
    assert {term for terms in TERMS.values() for term in terms} <= TERM_MEANINGS.keys()


@pytest.mark.parametrize("method", ["gost-8.728", "mi-2553", "mi-2553-max", "gum"])
def test_terms_and_parts_add_up_to_the_served_figure(lite, method):
    use(lite, scheme="open-two-meters", method=method)
    long = drawing(3, 6, heat_gj=12, resolution={"heat_gj": 0.1})
    lite.post(*map(drawing, range(3)), long)
    served = lite.total(0, 5, unit="Gcal")
    for figure in FIGURES:
        found = explained(lite, 0, 5, figure=figure, unit="Gcal")
        assert found["result"] == served
        assert sum(term["share_percent"] for term in found["terms"]) == pytest.approx(100)
        sizes = [term["size"] for term in found["terms"]]
        bound = sum(sizes) if method == "mi-2553-max" else math.hypot(*sizes)
        assert bound == pytest.approx(served[figure]["bound"])
        if figure != "imbalance":
            parts = found["stretches"][0]["parts"]
            assert sum(part["value"] for part in parts) == pytest.approx(served[figure]["value"])
    terms = explained(lite, 0, 5, unit="Gcal")["terms"]
    assert {t["name"]: t["size"] for t in terms} == pytest.approx(served["heat"]["budget"])


def test_dated_settings_each_have_their_equation_and_terms(lite):
    use(lite, scheme="open-two-meters")
    use(lite, since=at(2), scheme="open-two-meters", flow_meter="return", method="mi-2553")
    lite.post(*map(drawing, range(4)))
    found = explained(lite, 1, 4)
    old, new = found["stretches"]
    assert (old["since"], old["end"], new["since"]) == (None, at(2), at(2))
    assert old["equation"] == "Q = M1(h1 − h2) + (M1 − M2)(h2 − h_cw)"
    assert new["equation"] == "Q = M2(h1 − h2) + (M1 − M2)(h1 − h_cw)"
    assert new["clauses"] == "GOST R 8.728 (2); MI 2553 (2.2), (2.12)"
    assert by("pipe", old["fluids"])["supply"]["enthalpy_kj_kg"] == pytest.approx(378.15, abs=0.01)
    # Across a change of method the bounds add, so each method's share is its own hours' bound.
    share = sum(t["share_percent"] for t in found["terms"] if t["method"] == "gost-8.728")
    bounds = [lite.total(1, end)["heat"]["bound"] for end in (2, 4)]
    assert share == pytest.approx(100 * bounds[0] / bounds[1])


def test_readings_come_with_their_batches_conflicts_and_retractions(site):
    first = site.post(record(0), record(1), record(2), record(3))["batch"]
    second = site.post(record(1, supply_temp_c=95.0))["batch"]
    third = site.post(record(2, heat_gj=5.0))["batch"]
    retract(site.database, third, "someone", "the wrong file")
    site.compute()
    found = explained(site, 1, 3)
    disputed, restored = found["readings"]
    assert disputed["reading"] == record(1)
    assert [(d["batch"], d["state"], d["differs"]) for d in disputed["deliveries"]] == [
        (first, "in_force", {}),
        (second, "conflict", {"supply_temp_c": 95}),
    ]
    assert restored["deliveries"][1]["state"] == "retracted"
    assert by("id", found["batches"])[third]["retracted"]["reason"] == "the wrong file"
    conflict = by("flag", found["flags"])["conflict"]
    assert (conflict["hours"], conflict["first"]) == (1, at(1))


def test_the_counters_just_outside_are_listed_and_a_glitch_is_named(site):
    totals = {-9: 91, -5: 95, -0.5: 99.5, 0.5: 7e6, 1.5: 101.5, 4: 104, 8: 108}
    site.post(*(snapshot(hour, heat_total_gj=gj) for hour, gj in totals.items()))
    found = explained(site, 0, 3)
    assert [(r["reading"]["time"], r["position"], r["set_aside"]) for r in found["readings"]] == [
        (at(-0.5), "before", []),
        (at(0.5), "inside", ["heat_total_gj"]),
        (at(1.5), "inside", []),
        (at(4), "after", []),
    ]
    assert found["inputs"] == [{"field": "heat_gj", "source": "counters, across gaps", "hours": 3}]
    assert (found["terms"], found["advice"]) == ([], [])  # a bare register has no bound


def test_a_reading_of_a_meter_out_of_service_says_that_it_is_ignored(lite):
    lite.apply(station(), meters=[{"id": "7", "circuit": "block/heating", "until": at(1.2)}])
    lite.post(*(record(hour, meter="7") for hour in range(3)))
    assert [r["in_service"] for r in explained(lite, 0, 3)["readings"]] == [True, True, False]


def test_a_long_list_keeps_what_is_notable(lite):
    lite.post(*(record(h, supply_pressure_mpa=99.0 if h == 20 else 0.8) for h in range(48)))
    found = explained(lite, 0, 48, readings=3)
    assert (found["readings_count"], found["notable_count"]) == (48, 1)
    assert [r["reading"]["start"] for r in found["readings"]] == [at(0), at(20), at(47)]


def test_notes_and_leaks_explain_the_bias(site):
    site.post(record(0, return_mass_t=7.0), record(1, return_mass_t=7.0))
    note = {"circuit": "block/heating", "start": at(0), "end": at(2), "reason": "a burst radiator"}
    answer = site.api.post("/v1/corrections/leak", json=note | {"mass_t": 2})
    site.compute()
    found, batch = explained(site, 0, 2), answer.json()["batch"]
    assert [(n["kind"], n["value"], n["batch"]) for n in found["notes"]] == [("leak", 2, batch)]
    assert by("id", found["batches"])[batch]["reason"] == "a burst radiator"
    assert "a declared leak of 2 t and a leak of 4 t inferred" in found["bias"]
    assert "cold_water" in by("kind", found["assumptions"])
    assert explained(site, 2, 3)["notes"] == []


def test_what_was_assumed_says_so_and_what_was_measured_does_not(lite):
    use(lite, scheme="open-two-meters", contract_pressure_mpa={"supply": 0.8})
    read = {"cold_water_temp_c": 6.0, "supply_pressure_mpa": 0.7, "return_pressure_mpa": 0.4}
    lite.post(drawing(0), drawing(1, **read))
    texts = " ".join(assumption["text"] for assumption in explained(lite, 0, 2)["assumptions"])
    assert "For 1 h the cold water is assumed at 5 °C" in texts
    assert "takes 0.0042 GJ off" in texts
    assert "supply pressure is assumed at 0.8 MPa (the contract's)" in texts
    assert "return pressure is assumed at 0.8 MPa (another pipe's)" in texts
    assert not {"cold_water", "pressure"} & by("kind", explained(lite, 1, 2)["assumptions"]).keys()


def test_steam_names_its_dryness_and_standard(lite):
    use(lite, scheme="single-pipe", medium="saturated-steam", dryness=0.95, properties="mi")
    lite.post(record(0, supply_temp_c=170.0, return_mass_t=None, return_temp_c=None))
    found = explained(lite, 0, 1)
    assumed = by("kind", found["assumptions"])
    assert "assumed at 0.95, with a limit of 0.03" in assumed["dryness"]["text"]
    assert "pressure" not in assumed
    assert found["terms"][0]["name"] == "dryness"
    assert found["stretches"][0]["clauses"].startswith("MI 2451 (2.3)")


def test_a_station_is_explained_through_its_circuits(lite):
    lite.apply(station("block", circuit(), circuit("vent"), circuit("cold", duty="cooling")))
    chilled = {"circuit": "block/cold", "supply_temp_c": 6.0, "return_temp_c": 12.0}
    lite.post(record(0), record(0, circuit="block/vent", supply_temp_c=70.0), record(0, **chilled))
    found, period = lite.get(PATH, start=at(0), end=at(1)), lite.values(0, 1)["periods"][0]
    heat, cooling = found["totals"]
    assert (heat["quantity"], cooling["quantity"]) == (period["heat"], period["cooling"])
    own = period["circuits"]["vent"]["heat"]["bound"] / period["heat"]["bound"] * 100
    assert heat["shares_percent"] == pytest.approx({"heating": 100 - own, "vent": own})
    assert {c["circuit"]: c["result"] for c in found["circuits"]} == period["circuits"]


def test_a_pending_range_says_so_and_shows_what_is_served(lite):
    lite.post(record(0))
    lite.post(record(1), compute=False)
    found = lite.get(PATH, start=at(0), end=at(2))
    assert found["pending"]
    assert found["totals"][0]["quantity"] == lite.values(0, 2)["periods"][0]["heat"]


@pytest.mark.parametrize("figure", FIGURES)
def test_a_range_with_no_readings_has_no_figure(lite, figure):
    use(lite, scheme="open-three-meters")
    found = explained(lite, 0, 2, figure=figure)
    assert (found["result"][figure], found["terms"], found["readings"]) == (None, [], [])


@pytest.mark.parametrize(
    ("change", "method", "settings"),
    [
        ("better_class", "gost-8.728", {"meter_class": "C"}),
        ("better_class", "mi-2553", {"meter_class": "C"}),
        ("smaller_meter", "gost-8.728", {"flow_upper_m3h": 25}),
        ("matched_pair", "mi-2553", {"delta_t": {"kelvin": 0.05, "per_degree": 0.001}}),
        ("matched_flow_meters", "gum", {"flow_difference": {"percent": 2}}),
    ],
)
def test_advice_is_what_is_served_once_the_change_is_made(lite, change, method, settings):
    use(lite, scheme="open-two-meters", method=method, instruments=UNPAIRED_B)
    lite.post(*map(drawing, range(4)))
    advice = by("change", explained(lite, 0, 4)["advice"])[change]
    use(lite, scheme="open-two-meters", method=method, instruments=UNPAIRED_B | settings)
    lite.compute()
    assert advice["outcome"] == "helps"
    assert advice["bound"] == pytest.approx(lite.total(0, 4)["heat"]["bound"])


def test_a_third_meter_is_judged_on_the_draw_that_was_observed(lite):
    use(lite, scheme="open-two-meters")
    lite.post(*map(drawing, range(4)))
    advice = explained(lite, 0, 4, figure="drawn_mass")["advice"][0]
    use(lite, scheme="open-three-meters")
    lite.post(*(drawing(hour, hot_water_mass_t=1 + hour / 2) for hour in range(4)))
    assert (advice["change"], advice["outcome"]) == ("third_meter", "helps")
    assert advice["bound"] == pytest.approx(lite.total(0, 4)["drawn_mass"]["bound"])


def test_advice_says_where_the_method_cannot_see_a_change(lite):
    lite.post(record(0))
    advice = by("change", explained(lite, 0, 1)["advice"])
    pair = advice["matched_pair"]
    assert (pair["outcome"], pair["bound"]) == ("no_help", lite.total(0, 1)["heat"]["bound"])
    assert "gost-8.728 has no term for it. Under mi-2553 the bound would fall" in pair["text"]
    assert {advice[c]["outcome"] for c in ("better_class", "third_meter")} == {"not_applicable"}


def test_a_smaller_meter_must_cover_a_peak_that_a_snapshot_caught(lite):
    lite.post(record(0), snapshot(0.5, flow_m3h=60.0))
    advice = by("change", explained(lite, 0, 1)["advice"])["smaller_meter"]
    assert advice["outcome"] == "not_applicable"
    assert "peak of 60 m³/h" in advice["text"]


@pytest.mark.parametrize(
    ("parameters", "status", "cause"),
    [
        ({"circuit": "nothing"}, 404, "that station has block/heating"),
        ({"end": at(0.5)}, 422, "whole hour"),
        ({"end": "2028-01-01"}, 422, "at most a year"),
        ({"figure": "power"}, 422, "figure"),
    ],
)
def test_a_bad_request_names_its_cause(lite, parameters, status, cause):
    answer = lite.api.get(PATH, params={"start": at(0), "end": at(1)} | parameters)
    assert (answer.status_code, cause in answer.text) == (status, True)


def test_the_route_needs_a_reader_and_its_example_is_valid(lite):
    assert lite.client("ingest").get(PATH, params={"start": at(0), "end": at(1)}).status_code == 403
    route = lite.app.openapi()["paths"]["/v1/stations/{station}/explain"]["get"]
    example = route["responses"]["200"]["content"]["application/json"]["example"]
    assert example.keys() == lite.get(PATH, start=at(0), end=at(1)).keys()


def test_the_command_keeps_a_month_short_and_gives_the_routes_body(heatbound, tmp_path):
    heatbound.apply(station("block", circuit(scheme="open-two-meters", instruments=INSTRUMENTS)))
    readings = [record(hour, return_mass_t=9.0, faults=["\x1b[31m"]) for hour in range(720)]
    (tmp_path / "month.json").write_text(json.dumps({"readings": readings}))
    heatbound("import", "month.json", "--circuit", "block/heating")
    span = "--start", at(0), "--end", at(720)
    text = heatbound("explain", "block/heating", *span).out
    assert len(text.splitlines()) < 120
    assert "and 708 more" in text
    assert "\x1b" not in text
    body = json.loads(heatbound("explain", "block", *span, "--json").out)
    served = json.loads(heatbound("report", "block", *span, "--format", "json").out)["periods"][0]
    assert body["circuits"][0]["result"] == served["circuits"]["heating"]
    assert f"heat {served['heat']['value']:.0f} ± {served['heat']['bound']:.0f} GJ" in text
