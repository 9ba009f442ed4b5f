"""Liquid water by MI 2412-97, as Annex A of the ЭКО НОМ СТУ verification procedure gives it.

Pressures are absolute. The equations are for liquid: above the saturation line they go on
smoothly, and it is for the caller to flag that.
"""

import numpy as np
from numpy.polynomial.polynomial import polyval
from numpy.typing import ArrayLike

from heatbound.metrology.arrays import Floats

# The annex states no range. Within this one, its stated errors hold against IAPWS-IF97.
TEMP_MAX_C = 250.0
PRESSURE_MAX_MPA = 6.4

_CRITICAL_K = 647.14
_CRITICAL_MPA = 22.064

# A row for each power of π, from 0. In a row, the coefficients of τ, 1, 1/τ, 1/τ² and so on.
_VOLUME_L_KG = (
    (114.332, -431.6382, 706.5474, -641.9127, 349.4417, -113.8191, 20.5199, -1.578507),
    (0, -3.117072, 6.589303, -5.210142, 1.819096, -0.2365448),
    # The annex prints the last two with the opposite signs, which gives 812 kg/m³ at 90 °C.
    (-6.417443, 19.84842, -24.00174, 14.21655, -4.13194, 0.4721637),
)
_ENTHALPY_KJ_KG = (
    (7809.096, -13868.72, 12725.22, -6370.893, 1595.86, -159.9064),
    (0, 0, 9.488789),
    (-148.1135, 224.3027, -111.4602, 18.15823),
)


def density_kg_m3(temp_c: ArrayLike, pressure_mpa: ArrayLike) -> Floats:
    """Equation (A.1), good to 0.10 %. NaN outside 0 to 250 °C, or above 6.4 MPa.

    >>> density_kg_m3([90, 300], 1.6).round(1)
    array([966.2,   nan])
    """
    return 1000 / _series(_VOLUME_L_KG, temp_c, pressure_mpa)


def enthalpy_kj_kg(temp_c: ArrayLike, pressure_mpa: ArrayLike) -> Floats:
    """Equation (A.2), good to 0.20 % from 5 °C. NaN outside 0 to 250 °C, or above 6.4 MPa.

    >>> enthalpy_kj_kg([90, 300], 1.6).round(1)
    array([378.3,   nan])
    """
    return _series(_ENTHALPY_KJ_KG, temp_c, pressure_mpa)


def _series(
    rows: tuple[tuple[float, ...], ...], temp_c: ArrayLike, pressure_mpa: ArrayLike
) -> Floats:
    temp = np.asarray(temp_c, dtype=np.float64)
    pressure = np.asarray(pressure_mpa, dtype=np.float64)
    rated = (temp >= 0) & (temp <= TEMP_MAX_C) & (pressure > 0) & (pressure <= PRESSURE_MAX_MPA)
    tau = (np.where(rated, temp, np.nan) + 273.15) / _CRITICAL_K
    pi = np.where(rated, pressure, np.nan) / _CRITICAL_MPA
    constant, linear, square = (polyval(1 / tau, row) for row in rows)
    return np.asarray(tau * (constant + pi * (linear + pi * square)), dtype=np.float64)
