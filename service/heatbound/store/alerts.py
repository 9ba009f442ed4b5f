"""Alerts, what people did about them, and the outbox that is written together with them."""

import json
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime
from typing import Any, Literal, NamedTuple

from sqlalchemy import ColumnElement, Row, Select, func, insert, select, true, update

from heatbound.alerts.episodes import Episode, Event
from heatbound.alerts.kinds import LEAK_KINDS
from heatbound.store import schema, schema_alerts
from heatbound.store.database import Transaction
from heatbound.store.sight import limit_of, visible
from heatbound.store.sql import among

_alerts, _actions = schema_alerts.alerts, schema_alerts.alert_actions
IS_OPEN = _alerts.c.ended_at.is_(None) & _alerts.c.closed_at.is_(None)

State = Literal["open", "ended"]


class About(NamedTuple):
    kind: str
    station_id: str | None = None
    circuit_id: int | None = None
    subject: str | None = None  # a meter, link or zone


@dataclass(frozen=True, slots=True)
class StoredAlert:
    id: int
    kind: str
    station: str | None
    circuit: str | None
    subject: str | None
    timezone: str
    episode: Episode
    withdrawn: bool
    announced: bool
    acknowledged_at: datetime | None
    closed_at: datetime | None
    cause: str | None

    @property
    def ended(self) -> datetime | None:
        return min(filter(None, (self.episode.ended, self.closed_at)), default=None)


class Action(NamedTuple):
    at: datetime
    actor: str
    action: str
    text: str | None


def in_sight(transaction: Transaction) -> ColumnElement[bool]:
    """A zone's alert is filed under its first source, but tells of all its members."""
    if limit_of(transaction) is None:
        return true()
    return visible(transaction, _alerts.c.station_id) & (_alerts.c.kind != "zone_loss")


def of_circuit(transaction: Transaction, circuit_id: int, since: datetime) -> list[StoredAlert]:
    """Those that rest on its own data, and whose end was not settled before a moment."""
    own = (_alerts.c.circuit_id == circuit_id) & _alerts.c.subject.is_(None)
    return _where(transaction, own & _standing(since))


def circuits_with_any(
    transaction: Transaction, circuit_ids: Iterable[int], since: datetime
) -> set[int]:
    own = among(transaction, _alerts.c.circuit_id, circuit_ids)
    return set(transaction.scalars(select(_alerts.c.circuit_id).where(own, _standing(since))))


def of_subject(
    transaction: Transaction, kind: str, subject: str, since: datetime
) -> list[StoredAlert]:
    own = (_alerts.c.subject == subject) & (_alerts.c.kind == kind)
    return _where(transaction, own & _standing(since))


def running(transaction: Transaction, kinds: Iterable[str]) -> list[StoredAlert]:
    """The episodes of meters, links and zones that go on, even if a dispatcher closed them."""
    own = _alerts.c.kind.in_(list(kinds)) & _alerts.c.subject.is_not(None)
    return _where(transaction, own & _alerts.c.ended_at.is_(None))


def open_leaks(transaction: Transaction, circuit_ids: Iterable[int]) -> list[StoredAlert]:
    """The open alerts that say these circuits are losing water."""
    own = among(transaction, _alerts.c.circuit_id, circuit_ids)
    return _where(transaction, own & _alerts.c.kind.in_(LEAK_KINDS) & IS_OPEN)


def by_id(transaction: Transaction, ids: Iterable[int]) -> dict[int, StoredAlert]:
    return {alert.id: alert for alert in _where(transaction, among(transaction, _alerts.c.id, ids))}


def page(
    transaction: Transaction,
    *,
    station: str | None,
    state: State | None,
    after: int,
    limit: int,
    kind: str | None = None,
) -> list[StoredAlert]:
    wanted = _alerts.c.id > after
    wanted &= true() if station is None else _alerts.c.station_id == station
    wanted &= true() if kind is None else _alerts.c.kind == kind
    wanted &= {None: true(), "open": IS_OPEN, "ended": ~IS_OPEN}[state]
    return _where(transaction, wanted, limit)


def open_counts(transaction: Transaction) -> dict[str, int]:
    query = select(_alerts.c.kind, func.count()).where(IS_OPEN, in_sight(transaction))
    return dict(transaction.execute(query.group_by(_alerts.c.kind)).all())


def add(transaction: Transaction, about: About, episode: Episode, *, announced: bool) -> int:
    fields = {**about._asdict(), "withdrawn": False, "announced": announced, **_fields(episode)}
    return int(transaction.scalars(insert(_alerts).returning(_alerts.c.id), fields).one())


def revise(
    transaction: Transaction, alert_id: int, episode: Episode | None = None, **fields: object
) -> None:
    fields |= _fields(episode) if episode else {}
    transaction.execute(update(_alerts).where(_alerts.c.id == alert_id).values(fields))


def announce(transaction: Transaction, alert_id: int, event: Event, now: datetime) -> None:
    row = {"alert_id": alert_id, "event": event, "created_at": now}
    transaction.execute(insert(schema_alerts.outbox), row)


def log(transaction: Transaction, alert_id: int, action: Action) -> None:
    transaction.execute(insert(_actions), {"alert_id": alert_id, **action._asdict()})


def actions(transaction: Transaction, alert_id: int) -> list[Action]:
    query = select(*(_actions.c[name] for name in Action._fields))
    rows = transaction.execute(query.where(_actions.c.alert_id == alert_id).order_by(_actions.c.id))
    return [Action(*row) for row in rows]


def _where(
    transaction: Transaction, condition: ColumnElement[bool], limit: int | None = None
) -> list[StoredAlert]:
    circuits, stations = schema.circuits, schema.stations
    joined = _alerts.outerjoin(circuits, circuits.c.id == _alerts.c.circuit_id).outerjoin(
        stations, stations.c.id == _alerts.c.station_id
    )
    query: Select[Any] = select(_alerts, circuits.c.name, stations.c.timezone).select_from(joined)
    query = query.where(condition, in_sight(transaction)).order_by(_alerts.c.id).limit(limit)
    return [_stored(row) for row in transaction.execute(query)]


def _standing(since: datetime) -> ColumnElement[bool]:
    settled = _alerts.c.settled_at
    return ~_alerts.c.withdrawn & (settled.is_(None) | (settled >= since))


def _fields(episode: Episode) -> dict[str, object]:
    return {
        "started_at": episode.started,
        "detected_at": episode.detected,
        "ended_at": episode.ended,
        "settled_at": episode.settled,
        "evidence": json.dumps(episode.evidence),
        "memo": json.dumps(episode.memo),
    }


def _stored(row: Row[Any]) -> StoredAlert:
    times = row.started_at, row.detected_at, row.ended_at
    return StoredAlert(
        row.id,
        row.kind,
        row.station_id,
        row.name,
        row.subject,
        row.timezone or "UTC",
        Episode(*times, json.loads(row.evidence), row.settled_at, json.loads(row.memo)),
        row.withdrawn,
        row.announced,
        row.acknowledged_at,
        row.closed_at,
        row.cause,
    )
