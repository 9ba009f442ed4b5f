"""Units that the file omits or misstates, judged by its own figures."""

import math

import numpy as np

from heatbound_collectors.files.errors import FileError, quote
from heatbound_collectors.files.physics import FIT_FACTOR, Figures, amount_of, apart, ratio_of
from heatbound_collectors.files.sequence import Sequence
from heatbound_collectors.files.sources import Source, in_use
from heatbound_collectors.files.table import WARNING, Kind
from heatbound_collectors.files.vocabulary import UNITS, Unit, units_of

# The highest nominal pressure (PN 25) of ordinary heat meters and substations.
_HIGHEST_MPA = 2.5
_HOTTEST_UNSTATED_C = 200
_USUAL = {"mass": "t", "volume": "m3", "temperature": "°C", "hours": "h", "volume_temp": "m3·°C"}


def settle_units(sources: list[Source], sequence: Sequence, kind: Kind, notes: list[str]) -> None:
    table = Figures(sources, sequence, kind)
    water = in_use(sources, "mass", "volume")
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
    notes += [source.left_out_warning for source in water if not source.in_use]
    for source in in_use(sources, "flow", "power"):
        _check_rate(source, table, notes)
    _check_pressures(table, notes)


def _give_up(source: Source, cause: str, table: Figures) -> None:
    known = ", ".join(unit.name for unit in units_of(source.what))
    advice = f"{cause}; give {source.unit_flag}UNIT ({known})"
    if source.what == "heat" or (
        source.what in ("mass", "volume") and not in_use(table.sources, "heat")
    ):
        raise FileError(f"column {source.name}: {advice}")
    source.leave_out(advice)


def _assume_usual(source: Source, table: Figures) -> None:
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


def _check_heat(heat: Source, table: Figures, notes: list[str]) -> bool:
    """Whether the heat confirms the other columns' units. It has no usual unit of its own."""
    printed = table.amounts(heat.numbers.values)
    # A few last digits of heat say nothing of its unit.
    telling = np.nansum(printed) >= 30 * heat.numbers.step()
    estimates = table.heat_estimates_gj() if telling else []
    sizes = [size for estimate in estimates if (size := ratio_of(estimate, printed))]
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
    off = min(apart(heat.unit.size, size) for size in sizes)
    # A few steps of a counter are too coarse to tell neighbouring units apart.
    precise = table.kind == "records" or len(printed) >= 12
    if off > 3 or (precise and likely != heat.unit and miss < FIT_FACTOR):
        suggestion = f"suggest {likely.name}" if miss < 1.25 else f"differ {off:.3g} times"
        notes.append(
            f"{WARNING}{heat.name} is read as {heat.unit.name}, but {basis} {suggestion}; "
            f"check it, and correct it with {heat.unit_flag}UNIT"
        )
    return off < 2


def _check_rate(source: Source, table: Figures, notes: list[str]) -> None:
    """Compare a flow or a power with the growth of its counter."""
    counter = amount_of(source, table.sources)
    likely, miss, size = None, math.inf, None
    if counter:
        per_hour = table.amounts(counter.converted()) * 3600 / table.sequence.gaps_s
        rate = per_hour / (UNITS["kWh"].size if source.what == "power" else 1)
        if size := ratio_of(rate, table.levels(source.numbers.values)):
            likely, miss = _nearest(source.what, [size])
    if counter and likely and miss < 1.25 and source.unit is None:
        source.unit, source.note = likely, f"{likely.name} agrees with the growth of {counter.name}"
    elif source.unit is None:
        _give_up(source, "it has no unit", table)
    elif counter and likely and size and miss < 1.25 and apart(source.unit.size, size) > 3:
        notes.append(
            f"{WARNING}{source.name} is read as {source.unit.name}, but the growth of "
            f"{counter.name} suggests {likely.name}; check both units"
        )


def _check_pressures(table: Figures, notes: list[str]) -> None:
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
            notes.append(source.left_out_warning)
        elif source.unit.offset:
            source.note = f'taken as gauge; if it is not, its unit is "{source.unit.name} abs"'


def _nearest(quantity: str, sizes: list[float]) -> tuple[Unit, float]:
    """The unit nearest to any of these sizes, and the factor by which it misses."""
    pairs = ((unit, apart(unit.size, size)) for unit in units_of(quantity) for size in sizes)
    return min(pairs, key=lambda pair: pair[1])
