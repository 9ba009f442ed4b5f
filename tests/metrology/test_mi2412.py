import numpy as np
import pytest
import seuif97

from heatbound.metrology.mi2412 import density_kg_m3, enthalpy_kj_kg

KGF_CM2_MPA = 0.0980665
KCAL_KJ = 4.1868


def liquid(pressure_mpa, lowest_c):
    temps_c = np.linspace(lowest_c, 250, 500)
    return np.array([t for t in temps_c if seuif97.tx2p(t, 0) < pressure_mpa])


@pytest.mark.parametrize("pressure_mpa", [0.05, 0.1, 0.6, 1.6, 2.5, 6.4])
def test_the_equations_keep_their_stated_errors_against_if97(pressure_mpa):
    temps_c = liquid(pressure_mpa, 0.01)
    density = [seuif97.pt(pressure_mpa, t, 2) for t in temps_c]
    assert density_kg_m3(temps_c, pressure_mpa) == pytest.approx(density, rel=0.0010)
    temps_c = liquid(pressure_mpa, 5)
    enthalpy = [seuif97.pt2h(pressure_mpa, t) for t in temps_c]
    assert enthalpy_kj_kg(temps_c, pressure_mpa) == pytest.approx(enthalpy, rel=0.0020)


@pytest.mark.parametrize(
    ("temp_c", "kgf_cm2", "density", "kcal_kg"),
    [(90, 8, 965.64, 90.17), (60, 4, 983.33, 60.06)],
)
def test_the_gsssd_table_values_in_gost_8_728_annex_b(temp_c, kgf_cm2, density, kcal_kg):
    pressure_mpa = kgf_cm2 * KGF_CM2_MPA
    assert density_kg_m3(temp_c, pressure_mpa) == pytest.approx(density, rel=0.0005)
    assert enthalpy_kj_kg(temp_c, pressure_mpa) / KCAL_KJ == pytest.approx(kcal_kg, rel=0.0007)


def test_outside_the_range_is_unknown():
    temps_c, pressures_mpa = [-1, 251, 50, 50, np.nan, -273.15], [1, 6, 0, 6.5, 1, 1]
    assert np.isnan(density_kg_m3(temps_c, pressures_mpa)).all()
    assert np.isnan(enthalpy_kj_kg(temps_c, pressures_mpa)).all()
