"""The state of the whole installation, read from the database at each scrape."""

import threading
from collections import deque
from collections.abc import Iterator, Mapping
from concurrent.futures import Future
from datetime import UTC, datetime

from prometheus_client.core import GaugeMetricFamily
from prometheus_client.registry import Collector

from heatbound import store
from heatbound.alerts.kinds import KINDS
from heatbound.errors import HeatboundError
from heatbound.operations.meter_metrics import meter_gauges
from heatbound.site.alerting import Notification
from heatbound.store import deliveries, vitals
from heatbound.store.database import Database, Transaction

# Less than the 10 s after which Prometheus gives up on a scrape.
PATIENCE_S = 8.0
_UNROUTED_MAX = 1000
_SIGHTING_EVERY_S = 10


class BacklogAge:
    """Marks carry no time, so each is dated by the scrape that first saw its id."""

    def __init__(self) -> None:
        self._sightings: deque[tuple[int, datetime]] = deque()
        self._last: vitals.MarkRange | None = None

    def seconds(self, marks: vitals.MarkRange | None, now: datetime) -> float:
        last, self._last, sightings = self._last, marks, self._sightings
        if not marks:
            return 0
        if not last or (marks.oldest_id <= last.oldest_id and marks.oldest != last.oldest):
            sightings.clear()
        while sightings and sightings[0][0] < marks.oldest_id:
            sightings.popleft()
        if not sightings or (now - sightings[-1][1]).total_seconds() >= _SIGHTING_EVERY_S:
            sightings.append((marks.newest_id, now))
        return (now - sightings[0][1]).total_seconds()


class InstallationMetrics(Collector):
    """Scrapes share one read, and none waits long for it: a hung database reads as down."""

    def __init__(self, database: Database) -> None:
        self._database, self._backlog_age = database, BacklogAge()
        self._lock = threading.Lock()
        self._reading: Future[list[GaugeMetricFamily]] | None = None

    def collect(self) -> list[GaugeMetricFamily]:
        with self._lock:
            if not self._reading or self._reading.done():
                self._reading = Future()
                threading.Thread(target=self._read, args=[self._reading], daemon=True).start()
            reading = self._reading
        try:
            gauges = reading.result(PATIENCE_S)
        except (HeatboundError, TimeoutError):
            gauges = []
        return [_gauge("database_up", "Whether the database answers", bool(gauges)), *gauges]

    def _read(self, reading: Future[list[GaugeMetricFamily]]) -> None:
        try:
            with self._database.read() as transaction:
                now = datetime.now(UTC)
                parts = (self._data_gauges, _alert_gauges, meter_gauges)
                gauges = [gauge for part in parts for gauge in part(transaction, now)]
        except Exception as error:
            reading.set_exception(error)
        else:
            reading.set_result(gauges)

    def _data_gauges(self, transaction: Transaction, now: datetime) -> Iterator[GaugeMetricFamily]:
        yield _gauge("circuits", "Circuits that are set up", vitals.count_circuits(transaction))
        backlog = store.stale.backlog(transaction)
        yield _gauge("stale_circuits", "Circuits that await computing", backlog)
        waited_s = self._backlog_age.seconds(vitals.mark_range(transaction), now)
        yield _gauge("backlog_age_seconds", "The longest wait for computing", waited_s)
        if newest := vitals.newest_data(transaction, now):
            age_s = (now - newest).total_seconds()
            yield _gauge("data_age_seconds", "The age of the newest reading", age_s)


def _alert_gauges(transaction: Transaction, now: datetime) -> Iterator[GaugeMetricFamily]:
    counts: Mapping[str, int] = store.alerts.open_counts(transaction)
    alerts = GaugeMetricFamily("heatbound_open_alerts", "Alerts that are open", labels=["kind"])
    for kind in KINDS:
        alerts.add_metric([kind], counts.get(kind, 0))
    yield alerts
    unrouted = deliveries.unrouted(transaction, now, _UNROUTED_MAX)
    yield _gauge("outbox_events", "Events that the alerts role has yet to take", len(unrouted))
    targets = store.site.entries(transaction, Notification).values()
    by_target = deliveries.queues(transaction)
    queues = [by_target[t.id] for t in targets if t.enabled and t.id in by_target]
    waiting = sum(queue.waiting for queue in queues)
    yield _gauge("notifications_waiting", "Notifications that no target has taken", waiting)
    waited_s = (now - min((queue.oldest_at for queue in queues), default=now)).total_seconds()
    yield _gauge("notification_age_seconds", "The longest wait for delivery", waited_s)
    failing = sum(bool(queue.failures) for queue in queues)
    yield _gauge("notification_targets_failing", "Targets whose last delivery failed", failing)


def _gauge(name: str, meaning: str, value: float) -> GaugeMetricFamily:
    return GaugeMetricFamily(f"heatbound_{name}", meaning, value)
