"""The lines that stand beside the measured and the substituted heat."""

from typing import NamedTuple

import numpy as np

from heatbound.billing.slices import Slices
from heatbound.billing.statement import Remark, remark
from heatbound.billing.substitution import Substitution
from heatbound.hours.clock import to_us
from heatbound.hours.flags import Flag, Trait
from heatbound.hours.leaks import ROUNDING_T
from heatbound.metrology.arrays import Floats
from heatbound.metrology.pipes import cold_water_enthalpy


class Addition(NamedTuple):
    rule: Remark
    heat_gj: float = 0  # NaN if it is owed, but cannot be told
    mass_t: float = 0
    warnings: tuple[Remark, ...] = ()


def leak(slices: Slices, substitution: Substitution) -> Addition:
    """A declared leak always. The rest of the imbalance only as a whole, and by a rule set."""
    declared_t = float(np.nansum(slices.column("declared_leak_t")))
    rule = remark("leak_declared", declared_t=declared_t) if declared_t else remark("no_leak")
    parts, mass_t, warnings = [_leak_heat(slices, "declared_leak")], declared_t, []
    excess = None if substitution.replaces_all else _beyond_tolerance(slices)
    if excess and slices.inputs.contract.rules:
        parts.append(_leak_heat(slices, "unexplained"))
        mass_t += excess["imbalance_t"]
        rule = remark("leak_inferred", **excess)
        if declared_t:
            rule = remark("leak_of_both_kinds", declared_t=declared_t, **excess)
    elif excess:
        warnings.append(remark("leak_not_billed", **excess))
    heat_gj, estimated_t = map(sum, zip(*parts, strict=True))
    if estimated_t > ROUNDING_T and not np.isnan(heat_gj):
        warnings.append(remark("leak_priced_at_mean", mass_t=estimated_t))
    return Addition(rule, heat_gj, mass_t, tuple(warnings))


def _beyond_tolerance(slices: Slices) -> dict[str, float] | None:
    unexplained_t = slices.column("unexplained_t")
    tested = ~np.isnan(unexplained_t)
    whole_t = float(unexplained_t[tested].sum())
    if whole_t <= slices.column("tolerance_t")[tested].sum():
        return None
    imbalance = slices.result(tested).imbalance
    if imbalance is None or whole_t <= imbalance.tolerance + ROUNDING_T:
        return None
    return {"imbalance_t": whole_t, "tolerance_t": imbalance.tolerance}


def _leak_heat(slices: Slices, name: str) -> tuple[float, float]:
    """Its heat in GJ, and the tonnes of it whose temperature is an estimate.

    Under a rule set, water lost with no temperature known is priced as the rest of that leak, or
    else as the period's water.
    """
    if slices.setups[-1].settings.duty == "cooling":
        return 0, 0
    mass_t, heat_gj = np.nan_to_num(slices.column(f"{name}_t")), slices.column(f"{name}_gj")
    weighed, unweighed = (mass_t != 0) & ~np.isnan(heat_gj), (mass_t != 0) & np.isnan(heat_gj)
    if not (slices.inputs.contract.rules and unweighed.any()):
        return float(heat_gj[mass_t != 0].sum()), 0
    if weighed.any():
        lifts_gj_t = heat_gj[weighed] / mass_t[weighed]
        lift_gj_t = float(np.average(lifts_gj_t, weights=np.abs(mass_t[weighed])))
    else:
        lift_gj_t = slices.mean_lift_gj_t()
    unweighed_t = float(mass_t[unweighed].sum())
    return float(heat_gj[weighed].sum()) + unweighed_t * lift_gj_t, unweighed_t


def losses(slices: Slices, substitution: Substitution) -> Addition:
    """A share of the measured and substituted heat, and a rate while the circuit is on."""
    name = slices.circuit
    percent = slices.by_contract(lambda contract: contract.terms(name).losses_percent)
    rate_gj_h = slices.by_contract(lambda contract: contract.terms(name).losses_gj_h)
    if np.isnan(percent).all() and np.isnan(rate_gj_h).all():
        return Addition(remark("no_losses"))
    heat_gj = np.nan_to_num(slices.column("heat_gj")) * substitution.kept + substitution.heat_gj
    on_h = slices.hours * ~slices.having(Flag.SHUT_OFF)
    share_gj, fixed_gj = np.nansum(heat_gj * percent / 100), np.nansum(rate_gj_h * on_h)
    if np.isnan(rate_gj_h).all() and (percent == percent[0]).all():
        rule = remark("losses_share", percent=float(percent[0]))
    elif np.isnan(percent).all() and (rate_gj_h == rate_gj_h[0]).all():
        rate = float(rate_gj_h[0] * slices.per_gj)
        rule = remark("losses_rate", rate=rate, hours=float(on_h.sum()))
    else:
        share, fixed = float(share_gj * slices.per_gj), float(fixed_gj * slices.per_gj)
        rule = remark("losses", share=share, fixed=fixed)
    return Addition(rule, float(share_gj + fixed_gj))


def cold_water(slices: Slices, substitution: Substitution) -> Addition:
    """ΔM·(h_set − h_actual) where the register is billed. Recomputed heat has it already."""
    draws = slices.by_settings(lambda s: bool(s.draw_signs and s.cold_water)) == 1
    draws &= substitution.kept & ~np.isnan(slices.column("heat_gj"))
    if not draws.any():
        return Addition(remark("no_cold_water"))
    reported_c = reported_cold_water_c(slices)
    # A record's own temperature comes first, and its register has used it.
    unmeasured = draws & np.isnan(slices.track("cold_water_temp_c")[0])
    has_limit = slices.by_settings(lambda s: s.cold_water.limit_k if s.cold_water else None) >= 0
    is_assumed = unmeasured & np.isnan(reported_c) & ~has_limit
    warnings = (remark("cold_water_assumed"),) if is_assumed.any() else ()
    corrected = unmeasured & ~np.isnan(reported_c) & slices.having(Trait.FROM_REGISTER)
    if not corrected.any():
        return Addition(remark("no_cold_water"), warnings=warnings)
    if not slices.inputs.contract.rules:
        return Addition(remark("no_rule_set"), warnings=(*warnings, remark("cold_water_ignored")))
    drawn_t = slices.column("drawn_mass_t")[corrected]
    heat_gj = float(drawn_t @ _set_less_reported_gj_t(slices, reported_c)[corrected])
    return Addition(remark("cold_water"), heat_gj, warnings=warnings)


def reported_cold_water_c(slices: Slices) -> Floats:
    reported_c = np.full(slices.hours.size, np.nan)
    for note in slices.facts.notes:
        if note.kind == "cold_water":
            within = (slices.start_us >= to_us(note.start)) & (slices.start_us < to_us(note.end))
            reported_c[within] = note.value
    return reported_c


def _set_less_reported_gj_t(slices: Slices, reported_c: Floats) -> Floats:
    by_version = [
        cold_water_enthalpy({}, version.settings).gj_t
        - cold_water_enthalpy({"cold_water_temp_c": reported_c}, version.settings).gj_t
        + np.zeros(reported_c.size)
        for version in slices.facts.timeline
    ]
    return np.array(by_version)[slices.facts.version_at(slices.start_us), range(reported_c.size)]
