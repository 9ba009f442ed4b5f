"""Counts over all the stations in sight, alerts by urgency, and a circuit's newest readings."""

from collections.abc import Iterable
from datetime import datetime
from typing import Literal, NamedTuple, get_args

from sqlalchemy import ColumnElement, case, func, select, true

from heatbound.alerts.kinds import SEVERITIES
from heatbound.site.alerting import Severity
from heatbound.store import schema, schema_alerts, schema_collectors
from heatbound.store.alerts import IS_OPEN, in_sight
from heatbound.store.batches import in_force
from heatbound.store.database import Transaction
from heatbound.store.sight import visible, visible_circuit, visible_meter
from heatbound.store.sql import among

_stations, _alerts = schema.stations, schema_alerts.alerts

Standing = Literal["open", "unacknowledged", "ended", "all"]
_IS_WAITING = IS_OPEN & _alerts.c.acknowledged_at.is_(None)
_STANDINGS = {"open": IS_OPEN, "unacknowledged": _IS_WAITING, "ended": ~IS_OPEN, "all": true()}
_RANKS = {kind: get_args(Severity).index(severity) for kind, severity in SEVERITIES.items()}


class AlertFilter(NamedTuple):
    standing: Standing = "open"
    kinds: Iterable[str] | None = None
    station: str | None = None
    span: tuple[datetime, datetime] | None = None


def stations_by_zone(transaction: Transaction) -> dict[str, int]:
    zone = _stations.c.timezone
    query = select(zone, func.count()).where(visible(transaction, _stations.c.id)).group_by(zone)
    return dict(transaction.execute(query.order_by(func.count().desc(), zone)).all())


def station_names(transaction: Transaction, ids: Iterable[str]) -> dict[str, str]:
    wanted = among(transaction, _stations.c.id, ids) & visible(transaction, _stations.c.id)
    return dict(transaction.execute(select(_stations.c.id, _stations.c.name).where(wanted)).all())


def has_readings(transaction: Transaction) -> bool:
    circuit_id = schema.series.c.circuit_id
    query = select(circuit_id).where(visible_circuit(transaction, circuit_id)).limit(1)
    return transaction.scalar(query) is not None


def open_kinds(transaction: Transaction) -> list[tuple[str | None, str, int]]:
    """Each station and kind that has open alerts, with their number."""
    keys = _alerts.c.station_id, _alerts.c.kind
    query = select(*keys, func.count()).where(IS_OPEN, in_sight(transaction)).group_by(*keys)
    return [(station, kind, count) for station, kind, count in transaction.execute(query)]


def count_alerts(transaction: Transaction, wanted: AlertFilter) -> int:
    query = select(func.count()).select_from(_alerts).where(_matching(transaction, wanted))
    return transaction.scalar(query) or 0


def alert_ids(transaction: Transaction, wanted: AlertFilter, offset: int, limit: int) -> list[int]:
    """The open ones by severity, with the unacknowledged before the rest; then the newest first."""
    rank = 2 * case(_RANKS, value=_alerts.c.kind, else_=0) + case((_IS_WAITING, 1), else_=0)
    order = case((IS_OPEN, rank), else_=-1), _alerts.c.detected_at, _alerts.c.id
    query = select(_alerts.c.id).where(_matching(transaction, wanted))
    query = query.order_by(*(key.desc() for key in order)).offset(offset).limit(limit)
    return list(transaction.scalars(query))


def _matching(transaction: Transaction, wanted: AlertFilter) -> ColumnElement[bool]:
    condition = in_sight(transaction) & _STANDINGS[wanted.standing]
    if wanted.kinds is not None:
        condition &= _alerts.c.kind.in_(list(wanted.kinds))
    if wanted.station is not None:
        condition &= _alerts.c.station_id == wanted.station
    if wanted.span is not None:
        start, end = wanted.span
        condition &= ~_alerts.c.withdrawn & (_alerts.c.started_at < end)
        condition &= _alerts.c.ended_at.is_(None) | (_alerts.c.ended_at > start)
    return condition


def behind_failed_links(transaction: Transaction) -> list[str]:
    """The meters whose gateway or broker has failed since they were last heard."""
    state = schema_collectors.meter_states.c
    is_latest = state.contact_at.is_(None) | (state.contact_at < state.error_at)
    query = select(state.meter).where(state.link_failed, is_latest)
    return list(transaction.scalars(query.where(visible_meter(transaction, state.meter))))


def newest_starts(
    transaction: Transaction, circuit_id: int, before: datetime, limit: int
) -> list[datetime]:
    """When a circuit's last few readings in force begin, the newest first."""
    reading = schema.readings.c
    own = (reading.circuit_id == circuit_id) & (reading.start_at < before)
    query = select(reading.start_at).where(own, in_force(reading.batch_id))
    return list(transaction.scalars(query.order_by(reading.start_at.desc()).limit(limit)))
