"""The meters that served in a period, and their counters at its two ends."""

import numpy as np

from heatbound.billing.slices import Slices
from heatbound.billing.statement import CounterEnds, CounterValue, MeterEntry
from heatbound.billing.timers import working_counter
from heatbound.hours.clock import LONGEST_GAP_US, from_us
from heatbound.hours.counters import Counter, believed, counter_of
from heatbound.site.verification import expires_on
from heatbound_collectors.reading import COUNTER_FIELDS

_SHOWN = tuple(name for name in COUNTER_FIELDS if not name.endswith("_m3c"))


def meter_entries(slices: Slices) -> list[MeterEntry]:
    """A verification made after the period does not bear on it, and so is not shown."""
    inputs, listed = slices.inputs, slices.facts.meters
    start_us, end_us = slices.ends_us
    serials = {
        source.meter
        for source in slices.sources
        if source.meter and ((source.end_us > start_us) & (source.start_us < end_us)).any()
    } | {
        serial
        for serial, meter in listed.items()
        if (meter.since or inputs.start) < inputs.end and (meter.until or inputs.end) > inputs.start
    }
    last_day, entries = slices.dates[-1], []
    for serial in sorted(serials):
        meter = listed.get(serial)
        days = [day for day in (meter and meter.verified) or () if day <= last_day]
        due = expires_on(max(days), meter.verification_interval_years) if meter and days else None
        entries.append(MeterEntry(serial=serial, next_verification=due))
    return entries


def counter_ends(slices: Slices) -> list[CounterEnds]:
    found = []
    for source in slices.sources:
        names = [name for name in _SHOWN if name in source.values]
        counters = {name: counter_of(source, name, slices.facts) for name in names}
        if working := working_counter(source):
            counters["working_hours_total"] = working
        for name, counter in counters.items():
            scale = slices.per_gj if name == "heat_total_gj" else 1
            start, end = (_at(slices, counter, edge_us, scale) for edge_us in slices.ends_us)
            if start and end and start.time < end.time:
                name = name.removesuffix("_gj")
                meter = source.meter or None
                found.append(CounterEnds(meter=meter, counter=name, start=start, end=end))
    return found


def _at(slices: Slices, counter: Counter, edge_us: int, scale: float) -> CounterValue | None:
    """Read at the edge; else between the readings beside it; else the nearest in the period."""
    kept = np.flatnonzero(believed(counter))
    times_us, values = counter.times_us[kept], counter.values[kept]

    def value(time_us: int, figure: float, interpolated: bool) -> CounterValue:
        time = from_us(time_us).astimezone(slices.inputs.zone)
        return CounterValue(time=time, value=round(figure * scale, 9), interpolated=interpolated)

    after = int(np.searchsorted(times_us, edge_us))
    if 0 < after < kept.size and times_us[after] != edge_us:
        gap_us = times_us[after] - times_us[after - 1]
        rise = counter.rise(kept[[after - 1]], kept[[after]])[0]
        if gap_us <= LONGEST_GAP_US and not np.isnan(rise):
            figure = values[after - 1] + rise * (edge_us - times_us[after - 1]) / gap_us
            return value(edge_us, figure % (counter.wraps_at or np.inf), True)
    inside = np.flatnonzero((times_us >= slices.ends_us[0]) & (times_us <= slices.ends_us[1]))
    if not inside.size:
        return None
    nearest = inside[np.abs(times_us[inside] - edge_us).argmin()]
    return value(times_us[nearest], values[nearest], False)
