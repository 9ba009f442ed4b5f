"""Units that the file omits or misstates, judged by its own figures."""

import math
from dataclasses import dataclass

import numpy as np

from heatbound_collectors.files.errors import FileError, quote
from heatbound_collectors.files.numbers import Floats
from heatbound_collectors.files.sequence import Sequence
from heatbound_collectors.files.sources import Source, in_use
from heatbound_collectors.files.table import WARNING, Kind
from heatbound_collectors.files.vocabulary import UNITS, Unit, units_of

# Round figures for water: enough to tell units apart, of which the nearest differ by 16 %.
_GJ_PER_T_K = 0.00419
_T_PER_M3 = 0.985
_COLD_WATER_C = 5.0
_FITS = 1.08
# The highest nominal pressure (PN 25) of ordinary heat meters and substations.
_HIGHEST_MPA = 2.5
_HOTTEST_UNSTATED_C = 200
_USUAL = {"mass": "t", "volume": "m3", "temperature": "°C", "hours": "h", "volume_temp": "m3·°C"}
_COUNTER_OF = {"flow": "volume", "power": "heat"}


def _apart(one: float, other: float) -> float:
    return max(one / other, other / one)


@dataclass(frozen=True, slots=True)
class _Table:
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


def _ratio(expected: Floats, printed: Floats) -> float | None:
    both = ~np.isnan(expected + printed)
    top, bottom = float(expected[both].sum()), float(printed[both].sum())
    return top / bottom if top > 0 and bottom > 0 and math.isfinite(top / bottom) else None


def _nearest(quantity: str, sizes: list[float]) -> tuple[Unit, float]:
    """The unit nearest to any of these sizes, and the factor by which it misses."""
    pairs = ((unit, _apart(unit.size, size)) for unit in units_of(quantity) for size in sizes)
    return min(pairs, key=lambda pair: pair[1])


def is_steady_load(sources: list[Source], sequence: Sequence) -> bool:
    """Whether a heat that never moves is what each row's own flow and temperatures give.

    That tells a steady load from a counter that stands still.
    """
    heat = next(iter(in_use(sources, "heat")), None)
    if not heat or not heat.unit or np.nansum(np.abs(sequence.steps(heat.numbers.values))):
        return False
    estimates = _Table(sources, sequence, "records").heat_estimates_gj()
    ratios = (_ratio(estimate, heat.converted()) for estimate in estimates)
    return any(ratio and _apart(ratio, 1) < 1.03 for ratio in ratios)


def settle_units(sources: list[Source], sequence: Sequence, kind: Kind, notes: list[str]) -> None:
    table = _Table(sources, sequence, kind)
    for source in in_use(sources):
        if source.unit is None and source.meaning.unknown_unit:
            _give_up(source, f"its unit {quote(source.meaning.unknown_unit)} is not known", table)
    for source in in_use(sources, "temperature", "hours", "volume_temp"):
        if source.unit is None:
            _assume_usual(source, table)
    heat = next(iter(in_use(sources, "heat")), None)
    confirmed = _check_heat(heat, table, notes) if heat else False
    for source in in_use(sources, "mass", "volume"):
        if source.unit is None and confirmed:
            source.unit = UNITS[_USUAL[source.what]]
            source.note = f"{source.unit.name} agrees with the file's heat and temperatures"
        elif source.unit is None:
            _give_up(source, "it has no unit", table)
            notes.append(f"{WARNING}{source.name} is left out: {source.note}")
    for source in in_use(sources, *_COUNTER_OF):
        _check_rate(source, table, notes)
    _check_pressures(table, notes)


def _give_up(source: Source, cause: str, table: _Table) -> None:
    known = ", ".join(unit.name for unit in units_of(source.what))
    advice = f"{cause}; give {source.unit_flag}UNIT ({known})"
    if source.what == "heat" or (
        source.what in ("mass", "volume") and not in_use(table.sources, "heat")
    ):
        raise FileError(f"column {source.name}: {advice}")
    source.leave_out(advice)


def _assume_usual(source: Source, table: _Table) -> None:
    values = source.numbers.values
    if source.what == "temperature" and np.nanmedian(values) > _HOTTEST_UNSTATED_C:
        _give_up(source, "it has no unit, and is too high for °C", table)
        return
    gaps_s = table.sequence.gaps_s
    if source.what == "hours" and gaps_s.size:
        worked = table.amounts(values)
        if np.mean(worked > 1 + 1.1 * np.median(gaps_s) / 3600) > 0.5:
            _give_up(source, "it has no unit, and runs too fast for hours", table)
            return
    source.unit = UNITS[_USUAL[source.what]]
    source.note = f"{source.unit.name} is assumed"


def _check_heat(heat: Source, table: _Table, notes: list[str]) -> bool:
    """Whether the heat confirms the other columns' units. It has no usual unit of its own."""
    printed = table.amounts(heat.numbers.values)
    # A few last digits of heat say nothing of its unit.
    telling = np.nansum(printed) >= 30 * heat.numbers.step()
    estimates = table.heat_estimates_gj() if telling else []
    sizes = [size for estimate in estimates if (size := _ratio(estimate, printed))]
    likely, miss = _nearest("heat", sizes) if sizes else (None, math.inf)
    bare = [each for each in in_use(table.sources, "mass", "volume") if each.unit is None]
    basis = "the file's own flows and temperatures"
    if bare:
        basis += f" (with {bare[0].name} in {_USUAL[bare[0].what]})"
    if heat.unit is None:
        if likely and miss < 1.25:
            raise FileError(
                f"column {heat.name} has no unit; {basis} suggest {likely.name}. "
                f"If that is right, give {heat.unit_flag}{likely.name}"
            )
        _give_up(heat, "it has no unit", table)
    if heat.unit is None or likely is None:
        return False
    off = min(_apart(heat.unit.size, size) for size in sizes)
    if off > 3 or (likely != heat.unit and miss < _FITS):
        suggestion = f"suggest {likely.name}" if miss < 1.25 else f"differ {off:.3g} times"
        notes.append(
            f"{WARNING}{heat.name} is read as {heat.unit.name}, but {basis} {suggestion}; "
            f"check it, and correct it with {heat.unit_flag}UNIT"
        )
    return off < 2


def _check_rate(source: Source, table: _Table, notes: list[str]) -> None:
    """Compare a flow or a power with the growth of its counter."""
    counters = in_use(table.sources, _COUNTER_OF[source.what])
    counter = next((each for each in counters if each.pipe == source.pipe), None)
    counter = counter or next(iter(counters), None)
    likely, miss, size = None, math.inf, None
    if counter:
        per_hour = table.amounts(counter.converted()) * 3600 / table.sequence.gaps_s
        rate = per_hour / (UNITS["kWh"].size if source.what == "power" else 1)
        if size := _ratio(rate, table.levels(source.numbers.values)):
            likely, miss = _nearest(source.what, [size])
    if counter and likely and miss < 1.25 and source.unit is None:
        source.unit, source.note = likely, f"{likely.name} agrees with the growth of {counter.name}"
    elif source.unit is None:
        _give_up(source, "it has no unit", table)
    elif counter and likely and size and miss < 1.25 and _apart(source.unit.size, size) > 3:
        notes.append(
            f"{WARNING}{source.name} is read as {source.unit.name}, but the growth of "
            f"{counter.name} suggests {likely.name}; check both units"
        )


def _check_pressures(table: _Table, notes: list[str]) -> None:
    pressures = in_use(table.sources, "pressure")
    doubted = {
        source.unit
        for source in pressures
        if source.unit and not source.unit_by_user
        if np.nanmedian(source.numbers.values) * source.unit.size > _HIGHEST_MPA
    }
    for source in pressures:
        if source.unit is None:
            _give_up(source, "it has no unit", table)
        elif source.unit in doubted and not source.unit_by_user:
            source.leave_out(
                f"the table's pressures are too high for {source.unit.name} (over {_HIGHEST_MPA} "
                f"MPa); state the unit, such as {source.unit_flag}kgf/cm2"
            )
            notes.append(f"{WARNING}{source.name} is left out: {source.note}")
        elif source.unit.offset:
            source.note = f'taken as gauge; if it is not, its unit is "{source.unit.name} abs"'
