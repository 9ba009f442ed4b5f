import pytest
import yaml

from heatbound.operations.stations import export_site
from heatbound.web.pages import settings as area
from tests.support.dashboard import Dashboard
from tests.support.site import INSTRUMENTS, circuit, record, station
from tests.web.test_data import invalid_field

CIRCUIT = "/settings/stations/block/circuits/heating"
NEW = {
    "id": "new",
    "name": "<script>",
    "timezone": "Europe/Moscow",
    "circuit.scheme": "closed",
    "circuit.instruments.meter_class": "2",
    "circuit.instruments.flow_upper_m3h": "12,5",
}
RICH = circuit(
    scheme="open-three-meters",
    draw_pipes=["makeup", "hot_water"],
    cold_water=None,
    contract_pressure_mpa={"supply": 0.8, "makeup": 0.3},
    alerts={"no_data_after": "2h"},
    instruments={
        "meter_class": "B",
        "flow_upper_m3h": 72,
        "temperature": {"kelvin": 0.2},
        "flow_difference": {"percent": 1, "floor_percent": 0.3},
        "pipes": {"hot_water": {"flow_upper_m3h": 6}},
    },
)
METERS = [
    {
        "id": "0071",
        "channels": {1: "block/heating"},
        "wraps_at": {"heat_total_gj": 1000},
        "from": "2025-10-26T03:30:15+02:00",
        "verified": ["2020-01-01", "2024-01-01"],
        "modbus": {"url": "tcp://127.0.0.1:1", "profile": "tv7", "retries": 5, "baud": 9600},
    }
]


@pytest.fixture
def admin(web):
    return web.client()


def settings(web):
    return yaml.safe_load(export_site(web.database))


def stored(web):
    return settings(web)["stations"][0]["circuits"][0]


def preview(admin, address, status=200, **fields):
    return admin.submit(admin.page(address), "entry", status, step="preview", **fields)


def save(admin, address, **fields):
    return admin.submit(preview(admin, address, **fields), "entry", step="confirm")


def test_a_newcomer_adds_a_station_that_then_serves_figures(site):
    web = Dashboard(site)
    admin = web.client()
    shown = preview(admin, "/settings/new-station", **NEW)
    assert "Method for the error EN 1434" in shown.text
    assert "Lowest flow, m³/h 0.25" in shown.text
    assert len(settings(web)["stations"]) == 1
    saved = admin.submit(shown, "entry", step="confirm")
    assert "<script>" in saved.text
    assert "<script>" not in shown.html + saved.html + admin.page("/settings").html
    site.post(record(0, circuit="new/heating"))
    assert site.total(0, 1, station="new")["heat"]["value"] == pytest.approx(1.256, abs=0.002)
    assert invalid_field(preview(admin, "/settings/new-station", 422, **NEW)) == "id"


def test_a_refused_station_comes_back_with_the_cause_at_its_field(admin):
    cases = [
        ("id", "a b"),
        ("timezone", "Moscow"),
        ("timezone", "../etc"),
        ("source", "a/b"),
        ("circuit.id", ""),
        ("circuit.instruments.passport", "unheard-of"),
        ("circuit.instruments.flow_upper_m3h", ""),
        ("circuit.instruments.flow_upper_m3h", "1,500"),
        ("circuit.instruments.flow_lower_m3h", "20"),
        ("circuit.instruments.pressure.percent", "200"),
        ("circuit.cold_water.temp_c", "70"),
        ("circuit.dryness", "0.9"),
        ("circuit.draw_pipes", "supply"),
    ]
    form = admin.page("/settings/new-station")
    for field, text in cases:
        page = admin.submit(form, "entry", 422, **NEW | {field: text})
        assert invalid_field(page) == field
        assert page.forms["entry"][1]["name"] == NEW["name"]


def test_a_form_sent_as_it_is_changes_nothing(web, admin):
    steam = circuit("steam", medium="saturated-steam", instruments={"flow": {"percent": 2}})
    bands = {"flow": {"bands": [{"from_m3h": 0, "percent": 2}]}}
    others = (
        circuit("office", instruments="tsk8"),
        circuit("bands", method="gum", instruments=bands),
    )
    web.site.apply(station("block", RICH, steam, *others, contract={}), meters=METERS)
    circuits = (
        CIRCUIT.replace("heating", name) for name in ("heating", "steam", "office", "bands")
    )
    for address in ("/settings/stations/block", "/settings/meters/0071", *circuits):
        assert "Nothing would change" in preview(admin, address).text, address


def test_an_edit_keeps_what_its_form_does_not_show(web, admin):
    web.site.apply(station("block", RICH, source="plant", contract={}), meters=METERS)
    expected = settings(web)
    save(admin, "/settings/stations/block", name="Дом 1", source="")
    save(admin, CIRCUIT, basis="meter", **{"instruments.meter_class": "C"})
    save(admin, "/settings/meters/0071", every="1h", **{"modbus.unit": "7"})
    (own,), (meter,) = expected["stations"], expected["meters"]
    own["name"], own["circuits"][0]["basis"] = "Дом 1", "meter"
    del own["source"]
    class_c = {"percent": 1, "low_flow_percent": 0.01, "cap_percent": 5}
    own["circuits"][0]["instruments"] |= {"meter_class": "C", "flow": class_c}
    meter["every"], meter["modbus"]["unit"] = "1h", 7
    assert settings(web) == expected


def test_a_figure_for_cold_water_that_is_left_out_is_not_dropped_silently(web, admin):
    web.site.apply(station("block", RICH))
    typed = {"cold_water.temp_c": "8"}
    assert invalid_field(preview(admin, CIRCUIT, 422, **typed)) == "cold_water.temp_c"
    save(admin, CIRCUIT, cold_water="", **typed)
    assert stored(web)["cold_water"]["temp_c"] == 8


def test_a_passport_replaces_the_limits_but_not_a_pipes_own(web, admin):
    web.site.apply(station("block", RICH))
    pipes = stored(web)["instruments"]["pipes"]
    save(admin, CIRCUIT, **{"instruments.passport": "ekonom-stu-20"})
    limits = stored(web)["instruments"]
    assert (limits["flow_upper_m3h"], limits["meter_class"], limits["pipes"]) == (2.5, "2", pipes)


def test_a_change_holds_from_the_chosen_hour(web, admin):
    web.site.post(record(0), record(1))
    unchanged = web.site.total(0, 1)["heat"]["bound"]
    looser = {"instruments.temperature.kelvin": "1,5", "method": "gum", "since": "time"}
    half_past = preview(admin, CIRCUIT, 422, since_time="2026-01-15T00:30", **looser)
    assert invalid_field(half_past) == "since_time"
    save(admin, CIRCUIT, since_time="2026-01-15T01:00", **looser)
    web.site.compute()
    before, after = (hour["heat"]["bound"] for hour in web.site.results(0, 2))
    assert before == pytest.approx(unchanged)
    assert after > 2 * before
    log = web.client("viewer").page("/settings/changes", q="heating").text
    assert "Temperature limit a, K 0.15 → 1.5" in log
    assert "Holds from 15 Jan 2026, 01:00" in log


def test_a_backdated_change_does_not_carry_unseen_settings_into_the_past(web, admin):
    web.site.apply(station("block", circuit(alerts={"no_data_after": "2h"})), since="2026-02-01")
    refused = preview(admin, CIRCUIT, 422, basis="meter", since="always")
    assert "does not show: alerts." in refused.text
    save(admin, CIRCUIT, basis="meter", since="now")
    assert stored(web)["basis"] == "meter"


def test_anothers_change_is_never_overwritten_unseen(site):
    web = Dashboard(site)
    admin = web.client()
    shown = preview(admin, CIRCUIT, basis="meter")
    theirs = INSTRUMENTS | {"pressure": {"percent": 3}}
    site.apply(station("block", circuit(basis="recomputed", instruments=theirs)))
    again = admin.submit(shown, "entry", 409, step="confirm")
    assert "Someone has changed this" in again.text
    assert "Recomputed → The meter’s own" in again.text
    assert stored(web)["basis"] == "recomputed"
    admin.submit(again, "entry", step="confirm")
    assert (stored(web)["basis"], stored(web)["instruments"]["pressure"]) == (
        "meter",
        {"percent": 3},
    )


def test_an_edit_after_the_preview_is_previewed_again(web, admin):
    shown = preview(admin, "/settings/new-station", **NEW)
    admin.submit(shown, "entry", 409, step="confirm", timezone="Asia/Omsk")
    assert len(settings(web)["stations"]) == 1


def test_a_circuit_and_a_meter_are_added_but_never_over_another(web, admin):
    address = "/settings/stations/block/new-circuit"
    dhw = {"scheme": "open-two-meters", "instruments.passport": "tsk8"}
    assert invalid_field(preview(admin, address, 422, id="heating", **dhw)) == "id"
    save(admin, address, id="гвс", **dhw)
    link = {"link": "mbus", "mbus.url": "tcp://127.0.0.1:1", "mqtt.url": "left over"}
    meter = {"id": "007", "circuit": "block/гвс", "from": "2026-01-15T10:00", **link}
    new = "/settings/new-meter"
    assert invalid_field(preview(admin, new, 422, **meter)) == "mbus.address"
    meter |= {"mbus.address": "5", "mbus.baud": "9600"}
    assert invalid_field(preview(admin, new, 422, verified="2099-01-01", **meter)) == "verified"
    save(admin, new, verified="30.06.2024", **meter)
    (added,) = settings(web)["meters"]
    assert (added["from"], added["verified"]) == ("2026-01-15T10:00:00+03:00", ["2024-06-30"])
    assert (added["mbus"]["address"], added["mbus"]["baud"]) == (5, 9600)
    assert invalid_field(preview(admin, new, 422, **meter)) == "id"
    save(admin, "/settings/meters/007", link="")
    assert "mbus" not in settings(web)["meters"][0]


def test_a_new_meter_feeds_several_circuits_or_one_pipe(web, admin):
    web.site.apply(station("block", circuit("dhw")))
    new, first = "/settings/new-meter", {"circuit": "block/heating"}
    twice = preview(admin, new, 422, id="1", **first, **{"system.2": "block/heating"})
    assert invalid_field(twice) == "system.2"
    save(admin, new, id="1", **first, **{"system.3": "block/dhw"})
    save(admin, new, id="2", pipe="makeup", **first)
    assert [meter["channels"] for meter in settings(web)["meters"]] == [
        {"1": first, "3": {"circuit": "block/dhw"}},
        {"1": first | {"pipe": "makeup"}},
    ]


def test_the_site_file_is_downloaded_edited_and_applied(web, admin):
    web.site.post(record(0))
    text, form = admin.get("/settings/site.yaml").text, admin.page("/settings/file")

    def send(content, status=200):
        return admin.submit(form, "site", status, {"file": ("<script>.yaml", content)})

    assert "Nothing would change" in send(text).text
    broken = send(text.replace("scheme:", "shceme:"), 422)
    assert "<script>.yaml, line " in broken.text
    assert "<script>" not in broken.html
    asked = send(text.replace("basis: auto", "basis: meter"), 422)
    assert "Say from when it holds" in asked.text
    shown = admin.submit(asked, "site", since="always")
    assert stored(web)["basis"] == "auto"
    assert "Automatic → The meter’s own" in admin.submit(shown, "site", step="confirm").text
    assert stored(web)["basis"] == "meter"


def test_settings_are_the_admins_alone(web, admin):
    web.site.apply(station(), meters=METERS)
    client = web.client("dispatcher")
    for path, methods in _routes():
        for method in methods:
            answer = client.request(method, path, data={"csrf": client.csrf, "step": "test"})
            assert answer.status_code == (200 if path.endswith("changes") else 403), path
    web.client("dispatcher", ["block"]).page("/settings/changes", 403)
    for path, methods in _routes():
        if "GET" in methods and not path.endswith("user"):
            admin.page(path, lang="ru")


def _routes():
    parts = (area.stations, area.circuits, area.meters, area.site_file, area.access, area.changes)
    names = {"station": "block", "circuit": "heating", "meter": "0071"}
    routes = (route for part in parts for route in part.router.routes)
    return [(f"/settings{route.path}".format(**names), route.methods) for route in routes]
