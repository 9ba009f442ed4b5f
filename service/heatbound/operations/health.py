"""The state of the whole installation, read from the database at each scrape."""

from collections.abc import Iterator

from prometheus_client.core import GaugeMetricFamily
from prometheus_client.registry import Collector

from heatbound import store
from heatbound.alerts.kinds import KINDS
from heatbound.errors import UnavailableError
from heatbound.store import deliveries
from heatbound.store.database import Database


def check_database(database: Database) -> None:
    with database.read() as transaction:
        store.site.revision(transaction)


class InstallationMetrics(Collector):
    def __init__(self, database: Database) -> None:
        self._database = database

    def collect(self) -> Iterator[GaugeMetricFamily]:
        try:
            with self._database.read() as transaction:
                backlog = store.stale.backlog(transaction)
                open_alerts = dict.fromkeys(KINDS, 0) | store.alerts.open_counts(transaction)
                queues = deliveries.queues(transaction).values()
        except UnavailableError:
            yield _database_up(0)
            return
        yield _database_up(1)
        yield GaugeMetricFamily(
            "heatbound_stale_circuits", "Circuits that await computing", backlog
        )
        alerts = GaugeMetricFamily("heatbound_open_alerts", "Alerts that are open", labels=["kind"])
        for kind, number in open_alerts.items():
            alerts.add_metric([kind], number)
        yield alerts
        yield GaugeMetricFamily(
            "heatbound_notifications_waiting",
            "Notifications that no target has taken yet",
            sum(queue.waiting for queue in queues),
        )
        yield GaugeMetricFamily(
            "heatbound_notification_targets_failing",
            "Targets whose last delivery failed",
            sum(bool(queue.failures) for queue in queues),
        )


def _database_up(value: int) -> GaugeMetricFamily:
    return GaugeMetricFamily("heatbound_database_up", "Whether the database answers", value)
