"""What a figure rests on that nobody measured."""

from collections.abc import Iterator

import numpy as np

from heatbound.explain.model import Assumption, Figure
from heatbound.explain.words import PIPE_NAMES
from heatbound.explain.workings import Working
from heatbound.hours.flags import Trait
from heatbound.hours.results import CircuitResult
from heatbound.metrology.arrays import Bools
from heatbound.metrology.setup import CLASS_METHODS, DEFAULT_PRESSURE_MPA
from heatbound.metrology.water import liquid_state
from heatbound_collectors.reading import Pipe

ALWAYS = (
    "The bound assumes instruments within their limits and in their rated conditions, and no leak "
    "smaller than the tolerance."
)
Statements = Iterator[tuple[str, str]]  # kind and text


def assumptions(
    workings: list[Working], result: CircuitResult, figure: Figure, heat_per_gj: tuple[float, str]
) -> list[Assumption]:
    found = [("instruments", ALWAYS)]
    if result.hours.missing:
        found.append(("missing", f"For {result.hours.missing:g} h the heat is unknown, not zero."))
    for working in workings:
        if figure == "heat":
            found += _method(working)
            found += _cold_water(working, "leak" in result.flags, heat_per_gj)
        found += _steam(working)
        for pipe in working.settings.counted_pipes:
            found += _pipe(working, pipe)
    return [Assumption(kind=kind, text=text) for kind, text in dict.fromkeys(found)]


def _unread(working: Working, channel: str) -> Bools:
    return ~working.measured.segments.track(channel).known


def _method(working: Working) -> Statements:
    settings = working.settings
    is_by_class = settings.method in CLASS_METHODS and settings.scheme != "single-pipe"
    if is_by_class and not settings.instruments.delta_t:
        text = (
            "The class limit holds only if the temperature sensors are a matched pair, as the "
            "meter's type approval has them. The settings state no pair."
        )
        yield "matched_pair", text
    if hours := working.hours_with(working.heat["traits"] & Trait.FROM_REGISTER != 0):
        text = (
            f"For {hours:g} h the heat is the meter's own register. Its calculator is taken to "
            "have the scheme, properties and cold water of these settings."
        )
        yield "register", text


def _cold_water(working: Working, has_leak: bool, heat_per_gj: tuple[float, str]) -> Statements:
    settings, equation = working.settings, working.result.equation
    counts = ~np.isnan(working.heat["heat_gj"])
    if not (settings.draw_signs or has_leak):
        counts &= equation.declared_leak_t > 0
    if settings.duty == "cooling" or not counts.any():
        return
    if (cold := settings.cold_water) is None:
        yield "cold_water", "The cold water's own heat is not subtracted (MI 2451, 2.6)."
        return
    assumed = counts & np.isnan(working.measured.inputs["cold_water_temp_c"])
    if not assumed.any():
        return
    text = f"For {working.hours_with(assumed):g} h the cold water is assumed at {cold.temp_c:g} °C."
    state = liquid_state(np.array([cold.temp_c]), np.array([cold.pressure_mpa]))
    drawn_t = np.nansum(equation.drawn.value[assumed])
    if drawn_t > 0:
        change = drawn_t * state.heat_capacity_kj_kg_k[0] / 1000 * heat_per_gj[0]
        text += f" Each kelvin that it was warmer takes {change:.3g} {heat_per_gj[1]} off the heat."
    if cold.limit_k is None:
        limit_k = settings.instruments.temperature.limit_k(np.array([cold.temp_c]))[0]
        text += (
            f" Its limit is the sensors', {limit_k:.3g} K, which suits only a measured or agreed "
            "value: set cold_water.limit_k otherwise."
        )
    else:
        text += f" Its limit is set at {cold.limit_k:g} K."
    yield "cold_water", text


def _steam(working: Working) -> Statements:
    settings, amounts = working.settings, working.measured.amounts
    assumed_h = working.hours_with(amounts["supply"].known & _unread(working, "dryness"))
    if settings.medium == "saturated-steam" and assumed_h:
        text = (
            f"For {assumed_h:g} h the steam's dryness is assumed at {settings.dryness}, "
            f"with a limit of {settings.instruments.dryness_limit or 0:g}."
        )
        yield "dryness", text
    if settings.condensate:
        yield "condensate", "Between its records no condensate returned (MI 2451, 2.9)."


def _pipe(working: Working, pipe: Pipe) -> Statements:
    settings, values = working.settings, working.result.equation.pipes[pipe]
    name, in_use = PIPE_NAMES[pipe], ~np.isnan(values.temp_c)
    if pipe in ("hot_water", "makeup"):
        in_use &= working.measured.amounts[pipe].known
        if hours := working.hours_with(in_use & _unread(working, f"{pipe}_temp_c")):
            yield "temperature", f"For {hours:g} h the {name} temperature is the return's."
    assumed = in_use & _unread(working, f"{pipe}_pressure_mpa") & ~np.isnan(values.pressure_mpa)
    if pipe == "supply" and settings.medium == "saturated-steam":
        assumed &= _unread(working, "supply_temp_c")  # otherwise its pressure is not used
    if assumed.any():
        lowest, highest = values.pressure_mpa[assumed].min(), values.pressure_mpa[assumed].max()
        if pipe in (settings.contract_pressure_mpa or {}):
            whose = "the contract's"
        else:
            whose = "the default" if lowest == highest == DEFAULT_PRESSURE_MPA else "another pipe's"
        taken = f"{lowest:.4g}" if lowest == highest else f"{lowest:.4g} to {highest:.4g}"
        text = (
            f"For {working.hours_with(assumed):g} h the {name} pressure is assumed at {taken} MPa "
            f"({whose}), with only a sensor's limit of {settings.instruments.pressure.percent:g} %."
        )
        yield "pressure", text
