"""Each pipe's mass and enthalpy, with their limits."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from heatbound.metrology import steam
from heatbound.metrology.arrays import Floats, first_known, rss
from heatbound.metrology.setup import DEFAULT_PRESSURE_MPA, WORST_CASE_METHOD, Setup
from heatbound.metrology.state import State
from heatbound.metrology.water import TEMP_MAX_C, liquid_state
from heatbound_collectors.reading import Pipe

# Arrays named as an archive record's fields, and "hours", each interval's length.
# An absent name is unknown throughout.
Inputs = Mapping[str, Floats]

GJ_PER_T_KJ_KG = 1e-3
_DRYNESS_STEP = 1e-5


@dataclass(frozen=True, slots=True)
class Enthalpy:
    gj_t: Floats
    limit_gj_t: Floats
    pressure_part_gj_t: Floats


@dataclass(frozen=True, slots=True)
class DrynessEffect:
    """What steam that is drier by the limit would change. The signs matter: they partly cancel."""

    enthalpy_gj_t: Floats
    mass_t: Floats


@dataclass(frozen=True, slots=True)
class PipeValues:
    temp_c: Floats
    pressure_mpa: Floats
    enthalpy: Enthalpy
    heat_capacity_gj_t_k: Floats
    density_t_m3: Floats
    mass_t: Floats
    flow_m3h: Floats
    mass_limit_t: Floats  # M·δm
    worst_mass_limit_t: Floats  # M·(δG + δρ)
    dryness: DrynessEffect | None = None


def pipe_values(inputs: Inputs, pipe: Pipe, setup: Setup) -> PipeValues:
    if pipe == "supply" and setup.is_steam:
        return _steam_values(inputs, setup)
    size = inputs["hours"].size
    temp_c = _water_temp_c(inputs, pipe, setup)
    pressure_mpa = _water_pressure_mpa(inputs, pipe, setup)
    # A mass keeps its limit when the sensor fails: δρ is largest at the top of the rated range.
    assumed_c = first_known(temp_c, min(setup.instruments.temp_max_c, TEMP_MAX_C), size=size)
    state = liquid_state(assumed_c, pressure_mpa, setup.properties)
    return _weigh(inputs, pipe, setup, state, (assumed_c, pressure_mpa), temp_c)


def _weigh(
    inputs: Inputs,
    pipe: Pipe,
    setup: Setup,
    state: State,
    taken_at: tuple[Floats, Floats],
    temp_c: Floats,
    doubt_k: Floats | float = 0,
) -> PipeValues:
    """M = ρ·V and δm = RSS(δG, δρ): GOST R 8.728 (15), (16), (A.18); MI 2553 (3.14), (3.20).

    Where `temp_c` is unknown, the state gives only the limits.
    """
    instruments, hours = setup.instruments, inputs["hours"]
    temp_limit_k = instruments.temperature.limit_k(taken_at[0]) + doubt_k
    pressure_limit_mpa = taken_at[1] * (instruments.pressure.percent / 100)
    one_if_known = temp_c * 0 + 1

    mass_t = inputs.get(f"{pipe}_mass_t")
    if (volume_m3 := inputs.get(f"{pipe}_volume_m3")) is not None:
        weighed_t = np.where(volume_m3 == 0, 0, volume_m3 * state.density_t_m3 * one_if_known)
        mass_t = first_known(mass_t, weighed_t, size=hours.size)
    mass_t = first_known(mass_t, size=hours.size)
    flow_m3h = first_known(mass_t / state.density_t_m3, volume_m3, size=hours.size) / hours

    meter = instruments.flow_meter(pipe)
    flow_error = meter.flow.relative(flow_m3h, meter.flow_upper_m3h)
    density_error = (
        rss(state.density_per_k * temp_limit_k, state.density_per_mpa * pressure_limit_mpa)
        / state.density_t_m3
    )
    worst_t = mass_t * (flow_error + density_error)
    is_worst_case = setup.method == WORST_CASE_METHOD
    return PipeValues(
        temp_c=temp_c,
        pressure_mpa=taken_at[1],
        enthalpy=_enthalpy(state, temp_limit_k, pressure_limit_mpa, one_if_known),
        heat_capacity_gj_t_k=state.heat_capacity_kj_kg_k * GJ_PER_T_KJ_KG,
        density_t_m3=state.density_t_m3,
        mass_t=mass_t,
        flow_m3h=flow_m3h,
        mass_limit_t=worst_t if is_worst_case else mass_t * rss(flow_error, density_error),
        worst_mass_limit_t=worst_t,
    )


def _steam_values(inputs: Inputs, setup: Setup) -> PipeValues:
    """MI 2451, 2.2 and 2.8. With no state there is no limit, so not even a given mass is served."""
    size = inputs["hours"].size
    contract_mpa = (setup.contract_pressure_mpa or {}).get("supply")
    temp_c = first_known(inputs.get("supply_temp_c"), size=size)
    pressure_mpa = first_known(inputs.get("supply_pressure_mpa"), contract_mpa, size=size)
    dryness = first_known(inputs.get("dryness"), setup.dryness, size=size)
    is_saturated = setup.medium == "saturated-steam"
    if is_saturated:
        state = steam.saturated_state(temp_c, pressure_mpa, dryness, setup.properties)
    else:
        state = steam.superheated_state(temp_c, pressure_mpa, setup.properties)
    known_c = first_known(
        temp_c, steam.saturation_temp_c(pressure_mpa) if is_saturated else None, size=size
    )
    taken_at = known_c, np.nan_to_num(pressure_mpa)
    values = _weigh(
        inputs, "supply", setup, state, taken_at, known_c, off_saturation_k(inputs, setup)
    )
    idle = values.mass_t == 0
    values = replace(
        values,
        pressure_mpa=pressure_mpa,
        mass_t=np.where(idle | ~np.isnan(state.density_t_m3), values.mass_t, np.nan),
        flow_m3h=np.where(idle, 0, values.flow_m3h),
        mass_limit_t=np.where(idle, 0, values.mass_limit_t),
        worst_mass_limit_t=np.where(idle, 0, values.worst_mass_limit_t),
    )
    if not is_saturated:
        return values
    step = np.where(dryness > 0.9, -_DRYNESS_STEP, _DRYNESS_STEP)
    other = steam.saturated_state(temp_c, pressure_mpa, dryness + step, setup.properties)
    steps = (setup.instruments.dryness_limit or 0) / step
    by_volume = ~idle & np.isnan(first_known(inputs.get("supply_mass_t"), size=size))
    density_change = (other.density_t_m3 / state.density_t_m3 - 1) * steps
    effect = DrynessEffect(
        enthalpy_gj_t=(other.enthalpy_kj_kg - state.enthalpy_kj_kg) * steps * GJ_PER_T_KJ_KG,
        mass_t=np.where(by_volume, values.mass_t * density_change, 0),
    )
    worst_t = values.worst_mass_limit_t + np.abs(effect.mass_t)
    return replace(values, dryness=effect, worst_mass_limit_t=worst_t)


def off_saturation_k(inputs: Inputs, setup: Setup) -> Floats:
    """How far saturated steam's temperature and pressure disagree, beyond their sensors' limits.

    The temperature is used, and its limit is widened by this.
    """
    size, instruments = inputs["hours"].size, setup.instruments
    if setup.medium != "saturated-steam":
        return np.zeros(size)
    temp_c, pressure_mpa = (
        first_known(inputs.get(f"supply_{name}"), size=size) for name in ("temp_c", "pressure_mpa")
    )
    line_c, lower_c = (
        steam.saturation_temp_c(pressure_mpa * share)
        for share in (1, 1 - instruments.pressure.percent / 100)
    )
    allowed_k = instruments.temperature.limit_k(temp_c) + line_c - lower_c
    return np.fmax(np.abs(temp_c - line_c) - allowed_k, 0)


def cold_water_enthalpy(inputs: Inputs, setup: Setup) -> Enthalpy:
    """h_cw of MI 2553 (2.12); zero where cold water is left out, as in MI 2451 (2.6)."""
    cold_water = setup.cold_water
    if cold_water is None:
        return Enthalpy(np.zeros(1), np.zeros(1), np.zeros(1))
    temp_c = first_known(inputs.get("cold_water_temp_c"), cold_water.temp_c, size=1)
    pressure_mpa = np.full(temp_c.size, cold_water.pressure_mpa)
    sensors_k = setup.instruments.temperature.limit_k(temp_c)
    return _enthalpy(
        liquid_state(temp_c, pressure_mpa, setup.properties),
        first_known(cold_water.limit_k, sensors_k, size=1),
        pressure_mpa * (setup.instruments.pressure.percent / 100),
    )


def _enthalpy(
    state: State, temp_limit_k: Floats, pressure_limit_mpa: Floats, one_if_known: Floats | float = 1
) -> Enthalpy:
    """Δh = RSS(∂h/∂t·Δt, ∂h/∂p·Δp): GOST R 8.728 (17); MI 2553 (3.19)."""
    scale = one_if_known * GJ_PER_T_KJ_KG
    pressure_part = state.enthalpy_per_mpa * pressure_limit_mpa * scale
    limit = rss(state.heat_capacity_kj_kg_k * temp_limit_k * scale, pressure_part)
    return Enthalpy(state.enthalpy_kj_kg * scale, limit, pressure_part)


def _water_temp_c(inputs: Inputs, pipe: Pipe, setup: Setup) -> Floats:
    size = inputs["hours"].size
    borrowed_c = inputs.get("return_temp_c") if pipe in ("hot_water", "makeup") else None
    temp_c = first_known(inputs.get(f"{pipe}_temp_c"), borrowed_c, size=size)
    if pipe == "return" and setup.scheme == "open-two-meters" and np.isnan(temp_c).any():
        # When nothing returns, h2 cancels out of the heat, so any temperature will do.
        returned = first_known(
            inputs.get("return_mass_t"), inputs.get("return_volume_m3"), size=size
        )
        cold_c = setup.cold_water.temp_c if setup.cold_water else 0
        return np.where(np.isnan(temp_c) & (returned == 0), cold_c, temp_c)
    return temp_c


def _water_pressure_mpa(inputs: Inputs, pipe: Pipe, setup: Setup) -> Floats:
    contract = setup.contract_pressure_mpa or {}
    order: tuple[Pipe, ...] = (pipe, "return") if setup.is_steam else (pipe, "return", "supply")
    candidates = [
        source
        for name in order
        for source in (inputs.get(f"{name}_pressure_mpa"), contract.get(name))
    ]
    return first_known(*candidates, DEFAULT_PRESSURE_MPA, size=inputs["hours"].size)
