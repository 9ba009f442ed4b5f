"""Signing in and out. Sessions and failed attempts are in the database, so any process serves."""

import math
import secrets
import threading
from datetime import UTC, datetime, timedelta
from functools import cache

from argon2.exceptions import VerificationError

from heatbound.errors import TooManyError
from heatbound.operations.access import Caller, digest
from heatbound.operations.users import HASHER
from heatbound.store import users
from heatbound.store.database import Database, Transaction
from heatbound.store.users import Attempt

SESSION_LENGTH = timedelta(days=30)  # a wall screen stays signed in
ATTEMPT_WINDOW = timedelta(minutes=15)
# The narrowest limit is the lowest, so that one stranger cannot lock a user out.
_ATTEMPTS_MAX = {("user_name", "address"): 5, ("address",): 30, ("user_name",): 50}
_hashing = threading.Semaphore(2)  # each check of a password takes 64 MiB


def sign_in(database: Database, name: str, password: str, address: str) -> str | None:
    """A session's secret, or None for a wrong name or password. Raises TooManyError."""
    known = name[:101] if name.isprintable() else ""
    attempt = Attempt(known, address, datetime.now(UTC))
    hashed = database.write(lambda transaction: _admit(transaction, attempt))
    try:
        with _hashing:  # an unknown name takes as long as a wrong password
            HASHER.verify(hashed or _decoy(), password.encode(errors="replace"))
    except VerificationError:
        return None

    def work(transaction: Transaction) -> str | None:
        users.lock_users(transaction)
        if users.password_hash(transaction, known) != hashed:  # changed meanwhile
            return None
        users.forget_attempts(transaction, known, address)
        return _open(transaction, known)

    return database.write(work)


def open_session(database: Database, name: str) -> str:
    """A session for a user whom the caller vouches for."""
    return database.write(lambda transaction: _open(transaction, name))


def caller_of(database: Database, secret: str) -> Caller | None:
    with database.read() as transaction:
        user = users.of_session(transaction, digest(secret), datetime.now(UTC))
    if not user or user.disabled_at:
        return None
    return Caller("user", user.name, user.role, user.stations)


def sign_out(database: Database, secret: str) -> None:
    database.write(lambda transaction: users.end_session(transaction, digest(secret)))


def _admit(transaction: Transaction, attempt: Attempt) -> str | None:
    """Count the attempt, and give the hash to check it against."""
    users.lock_users(transaction)
    recent = users.recent_attempts(transaction, attempt.at - ATTEMPT_WINDOW)
    for fields, most in _ATTEMPTS_MAX.items():
        same = [a for a in recent if all(getattr(a, f) == getattr(attempt, f) for f in fields)]
        if len(same) >= most:
            wait = same[-most].at + ATTEMPT_WINDOW - attempt.at
            raise TooManyError("too many wrong passwords", math.ceil(wait.total_seconds()))
    users.add_attempt(transaction, attempt)
    user = users.find(transaction, attempt.user_name)
    return users.password_hash(transaction, user.name) if user and not user.disabled_at else None


def _open(transaction: Transaction, name: str) -> str:
    secret, now = secrets.token_urlsafe(32), datetime.now(UTC)
    users.end_expired_sessions(transaction, now)
    users.add_session(transaction, digest(secret), name, now + SESSION_LENGTH)
    return secret


@cache
def _decoy() -> str:
    return HASHER.hash(secrets.token_bytes())
