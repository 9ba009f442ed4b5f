"""What stands in for time in which the meter did not work."""

from dataclasses import dataclass

import numpy as np

from heatbound.billing.slices import Slices
from heatbound.billing.statement import Remark, remark
from heatbound.billing.timers import COUNTED, LOST, NO_TIME_H, Times, hours_in
from heatbound.errors import ConflictError
from heatbound.hours.flags import Flag
from heatbound.metrology.arrays import Bools, Floats
from heatbound.site.contract import Rules

# Our own figure: scaling from working hours with next to no demand would multiply their noise.
_DEMAND_MIN_K = 1.0
_DAYS_NAMED = 5


class LackingError(ConflictError):
    """A rule applies to a circuit, and what it needs is not set."""

    def __init__(self, circuit: str, rule: Remark, lacking: list[str]) -> None:
        super().__init__(f"{circuit}: {rule.text} That needs {'; '.join(lacking)}.")
        self.circuit, self.rule, self.lacking = circuit, rule, lacking


@dataclass(frozen=True)
class Substitution:
    rule: Remark
    kept: Bools  # the slices whose metered heat is billed
    heat_gj: Floats
    drawn_t: float  # NaN if it cannot be told
    replaces_all: bool = False
    warnings: tuple[Remark, ...] = ()


def substitute(slices: Slices, times: Times) -> Substitution:
    contract, size = slices.inputs.contract, slices.hours.size
    lost_h, counted_h = hours_in(times, LOST), hours_in(times, COUNTED)
    rules, is_on = contract.rules, times["shut_off"] == 0
    if rules and (causes := _against_the_mean(slices, rules, lost_h, counted_h, is_on)):
        return _from_design_load(slices, is_on, causes)
    if rules and lost_h.sum() > NO_TIME_H:
        return _from_the_mean(slices, lost_h, counted_h)
    rule = remark("nothing_lost" if rules else "no_rule_set")
    return Substitution(rule, np.ones(size, dtype=bool), np.zeros(size), 0)


def _against_the_mean(
    slices: Slices, rules: Rules, lost_h: Floats, counted_h: Floats, is_on: Bools
) -> Remark | None:
    is_hot_water = slices.inputs.contract.terms(slices.circuit).service == "hot_water"
    days = rules.hot_water_mean_max_days if is_hot_water else rules.mean_max_days
    if (slices.having(Flag.VERIFICATION_EXPIRED) & is_on).any():
        return remark("load_unverified")
    if lost_h.sum() > days * 24 + NO_TIME_H:
        return remark("load_too_long", hours=float(lost_h.sum()), days=days)
    if lost_h.any() and not counted_h.any():
        return remark("load_never_worked")
    return None


def _from_the_mean(slices: Slices, lost_h: Floats, counted_h: Floats) -> Substitution:
    """A meter that worked for part of a record counted only then, so all of its heat is kept."""
    worked = counted_h > 0
    heat_gj = slices.column("heat_gj")[worked].sum()
    drawn_t = slices.column("drawn_mass_t")[worked].sum() * lost_h.sum() / counted_h.sum()
    figures = {"lost_h": float(lost_h.sum()), "working_h": float(counted_h.sum())}
    rule, shares, warnings = remark("mean", **figures), lost_h / counted_h.sum(), []
    if _follows_weather(slices) and slices.inputs.outdoor_c:
        demand_k = np.where(lost_h + counted_h > 0, _demand_k(slices), 0)
        lost_kh, counted_kh = lost_h * demand_k, float(counted_h @ demand_k)
        if np.isnan(counted_kh):
            warnings.append(remark("not_scaled"))
        elif counted_kh >= _DEMAND_MIN_K * counted_h.sum():
            factor = float(lost_kh.sum() / counted_kh / shares.sum())
            rule, shares = remark("mean_scaled", **figures, factor=factor), lost_kh / counted_kh
    kept = worked | (lost_h == 0)
    return Substitution(rule, kept, heat_gj * shares, float(drawn_t), warnings=tuple(warnings))


def _from_design_load(slices: Slices, is_on: Bools, rule: Remark) -> Substitution:
    name = slices.circuit
    load_gj_h = slices.by_contract(lambda contract: contract.terms(name).design_load_gj_h)
    needed = {f"contract.circuits.{name}.design_load_gcal_h (or design_load_kw)": load_gj_h}
    if _follows_weather(slices):
        indoor_c = slices.by_contract(lambda contract: contract.indoor_temp_c)
        design_c = slices.by_contract(lambda contract: contract.design_outdoor_temp_c)
        needed |= {
            "contract.indoor_temp_c": indoor_c,
            "contract.design_outdoor_temp_c": design_c,
            _outdoor_days(slices, is_on): slices.outdoor_c,
        }
        load_gj_h = load_gj_h * _demand_k(slices) / (indoor_c - design_c)
    if lacking := [what for what, figures in needed.items() if np.isnan(figures[is_on]).any()]:
        raise LackingError(name, rule, lacking)
    draw_t_h = slices.by_contract(lambda contract: contract.terms(name).design_draw_t_h)
    draws = slices.by_settings(lambda settings: bool(settings.draw_signs)) == 1
    drawn_t = float((draw_t_h * slices.hours)[is_on & draws].sum())
    return Substitution(rule, ~is_on, np.where(is_on, load_gj_h * slices.hours, 0), drawn_t, True)


def _follows_weather(slices: Slices) -> bool:
    is_heating = slices.inputs.contract.terms(slices.circuit).service == "heating"
    return is_heating and slices.setups[-1].settings.duty == "heating"


def _demand_k(slices: Slices) -> Floats:
    """A day warmer than the rooms needs no heat, rather than less than none."""
    indoor_c = slices.by_contract(lambda contract: contract.indoor_temp_c)
    return np.maximum(indoor_c - slices.outdoor_c, 0)


def _outdoor_days(slices: Slices, is_on: Bools) -> str:
    days = sorted({slices.dates[i] for i in np.flatnonzero(is_on & np.isnan(slices.outdoor_c))})
    more = f" and {len(days) - _DAYS_NAMED} more days" if len(days) > _DAYS_NAMED else ""
    listed = ", ".join(map(str, days[:_DAYS_NAMED]))
    return f"outdoor temperatures of the station's source for {listed}{more}"
