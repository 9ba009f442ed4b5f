"""Counts and sums over all the stations in sight."""

from sqlalchemy import func, select

from heatbound.store import schema, schema_alerts
from heatbound.store.alerts import IS_OPEN, in_sight
from heatbound.store.database import Transaction
from heatbound.store.sight import visible

_stations, _alerts = schema.stations, schema_alerts.alerts


def stations_by_zone(transaction: Transaction) -> dict[str, int]:
    zone = _stations.c.timezone
    query = select(zone, func.count()).where(visible(transaction, _stations.c.id)).group_by(zone)
    return dict(transaction.execute(query.order_by(func.count().desc(), zone)).all())


def unacknowledged(transaction: Transaction) -> int:
    waiting = IS_OPEN & _alerts.c.acknowledged_at.is_(None)
    query = select(func.count()).where(waiting, in_sight(transaction))
    return transaction.scalar(query) or 0
