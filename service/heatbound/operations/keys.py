"""API keys and their roles."""

import hashlib
import secrets
from datetime import UTC, datetime
from typing import Literal

from heatbound import store
from heatbound.errors import InputError, NotFoundError
from heatbound.store.database import Database
from heatbound.store.keys import Key
from heatbound_collectors.parsing import quote

Role = Literal["admin", "dispatcher", "billing", "viewer", "ingest"]


def create_key(database: Database, name: str, role: Role) -> str:
    """The key itself is returned once, and never stored."""
    if not (name.strip() and name.isprintable() and len(name) <= 100):
        raise InputError("a key's name is 1 to 100 printable characters")
    secret = f"hb_{secrets.token_urlsafe(32)}"
    key = Key(name, role, datetime.now(UTC), None)
    database.write(lambda transaction: store.keys.add(transaction, _digest(secret), key))
    return secret


def authenticate(database: Database, secret: str) -> Key | None:
    with database.read() as transaction:
        key = store.keys.find(transaction, _digest(secret))
    return key if key and not key.revoked_at else None


def list_keys(database: Database) -> list[Key]:
    with database.read() as transaction:
        return store.keys.listed(transaction)


def revoke_keys(database: Database, name: str) -> int:
    """Revoke every valid key of this name, and say how many there were."""
    now = datetime.now(UTC)
    revoked = name.isprintable() and database.write(lambda tx: store.keys.revoke(tx, name, now))
    if not revoked:
        raise NotFoundError(f"there is no valid key named {quote(name)}")
    return revoked


def _digest(secret: str) -> str:
    # A key is 256 random bits, so a slow hash would add nothing.
    return hashlib.sha256(secret.encode()).hexdigest()
