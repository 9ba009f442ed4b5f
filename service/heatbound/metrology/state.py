"""The properties of water or steam, as the equations need them."""

from collections.abc import Callable
from dataclasses import dataclass, fields
from typing import Literal, Self

import numpy as np

from heatbound.metrology.arrays import Bools, Floats

Properties = Literal["iapws-if97", "mi"]
# Temperature in °C and pressure in MPa → enthalpy in kJ/kg and density in kg/m³.
Equations = Callable[[Floats, Floats], tuple[Floats, Floats]]

_STEP_K = 1e-3
_STEP_OF_PRESSURE = 1e-5


@dataclass(frozen=True, slots=True)
class State:
    """Properties at a temperature and pressure, with their derivatives per K and per MPa."""

    enthalpy_kj_kg: Floats
    heat_capacity_kj_kg_k: Floats
    enthalpy_per_mpa: Floats
    density_t_m3: Floats
    density_per_k: Floats
    density_per_mpa: Floats

    def only_where(self, is_valid: Bools) -> Self:
        return type(self)(
            *(np.where(is_valid, getattr(self, f.name), np.nan) for f in fields(self))
        )


def by_differences(equations: Equations, temp_c: Floats, pressure_mpa: Floats) -> State:
    """Finite differences, as MI 2553 (3.19) allows. Both steps lead away from condensation."""
    step_mpa = pressure_mpa * _STEP_OF_PRESSURE
    enthalpy, density = equations(temp_c, pressure_mpa)
    hotter = equations(temp_c + _STEP_K, pressure_mpa)
    thinner = equations(temp_c, pressure_mpa - step_mpa)
    # Saturated steam that is known by its temperature alone has no slope in pressure.
    step_mpa = np.where(np.isnan(step_mpa), 1, step_mpa)
    state = State(
        enthalpy,
        (hotter[0] - enthalpy) / _STEP_K,
        (enthalpy - thinner[0]) / step_mpa,
        density / 1000,
        (hotter[1] - density) / (1000 * _STEP_K),
        (density - thinner[1]) / (1000 * step_mpa),
    )
    return state.only_where(~np.isnan(hotter[0] + thinner[0] + hotter[1] + thinner[1]))
