"""Readings as columns, with impossible values set aside."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from operator import attrgetter

import numpy as np
from msgspec import structs

from heatbound.hours.clock import HOUR_US, all_to_us
from heatbound.hours.facts import Facts
from heatbound.hours.flags import Flag
from heatbound.hours.identity import InForce
from heatbound.hours.rates import max_record_rate
from heatbound.metrology import steam
from heatbound.metrology.arrays import Bools, Floats, Ints
from heatbound.metrology.setup import COLD_WATER_MAX_C
from heatbound.metrology.water import PRESSURE_MAX_MPA, TEMP_MAX_C
from heatbound_collectors.meter import Meter
from heatbound_collectors.parsing import EARLIEST, LATEST
from heatbound_collectors.reading import IDENTITY_FIELDS, Pipe, Reading, Snapshot

CLOCK_OFFSET_MAX_S = 300

_HUGE = 1e13
_WORKING_SHARE_MIN = 0.95  # a meter may count 24 hours on a day that has 25
_STEAM_MAXIMA = {"supply_temp_c": steam.TEMP_MAX_C, "supply_pressure_mpa": steam.PRESSURE_MAX_MPA}
_NOT_NUMBERS = IDENTITY_FIELDS | {"faults", "fault_hours", "resolution", "meter_time"}


@cache
def possible_range(field: str, is_steam: bool = False) -> tuple[float, float]:
    if is_steam and field in _STEAM_MAXIMA:
        return possible_range(field)[0], _STEAM_MAXIMA[field]
    if field == "cold_water_temp_c":
        return 0, COLD_WATER_MAX_C
    if field.endswith("_temp_c"):
        return 1e-3, TEMP_MAX_C  # an exact zero is what many meters send for a broken sensor
    if field.endswith("_pressure_mpa"):
        return 1e-3, PRESSURE_MAX_MPA
    if field == "dryness":
        return 0.01, 1
    if field in ("heat_gj", "power_kw") or field.endswith("flow_m3h"):
        return -_HUGE, _HUGE
    return 0, _HUGE


def impossible_fields(reading: Reading, is_steam: bool = False) -> list[str]:
    return [
        name
        for name, value in structs.asdict(reading).items()
        if isinstance(value, float)
        and not possible_range(name, is_steam)[0] <= value <= possible_range(name, is_steam)[1]
    ]


@dataclass(frozen=True)
class Source:
    """One meter's records, or its snapshots, in order of time."""

    meter: str
    is_snapshots: bool
    readings: list[Reading]
    start_us: Ints
    end_us: Ints
    values: dict[str, Floats]  # NaN where absent or impossible
    sent: dict[str, Bools]
    flags: Ints
    pipe: Pipe | None  # that of a plain water meter

    def steps(self, field: str) -> Floats:
        """The last digit of a field in each reading; 0 is exact."""
        if not any(self._resolutions):
            return np.zeros(len(self.readings))
        return np.array([steps.get(field, 0.0) if steps else 0.0 for steps in self._resolutions])

    @cached_property
    def _resolutions(self) -> list[dict[str, float] | None]:
        return [reading.resolution for reading in self.readings]


def sources(facts: Facts) -> Iterator[Source]:
    """In order of preference: by serial number, and last those that name no meter."""
    groups: dict[tuple[bool, str, bool], list[InForce]] = defaultdict(list)
    for entry in facts.readings:
        reading = entry.reading
        meter = facts.meters.get(reading.meter or "")
        if served := _in_service(entry, meter) if meter and (meter.since or meter.until) else entry:
            groups[not reading.meter, reading.meter or "", type(reading) is Snapshot].append(served)
    for (_, serial, is_snapshots), entries in sorted(groups.items()):
        yield _source(serial, is_snapshots, entries, facts)


def _in_service(entry: InForce, meter: Meter) -> InForce | None:
    """A record that spans a swap holds only what passed while its meter was in the pipe."""
    reading = entry.reading
    if isinstance(reading, Snapshot):
        return entry if meter.in_service(reading.time) else None
    start = max(reading.start, meter.since or EARLIEST)
    end = min(reading.end, meter.until or LATEST)
    if (start, end) == (reading.start, reading.end):
        return entry
    return (
        entry._replace(reading=structs.replace(reading, start=start, end=end))
        if start < end
        else None
    )


def _source(meter: str, is_snapshots: bool, entries: Sequence[InForce], facts: Facts) -> Source:
    readings = [entry.reading for entry in entries]
    start_us = end_us = all_to_us(map(attrgetter("start"), readings))
    if not is_snapshots:
        end_us = all_to_us(map(attrgetter("end"), readings))
    order = np.lexsort((end_us, start_us))
    start_us, end_us = start_us[order], end_us[order]
    readings = [readings[index] for index in order.tolist()]
    flags = np.array(list(map(_reported_flags, entries)), dtype=np.int64)[order]
    media = np.array([version.settings.is_steam for version in facts.timeline])
    version = facts.version_at(start_us)
    is_steam, hours = media[version], (end_us - start_us) / HOUR_US
    values, sent, nothing = {}, {}, (None,) * len(readings)
    columns = zip(*map(structs.astuple, readings), strict=True)
    for name, column in zip(readings[0].__struct_fields__, columns, strict=True):
        if name not in _NOT_NUMBERS and column != nothing:
            numbers = np.array(column, dtype=np.float64)
            lowest, highest = possible_range(name)
            too_high = numbers > np.where(is_steam, possible_range(name, True)[1], highest)
            if name == "heat_gj" or name.endswith(("_mass_t", "_volume_m3")):
                rates = np.array([max_record_rate(v.settings, name) for v in facts.timeline])
                too_high |= np.abs(numbers) > rates[version] * np.maximum(hours, 1)
            impossible = (numbers < lowest) | too_high
            flags[impossible] |= Flag.SET_ASIDE
            sent[name] = ~np.isnan(numbers)
            values[name] = np.where(impossible, np.nan, numbers)
    return Source(
        meter,
        is_snapshots,
        readings,
        start_us,
        end_us,
        values,
        sent,
        flags,
        _pipe_of(readings[0], facts),
    )


def _pipe_of(reading: Reading, facts: Facts) -> Pipe | None:
    meter = facts.meters.get(reading.meter or "")
    pipes = {c.pipe for c in meter.routes.values() if c.circuit == reading.circuit} if meter else ()
    return next(iter(pipes)) if len(pipes) == 1 else None


def _reported_flags(entry: InForce) -> int:
    reading = entry.reading
    flags = Flag.CONFLICT if entry.conflicts else 0
    if reading.faults:
        flags |= Flag.DEVICE_FAULT
    if isinstance(reading, Snapshot):
        offset = reading.meter_time and abs(reading.meter_time - reading.time).total_seconds()
        if offset and offset > CLOCK_OFFSET_MAX_S:
            flags |= Flag.CLOCK_OFFSET
        return flags
    if reading.fault_hours and any(reading.fault_hours.values()):
        flags |= Flag.DEVICE_FAULT
    if reading.working_hours is not None:
        hours = (reading.end - reading.start).total_seconds() / 3600
        if reading.working_hours < _WORKING_SHARE_MIN * hours:
            flags |= Flag.SHORT_WORKING_TIME
    return flags
