"""Heat, drawn mass and imbalance in the four schemes."""

from dataclasses import dataclass

import numpy as np

from heatbound.metrology.arrays import Estimate, Floats, first_known, total
from heatbound.metrology.pipes import Enthalpy, Inputs, PipeValues, cold_water_enthalpy
from heatbound.metrology.setup import CLASS_METHODS, Setup
from heatbound_collectors.reading import Pipe

Pipes = dict[Pipe, PipeValues]


@dataclass(frozen=True, slots=True)
class HeatEquation:
    """The parts of Q = M(h1 − h2) + ΔM(h_d − h_cw), which every method starts from.

    GOST R 8.728 (1) to (8); MI 2553 (2.1) to (2.8) and (2.12). A single pipe has no first part.
    """

    pipes: Pipes
    circulated_t: Floats  # M
    drop_gj_t: Floats  # h1 − h2; for cooling, h2 − h1
    delta_t_k: Floats
    drawn: Estimate  # ΔM; its terms do not have the method's factor yet
    declared_leak_t: Floats
    draw_enthalpy: Enthalpy  # h_d
    cold_water: Enthalpy
    lift_gj_t: Floats  # h_d − h_cw

    @property
    def heat_gj(self) -> Floats:
        return self.circulated_t * self.drop_gj_t + self.drawn.value * self.lift_gj_t

    @property
    def lost_t(self) -> Floats:
        """D: all that leaves the circuit, whether metered or declared."""
        return self.drawn.value + self.declared_leak_t


def heat_equation(inputs: Inputs, pipes: Pipes, setup: Setup) -> HeatEquation:
    size = inputs["hours"].size
    supply = pipes["supply"]
    if setup.scheme == "single-pipe":
        circulated_t = drop_gj_t = delta_t_k = np.zeros(size)
    else:
        circulated_t = pipes[setup.flow_meter].mass_t
        drop_gj_t = supply.enthalpy.gj_t - pipes["return"].enthalpy.gj_t
        delta_t_k = supply.temp_c - pipes["return"].temp_c
    draw_enthalpy = (supply if setup.draws_from_supply else pipes["return"]).enthalpy
    cold_water = cold_water_enthalpy(inputs, setup)
    lift_gj_t = draw_enthalpy.gj_t - cold_water.gj_t
    if setup.duty == "cooling":
        # No standard here prices chilled water that is lost, so a leak has a mass but no heat.
        drop_gj_t, delta_t_k, lift_gj_t = -drop_gj_t, -delta_t_k, np.zeros(size)
    return HeatEquation(
        pipes=pipes,
        circulated_t=circulated_t,
        drop_gj_t=drop_gj_t,
        delta_t_k=delta_t_k,
        drawn=drawn_mass(pipes, setup),
        declared_leak_t=first_known(inputs.get("leak_mass_t"), 0.0, size=size),
        draw_enthalpy=draw_enthalpy,
        cold_water=cold_water,
        lift_gj_t=lift_gj_t,
    )


def signed_mass(pipes: Pipes, signs: dict[Pipe, int]) -> Estimate:
    """A sum or difference of masses, with a term for each meter: MI 2553 (3.15), (3.16)."""
    terms = {f"{pipe}_mass": pipes[pipe].mass_limit_t for pipe in signs}
    if "supply" in signs and (dryness := pipes["supply"].dryness):
        terms["dryness"] = np.abs(dryness.mass_t)
    return Estimate(total(pipes[pipe].mass_t * sign for pipe, sign in signs.items()), terms)


def drawn_mass(pipes: Pipes, setup: Setup) -> Estimate:
    """ΔM: GOST R 8.728 (6); MI 2553 (2.10), (2.11), and δ_mp of (3.3) for matched flow meters."""
    supply_t = pipes["supply"].mass_t
    if not setup.draw_signs:
        return Estimate(np.zeros(supply_t.size), {})
    drawn = signed_mass(pipes, setup.draw_signs)
    matched = setup.instruments.flow_difference
    if matched and setup.scheme == "open-two-meters" and setup.method not in CLASS_METHODS:
        limit_t = np.maximum(
            matched.percent * np.abs(drawn.value), matched.floor_percent * supply_t
        )
        others = {name: size for name, size in drawn.terms.items() if name == "dryness"}
        return Estimate(drawn.value, {"mass_difference": limit_t / 100, **others})
    return drawn
