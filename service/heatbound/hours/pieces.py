"""What each source says about each channel over a stretch of time.

A channel is named as an archive record's field. `billing_volume_m3` is the billing flow meter's,
whose pipe the dated settings name.
"""

from collections import defaultdict
from dataclasses import dataclass, field, fields
from enum import IntEnum
from functools import cached_property

import numpy as np

from heatbound.hours import outages
from heatbound.hours.clock import HOUR_US, LONGEST_GAP_US, SHORT_US
from heatbound.hours.counters import Steps, counter_of, steps_of
from heatbound.hours.facts import Facts
from heatbound.hours.flags import Flag
from heatbound.hours.outages import Outage
from heatbound.hours.screening import Source, possible_range, sources
from heatbound.metrology.arrays import Floats, Ints, divide
from heatbound_collectors.reading import COUNTER_FIELDS, PIPES

PIPE_AMOUNTS = tuple(f"{pipe}_{amount}" for pipe in PIPES for amount in ("mass_t", "volume_m3"))
AMOUNTS = ("heat_gj", "leak_mass_t", "billing_volume_m3", *PIPE_AMOUNTS)
SAMPLED = tuple(f"{pipe}_{value}" for pipe in PIPES for value in ("temp_c", "pressure_mpa"))
CONDITIONS = (*SAMPLED, "cold_water_temp_c", "dryness")

_MINUTE_US = HOUR_US // 60


class Kind(IntEnum):
    """In order of preference."""

    RECORD = 0
    COUNTER = 1
    SAMPLE = 2


@dataclass(frozen=True)
class Pieces:
    start_us: Ints
    end_us: Ints
    value: Floats
    step: Floats
    kind: Ints
    meter: Ints  # its place in the order of preference
    out_share: Floats
    slow_share: Floats

    @property
    def rank(self) -> Ints:
        """Lower wins: archives before counters, then the finer, then by meter."""
        length_us = self.end_us - self.start_us
        doublings = np.log2(np.maximum(length_us / _MINUTE_US, 1))
        # Records within a factor of two rank alike, so a day of 23 hours is as good as one of 25.
        # Of two gaps the shorter wins, since the longer may be that of a meter which was away.
        coarseness = np.ceil(
            np.where(self.kind == Kind.RECORD, doublings, 4 * doublings * (length_us > SHORT_US))
        ).astype(np.int64)
        return (self.kind << 40) | (coarseness << 32) | self.meter


@dataclass
class Evidence:
    """Facts as arrays. Gathering them is the slow part, so it is done once and passed on."""

    facts: Facts
    sources: list[Source]
    _pieces: dict[str, list[Pieces]] = field(default_factory=lambda: defaultdict(list))
    flagged: list[tuple[Ints, Ints, Ints]] = field(default_factory=list)  # start, end, flags

    def add(
        self,
        channel: str,
        span: tuple[Ints, Ints],
        value: Floats,
        step: Floats | None,
        kind: Kind,
        meter: int,
        outage: Outage | None = None,
    ) -> None:
        if (known := ~np.isnan(value)).any():
            size = int(known.sum())
            self._pieces[channel].append(
                Pieces(
                    span[0][known],
                    span[1][known],
                    value[known],
                    np.zeros(size) if step is None else step[known],
                    np.full(size, kind, dtype=np.int64),
                    np.full(size, meter, dtype=np.int64),
                    *(share[known] for share in outage or np.zeros((2, value.size))),
                )
            )

    def flag(self, span: tuple[Ints, Ints], flags: Ints) -> None:
        if (some := flags != 0).any():
            self.flagged.append((span[0][some], span[1][some], flags[some]))

    @cached_property
    def channels(self) -> dict[str, Pieces]:
        return {
            channel: Pieces(
                *(np.concatenate([getattr(p, f.name) for p in parts]) for f in fields(Pieces))
            )
            for channel, parts in self._pieces.items()
        }


def gather(facts: Facts) -> Evidence:
    evidence = Evidence(facts, list(sources(facts)))
    places: dict[str, int] = {}
    for source in evidence.sources:
        meter = places.setdefault(source.meter, len(places))
        if source.is_snapshots:
            _add_counters(evidence, source, meter, facts)
            _add_samples(evidence, source, meter)
            evidence.flag(_around(source.start_us), source.flags)
        else:
            _add_records(evidence, source, meter)
    return evidence


def _add_records(evidence: Evidence, source: Source, meter: int) -> None:
    span, outage = (source.start_us, source.end_us), outages.in_records(source)
    for channel, values in source.values.items():
        if channel in AMOUNTS:
            evidence.add(channel, span, values, source.steps(channel), Kind.RECORD, meter, outage)
        elif channel in CONDITIONS:
            evidence.add(channel, span, values, None, Kind.RECORD, meter)
    evidence.flag(span, source.flags)


def _add_counters(evidence: Evidence, source: Source, meter: int, facts: Facts) -> None:
    counted: dict[str, Steps] = {}
    for name in COUNTER_FIELDS:
        if name in source.values:
            steps = counted[name] = steps_of(counter_of(source, name, facts))
            span = steps.start_us, steps.end_us
            evidence.flag(
                span,
                np.isnan(steps.rise) * Flag.COUNTER_JUMP
                | steps.wrapped * Flag.COUNTER_WRAP
                | steps.bridged * Flag.SET_ASIDE,
            )
            # A glitch with no good value after it yet lies in no step.
            glitches_us = steps.glitches_us
            evidence.flag((glitches_us - 1, glitches_us), np.full(glitches_us.size, Flag.SET_ASIDE))
            channel = name.replace("_total", "")
            if name == "volume_total_m3":
                channel = f"{source.pipe or 'billing'}_{channel}"
            if channel in AMOUNTS:
                outage = outages.in_steps(source, steps)
                evidence.add(channel, span, steps.rise, steps.step, Kind.COUNTER, meter, outage)
    for pipe in PIPES:
        weighted = counted.get(f"{pipe}_volume_temp_total_m3c")
        # A heat meter with one flow sensor weighs both temperatures by that sensor's volume.
        for name in (f"{pipe}_volume_total_m3", "volume_total_m3"):
            if weighted and name in counted:
                span, temp_c = _weighted_temperature(weighted, counted[name])
                evidence.add(f"{pipe}_temp_c", span, temp_c, None, Kind.COUNTER, meter)


def _weighted_temperature(weighted: Steps, volume: Steps) -> tuple[tuple[Ints, Ints], Floats]:
    """Δ(V·t)/ΔV, over the steps that the two counters share."""
    start_us, first, second = np.intersect1d(
        weighted.start_us, volume.start_us, return_indices=True
    )
    temp_c = divide(weighted.rise[first], volume.rise[second], by_zero=np.nan)
    lowest, highest = possible_range("supply_temp_c")
    usable = (
        (weighted.end_us[first] == volume.end_us[second]) & (temp_c >= lowest) & (temp_c <= highest)
    )
    return (start_us, weighted.end_us[first]), np.where(usable, temp_c, np.nan)


def _add_samples(evidence: Evidence, source: Source, meter: int) -> None:
    """Between two samples, their mean; or one alone where the other was set aside."""
    for channel in SAMPLED:
        if channel in source.values:
            sent = source.sent[channel]
            times_us, values = source.start_us[sent], source.values[channel][sent]
            mean = (np.fmin(values[:-1], values[1:]) + np.fmax(values[:-1], values[1:])) / 2
            mean[np.diff(times_us) > LONGEST_GAP_US] = np.nan
            evidence.add(channel, (times_us[:-1], times_us[1:]), mean, None, Kind.SAMPLE, meter)


def _around(times_us: Ints) -> tuple[Ints, Ints]:
    """What a snapshot shows may have held from the one before it to the one after."""
    before_us, after_us = np.roll(times_us, 1), np.roll(times_us, -1)
    has_before = (before_us < times_us) & (times_us - before_us <= LONGEST_GAP_US)
    has_after = (after_us > times_us) & (after_us - times_us <= LONGEST_GAP_US)
    start_us = np.where(has_before, before_us, times_us - ~has_after)
    return start_us, np.where(has_after, after_us, times_us)
