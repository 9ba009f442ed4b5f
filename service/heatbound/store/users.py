"""Users, their sessions, and attempts to sign in."""

from datetime import datetime
from typing import Any, NamedTuple

from sqlalchemy import Row, delete, insert, select, update

from heatbound.store.database import Transaction
from heatbound.store.schema_access import sessions, sign_in_attempts, users
from heatbound.store.sight import Stations, require_whole, stations_from, stations_text
from heatbound.store.sql import Lock, lock


class User(NamedTuple):
    name: str
    role: str
    stations: Stations
    created_at: datetime
    disabled_at: datetime | None


class Attempt(NamedTuple):
    user_name: str
    address: str
    at: datetime


_USER = select(*(users.c[name] for name in User._fields))


def lock_users(transaction: Transaction) -> None:
    lock(transaction, Lock.USERS)


def add(transaction: Transaction, user: User, password_hash: str) -> None:
    require_whole(transaction)
    transaction.execute(insert(users), {**_values(user), "password_hash": password_hash})


def change(transaction: Transaction, user: User) -> None:
    require_whole(transaction)
    transaction.execute(update(users).where(users.c.name == user.name).values(_values(user)))


def find(transaction: Transaction, name: str) -> User | None:
    if not name.isprintable():
        return None
    row = transaction.execute(_USER.where(users.c.name == name)).first()
    return _user(row) if row else None


def listed(transaction: Transaction) -> list[User]:
    require_whole(transaction)
    return [_user(row) for row in transaction.execute(_USER.order_by(users.c.name))]


def password_hash(transaction: Transaction, name: str) -> str | None:
    query = select(users.c.password_hash).where(users.c.name == name)
    hashed: str | None = transaction.scalar(query)
    return hashed


def set_password_hash(transaction: Transaction, name: str, hashed: str) -> None:
    transaction.execute(update(users).where(users.c.name == name).values(password_hash=hashed))


def add_session(transaction: Transaction, digest: str, name: str, expires_at: datetime) -> None:
    row = {"digest": digest, "user_name": name, "expires_at": expires_at}
    transaction.execute(insert(sessions), row)


def of_session(transaction: Transaction, digest: str, now: datetime) -> User | None:
    valid = (sessions.c.digest == digest) & (sessions.c.expires_at > now)
    row = transaction.execute(_USER.join(sessions).where(valid)).first()
    return _user(row) if row else None


def end_session(transaction: Transaction, digest: str) -> None:
    transaction.execute(delete(sessions).where(sessions.c.digest == digest))


def end_sessions(transaction: Transaction, name: str) -> None:
    transaction.execute(delete(sessions).where(sessions.c.user_name == name))


def end_expired_sessions(transaction: Transaction, now: datetime) -> None:
    transaction.execute(delete(sessions).where(sessions.c.expires_at <= now))


def recent_attempts(transaction: Transaction, since: datetime) -> list[Attempt]:
    """Oldest first. Earlier ones are forgotten."""
    transaction.execute(delete(sign_in_attempts).where(sign_in_attempts.c.at < since))
    query = select(*(sign_in_attempts.c[name] for name in Attempt._fields))
    return [Attempt(*row) for row in transaction.execute(query.order_by(sign_in_attempts.c.at))]


def add_attempt(transaction: Transaction, attempt: Attempt) -> None:
    transaction.execute(insert(sign_in_attempts), attempt._asdict())


def forget_attempts(transaction: Transaction, name: str, address: str | None = None) -> None:
    query = delete(sign_in_attempts).where(sign_in_attempts.c.user_name == name)
    if address is not None:
        query = query.where(sign_in_attempts.c.address == address)
    transaction.execute(query)


def _values(user: User) -> dict[str, Any]:
    return {**user._asdict(), "stations": stations_text(user.stations)}


def _user(row: Row[Any]) -> User:
    return User._make(row)._replace(stations=stations_from(row.stations))
