"""Every quantity of a run of intervals, each taken at its mean flow and temperatures."""

from dataclasses import dataclass

import numpy as np

from heatbound.metrology.arrays import Estimate, Floats, total
from heatbound.metrology.equations import HeatEquation, Pipes, heat_equation, signed_mass
from heatbound.metrology.methods import heat_terms
from heatbound.metrology.pipes import Inputs, pipe_values
from heatbound.metrology.setup import METHOD_FACTORS, Setup
from heatbound_collectors.reading import PIPES

# Until glibc has seen one large block freed, it gives the kernel's temporaries back to the system
# after every call, and faulting them in again takes twice as long as the arithmetic.
np.empty(16 * 2**20, dtype=np.uint8)


@dataclass(frozen=True, slots=True)
class Balance:
    imbalance: Estimate
    limit_t: Floats  # Σ M(δG + δρ): the most that meters within their limits can produce
    tolerance_t: Floats  # the same, unless the contract sets a percentage


@dataclass(frozen=True, slots=True)
class Result:
    """Terms have the method's factor. A value that lacks an input is NaN."""

    heat: Estimate
    drawn_mass: Estimate
    supply_mass: Estimate
    return_mass: Estimate
    balance: Balance | None
    equation: HeatEquation


def evaluate(inputs: Inputs, setup: Setup) -> Result:
    """Heat in GJ and masses in t, with their budgets (MI 2553, 1.4)."""
    pipes = measured_pipes(inputs, setup)
    equation = heat_equation(inputs, pipes, setup)
    heat_gj = equation.heat_gj
    heat = Estimate(heat_gj, heat_terms(equation, heat_gj, setup))
    if (unknown := np.isnan(heat_gj)).any():
        # No flow is no heat, whatever became of the temperatures.
        idle = unknown & (total(pipes[pipe].mass_t for pipe in setup.heat_pipes) == 0)
        heat = Estimate(
            np.where(idle, 0, heat_gj),
            {name: np.where(idle, 0, size) for name, size in heat.terms.items()},
        )
    return Result(
        heat=heat,
        drawn_mass=_with_factor(equation.drawn, setup),
        supply_mass=_with_factor(signed_mass(pipes, {"supply": 1}), setup),
        return_mass=_with_factor(signed_mass(pipes, {"return": 1}), setup),
        balance=_balance(pipes, setup),
        equation=equation,
    )


def measured_pipes(inputs: Inputs, setup: Setup) -> Pipes:
    wanted = {"supply", "return", *setup.draw_signs}
    return {pipe: pipe_values(inputs, pipe, setup) for pipe in PIPES if pipe in wanted}


def _balance(pipes: Pipes, setup: Setup) -> Balance | None:
    if not (signs := setup.balance_signs):
        return None
    limit_t = total(pipes[pipe].worst_mass_limit_t for pipe in signs)
    percent = setup.imbalance_tolerance_percent
    return Balance(
        imbalance=_with_factor(signed_mass(pipes, signs), setup),
        limit_t=limit_t,
        tolerance_t=limit_t if percent is None else pipes["supply"].mass_t * (percent / 100),
    )


def _with_factor(mass: Estimate, setup: Setup) -> Estimate:
    """GOST R 8.728 (15) and (A.21) put the factor on masses in every scheme."""
    factor = METHOD_FACTORS[setup.method]
    return Estimate(mass.value, {name: size * factor for name, size in mass.terms.items()})
