from pathlib import Path

import pytest
import yaml

from tests.support.site import at, circuit, station

FIRST_TIME = """\
stations:
  - id: block-12
    timezone: Europe/Moscow
    circuits:
      - id: heating
        scheme: closed
        instruments:
          meter_class: 2
          flow_upper_m3h: 1.5
meters:
  - id: "00412345"
    circuit: block-12/heating
"""


def apply(heatbound, text, *options, ok=True):
    Path("site.yaml").write_text(text, encoding="utf-8")
    return heatbound("apply", "site.yaml", *options, ok=ok)


def exported(heatbound):
    return yaml.safe_load(heatbound("site", "export").out)


def import_an_hour(heatbound):
    Path("hour.csv").write_text(f"start,end,heat_gj\n{at(0)},{at(1)},1.5\n")
    heatbound("import", "hour.csv", "--circuit", "block/heating")


def test_a_first_time_user_is_shown_the_defaults(heatbound):
    shown = apply(heatbound, FIRST_TIME).out
    for default in (
        "method: en-1434",
        "flow.percent: 2",
        "flow_lower_m3h: 0.03",
        "delta_t_min_k: 3",
        "temperature.kelvin: 0.6",
        "pressure.percent: 2",
    ):
        assert default in shown
    assert apply(heatbound, FIRST_TIME).out == "No changes.\n"


def test_an_export_applies_with_no_change_and_rebuilds_the_same_site(heatbound, monkeypatch):
    circuits = [
        circuit(cold_water=None),
        circuit("dhw", instruments="ekonom-stu-15.2"),
        circuit("steam", medium="saturated-steam"),
    ]
    meter = {
        "id": "0089",
        "channels": {1: "007/heating", 2: {"circuit": "007/dhw", "pipe": "makeup"}},
        "from": at(0),
        "verified": "2024-06-30",
    }
    heatbound.apply(station("007", *circuits, name="Дом «№ 7»: <b>no</b>"), meters=[meter])
    text = heatbound("site", "export").out
    assert apply(heatbound, text).out == "No changes.\n"
    monkeypatch.setenv("HEATBOUND_DATA_DIR", "second")
    apply(heatbound, text)
    assert heatbound("site", "export").out == text
    assert exported(heatbound)["stations"][0]["circuits"][0]["cold_water"] is None


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (
            "scheme:",
            "shceme:",
            "line 6: stations[0].circuits[0].shceme: unknown key; the nearest known is scheme",
        ),
        ("closed", "shut", "line 6: stations[0].circuits[0].scheme: expected 'closed'"),
        (
            "1.5",
            "1,5",
            "line 9: stations[0].circuits[0].instruments.flow_upper_m3h: expected a valid number",
        ),
        (
            "1.5",
            "yes",
            "line 9: stations[0].circuits[0].instruments.flow_upper_m3h: expected a number",
        ),
        ("1.5", "-1", "line 9"),
        ("class: 2", "class: D", "line 8: stations[0].circuits[0].instruments.meter_class"),
        ("          flow_upper_m3h: 1.5\n", "", "flow_upper_m3h: is needed"),
        ("Europe/Moscow", "Moscow", "line 3: stations[0].timezone: unknown time zone"),
        ('"00412345"', "00412345", "line 11: meters[0].id: an id must be text"),
        ('"00412345"', "00000089", "line 11: meters[0].id: an id must be text"),
        ("block-12/heating", "block-12/heat", "line 12: meters[0].circuit: there is no circuit"),
        (
            "meters:",
            "meters:\n  - {id: a, circuit: block-12/heating, every: 1.5h}",
            "line 11: meters[0].every",
        ),
        (
            "meters:",
            'meters:\n  - {id: "00412345", circuit: block-12/heating}',
            "line 12: meters[1].id: 00412345 is listed twice",
        ),
        (
            "scheme: closed",
            "scheme: closed\n        scheme: single-pipe",
            "line 7: stations[0].circuits[0].scheme: is also on line 6",
        ),
        ("    timezone", "\ttimezone", "line 3: not valid YAML"),
        ("meter_class: 2", "passport: ekonom-15.2", "the nearest known is ekonom-stu-15.2"),
        (
            "scheme: closed",
            "scheme: closed\n        medium: steam\n        method: gost-8.728",
            "line 8: stations[0].circuits[0].method",
        ),
    ],
)
def test_a_bad_file_names_the_line_and_key_and_creates_nothing(heatbound, old, new, message):
    refusal = apply(heatbound, FIRST_TIME.replace(old, new), ok=False)
    assert message in refusal.err
    assert (refusal.out, Path("heatbound-data").exists()) == ("", False)


def test_a_change_to_a_circuit_with_readings_needs_a_date_and_is_all_or_nothing(heatbound):
    heatbound.apply(station())
    heatbound.apply(station("block", circuit(method="gum")))
    import_an_hour(heatbound)
    before, changed = (
        exported(heatbound),
        [station("new"), station("block", circuit(method="mi-2553"))],
    )
    assert "method: gum → mi-2553" in heatbound.apply(*changed, ok=False).err
    assert (
        "not on a whole hour"
        in heatbound.apply(*changed, options=["--from", at(0.5)], ok=False).err
    )
    assert (
        "method: gum → mi-2553"
        in heatbound.apply(*changed, options=["--from", "now", "--dry-run"]).out
    )
    assert (
        "--from always"
        in heatbound.apply(station(timezone="Asia/Omsk"), options=["--from", "now"], ok=False).err
    )
    assert exported(heatbound) == before
    heatbound.apply(*changed, options=["--from", "now"])
    assert exported(heatbound)["stations"][0]["circuits"][0]["method"] == "mi-2553"


def test_leaving_something_out_never_deletes_it(heatbound):
    heatbound.apply(
        station("a", circuit(), circuit("dhw"), name="First"),
        station("b"),
        meters=[{"id": "1", "circuit": "b/heating"}],
    )
    before = exported(heatbound)
    assert heatbound.apply(station("a")).out == "No changes.\n"
    assert exported(heatbound) == before


def test_a_dry_run_creates_nothing(heatbound):
    assert "new circuit block-12/heating" in apply(heatbound, FIRST_TIME, "--dry-run").out
    assert not Path("heatbound-data").exists()


def test_passports_combine_and_a_users_own_is_copied_into_the_settings(heatbound, monkeypatch):
    Path("own").mkdir()
    Path("own/mine.yaml").write_text(
        "mine: {source: its passport, instruments: {meter_class: B, flow_upper_m3h: 9}}"
    )
    monkeypatch.setenv("HEATBOUND_PASSPORTS", "own")
    assert "mine: its passport" in heatbound("passports").out
    heatbound.apply(
        station(
            "block", circuit(instruments={"passport": ["mine", "pt-class-a"], "flow_upper_m3h": 10})
        )
    )
    monkeypatch.delenv("HEATBOUND_PASSPORTS")
    limits = exported(heatbound)["stations"][0]["circuits"][0]["instruments"]
    assert (limits["meter_class"], limits["flow_upper_m3h"], limits["temperature"]["kelvin"]) == (
        "B",
        10,
        0.15,
    )


def test_every_shipped_passport_gives_a_valid_circuit(heatbound):
    names = [
        line.partition(":")[0] for line in heatbound("passports").out.splitlines() if line[0] != " "
    ]
    base = ["gost-class-c", "tsk8"]
    heatbound.apply(
        station("block", *(circuit(n, instruments={"passport": [*base, n]}) for n in names))
    )
    assert len(exported(heatbound)["stations"][0]["circuits"]) == len(names) == 14


def test_the_next_verifications_date_is_not_taken_for_the_last(heatbound):
    assert (
        "in the future" in apply(heatbound, f"{FIRST_TIME}    verified: 2099-01-01\n", ok=False).err
    )
