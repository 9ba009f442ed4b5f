"""The error budget of heat that is taken from the device's own register."""

from dataclasses import replace

import numpy as np

from heatbound.metrology.arrays import Floats, divide, first_known, total
from heatbound.metrology.equations import heat_equation
from heatbound.metrology.kernel import Result, measured_pipes
from heatbound.metrology.methods import heat_terms
from heatbound.metrology.pipes import Inputs
from heatbound.metrology.setup import CLASS_METHODS, Setup

# Water holds the most heat per m³ here, so a class limit is at its largest.
_CAUTIOUS_TEMP_C = 4.0


def register_terms(
    inputs: Inputs, register_gj: Floats, step_gj: Floats, recomputed: Result, setup: Setup
) -> dict[str, Floats]:
    """The circuit's method on the interval's masses and temperatures; NaN where they are lacking.

    The register's own step (MI 2553, 3.22) is not among the terms: it counts once in a period.
    """
    pipes = recomputed.equation.pipes
    no_flow = total(pipes[pipe].flow_m3h for pipe in setup.heat_pipes) == 0
    if setup.scheme == "closed" and not setup.is_steam:
        terms = _closed_terms(inputs, register_gj, recomputed, setup)
    else:
        # Heat with no water to carry it is beyond what any instrument's limit explains.
        terms = heat_terms(recomputed.equation, register_gj, setup)
        terms = {name: np.where(no_flow, np.nan, size) for name, size in terms.items()}
    idle = no_flow & (np.abs(register_gj) <= step_gj * (1 + 1e-6))
    return {name: np.where(idle, 0, size) for name, size in terms.items()}


def _closed_terms(
    inputs: Inputs, register_gj: Floats, recomputed: Result, setup: Setup
) -> dict[str, Floats]:
    """Sampled temperatures give way to the effective Δt = Q/(M·c_p)."""
    size, billing = register_gj.size, setup.flow_meter
    patched = dict(inputs)
    if setup.method in CLASS_METHODS:
        for pipe in setup.temperature_pipes:
            name = f"{pipe}_temp_c"
            patched[name] = first_known(inputs.get(name), _CAUTIOUS_TEMP_C, size=size)

    # A volume register that is too coarse to move, or absent, leaves Q and Δt to give the mass.
    sampled = recomputed.equation
    implied_t = divide(register_gj, sampled.drop_gj_t, by_zero=np.nan)
    implied_t[implied_t < 0] = np.nan
    flowing = sampled.pipes[billing].flow_m3h > 0
    for name, otherwise in ((f"{billing}_mass_t", implied_t), (f"{billing}_volume_m3", np.nan)):
        patched[name] = np.where(flowing, first_known(inputs.get(name), size=size), otherwise)

    equation = heat_equation(patched, measured_pipes(patched, setup), setup)
    drop_gj_t = divide(register_gj, equation.circulated_t, by_zero=0)
    delta_t_k = drop_gj_t / equation.pipes["return"].heat_capacity_gj_t_k
    effective = replace(equation, drop_gj_t=drop_gj_t, delta_t_k=delta_t_k)
    return heat_terms(effective, register_gj, setup)
