"""API keys. Only their digests are stored."""

from datetime import datetime
from typing import NamedTuple

from sqlalchemy import insert, select, update

from heatbound.store import schema
from heatbound.store.database import Transaction

_keys = schema.api_keys


class Key(NamedTuple):
    name: str
    role: str
    created_at: datetime
    revoked_at: datetime | None


_KEY = select(*(_keys.c[name] for name in Key._fields))


def add(transaction: Transaction, digest: str, key: Key) -> None:
    transaction.execute(insert(_keys), {"digest": digest, **key._asdict()})


def find(transaction: Transaction, digest: str) -> Key | None:
    row = transaction.execute(_KEY.where(_keys.c.digest == digest)).first()
    return Key(*row) if row else None


def listed(transaction: Transaction) -> list[Key]:
    return [Key(*row) for row in transaction.execute(_KEY.order_by(_keys.c.created_at))]


def revoke(transaction: Transaction, name: str, now: datetime) -> int:
    valid = (_keys.c.name == name) & _keys.c.revoked_at.is_(None)
    return transaction.execute(update(_keys).where(valid).values(revoked_at=now)).rowcount
