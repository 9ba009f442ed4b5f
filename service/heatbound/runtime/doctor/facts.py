"""What the checks need from the database, read in one view."""

from dataclasses import dataclass
from datetime import UTC, datetime

from heatbound import store
from heatbound.site.alerting import Notification
from heatbound.store import deliveries, diagnosis, users
from heatbound.store.database import Transaction
from heatbound.store.keys import Key
from heatbound.store.meters import State
from heatbound_collectors.meter import Meter


@dataclass(frozen=True)
class Facts:
    now: datetime
    installation: str | None
    meters: dict[str, Meter]
    states: dict[str, State]
    leases: set[str]
    targets: list[Notification]
    queues: dict[str, deliveries.Queue]
    delivery_errors: dict[str, str | None]
    unrouted_since: datetime | None
    keys: list[Key]
    users: list[users.User]

    @property
    def linked(self) -> list[Meter]:
        """The meters that a collector should be reading now."""
        meters = self.meters.values()
        return [m for m in meters if m.link and m.in_service(self.now)]


def read_facts(transaction: Transaction) -> Facts:
    now, targets = datetime.now(UTC), store.site.entries(transaction, Notification)
    return Facts(
        now=now,
        # First, since reading thousands of meters could outlast a lease.
        leases=diagnosis.held_leases(transaction),
        installation=store.meters.cursor(transaction, "installation"),
        meters=store.site.meters(transaction),
        states={state.meter: state for state in store.meters.states(transaction)},
        targets=list(targets.values()),
        queues=deliveries.queues(transaction),
        delivery_errors=diagnosis.delivery_errors(transaction, targets),
        unrouted_since=diagnosis.unrouted_since(transaction, now),
        keys=store.keys.listed(transaction),
        users=users.listed(transaction),
    )
