"""The derivatives against the α, β formulas that MI 2553 prints, with IF97 taken directly."""

import math

import pytest
import seuif97
from hypothesis import given
from hypothesis import strategies as st

from tests.support.pure import calculated
from tests.support.site import record

FLOW, DIFFERENCE = 0.015, 0.03
LIMITS = {
    "flow": {"percent": 100 * FLOW},
    "temperature": {"kelvin": 0.15, "per_degree": 0.002},
    "pressure": {"percent": 0},
}
PAIR = {"delta_t": {"kelvin": 0.05, "per_degree": 0.001}}
MATCHED = {"flow_difference": {"percent": 100 * DIFFERENCE, "floor_percent": 0}}
TWO, THREE = {"scheme": "open-two-meters"}, {"scheme": "open-three-meters"}
ON_RETURN = THREE | {"flow_meter": "return"}


class Errors:
    """The relative errors in the standard's own letters."""

    def __init__(self, t1, t2):
        h1, h2 = (seuif97.pt2h(1.6, t) for t in (t1, t2))
        self.beta = h2 / h1
        self.h1, self.h2 = (_cp(t) * (0.15 + 0.002 * t) / h for t, h in ((t1, h1), (t2, h2)))
        self.hp = _cp(t2) * (0.05 + 0.001 * (t1 - t2)) / (h1 - h2)
        self.m1, self.m2 = _mass_error(t1), _mass_error(t2)
        self.m3, self.mp = self.m2, DIFFERENCE


def _cp(t):
    return seuif97.pt(1.6, t, 8)


def _mass_error(t):
    slope = (seuif97.pt(1.6, t + 0.01, 2) / seuif97.pt(1.6, t - 0.01, 2) - 1) / 0.02
    return math.hypot(FLOW, slope * (0.15 + 0.002 * t))


# Each gives the bracket of its formula, which is then divided by 1 − αβ.
FORMULAS = {
    "3.1": (TWO, {}, lambda a, b, d: [d.m1, d.h1, a * b * d.m2, a * b * d.h2]),
    "3.2": (TWO, PAIR, lambda a, b, d: [(1 - a) * d.h1, (1 - b) * a * d.hp, d.m1, a * b * d.m2]),
    "3.3": (
        TWO,
        PAIR | MATCHED,
        lambda a, b, d: [(1 - b) * d.m1, (1 - a) * d.h1, a * (1 - b) * d.hp, b * (1 - a) * d.mp],
    ),
    "3.4": (
        ON_RETURN,
        {},
        lambda a, b, d: [a * (1 - b) * d.m2, (1 - a) * d.m3, d.h1, a * b * d.h2],
    ),
    "3.5": (
        ON_RETURN,
        PAIR,
        lambda a, b, d: [(1 - a) * d.h1, a * (1 - b) * d.hp, a * (1 - b) * d.m2, (1 - a) * d.m3],
    ),
    "3.6": (THREE, {}, lambda a, b, d: [(1 - b) * d.m1, b * (1 - a) * d.m3, d.h1, a * b * d.h2]),
    "3.7": (
        THREE,
        PAIR,
        lambda a, b, d: [(1 - b) * d.m1, (1 - a) * d.h1, a * (1 - b) * d.hp, b * (1 - a) * d.m3],
    ),
}
conditions = {"t1": st.floats(70, 140), "t2": st.floats(25, 65)}


def total(scheme, limits, t1, t2, method="mi-2553", **masses):
    reading = record(0, supply_temp_c=t1, return_temp_c=t2, **masses)
    return calculated(
        reading, **scheme, method=method, instruments=LIMITS | limits, cold_water=None
    )


@pytest.mark.parametrize("clause", FORMULAS)
@given(alpha=st.floats(0.05, 0.99), **conditions)
def test_open_circuits(clause, alpha, t1, t2):
    scheme, limits, bracket = FORMULAS[clause]
    d = Errors(t1, t2)
    parts = [part / (1 - alpha * d.beta) for part in bracket(alpha, d.beta, d)]
    masses = {"return_mass_t": 10 * alpha, "hot_water_mass_t": 10 * (1 - alpha)}
    heat = total(scheme, limits, t1, t2, **masses).heat
    sizes = sorted(size / heat.value for size in heat.budget.values())
    assert sizes == pytest.approx(sorted(parts), rel=1e-4)
    assert heat.bound_percent == pytest.approx(100 * math.hypot(*parts), rel=1e-4)  # (3.24)


@given(**conditions)
def test_closed_circuit_and_single_pipe(t1, t2):
    d = Errors(t1, t2)
    for scheme, limits, parts in (
        ("closed", {}, [d.m1, d.h1 / (1 - d.beta), d.beta * d.h2 / (1 - d.beta)]),  # (3.9)
        ("closed", PAIR, [d.m1, d.hp]),  # (3.10)
        ("single-pipe", {}, [d.m1, d.h1]),  # (3.13)
    ):
        heat = total({"scheme": scheme}, limits, t1, t2).heat
        assert heat.bound_percent == pytest.approx(100 * math.hypot(*parts), rel=1e-4)


@given(returned=st.floats(1, 8), leak=st.floats(0, 0.5), **conditions)
def test_drawn_mass(returned, leak, t1, t2):
    d = Errors(t1, t2)
    by_difference = total(TWO, {}, t1, t2, return_mass_t=returned).drawn_mass
    expected = math.hypot(10 * d.m1, returned * d.m2) / (10 - returned)  # (3.15)
    assert by_difference.bound_percent == pytest.approx(100 * expected, rel=1e-4)

    hot, makeup = 9 - returned, 1 - leak
    masses = {"hot_water_mass_t": hot, "makeup_mass_t": makeup, "leak_mass_t": leak}
    both = THREE | {"draw_pipes": ["hot_water", "makeup"]}
    metered = total(both, {}, t1, t2, return_mass_t=returned, **masses).delta_m3
    whole = hot + makeup + leak  # (3.17); (3.16) where there is no leak
    assert metered.bias_percent == pytest.approx(-100 * leak / whole, abs=1e-9)
    assert metered.bound_percent == pytest.approx(
        100 * d.m3 * math.hypot(hot, makeup) / whole, rel=1e-4
    )
