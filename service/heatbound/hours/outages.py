"""The time in which a meter says that it did not count, as shares of a record or a step."""

from typing import NamedTuple

import numpy as np

from heatbound.hours.clock import HOUR_US
from heatbound.hours.counters import Steps
from heatbound.hours.flags import Flag
from heatbound.hours.screening import Source
from heatbound.metrology.arrays import Bools, Floats
from heatbound_collectors.reading import Record


class Outage(NamedTuple):
    out_share: Floats  # its flow meters may have missed any flow
    slow_share: Floats  # they may have missed a flow below their range


def in_records(source: Source) -> Outage:
    """Lost time counts against the flow meters, unless the temperatures explain it."""
    shares = np.zeros((len(source.readings), 2))
    failed = _has_failed_sensor(source).tolist()
    for index, record in enumerate(source.readings):
        assert isinstance(record, Record)
        if record.working_hours is not None or record.fault_hours:
            shares[index] = _shares(record, failed[index])
    return Outage(*np.clip(shares, 0, 1).T)


def in_steps(source: Source, steps: Steps) -> Outage:
    """Working time that fell behind the clock while the meter showed a fault.

    Without the fault it proves nothing: some meters count time only while water flows.
    """
    none = np.zeros(steps.rise.size)
    worked_h = source.values.get("working_hours_total")
    if worked_h is None:
        return Outage(none, none)
    first, second = (np.searchsorted(source.start_us, t) for t in (steps.start_us, steps.end_us))
    flow_fault = (source.flags & Flag.DEVICE_FAULT != 0) & ~_has_failed_sensor(source)
    is_whole = (worked_h[first] % 1 == 0) & (worked_h[second] % 1 == 0)
    rounding_h = np.maximum(source.steps("working_hours_total")[second], is_whole)
    counted = (worked_h[second] - worked_h[first] + rounding_h) * HOUR_US
    share = np.clip(np.nan_to_num(1 - counted / (steps.end_us - steps.start_us)), 0, 1)
    return Outage(share * (flow_fault[first] | flow_fault[second]), none)


def _shares(record: Record, sensor_failed: bool) -> tuple[float, float]:
    timers = record.fault_hours or {}
    hours = (record.end - record.start).total_seconds() / 3600
    out_h = timers.get("no_power", 0) + timers.get("high_flow", 0)
    slow_h = timers.get("low_flow", 0)
    if not sensor_failed:
        idle_h = 0 if record.working_hours is None else hours - record.working_hours
        out_h = max(out_h + timers.get("fault", 0), idle_h - timers.get("low_delta_t", 0) - slow_h)
    return out_h / hours, slow_h / hours


def _has_failed_sensor(source: Source) -> Bools:
    """A meter of one pipe need have no sensor; one of both pipes lacks none unless it failed."""
    size = len(source.readings)
    failed, has_both_pipes = np.zeros(size, dtype=bool), np.ones(size, dtype=bool)
    lacking = np.zeros(size, dtype=bool)
    for pipe in ("supply", "return"):
        unknown = np.isnan(source.values.get(f"{pipe}_temp_c", np.full(size, np.nan)))
        failed |= unknown & source.sent.get(f"{pipe}_temp_c", False)
        lacking |= unknown
        amounts = [
            sent
            for name, sent in source.sent.items()
            if name.startswith((f"{pipe}_mass", f"{pipe}_volume"))
        ]
        has_both_pipes &= np.any(amounts, axis=0)
    return failed | (lacking & has_both_pipes)
