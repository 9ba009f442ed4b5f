"""Alerts, and the outbox that is written in the same transaction as they are."""

import json
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Any, Literal

from sqlalchemy import Row, Select, func, insert, select, update

from heatbound.alerts.episodes import Episode, Event
from heatbound.store import schema, schema_alerts
from heatbound.store.database import Transaction
from heatbound.store.sql import among

_alerts, _outbox = schema_alerts.alerts, schema_alerts.outbox

State = Literal["open", "ended"]


@dataclass(frozen=True, slots=True)
class StoredAlert:
    id: int
    kind: str
    station: str
    circuit: str
    timezone: str
    episode: Episode
    withdrawn: bool
    acknowledged_at: datetime | None


def last_begun_by(
    transaction: Transaction, circuit_id: int, kind: str, moment: datetime
) -> Episode | None:
    query = _standing(circuit_id, kind).where(_alerts.c.started_at <= moment)
    row = transaction.execute(query.order_by(_alerts.c.started_at.desc()).limit(1)).first()
    return _episode(row) if row else None


def begun_since(
    transaction: Transaction, circuit_id: int, kind: str, moment: datetime
) -> dict[int, Episode]:
    query = _standing(circuit_id, kind).where(_alerts.c.started_at >= moment)
    return {row.id: _episode(row) for row in transaction.execute(query.order_by(_alerts.c.id))}


def add(transaction: Transaction, circuit_id: int, kind: str, episode: Episode) -> int:
    fields = {"circuit_id": circuit_id, "kind": kind, "withdrawn": False, **_fields(episode)}
    return int(transaction.scalars(insert(_alerts).returning(_alerts.c.id), fields).one())


def revise(transaction: Transaction, alert_id: int, episode: Episode, *, withdrawn: bool) -> None:
    statement = update(_alerts).where(_alerts.c.id == alert_id)
    transaction.execute(statement.values(withdrawn=withdrawn, **_fields(episode)))


def announce(transaction: Transaction, alert_id: int, event: Event, now: datetime) -> None:
    transaction.execute(insert(_outbox), {"alert_id": alert_id, "event": event, "created_at": now})


def undelivered(transaction: Transaction, limit: int) -> list[tuple[int, Event, StoredAlert]]:
    """Locked until the transaction ends, so that two processes do not both send them."""
    query = (
        _described()
        .add_columns(_outbox.c.id.label("outbox_id"), _outbox.c.event)
        .join(_outbox, _outbox.c.alert_id == _alerts.c.id)
        .where(_outbox.c.delivered_at.is_(None))
        .order_by(_outbox.c.id)
        .limit(limit)
        .with_for_update(of=_outbox, skip_locked=True)
    )
    return [(row.outbox_id, row.event, _stored(row)) for row in transaction.execute(query)]


def has_undelivered(transaction: Transaction) -> bool:
    return bool(
        transaction.scalar(select(_outbox.c.id).where(_outbox.c.delivered_at.is_(None)).limit(1))
    )


def mark_delivered(transaction: Transaction, outbox_ids: Sequence[int], now: datetime) -> None:
    transaction.execute(
        update(_outbox).where(_outbox.c.id.in_(outbox_ids)).values(delivered_at=now)
    )


def page(
    transaction: Transaction, *, station: str | None, state: State | None, after: int, limit: int
) -> list[StoredAlert]:
    query = _described().where(_alerts.c.id > after).order_by(_alerts.c.id).limit(limit)
    if station is not None:
        query = query.where(schema.circuits.c.station_id == station)
    if state is not None:
        ended = _alerts.c.ended_at
        query = query.where(ended.is_(None) if state == "open" else ended.is_not(None))
    return [_stored(row) for row in transaction.execute(query)]


def open_counts(transaction: Transaction) -> dict[str, int]:
    query = select(_alerts.c.kind, func.count()).where(_alerts.c.ended_at.is_(None))
    return dict(transaction.execute(query.group_by(_alerts.c.kind)).all())


def _standing(circuit_id: int, kind: str) -> Select[Any]:
    return select(_alerts).where(
        _alerts.c.circuit_id == circuit_id, _alerts.c.kind == kind, ~_alerts.c.withdrawn
    )


def _described() -> Select[Any]:
    circuits, stations = schema.circuits, schema.stations
    query: Select[Any] = select(
        _alerts, circuits.c.station_id, circuits.c.name, stations.c.timezone
    )
    return query.select_from(_alerts.join(circuits).join(stations))


def _fields(episode: Episode) -> dict[str, object]:
    return {
        "started_at": episode.started,
        "detected_at": episode.detected,
        "ended_at": episode.ended,
        "evidence": json.dumps(episode.evidence),
    }


def _episode(row: Row[Any]) -> Episode:
    return Episode(row.started_at, row.detected_at, row.ended_at, json.loads(row.evidence))


def _stored(row: Row[Any]) -> StoredAlert:
    return StoredAlert(
        row.id,
        row.kind,
        row.station_id,
        row.name,
        row.timezone,
        _episode(row),
        row.withdrawn,
        row.acknowledged_at,
    )


def open_leaks(transaction: Transaction, circuit_ids: Iterable[int]) -> list[StoredAlert]:
    """The open alerts that say these circuits are losing water."""
    query = _described().where(
        among(transaction, _alerts.c.circuit_id, circuit_ids),
        _alerts.c.kind.in_(("leak", "imbalance_shift", "burst")),
        _alerts.c.ended_at.is_(None),
    )
    return [_stored(row) for row in transaction.execute(query.order_by(_alerts.c.id))]
