"""Runs the alert rules over hours that have just been computed."""

from datetime import UTC, datetime

from heatbound import store
from heatbound.alerts import imbalance
from heatbound.alerts.episodes import reconcile
from heatbound.store.database import Transaction
from heatbound.store.site import Circuit
from heatbound_collectors.parsing import LATEST


def raise_alerts(transaction: Transaction, circuit: Circuit, changed_from: datetime) -> None:
    now = datetime.now(UTC)
    for kind in imbalance.KINDS:
        # An episode that began before this was detected in hours that have not changed.
        restart = changed_from - 2 * imbalance.WINDOW
        last = store.alerts.last_begun_by(transaction, circuit.id, kind, restart)
        if last and (last.ended is None or last.ended > restart - 2 * imbalance.WINDOW):
            restart = last.started
        rows = store.hours.rows(transaction, circuit.id, restart, LATEST, imbalance.COLUMNS)
        stored = store.alerts.begun_since(transaction, circuit.id, kind, restart)
        for alert_id, episode, events in reconcile(stored, list(imbalance.episodes(rows, kind))):
            if alert_id is None:
                alert_id = store.alerts.add(transaction, circuit.id, kind, episode)
            else:
                store.alerts.revise(transaction, alert_id, episode, withdrawn="withdrawn" in events)
            for event in events:
                store.alerts.announce(transaction, alert_id, event, now)
