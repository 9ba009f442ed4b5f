"""Steam by the equations of MI 2451-98's annex, which Russian calculators use."""

import numpy as np
from numpy.polynomial.polynomial import polyval

from heatbound.metrology.arrays import Floats

SUPERHEATED_RANGE_C = (100, 600)
SUPERHEATED_RANGE_MPA = (0.05, 30)
SATURATED_RANGE_C = (100, 300)
DRYNESS_MIN = 0.7

_CRITICAL_K, _CRITICAL_MPA, _CRITICAL_KG_M3 = 647.14, 22.064, 322.0

# A row for each power of π from 0, and in it a coefficient for each power of 1/τ from 0.
_COMPRESSIBILITY = (
    (1,),
    (0, 0.4409392, -1.386598, 1.380501, -0.7644377),
    (0, 56.40548, -297.0161, 617.8258, -634.747, 322.8009, -65.45004),
    (0, 149.3651, -895.0375, 2123.035, -2488.625, 1439.213, -327.7709),
    (151.1386, -967.3387, 2478.739, -3178.106, 2038.512, -523.2041),
)
_ENTHALPY = (
    (10258.8, -20231.3, 24702.8, -16307.3, 5579.31, -777.285),
    (0, -355.878, 817.288, -845.841),
    (0, 0, 0, -160.276),
    (0, -95607.5, 443740, -767668, 587261, -167657),
    (0, 0, 22542.8, -84140.2, 104198.0, -42886.7),
)
# Coefficient and power of ξ = 1 − τ.
_LIQUID_DENSITY = (
    (1, 0),
    (1.99053, 1 / 3),
    (1.10609, 2 / 3),
    (-0.524484, 5 / 3),
    (-2.1873, 17 / 3),
    (-498.405, 58 / 3),
)
_VAPOUR_DENSITY = (
    (-2.02957, 2 / 6),
    (-2.68781, 4 / 6),
    (-5.38107, 8 / 6),
    (-17.3151, 18 / 6),
    (-44.6384, 37 / 6),
    (-64.3486, 71 / 6),
)
_PRESSURE = ((-7.8582, 1), (1.8399, 1.5), (-11.781, 3), (22.670, 3.5), (-15.939, 4), (1.7751, 7.5))


def superheated(temp_c: Floats, pressure_mpa: Floats) -> tuple[Floats, Floats]:
    """Enthalpy in kJ/kg by (П.2), and density in kg/m³ by (П.1)."""
    tau, pi = _reduced(temp_c), pressure_mpa / _CRITICAL_MPA
    compressibility, enthalpy = (
        np.sum([pi**power * polyval(1 / tau, row) for power, row in enumerate(table)], axis=0)
        for table in (_COMPRESSIBILITY, _ENTHALPY)
    )
    return enthalpy, 73.874969 * pi / (tau * compressibility)


def saturated(temp_c: Floats, dryness: Floats) -> tuple[Floats, Floats]:
    """Enthalpy in kJ/kg by (П.4), and density in kg/m³ by (П.3)."""
    tau = _reduced(temp_c)
    liquid = _CRITICAL_KG_M3 * _series(_LIQUID_DENSITY, tau)
    vapour = _CRITICAL_KG_M3 * np.exp(_series(_VAPOUR_DENSITY, tau))
    liquid_kj_kg = polyval(tau, (0, -4335.63, 16470, -17449.2, 7131.31))
    vapour_kj_kg = polyval(tau, (2149.17, 0, 0, 15049.8, -38597.1, 38206.2, -14351.7))
    return (
        liquid_kj_kg * (1 - dryness) + vapour_kj_kg * dryness,
        liquid * vapour / (vapour * (1 - dryness) + liquid * dryness),
    )


def saturation_pressure_mpa(temp_c: Floats) -> Floats:
    """(П.5)."""
    tau = _reduced(temp_c)
    return _CRITICAL_MPA * np.exp(_series(_PRESSURE, tau) / tau)


def _reduced(temp_c: Floats) -> Floats:
    return (temp_c + 273.15) / _CRITICAL_K


def _series(terms: tuple[tuple[float, float], ...], tau: Floats) -> Floats:
    xi = np.where(tau <= 1, 1 - tau, np.nan)
    return np.asarray(np.sum([factor * xi**power for factor, power in terms], axis=0))
