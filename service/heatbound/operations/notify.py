"""Empties the outbox into the log. A notification is marked only after it has gone out."""

import logging
from datetime import UTC, datetime

from heatbound import store
from heatbound.store.database import Database, Transaction

_log = logging.getLogger("heatbound.alerts")


def notify(database: Database) -> bool:
    """False if there was nothing to send."""
    with database.read() as transaction:
        if not store.alerts.has_undelivered(transaction):
            return False
    return database.write(_send)


def _send(transaction: Transaction) -> bool:
    waiting = store.alerts.undelivered(transaction, limit=100)
    for _, event, alert in waiting:
        _log.warning(
            "alert %d %s: %s in %s/%s", alert.id, event, alert.kind, alert.station, alert.circuit
        )
    store.alerts.mark_delivered(transaction, [entry[0] for entry in waiting], datetime.now(UTC))
    return bool(waiting)
