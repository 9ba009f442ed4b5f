"""What speaks for counters or for amounts per row: sure clues, and hints that only add up."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from heatbound_collectors.files import context, physics, totals
from heatbound_collectors.files.blocks import Block
from heatbound_collectors.files.meaning import ADDITIVE, AMOUNTS
from heatbound_collectors.files.sequence import Sequence
from heatbound_collectors.files.sources import Source, in_use
from heatbound_collectors.files.stamps import Times
from heatbound_collectors.files.table import Kind
from heatbound_collectors.files.vocabulary import is_label

# A cold spell raises a load for a few rows on end, and an autumn for a few months.
_MANY_RISES, _MANY_MONTHLY_RISES, _SURE_RISES = 5, 8, 12
# A step as a share of the value: a load seldom creeps up by less, and never for long.
_CREEP, _SURE_CREEP = 0.015, 0.005
# An hour of a large building, in GJ, t or m³.
_BUILDING_HOUR = {"heat": 8, "mass": 50, "volume": 50}
# Less than a house's meter has counted after its first winter.
_YOUNG_COUNTER = {"heat": 30, "mass": 200, "volume": 200}
_LONGEST_MONTH_H = 745


@dataclass(frozen=True, slots=True)
class Clue:
    kind: Kind
    reason: str


@dataclass(frozen=True)
class Evidence:
    block: Block
    times: Times
    sources: list[Source]
    sequence: Sequence

    @property
    def additive(self) -> list[Source]:
        """The columns that may be of either kind, heat first."""
        return sorted(in_use(self.sources, *ADDITIVE), key=lambda each: ADDITIVE.index(each.what))

    @cached_property
    def by_temperatures(self) -> Kind | None:
        return physics.kind_by_temperatures(self.sources, self.sequence)

    def moves(self, source: Source) -> tuple[int, int]:
        """How often the column rises, and how often it falls."""
        steps = self.sequence.steps(source.numbers.values)
        return int((steps > 0).sum()), int((steps < 0).sum())

    def rise_share(self, source: Source) -> float:
        """Of a column that rises: its usual step as a share of its usual value."""
        values = source.numbers.values
        steps = self.sequence.steps(values)
        return float(np.median(steps[steps > 0]) / np.nanmedian(np.abs(values[values != 0])))

    def size_says(self, source: Source) -> Kind | None:
        """Printed reports, which name columns by letters, are the likelier to hold amounts."""
        if source.what not in AMOUNTS or (source.what == "heat" and not source.unit):
            return None
        largest = np.nanmax(source.converted())
        row_h = self.sequence.interval_s / 3600
        # A large building's month is a small one's lifetime, so a small size is held to a day.
        small, large = (_BUILDING_HOUR[source.what] * hours for hours in (min(row_h, 24), row_h))
        if source.meaning.by_symbol:
            large *= 10
        else:
            small = min(small, _YOUNG_COUNTER[source.what])
        return "records" if largest <= small else "snapshots" if largest > large else None


def column_clue(source: Source, evidence: Evidence) -> Clue | None:
    """What a column's own name or figures prove."""
    if kind := "snapshots" if source.what == "volume_temp" else source.meaning.kind:
        return Clue(kind, f"the heading {source.name} says so")
    rises, falls = evidence.moves(source)
    if falls >= 2 and 4 * falls >= rises:
        return Clue("records", f"{source.name} falls again and again")
    if source.what == "hours":
        return _hours_clue(source, evidence)
    if rises < _MANY_RISES or 10 * falls > rises:
        return None
    enough = _SURE_RISES * (4 if source.meaning.by_symbol else 1)
    if rises < enough and evidence.rise_share(source) >= _SURE_CREEP:
        return None
    size = evidence.size_says(source)
    if size == "records" or (size is None and evidence.by_temperatures == "records"):
        return None
    return Clue("snapshots", f"{source.name} keeps rising")


def _hours_clue(source: Source, evidence: Evidence) -> Clue | None:
    hours, row_h = source.converted(), evidence.sequence.interval_s / 3600
    rises, falls = evidence.moves(source)
    # A day may have 25 hours, and a month 31 days.
    if 0 < np.nanmax(hours) <= 1.11 * row_h and rises <= 1 + falls:
        return Clue("records", f"{source.name} never exceeds the length of a row")
    least = np.nanmin(hours)
    grows = rises > 10 * falls and (least > 25 + row_h or rises >= _SURE_RISES)
    if grows or (source.unit and least > max(_LONGEST_MONTH_H, 2 * row_h) and not falls):
        return Clue("snapshots", f"{source.name} counts on from row to row")
    return None


def sure_clues(evidence: Evidence) -> Iterator[Clue]:
    """The surest first."""
    block, times, additive = evidence.block, evidence.times, evidence.additive
    own = {source: clue for source in additive if (clue := column_clue(source, evidence))}
    # A name, a printed sum or the working hours outweigh a load that happens to keep rising.
    if not any(source.meaning.kind for source in additive):
        if totals.prints_sums(block, evidence.sources):
            yield Clue("records", "the rows add up to the printed total")
        if evidence.by_temperatures == "records" or all(s.meaning.by_symbol for s in additive):
            timed = (clue for source, clue in own.items() if source.what == "hours")
            yield from (clue for clue in timed if clue.kind == "records")
    yield from _leading(own)
    if times.end or times.main.length_s.any():
        yield Clue("records", "each row has a start and an end")
    if context.speaks_of_counters(block.above[-4:]):
        yield Clue("snapshots", "the title says so")
    if not additive:
        yield Clue("records" if evidence.sequence.daily else "snapshots", "none of them adds up")
    if not any(np.nanmax(np.abs(source.numbers.values)) for source in additive):
        yield Clue("records", "they are all zero")
    if kind := physics.kind_by_rates(evidence.sources, evidence.sequence):
        yield Clue(kind, "only so do they fit the flow or the power")
    if kind := evidence.by_temperatures:
        yield Clue(kind, "only so does the heat fit the flow and the temperatures")


def _leading(own: dict[Source, Clue]) -> list[Clue]:
    """The clues of the foremost quantity. If it comes in both kinds, the fuller one is first."""

    def rank(clue: Clue) -> tuple[int, bool]:
        given = {source.what for source, each in own.items() if each.kind == clue.kind}
        return -len(given.intersection(AMOUNTS)), clue.kind == "records"

    foremost = next((source.what for source in own), None)
    return sorted((clue for source, clue in own.items() if source.what == foremost), key=rank)


def hints(evidence: Evidence) -> Iterator[Clue]:
    """What a person would weigh where nothing is proven."""
    first = evidence.additive[0]
    if context.stated_interval_s(evidence.block.above):
        yield Clue("records", "the title speaks of an hourly or daily archive")
    if is_label("running_total", first.heading.text):
        yield Clue("snapshots", f"{first.name} is called a total")
    elif is_label("consumption", first.heading.text):
        yield Clue("records", f"{first.name} is called a consumption")
    fits = physics.fits_as_amounts(evidence.sources, evidence.sequence)
    if fits is False:
        yield Clue("snapshots", "the rows' heat does not fit their flow and temperatures")
    elif fits and not any(evidence.moves(first)):
        yield Clue("records", "each row's heat fits its flow and temperatures")
    yield from _course_hints(first, evidence)


def _course_hints(source: Source, evidence: Evidence) -> Iterator[Clue]:
    rises, falls = evidence.moves(source)
    many = _MANY_MONTHLY_RISES if evidence.sequence.monthly else _MANY_RISES
    values = source.numbers.values
    # Zeros at the start are as often a season that has not begun.
    idle_first = np.count_nonzero(values == 0) > max(rises, 1)
    keeps_rising = rises >= many and rises >= 4 * falls
    if keeps_rising:
        yield Clue("snapshots", f"{source.name} keeps rising")
    elif falls and rises <= 2 * falls:
        yield Clue("records", f"{source.name} falls")
    elif idle_first:
        yield Clue("records", f"{source.name} is mostly zero")
    if rises and not falls and evidence.rise_share(source) < _CREEP:
        yield Clue("snapshots", f"{source.name} is large beside its steps")
    size = evidence.size_says(source)
    if size == "snapshots":
        yield Clue(size, f"{source.name} is more than a building takes in a row's time")
    elif size and not (keeps_rising and np.nanmax(values) > 3 * np.nanmin(values)):
        yield Clue(size, f"{source.name} is what a building takes in a row's time")
