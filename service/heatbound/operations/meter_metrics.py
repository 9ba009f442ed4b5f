"""The meters' states as metrics, read from the database at each scrape."""

from collections import Counter
from collections.abc import Iterator
from typing import get_args

from prometheus_client.core import GaugeMetricFamily
from prometheus_client.registry import Collector

from heatbound import store
from heatbound.errors import UnavailableError
from heatbound.operations.meters import MeterState, Status, described
from heatbound.store.database import Database

NAMED_METERS_MAX = 100
_WORST_FIRST = get_args(Status)


class MeterMetrics(Collector):
    def __init__(self, database: Database) -> None:
        self._database = database

    def collect(self) -> Iterator[GaugeMetricFamily]:
        try:
            with self._database.read() as transaction:
                states = described(transaction, store.meters.states(transaction))
                heard = store.meters.count_strangers(transaction)
        except UnavailableError:
            return
        counts = Counter(state.status for state in states)
        meters = GaugeMetricFamily("heatbound_meters", "Meters in each state", labels=["status"])
        for status in _WORST_FIRST:
            meters.add_metric([status], counts[status])
        yield meters
        yield GaugeMetricFamily("heatbound_heard_meters", "Heard, but not configured", heard)
        yield from _of_the_worst([state for state in states if state.status != "retired"])


def _of_the_worst(states: list[MeterState]) -> Iterator[GaugeMetricFamily]:
    """Each gauge names only so many meters, however large the installation."""
    states = sorted(states, key=lambda state: _WORST_FIRST.index(state.status))
    contacts = [(s.id, s.last_contact.timestamp()) for s in states if s.last_contact]
    errors = [(s.id, s.last_error_at.timestamp()) for s in states if s.last_error_at]
    offsets = [(s.id, s.clock_offset_s) for s in states if s.clock_offset_s is not None]
    for name, meaning, values in (
        ("last_contact_timestamp", "When it last answered", sorted(contacts, key=lambda c: c[1])),
        ("last_error_timestamp", "When it last failed", errors),
        ("clock_offset", "Its clock less ours", sorted(offsets, key=lambda o: -abs(o[1]))),
    ):
        gauge = GaugeMetricFamily(f"heatbound_meter_{name}_seconds", meaning, labels=["meter"])
        for meter, value in values[:NAMED_METERS_MAX]:
            gauge.add_metric([meter], value)
        yield gauge
