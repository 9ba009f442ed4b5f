"""Carries events from the outbox to their targets, at least once and in order.

A notice is claimed in one transaction, sent outside any, and marked in another. If the process
dies in between, the claim runs out and it is sent again.
"""

import logging
from collections.abc import Sequence
from datetime import datetime, timedelta

from heatbound import store
from heatbound.alerts.kinds import is_at_least
from heatbound.errors import NotFoundError
from heatbound.operations.alerts import served
from heatbound.operations.metrics import ALERT_EVENTS, DELIVERIES
from heatbound.operations.send import TIMEOUT_S, DeliveryError, Item, compose, send
from heatbound.site.alerting import Notification
from heatbound.store import deliveries
from heatbound.store.alerts import StoredAlert
from heatbound.store.database import Database, Transaction
from heatbound_collectors.config import duration_s
from heatbound_collectors.parsing import quote

_log = logging.getLogger("heatbound.alerts")

CLAIM = timedelta(seconds=3 * TIMEOUT_S)
_GROUP_MAX = 25
_ROUTED_MAX = 500
_RETRY_MAX_S = 300


def route(database: Database, now: datetime) -> bool:
    """Log the outbox's events and queue them for their targets. False if there were none."""

    def work(transaction: Transaction) -> list[tuple[str, StoredAlert]]:
        deliveries.lock_alerts(transaction)
        notices = deliveries.unrouted(transaction, now, _ROUTED_MAX)
        alerts = store.alerts.by_id(transaction, {notice.alert_id for notice in notices})
        for target in _targets(transaction).values():
            own = [(n.alert_id, n.event) for n in notices if _wants(target, alerts[n.alert_id])]
            deliveries.enqueue(transaction, target.id, own, now)
        deliveries.routed(transaction, [notice.id for notice in notices])
        return [(notice.event, alerts[notice.alert_id]) for notice in notices]

    with database.read() as transaction:
        if not deliveries.unrouted(transaction, now, 1):
            return False
    for event, alert in database.write(work):
        ALERT_EVENTS.labels(event).inc()
        _log.warning("alert %d %s: %s", alert.id, event, served(alert).summary)
    return True


def tidy(database: Database, now: datetime) -> None:
    """Queue the reminders that are due, and drop what began and ended under a silence."""

    def work(transaction: Transaction) -> None:
        deliveries.lock_alerts(transaction)
        deliveries.drop_silenced(transaction, now)
        for target in _targets(transaction).values():
            if target.repeat_every:
                since = now - timedelta(seconds=duration_s(target.repeat_every))
                ids = deliveries.unanswered(transaction, target.id, since, now)
                due = [
                    alert.id
                    for alert in store.alerts.by_id(transaction, ids).values()
                    if _wants(target, alert) and is_at_least(alert.kind, "warning")
                ]
                deliveries.enqueue(transaction, target.id, [(i, "reminder") for i in due], now)

    database.write(work)


def due_targets(database: Database, now: datetime) -> list[Notification]:
    """Those that are free, and whose oldest notice has waited long enough for company."""
    with database.read() as transaction:
        queues = deliveries.queues(transaction)
        targets = _targets(transaction) if queues else {}
    return [
        target
        for target in targets.values()
        if (queue := queues.get(target.id))
        and (queue.free_at or now) <= now
        and (now - queue.oldest_at).total_seconds() >= _wait_s(target)
    ]


def deliver(database: Database, target: Notification, now: datetime) -> None:
    """Send one group of a target's notices, or note why that failed and when to try again."""

    def claim(transaction: Transaction) -> tuple[list[Item], int]:
        notices = deliveries.claim(transaction, target.id, now, now + CLAIM, _GROUP_MAX)
        alerts = store.alerts.by_id(transaction, {notice.alert_id for notice in notices})
        queue = deliveries.queues(transaction).get(target.id)
        items = [
            Item(id=n.id, event=n.event, alert=served(alerts[n.alert_id], target.language))
            for n in notices
        ]
        return items, (queue.failures or 0) if queue else 0

    items, failures = database.write(claim)
    if not items:
        return
    try:
        send(target, compose(target, items))
    except DeliveryError as error:
        DELIVERIES.labels("failed").inc()
        cause, wait_s = str(error), min(2 ** min(failures, 20), _RETRY_MAX_S)
        _log.warning("notification %s: %s; trying again in %d s", target.id, cause, wait_s)
        retry_at = now + timedelta(seconds=wait_s)
        database.write(lambda tx: deliveries.failed(tx, target.id, cause, retry_at))
    else:
        DELIVERIES.labels("delivered").inc()
        database.write(lambda tx: deliveries.delivered(tx, target.id, [i.id for i in items], now))


def targets_named(database: Database, names: Sequence[str]) -> list[Notification]:
    """With no names, all that are enabled."""
    with database.read() as transaction:
        known = store.site.entries(transaction, Notification)
    if unknown := [name for name in names if name not in known]:
        raise NotFoundError(f"there is no notification {quote(unknown[0])}")
    found = [known[name] for name in names] or [t for t in known.values() if t.enabled]
    if not found:
        raise NotFoundError("there is no target: add one under `notifications:` in the site file")
    return found


def _targets(transaction: Transaction) -> dict[str, Notification]:
    found = store.site.entries(transaction, Notification)
    return {name: target for name, target in found.items() if target.enabled}


def _wait_s(target: Notification) -> int:
    return duration_s(target.group_wait) if target.group_wait else 0


def _wants(target: Notification, alert: StoredAlert) -> bool:
    stations = alert.episode.evidence.get("stations", [alert.station])
    return (
        (target.kinds is None or alert.kind in target.kinds)
        and (target.stations is None or not set(stations).isdisjoint(target.stations))
        and is_at_least(alert.kind, target.min_severity)
    )
