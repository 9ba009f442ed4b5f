"""Liquid water by IAPWS-IF97, region 1, or by MI 2412.

A polynomial is fitted to IF97 at first use, because it is evaluated on whole arrays and because it
stays liquid above the saturation line, where IF97 itself turns to steam.
"""

from functools import cache

import numpy as np
import seuif97
from numpy.polynomial import polynomial

from heatbound.metrology import mi2412
from heatbound.metrology.arrays import Floats
from heatbound.metrology.state import Properties, State, by_differences

TEMP_MAX_C = 250.0
PRESSURE_MAX_MPA = 6.4

_TEMP_DEGREE = 14
_BLAS_BLOCK = 32
_DENSITY = 2  # seuif97's number for the property


def liquid_state(
    temp_c: Floats, pressure_mpa: Floats, properties: Properties = "iapws-if97"
) -> State:
    """Water from 0 to 250 °C and up to 6.4 MPa; NaN outside that range.

    >>> state = liquid_state(np.array([26.85, 300.0]), np.array([3.0, 3.0]))
    >>> state.enthalpy_kj_kg.round(3)
    array([115.331,     nan])
    """
    rated = (temp_c >= 0) & (temp_c <= TEMP_MAX_C)
    rated &= (pressure_mpa > 0) & (pressure_mpa <= PRESSURE_MAX_MPA)
    if properties == "mi":
        return by_differences(_by_mi_2412, temp_c, pressure_mpa).only_where(rated)
    size = temp_c.size
    # BLAS adds up a ragged end in another order, so an hour's last bit would depend on its batch.
    powers = np.empty((_TEMP_DEGREE + 1, size + -size % _BLAS_BLOCK))
    powers[0], powers[1, size:] = 1, 0
    powers[1, :size] = np.where(rated, temp_c * (2 / TEMP_MAX_C) - 1, np.nan)
    for degree in range(2, _TEMP_DEGREE + 1):
        np.multiply(powers[degree - 1], powers[1], out=powers[degree])
    constant, linear, square = (_coefficients() @ powers).reshape(3, 4, powers.shape[1])[..., :size]
    square *= pressure_mpa
    linear += square
    per_mpa = linear[:2] + square[:2]
    linear *= pressure_mpa
    constant += linear
    enthalpy, density, heat_capacity, density_per_k = constant
    return State(enthalpy, heat_capacity, per_mpa[0], density, density_per_k, per_mpa[1])


def saturation_pressure_mpa(temp_c: Floats) -> Floats:
    """The pressure below which water boils (IF97, region 4), to 0.02 %."""
    temps_c, logarithms = _saturation_table()
    return np.asarray(np.exp(np.interp(temp_c, temps_c, logarithms)), dtype=np.float64)


def _by_mi_2412(temp_c: Floats, pressure_mpa: Floats) -> tuple[Floats, Floats]:
    return mi2412.enthalpy_kj_kg(temp_c, pressure_mpa), mi2412.density_kg_m3(temp_c, pressure_mpa)


@cache
def _coefficients() -> Floats:
    """Rows: for each power of pressure, h, ρ, ∂h/∂t and ∂ρ/∂t. Columns: powers of temperature."""
    nodes = np.cos(np.pi * (np.arange(60) + 0.5) / 60)
    in_pressure = []
    for temp_c in (nodes + 1) * TEMP_MAX_C / 2:
        liquid_mpa = np.linspace(seuif97.tx2p(temp_c, 0) + 0.01, PRESSURE_MAX_MPA, 9)
        exact = [
            (seuif97.pt2h(p, temp_c), seuif97.pt(p, temp_c, _DENSITY) / 1000) for p in liquid_mpa
        ]
        in_pressure.append(polynomial.polyfit(liquid_mpa, exact, 2).ravel())
    values = polynomial.polyfit(nodes, np.array(in_pressure), _TEMP_DEGREE)
    slopes = np.vstack([polynomial.polyder(values, scl=2 / TEMP_MAX_C), np.zeros(6)])
    rows = np.concatenate([values.T.reshape(3, 2, -1), slopes.T.reshape(3, 2, -1)], axis=1)
    return np.ascontiguousarray(rows.reshape(12, -1), dtype=np.float64)


@cache
def _saturation_table() -> tuple[Floats, Floats]:
    temps_c = np.linspace(0.01, TEMP_MAX_C, 251, dtype=np.float64)
    return temps_c, np.log([seuif97.tx2p(temp_c, 0) for temp_c in temps_c])
