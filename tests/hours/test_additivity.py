import pytest
from hypothesis import given
from hypothesis import strategies as st

from heatbound.hours.table import METHODS
from tests.support.pure import Engine
from tests.support.site import record

SCHEMES = ("closed", "open-two-meters", "open-three-meters", "single-pipe")
AT_THE_ENDS = {"resolution", "interpolation"}


@st.composite
def archives(draw):
    readings, hour = [], 0
    for length in draw(st.lists(st.sampled_from([0.5, 1, 1, 6, 24]), min_size=1, max_size=12)):
        flow = draw(st.floats(0.1, 60) | st.just(0)) * length
        fields = {
            "supply_mass_t": flow,
            "return_mass_t": flow * draw(st.floats(0.7, 1.05)),
            "hot_water_mass_t": flow * draw(st.floats(0, 0.3)),
            "supply_temp_c": draw(st.floats(55, 130)),
            "heat_gj": draw(st.none() | st.just(flow / 8)),
            "resolution": {"heat_gj": 0.01},
        }
        readings.append(record(hour, length, **fields))
        hour += length + draw(st.sampled_from([0, 0, 2]))
    return readings


@given(
    archives(),
    st.sampled_from(SCHEMES),
    st.sampled_from(METHODS),
    st.sets(st.integers(1, 47), min_size=1),
)
def test_values_and_terms_add_over_any_split(readings, scheme, method, cuts):
    computed = Engine(readings, scheme=scheme, method=method)
    whole, parts = computed.total(0, 48), computed.between(0, *sorted(cuts), 48)
    for name in ("heat", "drawn_mass", "supply_mass", "return_mass", "imbalance"):
        values = [quantity.value for part in parts if (quantity := getattr(part, name))]
        assert bool(values) == bool(getattr(whole, name))
        if values:
            assert sum(values) == pytest.approx(getattr(whole, name).value, abs=1e-9)
    budgets = [part.heat.budget for part in parts if part.heat]
    for term in {term for budget in budgets for term in budget} - AT_THE_ENDS:
        assert sum(budget.get(term, 0) for budget in budgets) == pytest.approx(
            whole.heat.budget[term]
        )
    assert sum(part.hours.missing for part in parts) == pytest.approx(whole.hours.missing)


def test_a_months_bound_is_the_same_percentage_as_its_hours():
    computed = Engine([record(hour) for hour in range(720)], hours=720, method="mi-2553")
    assert computed.total(0, 720).heat.bound == pytest.approx(720 * computed.total(0, 1).heat.bound)
