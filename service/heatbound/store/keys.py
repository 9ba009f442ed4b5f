"""API keys. Only their digests are stored."""

from datetime import UTC, datetime
from typing import Any, Literal, NamedTuple

from sqlalchemy import Row, insert, select, update

from heatbound.store.database import Transaction
from heatbound.store.schema_access import api_keys as _keys
from heatbound.store.sight import Stations, require_whole, stations_from, stations_text

State = Literal["valid", "expired", "revoked"]


class Key(NamedTuple):
    name: str
    role: str
    created_at: datetime
    revoked_at: datetime | None
    expires_at: datetime | None
    stations: Stations

    @property
    def state(self) -> State:
        if self.revoked_at:
            return "revoked"
        return "expired" if self.expires_at and self.expires_at <= datetime.now(UTC) else "valid"


_KEY = select(*(_keys.c[name] for name in Key._fields))


def add(transaction: Transaction, digest: str, key: Key) -> None:
    require_whole(transaction)
    row = {**key._asdict(), "digest": digest, "stations": stations_text(key.stations)}
    transaction.execute(insert(_keys), row)


def find(transaction: Transaction, digest: str) -> Key | None:
    row = transaction.execute(_KEY.where(_keys.c.digest == digest)).first()
    return _key(row) if row else None


def listed(transaction: Transaction) -> list[Key]:
    require_whole(transaction)
    return [_key(row) for row in transaction.execute(_KEY.order_by(_keys.c.created_at))]


def revoke(transaction: Transaction, name: str, now: datetime) -> int:
    require_whole(transaction)
    valid = (_keys.c.name == name) & _keys.c.revoked_at.is_(None)
    return transaction.execute(update(_keys).where(valid).values(revoked_at=now)).rowcount


def _key(row: Row[Any]) -> Key:
    return Key._make(row)._replace(stations=stations_from(row.stations))
