"""The quick form of tests/benchmarks/bench_coverage.py. A month is thinned to a few hours."""

import math

import numpy as np
import pytest

from tests.support.truth import DESIGNS, MONTH_H, coverage, served, simulate

STATIONS = 300
# The root sum of squares of several like uniform errors holds their sum only so often.
PLAIN_RSS = 1 - (2 - math.sqrt(2)) ** 2 / 4


def at_least(share):
    """What a true share may show in so few stations: two standard errors less."""
    return share - 2 * math.sqrt(share * (1 - share) / STATIONS)


def design_named(name, scheme):
    return next(d for d in DESIGNS if (d.name, d.scheme) == (name, scheme))


UNMATCHED = design_named("class 2, unmatched sensors", "closed")


@pytest.mark.parametrize("hours", [1, 7], ids=["hour", "month"])
@pytest.mark.parametrize("design", DESIGNS, ids=lambda d: f"{d.name}, {d.scheme}")
def test_the_interval_holds_the_truth(design, hours):
    for method, held in coverage(design, STATIONS, hours).items():
        assert held["leak"] == 0
        if method == "mi-2553-max":
            assert held["heat"] == 1
            assert held.get("drawn_mass", 1) >= 0.99
        elif (design, method) == (UNMATCHED, "en-1434"):
            # Such sensors make no meter of that class, which every explanation of them says.
            assert held["heat"] < 0.93
        else:
            least = at_least(PLAIN_RSS if method == "mi-2553" else 0.93)
            assert min(held["heat"], held.get("drawn_mass", 1)) >= least, method


def test_a_whole_months_errors_do_not_average_out():
    design = design_named("class C", "open-two-meters")
    readings, truth = simulate(design, 8, MONTH_H, np.random.default_rng(0))
    heats = [result.heat for result in served(design.settings("mi-2553-max"), readings, MONTH_H)]
    used = np.abs([heat.value for heat in heats] - truth["heat"]) / [heat.bound for heat in heats]
    assert 0.25 < used.max() <= 1
