"""Flags for conditions in which the makers promise nothing."""

import numpy as np

from heatbound.hours.flags import Flag
from heatbound.hours.measured import Measured
from heatbound.metrology.arrays import Ints
from heatbound.metrology.kernel import Result
from heatbound.metrology.pipes import off_saturation_k
from heatbound.metrology.setup import Setup
from heatbound.metrology.steam import saturation_temp_c
from heatbound.metrology.water import saturation_pressure_mpa
from heatbound_collectors.reading import PIPES


def condition_flags(measured: Measured, result: Result, setup: Setup) -> Ints:
    instruments, equation = setup.instruments, result.equation
    hours = measured.segments.hours
    # What a last digit is worth in an hour's flow.
    rounding = {
        pipe: track.step / np.maximum(track.source_h, 1) for pipe, track in measured.amounts.items()
    }
    slack_t = sum(rounding[pipe] for pipe in setup.draw_signs) * hours
    flags: Ints = (
        (result.drawn_mass.value < -slack_t) & ~np.bool_(setup.is_steam)
    ) * Flag.NEGATIVE_DRAW
    flowing = equation.pipes[setup.flow_meter].flow_m3h > 0
    counted = setup.counted_pipes
    for pipe in PIPES:
        if pipe not in counted:
            flags |= (measured.amounts[pipe].value > 0) * Flag.UNCOUNTED_FLOW
            continue
        values, meter = equation.pipes[pipe], instruments.flow_meter(pipe)
        flow_m3h, temp_c = values.flow_m3h, values.temp_c
        if setup.is_steam and pipe != "supply" and pipe not in (instruments.pipes or {}):
            flow_m3h = flow_m3h * np.nan  # the steam meter's range says nothing of a water meter's
        too_slow = (flow_m3h > 0) & (
            flow_m3h + rounding[pipe] < (meter.flow_lower_m3h or 0) * (1 - 1e-9)
        )
        flags |= too_slow * Flag.FLOW_BELOW_RANGE
        flags |= (
            flow_m3h - rounding[pipe] > (meter.flow_max_m3h or np.inf) * (1 + 1e-9)
        ) * Flag.FLOW_ABOVE_RANGE
        unrated = (temp_c < instruments.temp_min_c) | (temp_c > instruments.temp_max_c)
        flags |= (flowing & unrated) * Flag.TEMPERATURE_OUT_OF_RANGE
        if not (pipe == "supply" and setup.is_steam):
            boiling = values.pressure_mpa < saturation_pressure_mpa(temp_c)
            flags |= (flowing & boiling) * Flag.ABOVE_SATURATION
    if setup.is_steam:
        return flags | _steam_flags(measured, result, setup)
    if setup.scheme != "single-pipe":
        delta_t_k, least_k = equation.delta_t_k, instruments.delta_t_min_k
        flags |= (flowing & (delta_t_k < least_k - 1e-9)) * Flag.DELTA_T_BELOW_RANGE
        flags |= (flowing & (delta_t_k < -least_k)) * Flag.SENSORS_SWAPPED
        too_large = delta_t_k > (instruments.delta_t_max_k or np.inf) + 1e-9
        flags |= (flowing & too_large) * Flag.DELTA_T_ABOVE_RANGE
    return flags


def _steam_flags(measured: Measured, result: Result, setup: Setup) -> Ints:
    supply, segments = result.equation.pipes["supply"], measured.segments
    flowing = measured.amounts["supply"].value > 0
    has_temp, has_pressure = segments.track("supply_temp_c").known, ~np.isnan(supply.pressure_mpa)
    is_superheated = setup.medium == "steam"
    has_inputs = has_temp & has_pressure if is_superheated else has_temp | has_pressure
    by_contract = has_pressure & ~segments.track("supply_pressure_mpa").known
    wet = is_superheated & (supply.temp_c <= saturation_temp_c(supply.pressure_mpa))
    flags: Ints = (
        (has_inputs & np.isnan(supply.density_t_m3)) * Flag.PROPERTIES_REFUSED
        | (by_contract & (is_superheated | ~has_temp)) * Flag.ASSUMED_STEAM_PRESSURE
        | wet * Flag.BELOW_SATURATION
        | (off_saturation_k(measured.inputs, setup) > 0) * Flag.OFF_SATURATION
    )
    return flags * flowing
