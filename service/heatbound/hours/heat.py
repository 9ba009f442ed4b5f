"""Which heat each segment serves: the recomputed one, or the device's register."""

import numpy as np

from heatbound.hours.flags import Flag, Trait
from heatbound.hours.measured import Measured
from heatbound.hours.pieces import Kind
from heatbound.hours.rates import max_heat_gj_h
from heatbound.hours.shares import Share, pipe_shares
from heatbound.hours.table import Columns, term_column
from heatbound.hours.tracks import Track
from heatbound.metrology.arrays import Bools, Floats, total
from heatbound.metrology.kernel import Result
from heatbound.metrology.register import register_terms
from heatbound.site.circuit import CircuitSettings

# How far the two kinds of heat may differ for no fault of the calculator. These are our own
# figures, set above what real archives show: 0.4 % to 3 % for daily means, 9 % for spot samples.
_HOURLY_ALLOWANCE, _AVERAGED_ALLOWANCE, _SAMPLED_ALLOWANCE = 0.02, 0.06, 0.25


def heat_columns(
    measured: Measured, result: Result, settings: CircuitSettings
) -> tuple[Columns, list[Share]]:
    segments = measured.segments
    register, recomputed = segments.track("heat_gj"), result.heat
    needed = [measured.amounts[pipe] for pipe in settings.heat_pipes]
    temperatures = [segments.track(f"{pipe}_temp_c") for pipe in settings.temperature_pipes]
    is_hourly = _all([track.is_hourly_record | ~track.known for track in needed + temperatures])
    can_recompute = ~np.isnan(recomputed.value)
    prefers_register = {"auto": ~is_hourly, "meter": True, "recomputed": False}[settings.basis]
    from_register = register.known & (prefers_register | ~can_recompute)
    is_recomputed = can_recompute & ~from_register
    known = from_register | is_recomputed

    terms = {name: np.where(is_recomputed, size, np.nan) for name, size in recomputed.terms.items()}
    if from_register.any():
        own = register_terms(measured.inputs, register.step, result, settings)
        terms = {name: np.where(from_register, own[name], terms[name]) for name in terms}
    heat_gj = np.where(from_register, register.value, recomputed.value)
    interpolated = np.where(
        from_register, register.is_interpolated, _any([t.is_interpolated for t in needed])
    )
    coarse = np.where(
        from_register, register.is_long, _any([t.is_long for t in needed + temperatures])
    )
    has_input = _any([track.known for track in needed + temperatures])
    columns: Columns = {
        "heat_gj": heat_gj,
        **{term_column("heat", name): size for name, size in terms.items()},
        "heat_step_gj": np.where(from_register, register.step, np.nan),
        "measured_h": np.where(known & ~interpolated, segments.hours, 0),
        "interpolated_h": np.where(known & interpolated, segments.hours, 0),
        "meter_heat_gj": register.value,
        "recomputed_heat_gj": recomputed.value,
        **_comparison(register, recomputed.value, is_hourly, temperatures, segments.hours),
        "flags": (known & np.isnan(total(terms.values()))) * Flag.NO_BOUND
        | ((heat_gj < 0) & (settings.condensate is None)) * Flag.NEGATIVE_HEAT
        | (is_recomputed & ~is_hourly & (heat_gj != 0)) * Flag.COARSE_TEMPERATURES
        | (~known & has_input) * Flag.MISSING_INPUT,
        "traits": is_recomputed * Trait.RECOMPUTED
        | from_register * Trait.FROM_REGISTER
        | (known & ~register.known) * Trait.LACKS_METER_HEAT
        | (known & ~can_recompute) * Trait.LACKS_RECOMPUTED_HEAT
        | coarse * Trait.COARSE
        | (settings.duty == "cooling") * Trait.COOLING,
    }
    max_rate = max_heat_gj_h(settings)
    register_gj = np.where(from_register, heat_gj, np.nan)
    return columns, [
        Share("heat", "", register_gj, register, max_rate, counts_time=True),
        *_recomputed_shares(np.where(is_recomputed, heat_gj, np.nan), measured, result, settings),
    ]


def _recomputed_shares(
    heat_gj: Floats, measured: Measured, result: Result, settings: CircuitSettings
) -> list[Share]:
    equation = result.equation
    parts = {}
    for pipe in settings.heat_pipes:
        slope = equation.lift_gj_t * settings.draw_signs.get(pipe, 0)
        if pipe == settings.flow_meter:
            slope = slope + equation.drop_gj_t
        parts[pipe] = np.nan_to_num(equation.pipes[pipe].mass_t * slope), measured.amounts[pipe]
    return pipe_shares("heat", heat_gj, parts, max_heat_gj_h(settings))


def _comparison(
    register: Track,
    recomputed_gj: Floats,
    is_hourly: Bools,
    temperatures: list[Track],
    hours: Floats,
) -> Columns:
    excess_gj = register.value - recomputed_gj
    sampled = _any([track.kind > Kind.RECORD for track in temperatures])
    share = np.select(
        [sampled, is_hourly], [_SAMPLED_ALLOWANCE, _HOURLY_ALLOWANCE], _AVERAGED_ALLOWANCE
    )
    # A counter's roundings cancel from step to step; each record's stands by itself.
    rounding_gj = register.step * hours / np.maximum(register.source_h, hours)
    rounding_gj = np.where(register.kind == Kind.RECORD, rounding_gj / 2, 0)
    compared = ~np.isnan(excess_gj)
    allowance_gj = share * np.maximum(np.abs(register.value), np.abs(recomputed_gj)) + rounding_gj
    return {
        "compared_h": np.where(compared, hours, np.nan),
        "register_excess_gj": excess_gj,
        "register_allowance_gj": allowance_gj,
    }


def _any(masks: list[Bools]) -> Bools:
    return np.asarray(np.any(masks, axis=0))


def _all(masks: list[Bools]) -> Bools:
    return np.asarray(np.all(masks, axis=0))
