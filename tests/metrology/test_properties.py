import numpy as np
import pytest
from CoolProp.CoolProp import PropsSI

from heatbound.metrology import mi2451, steam
from heatbound.metrology.water import liquid_state, saturation_pressure_mpa

KGF_MPA, KCAL_KJ = 0.0980665, 4.1868


def one(value):
    return np.array([value], dtype=float)


def if97(name, temp_c, **second):
    ((key, value),) = second.items()
    return PropsSI(name, "T", temp_c + 273.15, key, value, "IF97::Water")


# The values that IAPWS-IF97 gives for checking programs: K, MPa, m³/kg, kJ/kg, kJ/(kg·K).
@pytest.mark.parametrize(
    ("state_of", "kelvin", "mpa", "volume", "enthalpy", "heat_capacity"),
    [
        (liquid_state, 300, 3, 0.100215168e-2, 0.115331273e3, 0.417301218e1),
        (liquid_state, 500, 3, 0.120241800e-2, 0.975542239e3, 0.465580682e1),
        (steam.superheated_state, 300, 0.0035, 0.394913866e2, 0.254991145e4, 0.191300162e1),
        (steam.superheated_state, 700, 0.0035, 0.923015898e2, 0.333568375e4, 0.208141274e1),
        (steam.superheated_state, 700, 30, 0.542946619e-2, 0.263149474e4, 0.103505092e2),
    ],
)
def test_if97_check_values(state_of, kelvin, mpa, volume, enthalpy, heat_capacity):
    state = state_of(one(kelvin - 273.15), one(mpa), "iapws-if97")
    assert 1e-3 / state.density_t_m3[0] == pytest.approx(volume, rel=1e-6)
    assert state.enthalpy_kj_kg[0] == pytest.approx(enthalpy, rel=1e-6)
    assert state.heat_capacity_kj_kg_k[0] == pytest.approx(heat_capacity, rel=1e-4)


def test_if97_check_values_of_saturation():
    pressures = saturation_pressure_mpa(np.array([300.0, 500.0]) - 273.15)
    assert pressures == pytest.approx([0.353658941e-2, 0.263889776e1], rel=2e-4)
    temps = steam.saturation_temp_c(np.array([0.1, 1, 10])) + 273.15
    assert temps == pytest.approx([0.372755919e3, 0.453035632e3, 0.584149488e3], rel=1e-8)


@pytest.mark.parametrize("mpa", [0.1, 0.6, 1.6, 2.5, 6.4])
def test_the_polynomial_is_if97_over_its_whole_range(mpa):
    temps_c = np.linspace(0.02, 250, 400)
    temps_c = temps_c[saturation_pressure_mpa(temps_c) < mpa * 0.999]
    state = liquid_state(temps_c, np.full(temps_c.size, mpa))
    assert state.enthalpy_kj_kg == pytest.approx(if97("H", temps_c, P=mpa * 1e6) / 1e3, abs=3e-4)
    assert state.density_t_m3 == pytest.approx(if97("D", temps_c, P=mpa * 1e6) / 1e3, rel=1e-6)
    assert state.heat_capacity_kj_kg_k == pytest.approx(
        if97("C", temps_c, P=mpa * 1e6) / 1e3, rel=1e-4
    )


def test_water_above_saturation_stays_liquid():
    state = liquid_state(one(150), one(0.2))
    assert state.density_t_m3[0] == pytest.approx(if97("D", 150, Q=0) / 1e3, rel=3e-4)


@pytest.mark.parametrize(("properties", "within"), [("iapws-if97", 2e-4), ("mi", 1e-3)])
def test_the_table_values_in_gost_annex_b(properties, within):
    state = liquid_state(np.array([90.0, 60.0, 70.0]), np.array([8, 4, 4]) * KGF_MPA, properties)
    assert state.density_t_m3 * 1e3 == pytest.approx([965.64, 983.50, 977.90], rel=within)
    assert state.enthalpy_kj_kg[:2] / KCAL_KJ == pytest.approx([90.17, 60.06], rel=within)


def test_mi_2451_superheated_stays_near_if97_up_to_8_mpa():
    for mpa in (0.05, 0.1, 0.5, 1.1, 4, 8):
        temps_c = np.linspace(max(steam.saturation_temp_c(one(mpa))[0] + 0.1, 100), 600, 60)
        enthalpy, density = mi2451.superheated(temps_c, np.full(60, mpa))
        assert enthalpy == pytest.approx(if97("H", temps_c, P=mpa * 1e6) / 1e3, rel=1.2e-3)
        assert density == pytest.approx(if97("D", temps_c, P=mpa * 1e6), rel=1.2e-3)


@pytest.mark.parametrize("dryness", [0.7, 0.9, 1])
def test_mi_2451_saturated_stays_near_if97(dryness):
    temps_c = np.linspace(100, 300, 41)
    enthalpy, density = mi2451.saturated(temps_c, np.full(41, dryness))
    assert enthalpy == pytest.approx(if97("H", temps_c, Q=dryness) / 1e3, rel=5e-4)
    assert density == pytest.approx(if97("D", temps_c, Q=dryness), rel=1.2e-3)
    assert mi2451.saturation_pressure_mpa(temps_c) == pytest.approx(
        if97("P", temps_c, Q=1) / 1e6, rel=1e-3
    )


def test_an_hour_alone_has_the_same_last_bit_as_in_a_batch():
    temp_c, pressure_mpa = np.linspace(1, 200, 70), np.linspace(0.2, 2, 70)
    together = liquid_state(temp_c, pressure_mpa).enthalpy_kj_kg
    alone = [liquid_state(temp_c[[n]], pressure_mpa[[n]]).enthalpy_kj_kg[0] for n in range(70)]
    assert alone == together.tolist()
