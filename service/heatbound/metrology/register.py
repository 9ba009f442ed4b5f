"""The error budget of heat that is taken from the device's own register."""

from dataclasses import replace

import numpy as np

from heatbound.metrology.arrays import Bools, Floats, divide, first_known, total
from heatbound.metrology.equations import HeatEquation, heat_equation
from heatbound.metrology.kernel import Result, measured_pipes
from heatbound.metrology.methods import heat_terms
from heatbound.metrology.pipes import Inputs
from heatbound.metrology.setup import CLASS_METHODS, Setup

# Water holds the most heat per m³ here, so a class limit is at its largest.
_CAUTIOUS_TEMP_C = 4.0


def register_terms(
    inputs: Inputs, step_gj: Floats, recomputed: Result, setup: Setup
) -> dict[str, Floats]:
    """The circuit's method on the interval's masses and temperatures; NaN where they are lacking.

    The register's own step (MI 2553, 3.22) is not among the terms: it counts once in a period.
    """
    register_gj, pipes = inputs["heat_gj"], recomputed.equation.pipes
    no_flow = total(pipes[pipe].flow_m3h for pipe in setup.heat_pipes) == 0
    is_closed_water = setup.scheme == "closed" and not setup.is_steam
    unmetered = no_flow | (is_closed_water & np.isnan(pipes[setup.flow_meter].flow_m3h))
    patched = _with_implied_flow(inputs, unmetered, recomputed.equation, setup)
    if is_closed_water:
        equation = _with_effective_difference(patched, setup)
    else:
        equation = heat_equation(patched, measured_pipes(patched, setup), setup)
    terms = heat_terms(equation, register_gj, setup)
    # A last digit that turned with nothing to explain it may be wrong by all of itself.
    stray = (
        no_flow & np.isnan(total(terms.values())) & (np.abs(register_gj) <= step_gj * (1 + 1e-6))
    )
    terms = {name: np.where(stray, 0, size) for name, size in terms.items()}
    lead = "closed" if "closed" in terms else next(iter(terms))
    return terms | {lead: np.where(stray, np.abs(register_gj), terms[lead])}


def _with_implied_flow(
    inputs: Inputs, unmetered: Bools, sampled: HeatEquation, setup: Setup
) -> Inputs:
    """A flow counter that is too coarse to move leaves Q and the temperatures to give the mass."""
    per_tonne_gj = sampled.lift_gj_t if setup.scheme == "single-pipe" else sampled.drop_gj_t
    implied_t = divide(inputs["heat_gj"], per_tonne_gj, by_zero=np.nan)
    implied_t[implied_t < 0] = np.nan
    patched = dict(inputs)
    for pipe in setup.temperature_pipes:
        for name, otherwise in ((f"{pipe}_mass_t", implied_t), (f"{pipe}_volume_m3", np.nan)):
            patched[name] = np.where(
                unmetered, otherwise, first_known(inputs.get(name), size=unmetered.size)
            )
    return patched


def _with_effective_difference(inputs: Inputs, setup: Setup) -> HeatEquation:
    """Sampled temperatures give way to the effective Δt = Q/(M·c_p)."""
    register_gj, patched = inputs["heat_gj"], dict(inputs)
    if setup.method in CLASS_METHODS:
        for pipe in setup.temperature_pipes:
            name = f"{pipe}_temp_c"
            patched[name] = first_known(inputs.get(name), _CAUTIOUS_TEMP_C, size=register_gj.size)
    equation = heat_equation(patched, measured_pipes(patched, setup), setup)
    drop_gj_t = divide(register_gj, equation.circulated_t, by_zero=0)
    delta_t_k = drop_gj_t / equation.pipes["return"].heat_capacity_gj_t_k
    return replace(equation, drop_gj_t=drop_gj_t, delta_t_k=delta_t_k)
