"""Notifications on their way: the outbox, each target's queue, and silences."""

from collections.abc import Iterable, Sequence
from datetime import datetime
from typing import NamedTuple

from sqlalchemy import ColumnElement, delete, exists, func, insert, select, update

from heatbound.alerts.episodes import Event
from heatbound.store import alerts, schema, schema_alerts
from heatbound.store.database import Transaction
from heatbound.store.sight import require_whole, visible
from heatbound.store.sql import Lock, among, lock, upsert

_alerts, _outbox = schema_alerts.alerts, schema_alerts.outbox
_deliveries, _targets = schema_alerts.deliveries, schema_alerts.targets
_silences = schema_alerts.silences
_WAITING = _deliveries.c.delivered_at.is_(None)


class Notice(NamedTuple):
    id: int
    alert_id: int
    event: Event


class Queue(NamedTuple):
    waiting: int
    oldest_at: datetime
    free_at: datetime | None
    failures: int | None


class Silence(NamedTuple):
    id: int
    station_id: str | None
    circuit: str | None
    kind: str | None
    start_at: datetime
    end_at: datetime
    actor: str
    reason: str


def lock_alerts(transaction: Transaction) -> None:
    """For the work that any process with the role may do, but only one at a time."""
    lock(transaction, Lock.ALERTS)


def unrouted(transaction: Transaction, now: datetime, limit: int) -> list[Notice]:
    """The outbox in order, but for the events of silenced alerts, which wait."""
    query = select(*(_outbox.c[name] for name in Notice._fields)).join(_alerts)
    query = query.where(~_is_silenced(now)).order_by(_outbox.c.id)
    return [Notice(*row) for row in transaction.execute(query.limit(limit))]


def drop_silenced(transaction: Transaction, now: datetime) -> None:
    """An episode that began and ended under a silence is never sent."""
    unsent = select(_outbox.c.alert_id).where(_outbox.c.event == "opened")
    over = _alerts.c.id.in_(unsent) & ~alerts.IS_OPEN & _is_silenced(now)
    if ids := transaction.scalars(select(_alerts.c.id).where(over)).all():
        transaction.execute(delete(_outbox).where(among(transaction, _outbox.c.alert_id, ids)))
        statement = update(_alerts).where(among(transaction, _alerts.c.id, ids))
        transaction.execute(statement.values(announced=False))


def routed(transaction: Transaction, outbox_ids: Iterable[int]) -> None:
    transaction.execute(delete(_outbox).where(among(transaction, _outbox.c.id, outbox_ids)))


def enqueue(
    transaction: Transaction, target: str, events: Sequence[tuple[int, Event]], now: datetime
) -> None:
    if events:
        rows = [{"alert_id": alert_id, "event": event} for alert_id, event in events]
        transaction.execute(insert(_deliveries).values(target=target, created_at=now), rows)


def unanswered(transaction: Transaction, target: str, since: datetime, now: datetime) -> list[int]:
    """Open, unacknowledged alerts that a target was told of, but not since a moment."""
    told = exists().where(_deliveries.c.alert_id == _alerts.c.id, _deliveries.c.target == target)
    query = select(_alerts.c.id).where(
        alerts.IS_OPEN,
        _alerts.c.acknowledged_at.is_(None),
        ~_is_silenced(now),
        told,
        ~told.where(_WAITING | (_deliveries.c.delivered_at > since)),
    )
    return list(transaction.scalars(query.order_by(_alerts.c.id)))


def queues(transaction: Transaction) -> dict[str, Queue]:
    """The targets for which anything waits."""
    require_whole(transaction)
    target, state = _deliveries.c.target, (_targets.c.free_at, _targets.c.failures)
    query = (
        select(target, func.count(), func.min(_deliveries.c.created_at), *state)
        .outerjoin(_targets, _targets.c.target == target)
        .where(_WAITING)
    )
    return {row[0]: Queue(*row[1:]) for row in transaction.execute(query.group_by(target, *state))}


def claim(
    transaction: Transaction, target: str, now: datetime, until: datetime, limit: int
) -> list[Notice]:
    """A target's oldest notices; none if it is not free. A sender that dies frees it at `until`."""
    new = upsert(transaction, _targets).values(target=target, free_at=now, failures=0)
    transaction.execute(new.on_conflict_do_nothing())
    taking = update(_targets).where(_targets.c.target == target, _targets.c.free_at <= now)
    if not transaction.execute(taking.values(free_at=until)).rowcount:
        return []
    query = select(*(_deliveries.c[name] for name in Notice._fields))
    query = query.where(_deliveries.c.target == target, _WAITING).order_by(_deliveries.c.id)
    return [Notice(*row) for row in transaction.execute(query.limit(limit))]


def delivered(transaction: Transaction, target: str, ids: Iterable[int], now: datetime) -> None:
    own = among(transaction, _deliveries.c.id, ids)
    transaction.execute(update(_deliveries).where(own).values(delivered_at=now))
    state = update(_targets).where(_targets.c.target == target)
    transaction.execute(state.values(free_at=now, failures=0, error=None))


def failed(transaction: Transaction, target: str, error: str, retry_at: datetime) -> None:
    state = update(_targets).where(_targets.c.target == target)
    transaction.execute(
        state.values(free_at=retry_at, failures=_targets.c.failures + 1, error=error)
    )


def add_silence(transaction: Transaction, silence: Silence) -> Silence:
    if silence.station_id is None:
        require_whole(transaction)
    fields = {name: value for name, value in silence._asdict().items() if name != "id"}
    return Silence._make(transaction.execute(insert(_silences).returning(_silences), fields).one())


def silences(transaction: Transaction, now: datetime, after: int, limit: int) -> list[Silence]:
    """Those that hold now, or will."""
    query = select(_silences).where(_silences.c.end_at > now, _silences.c.id > after)
    query = query.where(visible(transaction, _silences.c.station_id))
    return [
        Silence(*row) for row in transaction.execute(query.order_by(_silences.c.id).limit(limit))
    ]


def end_silence(transaction: Transaction, silence_id: int, now: datetime) -> Silence | None:
    statement = update(_silences).where(_silences.c.id == silence_id, _silences.c.end_at > now)
    statement = statement.where(visible(transaction, _silences.c.station_id))
    row = transaction.execute(statement.values(end_at=now).returning(_silences)).first()
    return Silence._make(row) if row else None


def silenced(transaction: Transaction, alert_ids: Iterable[int], now: datetime) -> set[int]:
    own = among(transaction, _alerts.c.id, alert_ids)
    return set(transaction.scalars(select(_alerts.c.id).where(own, _is_silenced(now))))


def _is_silenced(now: datetime) -> ColumnElement[bool]:
    circuits, silence = schema.circuits, _silences.c
    name = select(circuits.c.name).where(circuits.c.id == _alerts.c.circuit_id)
    return exists().where(
        silence.start_at <= now,
        silence.end_at > now,
        silence.kind.is_(None) | (silence.kind == _alerts.c.kind),
        silence.station_id.is_(None) | (silence.station_id == _alerts.c.station_id),
        silence.circuit.is_(None) | (silence.circuit == name.correlate(_alerts).scalar_subquery()),
    )
