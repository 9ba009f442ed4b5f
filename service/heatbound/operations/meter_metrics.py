"""The meters' states as metrics. They count meters and never name one."""

from collections import Counter
from collections.abc import Iterator
from datetime import datetime, timedelta
from typing import get_args

from prometheus_client.core import GaugeMetricFamily

from heatbound import store
from heatbound.operations.meters import Status, status_of
from heatbound.store.database import Transaction

_SILENCES = {"1h": timedelta(hours=1), "1d": timedelta(days=1), "7d": timedelta(days=7)}


def meter_gauges(transaction: Transaction, now: datetime) -> Iterator[GaugeMetricFamily]:
    states, configured = store.meters.states(transaction), store.site.meters(transaction)
    statuses = [status_of(state, configured.get(state.meter)) for state in states]
    counts = Counter(statuses)
    meters = GaugeMetricFamily("heatbound_meters", "Meters in each state", labels=["status"])
    for status in get_args(Status):
        meters.add_metric([status], counts[status])
    yield meters

    in_service = [s for s, status in zip(states, statuses, strict=True) if status != "retired"]
    ages = [now - state.contact_at for state in in_service if state.contact_at]
    silent = GaugeMetricFamily(
        "heatbound_silent_meters", "Meters last heard over so long ago", labels=["over"]
    )
    for name, limit in _SILENCES.items():
        silent.add_metric([name], sum(age > limit for age in ages))
    yield silent

    offsets_s = [abs(s.clock_offset_s) for s in in_service if s.clock_offset_s is not None]
    if offsets_s:
        name = "heatbound_largest_clock_offset_seconds"
        yield GaugeMetricFamily(name, "How far off the worst meter's clock is", max(offsets_s))
    heard = store.meters.count_strangers(transaction)
    yield GaugeMetricFamily("heatbound_heard_meters", "Heard, but not configured", heard)
