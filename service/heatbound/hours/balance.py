"""Each segment's imbalance, its tolerance, and what a leak would cost in heat."""

import numpy as np

from heatbound.hours.clock import HOUR_US
from heatbound.hours.flags import Flag, Trait
from heatbound.hours.measured import Measured
from heatbound.hours.rates import max_flow_m3h
from heatbound.hours.shares import Share, pipe_shares
from heatbound.hours.table import Columns, term_column
from heatbound.metrology.arrays import Bools, Floats, first_known, total
from heatbound.metrology.kernel import Result, evaluate
from heatbound.metrology.setup import DEFAULT_PRESSURE_MPA, Setup
from heatbound.metrology.water import TEMP_MAX_C, liquid_state

_DENSEST_C = 4.0
_UNTESTED_T = 1e12
# The flow while a meter was out need not have been the record's mean.
_FAULT_MARGIN = 1.25


def balance_columns(
    measured: Measured, result: Result, setup: Setup
) -> tuple[Columns, list[Share]]:
    equation = result.equation
    lift_gj_t, declared_t = equation.lift_gj_t, equation.declared_leak_t
    columns: Columns = {
        "declared_leak_t": np.where(declared_t > 0, declared_t, np.nan),
        "declared_leak_gj": np.where(declared_t > 0, declared_t * lift_gj_t, np.nan),
        "flags": (declared_t > 0) * Flag.DECLARED_LEAK,
        "traits": np.isnan(lift_gj_t) * Trait.LACKS_LEAK_ENTHALPY,
    }
    if not setup.balance_signs:
        return columns, []
    result, doubt_t = _with_failed_sensors(measured, result, setup)
    balance, pipes = result.balance, result.equation.pipes
    assert balance
    tracks = {pipe: measured.amounts[pipe] for pipe in setup.balance_signs}
    step_t = total(track.step for track in tracks.values())
    # A long source is tested whole, so its hours share its step; a short one has all of it.
    own_step_t = total(
        track.step
        * np.where(track.is_long, measured.segments.hours / np.maximum(track.source_h, 1e-12), 1)
        for track in tracks.values()
    )
    if setup.is_steam and setup.scheme == "open-two-meters":
        # Condensate gathers and returns in bursts, so one hour's balance proves nothing.
        own_step_t = np.full(own_step_t.size, _UNTESTED_T)
    faulty = _flow_meter_fault(measured, result, balance.tolerance_t + doubt_t + own_step_t, setup)
    columns["flags"] = columns["flags"] | faulty * Flag.FLOW_METER_FAULT
    imbalance_t = np.where(faulty, np.nan, balance.imbalance.value)
    until_us = np.max([track.source_end_us for track in tracks.values()], axis=0)
    of_balance = {
        "imbalance_t": imbalance_t,
        **{
            term_column("imbalance", name): limit for name, limit in balance.imbalance.terms.items()
        },
        "tolerance_t": balance.tolerance_t,
        "density_doubt_t": doubt_t,
        "balance_step_t": step_t,
        "own_step_t": own_step_t,
        "is_long": np.any([track.is_long for track in tracks.values()], axis=0),
        "balance_until_h": until_us / HOUR_US,
    }
    if setup.scheme != "open-two-meters":
        limit_t = balance.limit_t + doubt_t
        of_balance |= {
            "unexplained_t": imbalance_t - declared_t,
            "unexplained_gj": (imbalance_t - declared_t) * lift_gj_t,
            "balance_limit_t": limit_t,
            "balance_limit_gj": limit_t * np.abs(lift_gj_t),
        }
    unknown = np.isnan(imbalance_t)
    columns |= {name: np.where(unknown, np.nan, values) for name, values in of_balance.items()}
    parts = {pipe: (pipes[pipe].mass_t, track) for pipe, track in tracks.items()}
    return columns, pipe_shares("imbalance", imbalance_t, parts, max_flow_m3h(setup, "supply"))


def _with_failed_sensors(measured: Measured, result: Result, setup: Setup) -> tuple[Result, Floats]:
    """A volume with no temperature still counts in the balance, with all the doubt on its density.

    In heating the supply is no colder than the return, and neither leaves the rated range.
    """
    inputs, pipes = dict(measured.inputs), result.equation.pipes
    size, hottest_c = inputs["hours"].size, min(setup.instruments.temp_max_c, TEMP_MAX_C)
    doubt_t, pressure_mpa = np.zeros(size), np.full(size, DEFAULT_PRESSURE_MPA)
    for pipe in setup.balance_signs:
        volume_m3 = inputs[f"{pipe}_volume_m3"]
        unweighed = np.isnan(pipes[pipe].mass_t) & ~np.isnan(volume_m3)
        if unweighed.any() and not setup.is_steam:
            other_c = pipes["return" if pipe == "supply" else "supply"].temp_c
            is_hotter = (pipe == "supply") == (setup.duty == "heating")
            colder_c, hotter_c = (other_c, None) if is_hotter else (None, other_c)
            densest, lightest = (
                liquid_state(first_known(known_c, limit_c, size=size), pressure_mpa).density_t_m3
                for known_c, limit_c in ((colder_c, _DENSEST_C), (hotter_c, hottest_c))
            )
            mass_t = volume_m3 * (densest + lightest) / 2
            inputs[f"{pipe}_mass_t"] = np.where(unweighed, mass_t, inputs[f"{pipe}_mass_t"])
            doubt_t += np.where(unweighed, volume_m3 * np.abs(densest - lightest) / 2, 0)
    return (evaluate(inputs, setup) if doubt_t.any() else result), doubt_t


def _flow_meter_fault(
    measured: Measured, result: Result, tolerance_t: Floats, setup: Setup
) -> Bools:
    """An imbalance beyond tolerance that a meter's own fault explains better than water does."""
    assert result.balance
    imbalance_t = result.balance.imbalance.value
    supply_t, return_t = (result.equation.pipes[pipe].mass_t for pipe in ("supply", "return"))
    hours = measured.segments.hours
    lost_t = np.zeros(hours.size)
    for pipe in setup.balance_signs:
        track = measured.amounts[pipe]
        slowest_m3h = setup.instruments.flow_meter(pipe).flow_lower_m3h
        passing_t = _FAULT_MARGIN * np.maximum(supply_t, return_t)
        creeping_t = np.minimum(passing_t, (slowest_m3h or np.inf) * hours)
        lost_t = np.maximum(lost_t, track.out_share * passing_t + track.slow_share * creeping_t)
    # Pipes read at different times differ within a segment for no fault of either.
    together = measured.amounts["supply"].same_time_as(measured.amounts["return"])
    explained = (np.abs(imbalance_t) <= tolerance_t + lost_t) | (
        together & (return_t > 2 * supply_t)
    )
    beyond = imbalance_t < -tolerance_t
    if setup.scheme != "open-two-meters":
        beyond |= imbalance_t - result.equation.declared_leak_t > tolerance_t
        explained |= together & (return_t == 0) & (imbalance_t > supply_t / 2)
    return np.asarray(beyond & explained)
