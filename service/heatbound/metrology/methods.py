"""The terms of heat's error budget, by each method. All are absolute, in GJ."""

import numpy as np

from heatbound.metrology.arrays import Floats, divide, rss
from heatbound.metrology.equations import HeatEquation
from heatbound.metrology.instruments import CLASS_FLOW_LIMITS, EN_1434_CLASSES
from heatbound.metrology.setup import CLASS_METHODS, METHOD_FACTORS, Setup

_CALCULATOR_NEGLIGIBLE_PERCENT = 0.1  # MI 2553, 3.12


def heat_terms(equation: HeatEquation, billed_gj: Floats, setup: Setup) -> dict[str, Floats]:
    factor = METHOD_FACTORS[setup.method]
    if setup.method in CLASS_METHODS:
        terms = virtual_meter_terms(equation, setup)
        if setup.scheme == "closed":
            factor = 1  # the class limit is the bound: GOST R 8.728, 4.2
    else:
        terms = source_terms(equation, setup)
        percent = setup.instruments.calculator_percent or 0
        if percent >= _CALCULATOR_NEGLIGIBLE_PERCENT:
            terms["calculator"] = np.abs(billed_gj) * (percent / 100)
    return terms if factor == 1 else {name: size * factor for name, size in terms.items()}


def virtual_meter_terms(equation: HeatEquation, setup: Setup) -> dict[str, Floats]:
    """The circuit as three meters: GOST R 8.728 (A.6), with (13), (14), (22) and (23)."""
    lost_t, limits_t = equation.lost_t, equation.drawn.terms.values()
    lost_limit_t = rss(*limits_t) if limits_t else np.zeros(1)
    terms = {
        name: np.where(
            (lost_t == 0) & (lost_limit_t == 0),
            0,
            rss(lost_limit_t * enthalpy.gj_t, lost_t * enthalpy.limit_gj_t),
        )
        for name, enthalpy in (
            ("drawn", equation.draw_enthalpy),
            ("cold_water", equation.cold_water),
        )
    }
    if setup.scheme != "single-pipe":
        terms["closed"] = class_limit_gj(equation, setup)
    return terms


def class_limit_gj(equation: HeatEquation, setup: Setup) -> Floats:
    """|M(h1 − h2)|·δQ1: GOST R 8.728, table 1, and the same sum for the classes of EN 1434.

    Below Δt_min, where the relative limit grows without end, its middle part keeps the absolute
    size that it has at Δt_min.
    """
    instruments = setup.instruments
    assert instruments.meter_class  # Setup has checked it
    flow_limit = CLASS_FLOW_LIMITS[instruments.meter_class]
    if instruments.meter_class not in EN_1434_CLASSES:
        flow_limit = flow_limit.model_copy(update={"cap_percent": None})
    flow_part = flow_limit.relative(
        equation.pipes[setup.flow_meter].flow_m3h,
        instruments.flow_meter(setup.flow_meter).flow_upper_m3h,
    )
    drop_gj_t, delta_t_k = np.abs(equation.drop_gj_t), np.abs(equation.delta_t_k)
    drop_per_k = np.where(
        delta_t_k < instruments.delta_t_min_k,
        equation.pipes["return"].heat_capacity_gj_t_k,
        divide(drop_gj_t, delta_t_k, by_zero=0),
    )
    temperature_part = (0.04 * instruments.delta_t_min_k) * drop_per_k
    return equation.circulated_t * (drop_gj_t * (0.01 + flow_part) + temperature_part)


def source_terms(equation: HeatEquation, setup: Setup) -> dict[str, Floats]:
    """|∂Q/∂x|·limit(x) for each independent source: MI 2553 (3.1) to (3.10), (3.13), (3.18)."""
    lost_t = equation.lost_t
    return {
        **_mass_terms(equation, setup),
        **_enthalpy_terms(equation, lost_t, setup),
        "cold_water_enthalpy": np.abs(lost_t) * equation.cold_water.limit_gj_t,
    }


def _mass_terms(equation: HeatEquation, setup: Setup) -> dict[str, Floats]:
    limits_t = {name: size for name, size in equation.drawn.terms.items() if name != "dryness"}
    slopes = dict.fromkeys(limits_t, equation.lift_gj_t)
    if "return_mass" in slopes:
        slopes["return_mass"] = -equation.lift_gj_t
    if setup.scheme != "single-pipe":
        # The billing meter may measure the draw too: one error, so the slopes add first.
        billing = f"{setup.flow_meter}_mass"
        limits_t[billing] = equation.pipes[setup.flow_meter].mass_limit_t
        slopes[billing] = equation.drop_gj_t + slopes.get(billing, 0)
    terms = {name: np.abs(slopes[name]) * limit_t for name, limit_t in limits_t.items()}
    if dryness := equation.pipes["supply"].dryness:
        # One error moves both the steam's enthalpy and, where its volume is measured, its mass.
        per_mass = equation.lift_gj_t * setup.draw_signs.get("supply", 0)
        if setup.flow_meter == "supply":
            per_mass = per_mass + equation.drop_gj_t
        per_enthalpy = equation.circulated_t + equation.lost_t * setup.draws_from_supply
        terms["dryness"] = np.abs(per_mass * dryness.mass_t + per_enthalpy * dryness.enthalpy_gj_t)
    return terms


def _enthalpy_terms(equation: HeatEquation, lost_t: Floats, setup: Setup) -> dict[str, Floats]:
    supply = equation.pipes["supply"]
    if setup.scheme == "single-pipe":
        return {"supply_enthalpy": np.abs(lost_t) * supply.enthalpy.limit_gj_t}
    back = equation.pipes["return"]
    returned_t = (
        equation.circulated_t if setup.draws_from_supply else equation.circulated_t - lost_t
    )
    if (pair := setup.instruments.delta_t) is None or setup.is_steam:
        return {
            "supply_enthalpy": np.abs(returned_t + lost_t) * supply.enthalpy.limit_gj_t,
            "return_enthalpy": np.abs(returned_t) * back.enthalpy.limit_gj_t,
        }
    difference_limit_gj_t = rss(
        back.heat_capacity_gj_t_k * pair.limit_k(equation.delta_t_k),
        supply.enthalpy.pressure_part_gj_t,
        back.enthalpy.pressure_part_gj_t,
    )
    return {
        "supply_enthalpy": np.abs(lost_t) * supply.enthalpy.limit_gj_t,
        "enthalpy_difference": np.abs(returned_t) * difference_limit_gj_t,
    }
