"""Superheated and saturated steam, by IAPWS-IF97 or by MI 2451. NaN where it is refused."""

from collections.abc import Callable
from functools import cache

import numpy as np
import seuif97

from heatbound.metrology import mi2451
from heatbound.metrology.arrays import Bools, Floats
from heatbound.metrology.state import Properties, State, by_differences

TEMP_MAX_C = 800.0
PRESSURE_MAX_MPA = 30.0

_CRITICAL_C, _CRITICAL_MPA = 373.946, 22.064
_JUST_ABOVE_K = 1e-4  # on the line itself, IF97 may give either phase
# MI 2451 claims 0.1 % up to 30 MPa, but is 3.5 % out near the critical point.
_MI_DEPARTURE_MAX = 0.002


def saturation_temp_c(pressure_mpa: Floats) -> Floats:
    """IF97, region 4; NaN above the critical pressure."""
    return _each(seuif97.px2t, pressure_mpa, np.ones(pressure_mpa.size))


def superheated_state(temp_c: Floats, pressure_mpa: Floats, properties: Properties) -> State:
    """At or below saturation it is dry saturated steam at that pressure, never water."""

    def vapour_temp_c(temp_c: Floats, pressure_mpa: Floats) -> Floats:
        lowest_c = saturation_temp_c(pressure_mpa) + _JUST_ABOVE_K
        # Above the critical pressure there is no saturation, and what is colder is a liquid.
        supercritical_c = np.where(temp_c > _CRITICAL_C, temp_c, np.nan)
        return np.where(pressure_mpa < _CRITICAL_MPA, np.maximum(temp_c, lowest_c), supercritical_c)

    def if97(temp_c: Floats, pressure_mpa: Floats) -> tuple[Floats, Floats]:
        temp_c = vapour_temp_c(temp_c, pressure_mpa)
        volume_m3_kg = _each(seuif97.pt2v, pressure_mpa, temp_c)
        return _each(seuif97.pt2h, pressure_mpa, temp_c), 1 / volume_m3_kg

    exact = by_differences(if97, temp_c, pressure_mpa)
    if properties == "iapws-if97":
        return exact
    state = by_differences(
        lambda t, p: mi2451.superheated(vapour_temp_c(t, p), p), temp_c, pressure_mpa
    )
    return state.only_where(
        _within(vapour_temp_c(temp_c, pressure_mpa), *mi2451.SUPERHEATED_RANGE_C)
        & _within(pressure_mpa, *mi2451.SUPERHEATED_RANGE_MPA)
        & (np.abs(state.enthalpy_kj_kg / exact.enthalpy_kj_kg - 1) <= _MI_DEPARTURE_MAX)
        & (np.abs(state.density_t_m3 / exact.density_t_m3 - 1) <= _MI_DEPARTURE_MAX)
    )


def saturated_state(
    temp_c: Floats, pressure_mpa: Floats, dryness: Floats, properties: Properties
) -> State:
    """From the temperature, or from the pressure where that is unknown."""
    by_mi = properties == "mi"

    def on_the_line_c(temp_c: Floats, pressure_mpa: Floats) -> Floats:
        from_pressure = _mi_saturation_temp_c if by_mi else saturation_temp_c
        return np.where(np.isnan(temp_c), from_pressure(pressure_mpa), temp_c)

    def mixture(temp_c: Floats, pressure_mpa: Floats) -> tuple[Floats, Floats]:
        temp_c = on_the_line_c(temp_c, pressure_mpa)
        if by_mi:
            return mi2451.saturated(temp_c, dryness)
        return _each(seuif97.tx2h, temp_c, dryness), 1 / _each(seuif97.tx2v, temp_c, dryness)

    state = by_differences(mixture, temp_c, pressure_mpa)
    if not by_mi:
        return state
    is_rated = _within(on_the_line_c(temp_c, pressure_mpa), *mi2451.SATURATED_RANGE_C)
    return state.only_where(is_rated & (dryness >= mi2451.DRYNESS_MIN))


def _each(function: Callable[[float, float], float], first: Floats, second: Floats) -> Floats:
    """Out of range, seuif97 answers with a negative code."""
    values = np.full(first.size, np.nan)
    known = ~np.isnan(first + second)
    values[known] = list(map(function, first[known].tolist(), second[known].tolist()))
    return np.where(values > 0, values, np.nan)


def _within(values: Floats, lowest: float, highest: float) -> Bools:
    return (values >= lowest) & (values <= highest)


def _mi_saturation_temp_c(pressure_mpa: Floats) -> Floats:
    logarithms, temps_c = _mi_saturation_table()
    return np.asarray(
        np.interp(np.log(pressure_mpa), logarithms, temps_c, left=np.nan, right=np.nan)
    )


@cache
def _mi_saturation_table() -> tuple[Floats, Floats]:
    temps_c = np.linspace(90, 310, 4401, dtype=np.float64)
    return np.log(mi2451.saturation_pressure_mpa(temps_c)), temps_c
