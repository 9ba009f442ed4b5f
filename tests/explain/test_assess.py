import csv
import json
from pathlib import Path

import pytest
from pypdf import PdfReader

from heatbound.site.file import write_site_file
from tests.support.site import circuit, station

STEAM = {"medium": "steam", "instruments": {"flow": {"percent": 2}, "flow_upper_m3h": 2000}}


@pytest.fixture
def assess(heatbound):
    def run(*options, ok=True, **settings):
        text = write_site_file({"stations": [station("block", circuit(**settings))]})
        Path("site.yaml").write_text(text, encoding="utf-8")
        return heatbound("assess", "site.yaml", *options, ok=ok)

    return run


def points(assess, *options, **settings):
    return json.loads(assess("--format", "json", *options, **settings).out)["circuits"][0]["points"]


def test_a_closed_circuit_has_its_class_limit_over_the_whole_rated_range(assess):
    found = points(assess, "--limit", "4")
    assert (found[0]["flow_m3h"], found[0]["delta_t_k"]) == (0.72, 3)
    assert (found[-1]["flow_m3h"], found[-1]["supply_temp_c"]) == (72, 150)
    for point in found:
        limit = 2 + 12 / point["delta_t_k"] + 0.72 / point["flow_m3h"]
        assert point["bound_percent"] == pytest.approx(limit)
        assert (point["over_limit"], point["flags"]) == (limit > 4, [])
    assert not Path("heatbound-data").exists()


def test_a_point_is_what_calculate_gives(assess, heatbound):
    example = Path(__file__).parents[2] / "docs/examples/gost-b2.json"
    total = json.loads(heatbound("calculate", example).out)["total"]
    draw = 100 * total["drawn_mass"]["value"] / total["supply_mass"]["value"]
    pressures = {"contract_pressure_mpa": {"supply": 0.784532, "return": 0.392266}}
    options = "--flow", "10", "--delta-t", "30", "--cold-side", "60", "--draw", draw
    (point,) = points(assess, *options, **json.loads(example.read_text())["circuit"], **pressures)
    assert point["bound_percent"] == pytest.approx(total["heat"]["bound_percent"])


@pytest.mark.parametrize(
    "settings",
    [
        {
            "scheme": "open-three-meters",
            "flow_meter": "return",
            "draw_pipes": ["hot_water", "makeup"],
        },
        {"scheme": "single-pipe", "cold_water": None},
        {"duty": "cooling", "instruments": "ekonom-stu-20"},
        {"flow_meter": "return", "instruments": "ekonom-stu-15.1"},
        {"scheme": "open-two-meters", **STEAM},
        {"scheme": "single-pipe", **STEAM, "medium": "saturated-steam"},
    ],
)
def test_every_kind_of_circuit_has_a_bound_at_every_point(assess, settings):
    found = points(assess, "--steam-pressure", "1", **settings)
    assert all(point["value"] > 0 and point["bound_percent"] > 0.5 for point in found)
    assert {flag for point in found for flag in point["flags"]} <= {"flow_below_range"}


def test_the_table_marks_what_is_over_the_limit_or_unrated_and_still_succeeds(assess):
    text = assess("--limit", "3.2", "--flow", "0.36,3.6", "--delta-t", "12,6").out
    rows = [line.split() for line in text.splitlines() if line.lstrip().startswith("0 ")]
    assert rows == [["0", "0.36", "6.00!*", "5.00!*"], ["0", "3.6", "4.20!", "3.20"]]
    assert "3 of 4 points" in text


def test_a_draw_of_nothing_has_a_bound_but_no_percentage(assess):
    options = "--figure", "drawn_mass", "--draw", "0,10", "--limit", "4", "--format", "csv"
    rows = list(csv.DictReader(assess(*options, scheme="open-two-meters").out.splitlines()))
    assert (rows[0]["bound_percent"], rows[0]["over_limit"]) == ("", "")
    assert float(rows[0]["bound"]) > 0
    assert float(rows[-1]["bound_percent"]) == pytest.approx(14.8, abs=0.05)


def test_the_chart_has_a_panel_for_each_draw(assess):
    assess("--limit", "4", "--draw", "0,10", "--chart", "a.pdf", scheme="open-two-meters")
    (page,) = PdfReader("a.pdf").pages
    for words in ("block/heating", "draw 0 %", "draw 10 %", "limit of 4 %", "110 K"):
        assert words in page.extract_text()
    assess("--flow", "5", "--delta-t", "0", "--chart", "none.svg")
    assert Path("none.svg").read_bytes().startswith(b"<svg")


@pytest.mark.parametrize(
    ("options", "settings", "cause"),
    [
        (["other"], {}, "no circuit in other"),
        (["--figure", "drawn_mass"], {}, "no open circuit"),
        (["--flow", "1;2"], {}, "numbers with commas"),
        (["--draw", "120"], {}, "--draw must be from 0 to 100"),
        (["--limit", "nan"], {}, "--limit must be"),
        (["--chart", "a.gif"], {}, ".svg, .png or .pdf"),
        ([], STEAM, "--steam-pressure"),
        ([], {"method": "gum", "instruments": {"flow": {"percent": 1}}}, "--flow"),
    ],
)
def test_bad_input_names_its_cause(assess, options, settings, cause):
    assert cause in assess(*options, ok=False, **settings).err
