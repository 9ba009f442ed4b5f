"""GOST R 8.728, Annex B: the figures in docs/metrology.md are those of `heatbound calculate`."""

import json
import re
from pathlib import Path

import pytest

DOCS = Path(__file__).parents[2] / "docs"
FIGURES = {
    "M1, t": lambda total: total["supply_mass"]["value"],
    "M2, t": lambda total: total["return_mass"]["value"],
    "ΔM, t": lambda total: total["drawn_mass"]["value"],
    "Q, Gcal": lambda total: total["heat"]["value"],
    "`closed`, Gcal": lambda total: total["heat"]["budget"]["closed"],
    "`drawn`, Gcal": lambda total: total["heat"]["budget"]["drawn"],
    "`cold_water`, Gcal": lambda total: total["heat"]["budget"]["cold_water"],
    "Bound, Gcal": lambda total: total["heat"]["bound"],
    "δQ, %": lambda total: total["heat"]["bound_percent"],
    "δ of ΔM, %": lambda total: total["drawn_mass"]["bound_percent"],
}


@pytest.mark.parametrize(("example", "column"), [("b1", 1), ("b2", 3)])
def test_the_worked_example_is_what_the_command_gives(heatbound, example, column):
    outcome = heatbound("calculate", DOCS / f"examples/gost-{example}.json", "--unit", "Gcal")
    total = json.loads(outcome.out)["total"]
    page = (DOCS / "metrology.md").read_text(encoding="utf-8")
    for name, figure in FIGURES.items():
        printed = re.search(rf"^\| {re.escape(name)} \|(.*)", page, re.M)[1].split("|")[column]
        decimals = len(printed.strip().partition(".")[2])
        assert f"{figure(total):.{decimals}f}" == printed.strip(), name
    assert total["flags"] == []
