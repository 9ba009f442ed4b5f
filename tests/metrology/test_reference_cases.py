"""The cases were computed apart from this code, with GTC and iapws."""

import json
from pathlib import Path

import pytest

from heatbound.operations.calculate import calculate

LINES = (Path(__file__).parent / "cases.jsonl").read_text(encoding="utf-8").splitlines()
CASES = [json.loads(line) for line in LINES]
QUANTITIES = ("heat", "drawn_mass", "supply_mass", "return_mass", "imbalance", "delta_m3")


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["name"])
def test_total_matches(case):
    total = calculate(json.dumps(case["request"]).encode()).total.model_dump()
    assert {name for name in QUANTITIES if total[name]} == set(case["total"])
    for name, expected in case["total"].items():
        for key, figure in expected.items():
            # Tighter than the 0.01 % for values and 0.5 % for bounds that the cases ask for.
            wanted = figure if figure is None else pytest.approx(figure, rel=5e-5, abs=1e-9)
            assert total[name][key] == wanted, f"{name}.{key}"
