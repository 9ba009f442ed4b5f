"""What a table's figures say of each other: heat, flow, temperatures and rates."""

import math
from dataclasses import dataclass

import numpy as np

from heatbound_collectors.files.numbers import Floats
from heatbound_collectors.files.sequence import Sequence
from heatbound_collectors.files.sources import Source, in_use
from heatbound_collectors.files.table import Kind
from heatbound_collectors.files.vocabulary import UNITS

# Round figures for water: enough to tell units apart, of which the nearest differ by 16 %.
_GJ_PER_T_K = 0.00419
_T_PER_M3 = 0.985
_COLD_WATER_C = 5.0
# The factors within which a table's heat, and each row's, count as fitting the other columns.
FIT_FACTOR = 1.08
_ROW_FIT_FACTOR = 1.04
_AMOUNT_OF = {"flow": "volume", "mass_flow": "mass", "power": "heat"}


def apart(one: float, other: float) -> float:
    return max(one / other, other / one)


@dataclass(frozen=True, slots=True)
class Figures:
    """A column with no unit yet counts as being in the usual one."""

    sources: list[Source]
    sequence: Sequence
    kind: Kind

    def find(self, quantities: tuple[str, ...], *pipes: str | None) -> Source | None:
        fitting = (each for each in in_use(self.sources, *quantities) if each.pipe in pipes)
        return next(fitting, None)

    def amounts(self, values: Floats) -> Floats:
        if self.kind == "records":
            return values
        steps, gaps_s = self.sequence.steps(values), self.sequence.gaps_s
        sound = (steps >= 0) & (gaps_s <= 2 * np.median(gaps_s)) if gaps_s.size else steps >= 0
        if (sound & (steps > 0)).any():
            sound &= steps <= 20 * np.median(steps[sound & (steps > 0)])
        return np.where(sound, steps, np.nan)

    def levels(self, values: Floats) -> Floats:
        return values if self.kind == "records" else self.sequence.means(values)

    def tonnes(self, *pipes: str | None) -> Floats | None:
        source = self.find(("mass",), *pipes) or self.find(("volume",), *pipes)
        if source is None:
            return None
        return self.amounts(source.converted()) * (_T_PER_M3 if source.what == "volume" else 1)

    def heat_estimates_gj(self) -> list[Floats]:
        """The heat as a closed circuit's, and as an open one's."""
        supply, back = self.tonnes("supply", None), self.tonnes("return")
        hot, cool = (self.find(("temperature",), pipe) for pipe in ("supply", "return"))
        hot_sum, cool_sum = (self.find(("volume_temp",), pipe) for pipe in ("supply", "return"))
        if hot_sum and cool_sum:
            cooled = self.amounts(hot_sum.converted()) - self.amounts(cool_sum.converted())
            return [cooled * _T_PER_M3 * _GJ_PER_T_K]
        if supply is None or hot is None:
            return []
        carried = supply * (self.levels(hot.converted()) - _COLD_WATER_C) * _GJ_PER_T_K
        if cool is None:
            return [carried]
        left = (self.levels(cool.converted()) - _COLD_WATER_C) * _GJ_PER_T_K
        return [carried - flow * left for flow in (supply, back) if flow is not None]


def ratio_of(expected: Floats, printed: Floats) -> float | None:
    both = ~np.isnan(expected + printed)
    top, bottom = float(expected[both].sum()), float(printed[both].sum())
    return top / bottom if top > 0 and bottom > 0 and math.isfinite(top / bottom) else None


def _misfit(sources: list[Source], sequence: Sequence, kind: Kind) -> float | None:
    """The factor by which the heat misses the flow and temperatures, if they are of this kind.

    Amounts must fit row by row. Counters are judged on their whole growth, since their
    temperatures are spot readings and their steps may be a few last digits.
    """
    heat = next(iter(in_use(sources, "heat")), None)
    if not heat or not heat.unit:
        return None
    table = Figures(sources, sequence, kind)
    printed = table.amounts(heat.converted())
    if kind == "snapshots" and np.nansum(printed) < 10 * heat.numbers.step() * heat.unit.size:
        return None
    misfits = []
    for estimate in table.heat_estimates_gj():
        if kind == "snapshots" and (ratio := ratio_of(estimate, printed)):
            misfits.append(apart(ratio, 1))
        elif kind == "records" and (both := (estimate > 0) & (printed > 0)).any():
            misfits.append(math.exp(np.median(np.abs(np.log(estimate[both] / printed[both])))))
    return min(misfits, default=None)


def fits_as_amounts(sources: list[Source], sequence: Sequence) -> bool | None:
    """None where the columns are too few, or the fit is neither good nor bad."""
    misfit = _misfit(sources, sequence, "records")
    return (
        None
        if misfit is None or _ROW_FIT_FACTOR <= misfit < FIT_FACTOR
        else misfit < _ROW_FIT_FACTOR
    )


def kind_by_temperatures(sources: list[Source], sequence: Sequence) -> Kind | None:
    """The kind under which the heat fits, where it clearly does not under the other.

    A lifetime's heat and mass often fit today's temperatures, so that alone proves nothing.
    """
    as_amounts = _misfit(sources, sequence, "records")
    as_counters = _misfit(sources, sequence, "snapshots")
    if as_amounts is None:
        return None
    if as_counters is not None and as_counters < FIT_FACTOR and as_amounts > 1.25:
        return "snapshots"
    # Counters that stand still while the water is cooled so much are no counters.
    steps = [sequence.steps(each.numbers.values) for each in in_use(sources, "mass", "volume")]
    steady = sequence.gaps_s.size and not np.nansum(np.abs(steps))
    return (
        "records" if as_amounts < _ROW_FIT_FACTOR and (steady or (as_counters or 1) > 1.5) else None
    )


def kind_by_rates(sources: list[Source], sequence: Sequence) -> Kind | None:
    """Whether a flow or a power, kept up for a row's time, gives the values or their steps."""
    for rate in in_use(sources, *_AMOUNT_OF):
        amount = amount_of(rate, sources)
        if not (rate.unit and amount and amount.unit):
            continue
        per_hour = rate.converted() * (UNITS["kWh"].size if rate.what == "power" else 1)
        values = amount.converted()
        if not np.nansum(per_hour) and np.nanmin(values) > 0:
            return "snapshots"
        of_values = ratio_of(per_hour * sequence.interval_s / 3600, values)
        of_steps = ratio_of(
            sequence.means(per_hour) * sequence.gaps_s / 3600, sequence.steps(values)
        )
        values_fit, steps_fit = (each and apart(each, 1) < 1.5 for each in (of_values, of_steps))
        if values_fit and not steps_fit:
            return "records"
        if not values_fit and (steps_fit or (of_values or 1) < 0.02):
            return "snapshots"
    return None


def heat_is_counter_among_amounts(sources: list[Source], sequence: Sequence) -> bool:
    """Whether the heat's steps, not its values, are what each row's flow and temperatures give."""
    if (_misfit(sources, sequence, "records") or 1) < 3:
        return False
    steps = sequence.steps(in_use(sources, "heat")[0].converted())
    estimates = Figures(sources, sequence, "records").heat_estimates_gj()
    ratios = (ratio_of(sequence.means(estimate), steps) for estimate in estimates)
    return not (steps < 0).any() and any(ratio and apart(ratio, 1) < 1.25 for ratio in ratios)


def amount_of(rate: Source, sources: list[Source]) -> Source | None:
    amounts = in_use(sources, _AMOUNT_OF[rate.what])
    return next((each for each in amounts if each.pipe == rate.pipe), next(iter(amounts), None))
