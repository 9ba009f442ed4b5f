"""API keys."""

import re
import secrets
from collections.abc import Collection
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

from heatbound import store
from heatbound.errors import InputError, NotFoundError
from heatbound.operations import access
from heatbound.operations.access import Caller, Role
from heatbound.site.calendar import parse_moment
from heatbound.store.database import Database, Transaction
from heatbound.store.keys import Key
from heatbound_collectors.config import duration_s
from heatbound_collectors.parsing import quote


def parse_expiry(text: str) -> datetime:
    """A length from now, such as 90d; a time with its offset; or a date, at its start in UTC."""
    if re.fullmatch(r"[1-9][0-9]{0,4}[smhd]", text):
        return datetime.now(UTC) + timedelta(seconds=duration_s(text))
    return parse_moment(text, ZoneInfo("UTC"), "the expiry, unless a length such as 90d,")


def create_key(
    database: Database,
    name: str,
    role: Role,
    *,
    stations: Collection[str] | None = None,
    expires_at: datetime | None = None,
    actor: str = "",
) -> str:
    """The key itself is returned once, and never stored."""
    access.checked_name("key", name)
    secret, now = f"hb_{secrets.token_urlsafe(32)}", datetime.now(UTC)
    if expires_at and expires_at <= now:
        raise InputError("the key's expiry is in the past")

    def work(transaction: Transaction) -> None:
        limit = access.checked_stations(transaction, role, stations)
        key = Key(name, role, now, None, expires_at, limit)
        store.keys.add(transaction, access.digest(secret), key)
        if actor:
            rights = access.describe_rights(role, limit)
            until = f", until {expires_at.astimezone(UTC):%F %R} UTC" if expires_at else ""
            access.record(transaction, actor, f"key {name}", f"created: {rights}{until}")

    database.write(work)
    return secret


def authenticate(database: Database, secret: str) -> Caller | None:
    with database.read() as transaction:
        key = store.keys.find(transaction, access.digest(secret))
    if not key or key.state != "valid":
        return None
    return Caller("key", key.name, key.role, key.stations)


def list_keys(database: Database) -> list[Key]:
    with database.read() as transaction:
        return store.keys.listed(transaction)


def revoke_keys(database: Database, name: str, *, actor: str = "") -> int:
    """Revoke every valid key of this name, and say how many there were."""

    def work(transaction: Transaction) -> int:
        revoked = name.isprintable() and store.keys.revoke(transaction, name, datetime.now(UTC))
        if not revoked:
            raise NotFoundError(f"there is no valid key named {quote(name)}")
        if actor:
            access.record(transaction, actor, f"key {name}", "revoked")
        return revoked

    return database.write(work)
