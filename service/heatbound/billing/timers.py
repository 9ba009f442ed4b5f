"""The balance of time: in which state the meter spent each slice of the period."""

import numpy as np

from heatbound.billing.slices import Slices
from heatbound.hours.clock import HOUR_US
from heatbound.hours.counters import Counter, steps_of
from heatbound.hours.flags import Flag, Trait
from heatbound.hours.pieces import PIPE_AMOUNTS, Evidence, Kind
from heatbound.hours.screening import Source
from heatbound.hours.tracks import choose
from heatbound.metrology.arrays import Bools, Floats, Ints
from heatbound_collectors.reading import FAULT_TIMERS, Record

Times = dict[str, Floats]  # hours, by the fields of TimeBalance

LOST = ("no_power", "fault", "low_delta_t", "no_data")
COUNTED = ("working", "low_flow", "high_flow")
NO_TIME_H = 1e-7  # what sharing a record out leaves over
_FLOWS = ("billing_volume_m3", *PIPE_AMOUNTS)
_CLOCK_ERROR = 0.001
_TIMER_ROUNDING_H = 0.02  # two timers, each shown to 0.01 h or to the minute


def balance_of_time(slices: Slices) -> Times:
    """Each moment counts once, under the first state that claims it."""
    hours, reported = slices.hours, _reported(slices)
    is_missing = np.isnan(slices.column("heat_gj"))
    has_failed = slices.having(Flag.INVALID) | _stood_for_a_failed_sensor(slices)
    claims = {
        "shut_off": hours * slices.having(Flag.SHUT_OFF),
        "no_power": reported["no_power"],
        "fault": np.where(has_failed, hours, reported["fault"]),
        "low_delta_t": np.maximum(reported["low_delta_t"], _low_delta_t_h(slices)),
        "no_data": hours * is_missing,
        "low_flow": np.maximum(reported["low_flow"], hours * slices.having(Flag.FLOW_BELOW_RANGE)),
        "high_flow": np.maximum(
            reported["high_flow"], hours * slices.having(Flag.FLOW_ABOVE_RANGE)
        ),
        "working": hours,
    }
    times, left_h = {}, hours
    for state, claim_h in claims.items():
        times[state] = np.minimum(claim_h, left_h)
        left_h = np.where(left_h - times[state] > NO_TIME_H * hours, left_h - times[state], 0)
    return times


def hours_in(times: Times, states: tuple[str, ...]) -> Floats:
    return np.asarray(np.sum([times[state] for state in states], axis=0))


def _stood_for_a_failed_sensor(slices: Slices) -> Bools:
    """Water flowed, a temperature was impossible, and the register counted nothing."""
    stood = np.zeros(slices.hours.size, dtype=bool)
    for source in slices.sources:
        for span_us in zip(*_with_failed_sensor(source), strict=True):
            stood[slice(*np.searchsorted(slices.start_us, span_us))] = True
    stood &= slices.column("heat_gj") == 0
    if stood.any():
        stood &= np.any([slices.track(channel)[0] > 0 for channel in _FLOWS], axis=0)
    return stood


def _with_failed_sensor(source: Source) -> tuple[Ints, Ints]:
    """The starts and ends of such records, or of the steps between two such snapshots."""
    failed = np.zeros(source.start_us.size, dtype=bool)
    for name in source.sent.keys() & {"supply_temp_c", "return_temp_c"}:
        failed |= source.sent[name] & np.isnan(source.values.get(name, np.nan))
    if source.is_snapshots:
        both = failed[:-1] & failed[1:]
        return source.start_us[:-1][both], source.start_us[1:][both]
    return source.start_us[failed], source.end_us[failed]


def _low_delta_t_h(slices: Slices) -> Floats:
    is_low = slices.having(Flag.DELTA_T_BELOW_RANGE)
    if is_low.any():
        # A spot temperature says too little to overrule what a register counted in between.
        is_sampled = slices.track("supply_temp_c")[1] == Kind.SAMPLE
        is_low &= ~(is_sampled & slices.having(Trait.FROM_REGISTER))
    return slices.hours * is_low


def _reported(slices: Slices) -> Times:
    """The meters' own timers. Where sources overlap, one is chosen, as it is for heat."""
    evidence, places = Evidence(slices.facts, slices.sources), {"": len(slices.sources)}
    for source in slices.sources:
        meter = places.setdefault(source.meter, len(places))
        if source.is_snapshots:
            _add_working_counter(evidence, source, meter, slices)
        else:
            _add_records(evidence, source, meter)
    times: Times = {timer: np.zeros(slices.hours.size) for timer in FAULT_TIMERS}
    for timer, pieces in evidence.channels.items():
        if pieces.value.any():
            edges_us = np.unique(np.concatenate([slices.edges_us, pieces.start_us, pieces.end_us]))
            timed_h = choose(pieces, edges_us, is_amount=True).value
            times[timer] = np.nan_to_num(timed_h[np.searchsorted(edges_us, slices.start_us)])
    return times


def _add_records(evidence: Evidence, source: Source, meter: int) -> None:
    timed_h = np.array([record_timers(r) for r in source.readings if isinstance(r, Record)])
    for timer, values in zip(FAULT_TIMERS, timed_h.T, strict=True):
        evidence.add(timer, (source.start_us, source.end_us), values, None, Kind.RECORD, meter)


def record_timers(record: Record) -> tuple[float, ...]:
    """Hours of no power, fault, low Δt, low flow and high flow; NaN if the record tells none.

    Timers that add up to more than the idle time overlap. Idle time that no timer explains is a
    fault.

    >>> from heatbound.hours.clock import from_us
    >>> day = {"start": from_us(0), "end": from_us(24 * HOUR_US)}
    >>> record_timers(Record(**day, working_hours=20, fault_hours={"no_power": 3, "fault": 3}))
    (3.0, 1.0, 0.0, 0.0, 0.0)
    """
    working_h = record.working_hours if (record.working_hours or 0) >= 0 else None
    if working_h is None and not record.fault_hours:
        return (np.nan,) * len(FAULT_TIMERS)
    length_h = (record.end - record.start).total_seconds() / 3600
    if working_h == length_h and not record.fault_hours:
        return (0.0,) * len(FAULT_TIMERS)
    power_h, fault_h, delta_h, low_h, high_h = (
        min(max(float((record.fault_hours or {}).get(timer, 0)), 0.0), length_h)
        for timer in FAULT_TIMERS
    )
    lost_h = min(power_h + fault_h + delta_h, length_h)
    if working_h is not None:
        idle_h = length_h - working_h
        # Some meters stop their working time while the flow is out of range, and some never do.
        lost_h = max(min(idle_h, max(lost_h, idle_h - low_h - high_h)), power_h, fault_h, delta_h)
    delta_h = max(min(delta_h, lost_h - power_h - fault_h), 0.0)
    return power_h, lost_h - power_h - delta_h, delta_h, low_h, high_h


def has_overlapping_timers(slices: Slices) -> bool:
    """Whether a record that lost part of its time gives some of that time as worked, too."""
    start, end = slices.inputs.start, slices.inputs.end
    for entry in slices.facts.readings:
        record = entry.reading
        if isinstance(record, Record) and record.fault_hours and record.working_hours:
            length_h = (record.end - record.start).total_seconds() / 3600
            # A low Δt is left out: a meter that goes on counting then adds next to no heat.
            power_h, fault_h, *_ = record_timers(record)
            idle_h = max(length_h - record.working_hours, 0)
            is_inside = record.start < end and record.end > start
            if is_inside and idle_h + _TIMER_ROUNDING_H < power_h + fault_h < length_h:
                return True
    return False


def working_counter(source: Source) -> Counter | None:
    values = source.values.get("working_hours_total")
    if values is None:
        return None
    known = ~np.isnan(values)
    steps = source.steps("working_hours_total")[known]
    # Most such counters show whole hours, whether or not the reading says so.
    steps = np.maximum(steps, (values[known] % 1 == 0).all())
    rates = np.full(steps.size, 1 + _CLOCK_ERROR)
    return Counter(source.start_us[known], values[known], steps, rates, None)


def _add_working_counter(evidence: Evidence, source: Source, meter: int, slices: Slices) -> None:
    """The time by which a counter of working hours falls behind the clock, and stays behind."""
    if (counter := working_counter(source)) is None:
        return
    steps = steps_of(counter)
    start_us, end_us = slices.ends_us
    used = (steps.end_us > start_us) & (steps.start_us < end_us) & ~np.isnan(steps.rise)
    span = steps.start_us[used], steps.end_us[used]
    elapsed_h = (span[1] - span[0]) / HOUR_US
    behind_h = np.cumsum(elapsed_h - steps.rise[used])
    step_h = steps.step[used].max(initial=0)
    if not used.any() or behind_h[-1] <= step_h + _CLOCK_ERROR * elapsed_h.sum():
        return
    ticks = steps.rise[used] > 0
    for_good_h = np.minimum.accumulate(behind_h[::-1])[::-1]
    # After its last tick it may be up to a step short of the next, and still be running.
    for_good_h = np.minimum(for_good_h, for_good_h[ticks].max(initial=behind_h[-1] - step_h))
    lost_h = np.diff(for_good_h, prepend=min(for_good_h[0], 0))
    so_far_gj = np.cumsum(np.append(0, np.abs(np.nan_to_num(slices.column("heat_gj")))))
    heat_gj = np.diff(np.interp(span, slices.edges_us, so_far_gj), axis=0)[0]
    lost_h = _where_quietest(lost_h, ticks, elapsed_h, heat_gj)
    for timer in FAULT_TIMERS:
        evidence.add(timer, span, lost_h * (timer == "fault"), None, Kind.COUNTER, meter)


def _where_quietest(lost_h: Floats, ticks: Bools, elapsed_h: Floats, heat_gj: Floats) -> Floats:
    """A counter cannot tell when between two ticks it stood. Take the steps with least heat."""
    group: Ints = np.cumsum(ticks) - ticks
    order = np.lexsort((heat_gj / elapsed_h, group))
    before_h = np.cumsum(elapsed_h[order]) - elapsed_h[order]
    before_h -= before_h[np.searchsorted(group, group)]
    placed_h = np.empty(lost_h.size)
    placed_h[order] = np.clip(np.bincount(group, lost_h)[group] - before_h, 0, elapsed_h[order])
    return placed_h
