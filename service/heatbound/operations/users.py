"""The people who sign in to the dashboard. A user is disabled, never deleted: records name them."""

from collections.abc import Collection
from datetime import UTC, datetime
from typing import Literal

from argon2 import PasswordHasher

from heatbound.errors import ConflictError, InputError, NotFoundError
from heatbound.operations import access
from heatbound.store import users
from heatbound.store.database import Database, Transaction
from heatbound.store.users import User
from heatbound_collectors.parsing import quote

UserRole = Literal["admin", "dispatcher", "billing", "viewer"]
PASSWORD_CHARACTERS = range(10, 201)
HASHER = PasswordHasher()


def create_user(
    database: Database,
    name: str,
    password: str,
    role: UserRole,
    *,
    stations: Collection[str] | None = None,
    actor: str,
) -> None:
    access.checked_name("user", name)
    hashed = _hashed(password)

    def work(transaction: Transaction) -> None:
        if users.find(transaction, name):
            raise ConflictError(f"there is already a user {quote(name)}")
        limit = access.checked_stations(transaction, role, stations)
        users.add(transaction, User(name, role, limit, datetime.now(UTC), None), hashed)
        rights = access.describe_rights(role, limit)
        access.record(transaction, actor, f"user {name}", f"created: {rights}")

    database.write(work)


def list_users(database: Database) -> list[User]:
    with database.read() as transaction:
        return users.listed(transaction)


def set_rights(
    database: Database, name: str, role: UserRole, stations: Collection[str] | None, *, actor: str
) -> None:
    def work(transaction: Transaction) -> None:
        limit = access.checked_stations(transaction, role, stations)
        _change(transaction, _named(transaction, name)._replace(role=role, stations=limit))
        access.record(transaction, actor, f"user {name}", access.describe_rights(role, limit))

    database.write(work)


def set_enabled(database: Database, name: str, is_enabled: bool, *, actor: str) -> None:
    def work(transaction: Transaction) -> None:
        disabled_at = None if is_enabled else datetime.now(UTC)
        _change(transaction, _named(transaction, name)._replace(disabled_at=disabled_at))
        if not is_enabled:
            users.end_sessions(transaction, name)
        access.record(transaction, actor, f"user {name}", "enabled" if is_enabled else "disabled")

    database.write(work)


def set_password(database: Database, name: str, password: str, *, actor: str) -> None:
    """It signs the user out everywhere, and lifts a wait after wrong passwords."""
    hashed = _hashed(password)

    def work(transaction: Transaction) -> None:
        users.set_password_hash(transaction, _named(transaction, name).name, hashed)
        users.end_sessions(transaction, name)
        users.forget_attempts(transaction, name)
        access.record(transaction, actor, f"user {name}", "new password")

    database.write(work)


def _named(transaction: Transaction, name: str) -> User:
    users.lock_users(transaction)
    user = users.find(transaction, name)
    if user is None:
        raise NotFoundError(f"there is no user {quote(name)}")
    return user


def _change(transaction: Transaction, user: User) -> None:
    def has_admin() -> bool:
        return any(u.role == "admin" and not u.disabled_at for u in users.listed(transaction))

    had_admin = has_admin()
    users.change(transaction, user)
    if had_admin and not has_admin():
        raise ConflictError(f"{quote(user.name)} is the only admin; make another first")


def _hashed(password: str) -> str:
    if len(password) not in PASSWORD_CHARACTERS:
        raise InputError(
            f"a password has {PASSWORD_CHARACTERS[0]} to {PASSWORD_CHARACTERS[-1]} characters"
        )
    return HASHER.hash(password.encode(errors="replace"))
